use std::collections::BTreeMap;

use entail_heap::{Heap, Term, first_difference};

use super::trie::{self, Path};
use super::{Map, Vector};

fn is_equal(left: Term, right: Term) -> bool {
    first_difference(left, right).is_none()
}

fn int_pairs(model: &BTreeMap<i64, i64>) -> Vec<[Term; 2]> {
    model.iter().map(|(&key, &value)| [key, value].map(Term::int)).collect()
}

#[test]
fn every_version_of_a_map_agrees_with_a_btree_and_has_one_shape() {
    for (seed, keys) in [(1, 12), (2, 20), (3, 600)] {
        let (mut random, mut heap) = (fastrand::Rng::with_seed(seed), Heap::small());
        let mut versions = vec![(Map::build(&mut heap, vec![]), BTreeMap::new())];
        for step in 0..1500 {
            let back = if random.u8(..20) == 0 { random.usize(..10) } else { 0 };
            let (term, mut model) = versions[(versions.len() - 1).saturating_sub(back)].clone();
            let (map, key) = (Map::of(term).unwrap(), random.i64(0..keys));
            assert_eq!(map.get(Term::int(key)), Ok(model.get(&key).copied().map(Term::int)));
            let next = if random.bool() {
                model.insert(key, step);
                map.put(&mut heap, Term::int(key), Term::int(step))
            } else {
                model.remove(&key);
                map.delete(&mut heap, Term::int(key))
            };
            versions.push((next.unwrap(), model));
        }
        for (term, model) in versions {
            let map = Map::of(term).unwrap();
            assert_eq!((map.size(), map.pairs()), (model.len(), Ok(int_pairs(&model))));
            assert!(is_equal(term, Map::build(&mut heap, int_pairs(&model))));
        }
    }
}

#[test]
fn keys_with_one_hash_are_kept_apart() {
    let (mut heap, path) = (Heap::small(), Path::of_hash(7));
    let pair = |key| [Term::int(key), Term::int(-key)];
    let of = |heap: &mut Heap, keys: &[i64]| {
        trie::build(heap, 0, &mut Vec::from_iter(keys.iter().map(|&key| (7, pair(key)))))
    };
    let two = of(&mut heap, &[3, 1]);
    let (three, is_new) = trie::put(&mut heap, two, path, pair(2)).unwrap();
    assert!(is_new && is_equal(three, of(&mut heap, &[1, 2, 3])));
    assert_eq!(trie::get(three, path, Term::int(3)), Ok(Some(Term::int(-3))));
    assert_eq!(trie::get(three, path, Term::int(4)), Ok(None));
    let one = trie::delete(&mut heap, two, path, Term::int(3)).unwrap().unwrap();
    assert!(is_equal(one, of(&mut heap, &[1])));
}

#[test]
fn every_version_of_a_vector_agrees_with_a_vec_and_has_one_shape() {
    let mut random = fastrand::Rng::with_seed(4);
    for size in [0, 1, 16, 17, 32, 33, 255, 256, 257, 4096, 4097] {
        let mut heap = Heap::small();
        let mut versions =
            vec![(Vector::filled(&mut heap, size, Term::NIL), vec![Term::NIL; size])];
        for step in 0..60 {
            let (term, mut model) = versions[random.usize(..versions.len())].clone();
            let index = if step < 2 { size.saturating_sub(step) } else { random.usize(..=size) };
            let next = Vector::of(term).unwrap().set(&mut heap, index, Term::int(step as i64));
            assert_eq!(next.unwrap().is_some(), index < size);
            if let Some(next) = next.unwrap() {
                model[index] = Term::int(step as i64);
                versions.push((next, model));
            }
        }
        for (term, model) in versions {
            assert!(is_equal(term, Vector::build(&mut heap, &model)));
            assert_eq!(Vector::of(term).unwrap().items(), Ok(model));
        }
    }
}
