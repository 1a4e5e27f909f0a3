//! A map from hashes to terms, on a search's heap. Unlike a table it is never rebuilt, which
//! backtracking could make it do again and again.
//!
//! A place holds `[]`, a node, or a leaf: any other structure, whose first argument is its key.

use entail_heap::Term;
use entail_lang::atom;
use smallvec::SmallVec;

use crate::search::Search;

const BITS_PER_LEVEL: u32 = 3;
const WIDTH: usize = 1 << BITS_PER_LEVEL;

/// An argument of a structure, which backtracking restores.
#[derive(Clone, Copy)]
pub struct Field(pub Term, pub usize);

impl Field {
    #[inline]
    pub fn get(self) -> Term {
        self.0.as_structure().and_then(|it| it.1.get(self.1).copied()).unwrap_or(Term::NIL)
    }

    #[inline]
    pub fn int(self) -> i64 {
        self.get().as_small_int().unwrap_or_default()
    }

    #[inline]
    pub fn set(self, search: &mut Search, value: Term) {
        search.trail.set_argument(&search.heap, self.0, self.1, value, true);
    }

    pub fn add(self, search: &mut Search, amount: i64) {
        self.set(search, Term::int(self.int() + amount));
    }
}

#[inline]
fn children<'h>(term: Term) -> Option<&'h [Term]> {
    term.as_structure().map(|it| it.1).filter(|arguments| arguments.len() == WIDTH)
}

#[inline]
fn branch(key: Term, depth: u32) -> usize {
    key.as_small_int().unwrap_or_default().checked_shr(depth * BITS_PER_LEVEL).unwrap_or(0) as usize
        % WIDTH
}

/// The place where a key is or would be, and its depth. `visit` gets each place with a node.
#[inline]
fn descend(mut place: Field, key: Term, mut visit: impl FnMut(Field)) -> (Field, u32) {
    let mut depth = 0;
    while children(place.get()).is_some() {
        visit(place);
        (place, depth) = (Field(place.get(), branch(key, depth)), depth + 1);
    }
    (place, depth)
}

pub fn find(root: Field, key: Term) -> Option<Term> {
    Some(descend(root, key, |_| {}).0.get()).filter(|&leaf| Field(leaf, 0).get() == key)
}

/// No leaf may have its key yet.
pub fn insert(search: &mut Search, root: Field, leaf: Term) {
    let key = Field(leaf, 0).get();
    let (mut place, mut depth) = descend(root, key, |_| {});
    while place.get() != Term::NIL {
        let (other, mut slots) = (place.get(), [Term::NIL; WIDTH]);
        slots[branch(Field(other, 0).get(), depth)] = other;
        let node = search.heap.compound(atom!("$node"), &slots);
        place.set(search, node);
        (place, depth) = (Field(node, branch(key, depth)), depth + 1);
    }
    place.set(search, leaf);
}

/// A node that is left with one leaf gives way to it, so that the map shrinks as it grew.
pub fn remove(search: &mut Search, root: Field, key: Term) {
    let mut path = SmallVec::<[Field; 12]>::new();
    descend(root, key, |place| path.push(place)).0.set(search, Term::NIL);
    while let Some(place) = path.pop() {
        let mut left = children(place.get()).into_iter().flatten().filter(|&&it| it != Term::NIL);
        match (left.next(), left.next()) {
            (Some(&only), None) if children(only).is_none() => place.set(search, only),
            _ => return,
        }
    }
}
