//! The signals of the asks that a solver keeps in order. It knows each by a number, its *ticket*.

use entail_heap::{Barrier, Heap, Roots, Term, protocol};
use slab::Slab;

#[derive(Default, Roots)]
pub struct Tickets(Slab<Term>);

/// Spends a signal for which no process waits any more. Every worker must be stopped.
pub fn is_unheard(signal: Term) -> bool {
    let unheard = signal.resolved().as_variable().filter(|it| it.waiters().next().is_none());
    // No barrier need hear of an atom that is never freed.
    unheard.and_then(|signal| protocol::bind(Barrier::default(), signal, Term::TRUE)).is_some()
}

impl Tickets {
    pub fn issue(&mut self, heap: &mut Heap) -> usize {
        self.insert(heap.variable())
    }

    pub fn insert(&mut self, signal: Term) -> usize {
        self.0.insert(signal)
    }

    pub fn signal(&self, ticket: usize) -> Term {
        self.0[ticket]
    }

    pub fn contains(&self, ticket: usize) -> bool {
        self.0.contains(ticket)
    }

    pub fn take(&mut self, ticket: usize) -> Term {
        self.0.remove(ticket)
    }

    pub fn into_signals(self) -> impl Iterator<Item = Term> {
        self.0.into_iter().map(|(_, signal)| signal)
    }

    /// Says whether there were any.
    pub fn drop_unheard(&mut self) -> bool {
        let before = self.0.len();
        self.0.retain(|_, signal| !is_unheard(*signal));
        self.0.len() < before
    }

    /// With what the solver keeps for each.
    pub fn words(&self) -> usize {
        8 * self.0.len()
    }
}
