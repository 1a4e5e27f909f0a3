//! A map is `'$map'([Key-Value, ...])` while it is small, and `'$map'(Size, Trie)` after that.

use entail_heap::{Heap, Reusable, Term};
use entail_lang::Atom;

use super::hash::hash_of;
use super::pairs::{self, Pair};
use super::trie::{self, Path};
use super::{Malformed, size_in};

const MOST_IN_A_LIST: usize = 8;

/// A view of a term that is a map. Every key that it is given is ground.
#[derive(Clone, Copy)]
pub struct Map {
    term: Term,
    shape: Shape,
}

#[derive(Clone, Copy)]
enum Shape {
    List(Term),
    Trie { size: usize, root: Term },
}

fn of_trie(heap: &mut Heap, size: usize, root: Term) -> Term {
    heap.compound(Atom::MAP, &[Term::int(size as i64), root])
}

/// The keys are in order.
fn of_sorted(heap: &mut Heap, pairs: &[Pair]) -> Term {
    if pairs.len() <= MOST_IN_A_LIST {
        let list = pairs::write(heap, pairs);
        return heap.compound(Atom::MAP, &[list]);
    }
    let mut entries = Vec::from_iter(pairs.iter().map(|&pair| (hash_of(pair[0]), pair)));
    let root = trie::build(heap, 0, &mut entries);
    of_trie(heap, pairs.len(), root)
}

/// Stable, and safe with keys that have no consistent order, as cyclic terms may not.
fn sorted(mut all: Vec<Pair>) -> Vec<Pair> {
    if all.len() < 2 {
        return all;
    }
    let later = all.split_off(all.len() / 2);
    let mut merged = Vec::with_capacity(all.len() + later.len());
    let mut later = sorted(later).into_iter().peekable();
    for pair in sorted(all) {
        merged.extend(std::iter::from_fn(|| {
            later.next_if(|it| pairs::order(it[0], pair[0]).is_lt())
        }));
        merged.push(pair);
    }
    merged.extend(later);
    merged
}

impl Map {
    #[inline(always)]
    pub fn of(term: Term) -> Result<Map, Malformed> {
        let term = term.resolved();
        let shape = match term.as_structure().map(|(functor, parts)| (functor.name(), parts)) {
            Some((Atom::MAP, &[list])) => Shape::List(list),
            Some((Atom::MAP, &[size, root])) => {
                Shape::Trie { size: size_in(size).ok_or(Malformed)?, root }
            }
            _ => return Err(Malformed),
        };
        Ok(Map { term, shape })
    }

    /// The map of keys and values. Of two with one key, the later wins.
    pub fn build(heap: &mut Heap, mut all: Vec<[Term; 2]>) -> Term {
        all.reverse();
        let mut all = sorted(all);
        all.dedup_by(|left, right| pairs::is_same(left[0], right[0]));
        of_sorted(heap, &all)
    }

    pub fn size(self) -> usize {
        match self.shape {
            Shape::Trie { size, .. } => size,
            Shape::List(list) => pairs::read(list).map_or(0, |all| all.len()),
        }
    }

    #[inline(always)]
    pub fn get(self, key: Term) -> Result<Option<Term>, Malformed> {
        match self.shape {
            Shape::List(list) => pairs::get(list, key),
            Shape::Trie { root, .. } => trie::get(root, Path::to(key), key),
        }
    }

    /// Does a [`Map::put`] in place, if that takes no new node.
    #[inline]
    pub fn overwrite(self, key: Term, value: Term, reusable: Reusable) -> bool {
        let Shape::Trie { root, .. } = self.shape else { return false };
        trie::overwrite(root, Path::to(key), [key, value.resolved()], reusable)
    }

    /// A small map is always copied, so that a report can show it as it was.
    pub fn put(
        self,
        heap: &mut Heap,
        key: Term,
        value: Term,
        reusable: Reusable,
    ) -> Result<Term, Malformed> {
        let pair = [key.resolved(), value.resolved()];
        match self.shape {
            Shape::List(list) => {
                let mut all = pairs::read(list)?;
                pairs::put(&mut all, pair);
                Ok(of_sorted(heap, &all))
            }
            Shape::Trie { size, root } => {
                let (root, is_new) = trie::put(heap, root, Path::to(key), pair, reusable)?;
                Ok(of_trie(heap, size + usize::from(is_new), root))
            }
        }
    }

    pub fn delete(self, heap: &mut Heap, key: Term) -> Result<Term, Malformed> {
        match self.shape {
            _ if self.get(key)?.is_none() => Ok(self.term),
            Shape::Trie { size, root } if size > MOST_IN_A_LIST + 1 => {
                let root = trie::delete(heap, root, Path::to(key), key)?;
                Ok(of_trie(heap, size - 1, root))
            }
            _ => {
                let mut all = self.pairs()?.into();
                pairs::delete(&mut all, key);
                Ok(of_sorted(heap, &all))
            }
        }
    }

    /// The keys and values, in the standard order of the keys.
    pub fn pairs(self) -> Result<Vec<[Term; 2]>, Malformed> {
        match self.shape {
            Shape::List(list) => Ok(pairs::read(list)?.into_vec()),
            Shape::Trie { size, root } => trie::all(root, size).map(sorted),
        }
    }

    /// Those, as a list of `Key-Value`.
    pub fn pair_list(self, heap: &mut Heap) -> Result<Term, Malformed> {
        Ok(pairs::write(heap, &self.pairs()?))
    }
}
