//! Finds out whether a long list is ground, a piece at a time, and tells the store's cache of walks. A step that
//! must know that then has no long walk to make.

use entail_heap::{Roots, Term};

use super::sorting::PIECE;
use crate::store::{Store, walk};

#[derive(Roots)]
pub(super) struct Survey {
    pub list: Term,
    /// The first cell of each piece that is yet to be walked.
    starts: Vec<Term>,
    /// The cell after those pieces, until the end of the list has been found.
    rest: Option<Term>,
    /// The longest tail that is known to be ground.
    ground: Term,
}

impl Survey {
    pub fn new(list: Term) -> Survey {
        Survey { list, starts: Vec::new(), rest: Some(list), ground: Term::NIL }
    }

    pub fn is_ground(&self) -> bool {
        self.ground == self.list
    }

    /// Does a piece, and says whether that was the last.
    pub fn advance(&mut self, store: &mut dyn Store) -> bool {
        if let Some(start) = self.rest {
            let tail = |cell: &Term| cell.as_cons().map(|[_, tail]| tail.resolved());
            let next = std::iter::successors(Some(start), tail).take(PIECE + 1).last();
            // Coming back to this start shows a cycle (Brent's method).
            let landmark = self.starts.len().checked_ilog2().map(|log| self.starts[(1 << log) - 1]);
            self.starts.push(start);
            self.rest = next.filter(|it| it.as_cons().is_some());
            return landmark == Some(start) || self.rest.is_none() && next != Some(Term::NIL);
        }
        // From the end, so that each walk stops where the last began.
        let Some(start) = self.starts.pop() else { return true };
        let unbound = walk(store, |walks| {
            if self.ground != Term::NIL {
                walks.note_ground(self.ground);
            }
            walks.first_unbound(start)
        });
        if unbound.is_none() {
            self.ground = start;
        }
        unbound.is_some() || self.starts.is_empty()
    }
}
