//! Overwrites a structure that has one reference, which no program can tell from making a new one.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Term;
use crate::barrier::Barrier;
use crate::layout::*;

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
            // SAFETY: the structure has this argument, and only a tracer can be reading it.
            unsafe { AtomicU64::from_ptr(place).store(argument.bits(), Relaxed) }
            if argument.as_small_int().is_none() {
                barrier.note(place);
            }
        }
        true
    }
}
