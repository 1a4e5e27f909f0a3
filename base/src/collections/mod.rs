//! Maps and vectors. Both are ordinary terms in one shape for each content, so that whatever copies,
//! collects, unifies or compares terms serves them too.
//!
//! A program can build any term, so each step checks what it finds.

mod hash;
mod map;
mod pairs;
mod trie;
mod vector;

#[cfg(test)]
mod tests;

use entail_heap::{Term, Variable};
use entail_lang::program::Lookup;

pub use map::Map;
pub use vector::Vector;

/// The term is not what a map or a vector is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

/// No heap could hold more items than this.
pub const LARGEST_SIZE: usize = 1 << 48;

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
#[inline]
pub fn look_up(lookup: Lookup, [collection, key, default]: [Term; 3]) -> Found {
    let (collection, key) = (collection.resolved(), key.resolved());
    let missing = collection.as_variable().or_else(|| match lookup {
        Lookup::MapGet | Lookup::MapGetOr => key.first_unbound(),
        Lookup::VectorGet => key.as_variable(),
        Lookup::MapSize | Lookup::VectorSize => None,
    });
    if let Some(variable) = missing {
        return Found::WaitsFor(variable);
    }
    let (map, vector) = (|| Map::of(collection), || Vector::of(collection));
    let value = match lookup {
        Lookup::MapGet => map().and_then(|map| map.get(key)),
        Lookup::MapGetOr => map().and_then(|map| Ok(map.get(key)?.or(Some(default)))),
        Lookup::MapSize => map().map(|map| Some(Term::int(map.size() as i64))),
        Lookup::VectorGet => vector().and_then(|it| it.get(size_in(key).ok_or(Malformed)?)),
        Lookup::VectorSize => vector().map(|vector| Some(Term::int(vector.size() as i64))),
    };
    value.ok().flatten().map_or(Found::Nothing, Found::Value)
}
