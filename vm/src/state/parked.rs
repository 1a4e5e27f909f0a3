//! Searches between two of their slices. The process that runs one holds its number, so any worker
//! can go on with it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use entail_heap::{Term, Visitor};

use crate::search::Parked;

#[derive(Default)]
pub struct ParkedSearches(Mutex<slab::Slab<Parked>>);

impl ParkedSearches {
    pub fn is_empty(&self) -> bool {
        self.searches().is_empty()
    }

    fn searches(&self) -> MutexGuard<'_, slab::Slab<Parked>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Shows what they have borrowed, and returns how many words it has read to find that.
    pub fn visit(&self, visitor: &mut impl Visitor) -> usize {
        let mut searches = self.searches();
        searches
            .iter_mut()
            .map(|it| it.1.enter_as_caller(|search| search.visit_borrowed(visitor)))
            .sum()
    }

    pub fn park(&self, search: Parked) -> Term {
        Term::int(self.searches().insert(search) as i64)
    }

    pub fn take(&self, number: Term) -> Parked {
        self.searches().remove(number.as_small_int().unwrap_or_default() as usize)
    }
}
