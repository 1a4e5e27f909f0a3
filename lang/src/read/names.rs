//! A cache before the atom table, whose locking would otherwise be much of the cost of reading.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::Atom;

const SLOTS: usize = 64;

/// Recently read names. It is small, because a reader may be made for a single short term.
pub struct RecentNames<'text> {
    slots: [(&'text str, Atom); SLOTS],
}

impl Default for RecentNames<'_> {
    fn default() -> Self {
        RecentNames { slots: [("_", Atom::UNDERSCORE); SLOTS] }
    }
}

impl<'text> RecentNames<'text> {
    pub fn intern(&mut self, name: &'text str) -> Atom {
        let slot = &mut self.slots[FxBuildHasher.hash_one(name) as usize % SLOTS];
        if slot.0 != name {
            *slot = (name, Atom::new(name));
        }
        slot.1
    }
}
