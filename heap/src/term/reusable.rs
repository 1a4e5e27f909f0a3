//! Overwrites a structure that has one reference, which no program can tell from making a new one.
#![allow(unsafe_code)]

use std::ops::Range;

use super::Term;
use crate::layout::*;

/// Which structures may be overwritten: all but those at some addresses. Whoever asks for more than
/// [`Reusable::NOTHING`] must have the only reference to each structure that it gives.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Reusable {
    pub first_fixed: usize,
    pub fixed_bytes: usize,
}

impl Reusable {
    pub const NOTHING: Reusable = Reusable { first_fixed: 0, fixed_bytes: usize::MAX };

    pub fn outside(fixed: Range<usize>) -> Reusable {
        Reusable { first_fixed: fixed.start, fixed_bytes: fixed.len() }
    }

    /// Says whether it has done so.
    #[inline(always)]
    pub fn overwrite(self, structure: Term, index: usize, argument: Term) -> bool {
        let may = (structure.bits() as usize).wrapping_sub(self.first_fixed) >= self.fixed_bytes
            && structure.as_structure().is_some_and(|(functor, _)| index < functor.arity());
        if may {
            // SAFETY: the structure has this argument, and nothing else can be reading it.
            unsafe { untagged(structure.bits(), STRUCTURE).add(1 + index).write(argument.bits()) }
        }
        may
    }
}
