//! A search that lasts may point to ground terms of the shared heap. Those never change, so all that it
//! must do is to show its pointers to that heap's collections, and never assign through one.

use entail_base::expect::Expect;
use entail_base::store::Store;
use entail_heap::{Frozen, Roots, Term, Visitor};
use rustc_hash::FxHashMap;

use super::Search;

struct Replacing(FxHashMap<Term, Term>);

impl Visitor for Replacing {
    fn term(&mut self, term: &mut Term) {
        *term = self.0.get(term).copied().unwrap_or(*term);
    }
}

impl Search {
    /// Shows its pointers to the shared heap, and returns how many words it has read to find them.
    pub fn visit_borrowed(&mut self, visitor: &mut impl Visitor) -> usize {
        if !self.borrows {
            return 0;
        }
        self.catch_up_reals();
        self.catch_up_domains();
        let own = self.heap.territory();
        let mut screen = own.screen(visitor);
        self.visit(&mut screen);
        self.trail.visit_old_values(&mut screen);
        self.heap.visit_pointers(&mut screen);
        drop(screen);
        self.compactor.iter_mut().for_each(|it| it.visit_foreign(visitor));
        self.heap.words_used()
    }

    /// Replaces an argument of a compound term, for good unless `is_undone`. If the term is borrowed it does
    /// nothing and says so. By the search's next goal it will not be.
    pub fn assign(&mut self, term: Term, index: usize, mut value: Term, is_undone: bool) -> bool {
        if self.borrows && self.heap.lacks(term) {
            self.wants_its_own = true;
            return false;
        }
        if !is_undone && !value.is_immediate() {
            value = self.thaw(&Frozen::new(value));
            self.pin_heap();
        }
        self.walks.clear();
        self.trail.set_argument(&self.heap, term, index, value, is_undone);
        true
    }

    /// Copies all that it has borrowed, if it has wanted to. No register may be in use.
    #[inline]
    pub(crate) fn make_its_own_if_wanted(&mut self) {
        if std::mem::take(&mut self.wants_its_own) {
            self.make_its_own();
        }
    }

    #[cold]
    fn make_its_own(&mut self) {
        let mut borrowed = Vec::new();
        self.visit_borrowed(&mut borrowed);
        let all = Frozen::with_sharing(self.heap.list(&borrowed));
        let copies = self.thaw(&all).expect_list().unwrap_or_default();
        self.visit_borrowed(&mut Replacing(borrowed.into_iter().zip(copies).collect()));
        // Older objects now point to the copies.
        self.pin_heap();
        self.borrows = false;
    }
}
