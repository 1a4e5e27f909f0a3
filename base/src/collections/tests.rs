use std::collections::BTreeMap;

use entail_heap::{Heap, Reusable, Term, first_difference};
use entail_lang::program::Update;

use super::trie::{self, Path};
use super::{Map, Vector, overwrite, update};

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
                map.put(&mut heap, Term::int(key), Term::int(step), Reusable::NOTHING)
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
    let ten = of(&mut heap, &[9, 8, 7, 6, 5, 4, 3, 1, 0, 10]);
    let (all, is_new) = trie::put(&mut heap, ten, path, pair(2), Reusable::NOTHING).unwrap();
    assert!(is_new && is_equal(all, of(&mut heap, &Vec::from_iter(0..=10))));
    assert_eq!(trie::get(all, path, Term::int(3)), Ok(Some(Term::int(-3))));
    assert_eq!(trie::get(all, path, Term::int(11)), Ok(None));
    let few = of(&mut heap, &[5, 3, 1]);
    assert_eq!(trie::get(few, path, Term::int(5)), Ok(Some(Term::int(-5))));
    let fewer = trie::delete(&mut heap, few, path, Term::int(3)).unwrap();
    assert!(is_equal(fewer, of(&mut heap, &[1, 5])));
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
            let next = Vector::of(term).unwrap().set(
                &mut heap,
                index,
                Term::int(step as i64),
                Reusable::NOTHING,
            );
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

/// Either way of updating in place, which now and then is not allowed.
fn update_in_place(
    heap: &mut Heap,
    random: &mut fastrand::Rng,
    kind: Update,
    inputs: [Term; 3],
) -> Term {
    let reusable =
        if random.u8(..4) == 0 { Reusable::NOTHING } else { Reusable::all(heap.barrier) };
    if random.bool() && overwrite(kind, inputs, reusable) {
        return inputs[0];
    }
    update(heap, kind, inputs, reusable).unwrap()
}

#[test]
fn a_map_that_is_updated_in_place_agrees_with_a_btree() {
    let (mut random, mut heap) = (fastrand::Rng::with_seed(5), Heap::small());
    let (mut term, mut model) = (Map::build(&mut heap, vec![]), BTreeMap::new());
    for step in 0..3000 {
        let key = random.i64(0..400);
        if random.u8(..5) == 0 {
            model.remove(&key);
            term = Map::of(term).unwrap().delete(&mut heap, Term::int(key)).unwrap();
        } else {
            model.insert(key, step);
            let inputs = [term, Term::int(key), Term::int(step)];
            term = update_in_place(&mut heap, &mut random, Update::MapPut, inputs);
        }
        assert!(step % 50 > 0 || is_equal(term, Map::build(&mut heap, int_pairs(&model))));
    }
    let (before, key) = (heap.words_used(), Term::int(*model.keys().next().unwrap()));
    assert!(overwrite(Update::MapPut, [term, key, Term::NIL], Reusable::all(heap.barrier)));
    assert!(!overwrite(Update::MapPut, [term, key, Term::ZERO], Reusable::NOTHING));
    assert_eq!((Map::of(term).unwrap().get(key), heap.words_used()), (Ok(Some(Term::NIL)), before));
}

#[test]
fn a_filled_vector_that_is_updated_in_place_changes_in_one_place() {
    let mut random = fastrand::Rng::with_seed(6);
    for size in [33, 256, 257, 600, 4100] {
        let mut heap = Heap::small();
        let mut model = vec![Term::ZERO; size];
        let mut term = Vector::filled(&mut heap, size, Term::ZERO);
        for _ in 0..1000 {
            let (index, item) = (random.usize(..size), Term::int(random.i64(0..2)));
            let inputs = [term, Term::int(index as i64), item];
            term = update_in_place(&mut heap, &mut random, Update::VectorSet, inputs);
            model[index] = item;
        }
        assert_eq!(Vector::of(term).unwrap().items(), Ok(model));
    }
}
