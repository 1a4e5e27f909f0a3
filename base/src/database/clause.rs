//! One stored clause.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use entail_heap::{Frozen, Heap, Term};

use crate::budget::Charge;

const NEVER: u64 = u64::MAX;

pub struct Clause {
    /// `Head :- Body` for a rule, and otherwise the head.
    term: Frozen,
    is_rule: bool,
    pub(super) born: u64,
    /// Written under the table's lock. A walk that began later sees it, and to one that began
    /// earlier either value means the same.
    died: AtomicU64,
    /// One that was loaded with the program has none.
    _charge: Option<Charge>,
}

impl Clause {
    /// About what a clause takes beside its term, with its places in a chain and an index.
    pub const OVERHEAD_BYTES: usize = 192;

    pub fn new(term: Frozen, is_rule: bool, charge: Option<Charge>) -> Clause {
        Clause { term, is_rule, born: 0, died: AtomicU64::new(NEVER), _charge: charge }
    }

    /// A number that no other clause of its table has had.
    pub fn birth(&self) -> u64 {
        self.born
    }

    /// A copy of its head and body.
    pub fn thaw(&self, heap: &mut Heap) -> (Term, Term) {
        let term = self.term.thaw_with(heap, |_| Term::NIL);
        match term.as_structure() {
            Some((_, &[head, body])) if self.is_rule => (head, body),
            _ => (term, Term::TRUE),
        }
    }

    pub(super) fn is_like(&self, other: &Clause) -> bool {
        (&self.term, self.is_rule) == (&other.term, other.is_rule)
    }

    /// One that has yet to be added to a table.
    pub(super) fn copy(&self) -> Clause {
        Clause::new(self.term.clone(), self.is_rule, None)
    }

    /// The index key of one of the head's arguments, unless that is a variable.
    pub(super) fn key(&self, argument: usize) -> Option<u64> {
        if self.is_rule {
            self.term.index_key_at(&[0, argument])
        } else {
            self.term.index_key_at(&[argument])
        }
    }

    /// The same, followed by the keys of places inside the argument.
    pub(super) fn keys_inside(
        &self,
        argument: usize,
        places: &[(u8, u8)],
    ) -> impl Iterator<Item = Option<u64>> {
        self.term
            .index_keys_inside(&[0, argument][usize::from(!self.is_rule)..], places)
            .into_iter()
    }

    pub(super) fn is_alive(&self) -> bool {
        self.died.load(Relaxed) == NEVER
    }

    /// False if it had been erased already.
    pub(super) fn erase(&self, generation: u64) -> bool {
        self.died.compare_exchange(NEVER, generation, Relaxed, Relaxed).is_ok()
    }

    /// Whether it is there at `generation`, and no argument's outermost part rules it out.
    pub(super) fn may_match(&self, generation: u64, head: Term) -> bool {
        let arguments = head.as_compound().map_or(&[][..], |head| head.1);
        let agrees = |(index, argument): (usize, &Term)| {
            argument
                .resolved()
                .index_key()
                .is_none_or(|key| self.key(index).is_none_or(|own| own == key))
        };
        (self.born..self.died.load(Relaxed)).contains(&generation)
            && arguments.iter().enumerate().all(agrees)
    }
}
