//! Maps and vectors. Both are ordinary terms in one shape for each content, so that whatever copies,
//! collects, unifies or compares terms serves them too.
//!
//! A program can build any term, so each step checks what it finds.

mod bucket;
mod hash;
mod map;
mod pairs;
mod trie;
mod vector;

#[cfg(test)]
mod tests;

use entail_heap::{Heap, Reusable, Term, Variable};
use entail_lang::program::{Lookup, Update};

pub use hash::hash_of;
pub use map::Map;
pub use vector::Vector;

/// The term is not what a map or a vector is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

/// No heap could hold more items than this.
pub const LARGEST_SIZE: usize = 1 << 48;

#[inline(always)]
fn size_in(term: Term) -> Option<usize> {
    usize::try_from(term.resolved().as_small_int()?).ok().filter(|&size| size <= LARGEST_SIZE)
}

/// What a guard learns from a lookup. One in a term of another type finds nothing.
#[derive(Clone, Copy)]
pub enum Found {
    Value(Term),
    Nothing,
    WaitsFor(Variable),
}

/// The inputs are the collection, then any key or index, then any default.
#[inline(always)]
pub fn look_up(lookup: Lookup, [collection, key, default]: [Term; 3]) -> Found {
    let (collection, key) = (collection.resolved(), key.resolved());
    let missing = match lookup {
        _ if collection.is_variable() => collection.as_variable(),
        Lookup::MapGet | Lookup::MapGetOr => lack_in_key(key),
        Lookup::VectorGet => key.as_variable(),
        Lookup::MapSize | Lookup::VectorSize => None,
    };
    if let Some(variable) = missing {
        return Found::WaitsFor(variable);
    }
    value_in(lookup, [collection, key, default]).ok().flatten().map_or(Found::Nothing, Found::Value)
}

#[inline(always)]
fn value_in(
    lookup: Lookup,
    [collection, key, default]: [Term; 3],
) -> Result<Option<Term>, Malformed> {
    Ok(match lookup {
        Lookup::MapGet => Map::of(collection)?.get(key)?,
        Lookup::MapGetOr => Map::of(collection)?.get(key)?.or(Some(default)),
        Lookup::MapSize => Some(Term::int(Map::of(collection)?.size() as i64)),
        Lookup::VectorGet => Vector::of(collection)?.get(size_in(key).ok_or(Malformed)?)?,
        Lookup::VectorSize => Some(Term::int(Vector::of(collection)?.size() as i64)),
    })
}

#[inline(always)]
fn lack_in_key(key: Term) -> Option<Variable> {
    if key.is_compound() { key.first_unbound() } else { key.as_variable() }
}

/// The inputs are the collection, the key or index, and the new item. `None` if the built-in would wait, fail
/// or raise an error.
#[inline]
pub fn update(
    heap: &mut Heap,
    update: Update,
    inputs: [Term; 3],
    reusable: Reusable,
) -> Option<Term> {
    let [collection, key, item] = inputs.map(Term::resolved);
    match update {
        Update::MapPut if lack_in_key(key).is_some() => None,
        Update::MapPut => Map::of(collection).ok()?.put(heap, key, item, reusable).ok(),
        Update::VectorSet => {
            Vector::of(collection).ok()?.set(heap, size_in(key)?, item, reusable).ok()?
        }
    }
}

/// Does an [`update`] that takes no new node, and says whether it has.
#[inline]
pub fn overwrite(update: Update, inputs: [Term; 3], reusable: Reusable) -> bool {
    let [collection, key, item] = inputs.map(Term::resolved);
    match update {
        Update::MapPut => {
            lack_in_key(key).is_none()
                && Map::of(collection).is_ok_and(|map| map.overwrite(key, item, reusable))
        }
        Update::VectorSet => (Vector::of(collection).ok().zip(size_in(key)))
            .is_some_and(|(vector, index)| vector.overwrite(index, item, reusable)),
    }
}
