//! Numbers ground terms, for as long as something counts on them.

use entail_base::collections::hash_of;
use entail_heap::{Roots, Term, first_difference};
use rustc_hash::FxHashMap;
use slab::Slab;
use smallvec::SmallVec;

#[derive(Roots)]
struct Entry {
    term: Term,
    hash: u64,
    uses: usize,
}

#[derive(Default, Roots)]
pub struct Interner {
    entries: Slab<Entry>,
    by_hash: FxHashMap<u64, SmallVec<[usize; 2]>>,
}

impl Interner {
    /// The term's number, which has one more use.
    pub fn acquire(&mut self, term: Term) -> usize {
        let hash = hash_of(term);
        let numbers = self.by_hash.entry(hash).or_default();
        let is_same = |number: &usize| first_difference(self.entries[*number].term, term).is_none();
        let number = numbers.iter().copied().find(is_same).unwrap_or_else(|| {
            numbers.push(self.entries.insert(Entry { term, hash, uses: 0 }));
            numbers[numbers.len() - 1]
        });
        self.entries[number].uses += 1;
        number
    }

    /// After its last use, the number may be given to another term.
    pub fn release(&mut self, number: usize) {
        self.entries[number].uses -= 1;
        if self.entries[number].uses == 0 {
            let hash = self.entries.remove(number).hash;
            let numbers = self.by_hash.entry(hash).or_default();
            numbers.retain(|it| *it != number);
            if numbers.is_empty() {
                self.by_hash.remove(&hash);
            }
        }
    }

    pub fn uses(&self, number: usize) -> usize {
        self.entries[number].uses
    }

    pub fn term(&self, number: usize) -> Term {
        self.entries[number].term
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }
}
