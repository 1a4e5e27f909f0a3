//! Lists of `Key-Value` in the order of their keys: a small map, or keys with one hash.

use std::cmp::Ordering;

use entail_heap::{Functor, Heap, ListEnd, Term, compare_nodes, first_difference};
use entail_lang::Atom;
use smallvec::SmallVec;

use super::Malformed;

/// A key and its value.
pub type Pair = [Term; 2];
pub type Pairs = SmallVec<[Pair; 16]>;

#[inline(always)]
fn as_pair(term: Term) -> Option<Pair> {
    let (functor, parts) = term.resolved().as_structure()?;
    (functor == Functor::new(Atom::MINUS, 2)).then(|| [parts[0], parts[1]])
}

#[inline(always)]
pub fn is_same(left: Term, right: Term) -> bool {
    left == right || is_same_elsewhere(left, right)
}

#[inline]
fn is_same_elsewhere(left: Term, right: Term) -> bool {
    let (left, right) = (left.resolved(), right.resolved());
    left.same_atomic(right) || left.is_compound() && first_difference(left, right).is_none()
}

pub fn order(left: Term, right: Term) -> Ordering {
    first_difference(left, right)
        .map_or(Ordering::Equal, |(left, right)| compare_nodes(left, right))
}

fn each(list: Term, mut visit: impl FnMut(Pair)) -> Result<(), Malformed> {
    let mut has_only_pairs = true;
    let end = list.walk_list(|item| has_only_pairs &= as_pair(item).map(&mut visit).is_some());
    if has_only_pairs && matches!(end, ListEnd::Nil) { Ok(()) } else { Err(Malformed) }
}

pub fn read(list: Term) -> Result<Pairs, Malformed> {
    let mut pairs = Pairs::new();
    each(list, |pair| pairs.push(pair)).map(|()| pairs)
}

pub fn write(heap: &mut Heap, pairs: &[Pair]) -> Term {
    pairs.iter().rev().fold(Term::NIL, |rest, pair| {
        let pair = heap.compound(Atom::MINUS, pair);
        heap.cons(pair, rest)
    })
}

pub fn get(list: Term, key: Term) -> Result<Option<Term>, Malformed> {
    let mut found = None;
    each(list, |[own, value]| found = found.or_else(|| is_same(own, key).then_some(value)))?;
    Ok(found)
}

/// Says whether the key is new.
pub fn put(pairs: &mut Pairs, pair: Pair) -> bool {
    let place = pairs.binary_search_by(|own| order(own[0], pair[0]));
    match place {
        Ok(place) => pairs[place] = pair,
        Err(place) => pairs.insert(place, pair),
    }
    place.is_err()
}

/// Says whether the key was there.
pub fn delete(pairs: &mut Pairs, key: Term) -> bool {
    pairs.iter().position(|own| is_same(own[0], key)).map(|place| pairs.remove(place)).is_some()
}
