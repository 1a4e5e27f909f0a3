//! Overwrites what has one reference, which no program can tell: a structure in place of making a new one, and a variable that has been read.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use entail_lang::Atom;

use super::Term;
use crate::barrier::Barrier;
use crate::layout::*;
use crate::sync::note_race;

/// Whether structures may be overwritten. Whoever asks for more than [`Reusable::NOTHING`] must have the only
/// reference to each structure that it gives.
#[derive(Clone, Copy)]
pub struct Reusable(Option<Barrier>);

impl Reusable {
    pub const NOTHING: Reusable = Reusable(None);

    /// `barrier` is that of the structures' heap.
    #[inline(always)]
    pub fn all(barrier: Barrier) -> Reusable {
        Reusable(Some(barrier))
    }

    /// Says whether it has done so.
    #[inline(always)]
    pub fn overwrite(self, structure: Term, index: usize, argument: Term) -> bool {
        let old = structure.as_structure().and_then(|(_, arguments)| arguments.get(index).copied());
        let Some((barrier, old)) = self.0.zip(old) else { return false };
        if old != argument {
            let place = untagged(structure.bits(), STRUCTURE).wrapping_add(1 + index);
            note_race();
            // SAFETY: the structure has this argument, and only a tracer can be reading it.
            unsafe { AtomicU64::from_ptr(place).store(argument.bits(), Relaxed) }
            if argument.as_small_int().is_none() {
                barrier.note(place);
            }
        }
        true
    }

    /// Empties a bound variable that is tenured. A collection takes that as alive, and so would tenure all that its stream has
    /// carried since, and with it the next such variable. `is_sole` is asked whether it has just one reference.
    #[inline(always)]
    pub fn let_go(self, term: Term, is_sole: impl FnOnce() -> bool) {
        if let Some((barrier, variable)) = self.0.zip(term.as_variable())
            && barrier.covers(variable.address())
            && term.resolved() != term
            && is_sole()
        {
            // A report of a fault in the body that has bound it may still show this.
            variable.cell().store(Term::atom(Atom::ELLIPSIS).bits(), Relaxed);
        }
    }
}
