//! The register file.
#![allow(unsafe_code)]

use std::ops::{Index, IndexMut};

use entail_constraints::ask::Notes;
use entail_heap::Term;
use entail_lang::compile::{Operand, Register};

const REGISTER_COUNT: usize = 1 << Register::BITS;

/// One for every value of [`Register`], so indexing needs no check. Registers are not roots: code
/// reads only those that it has written since it was entered.
#[repr(transparent)]
pub struct Registers([Term; REGISTER_COUNT]);

impl Index<Register> for Registers {
    type Output = Term;

    #[inline(always)]
    fn index(&self, register: Register) -> &Term {
        &self.0[usize::from(register)]
    }
}

impl IndexMut<Register> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Term {
        &mut self.0[usize::from(register)]
    }
}

impl Registers {
    pub fn new() -> Box<Registers> {
        // SAFETY: zero is the integer 0. Zeroed memory costs nothing until a page is touched.
        unsafe { Box::new_zeroed().assume_init() }
    }

    #[inline(always)]
    pub fn value(&self, operand: Operand) -> Term {
        match operand {
            Operand::Register(register) => self[register],
            Operand::Atom(name) => Term::atom(name),
            Operand::Int(value) => Term::int(value),
        }
    }

    #[inline(always)]
    pub fn first(&self, count: usize) -> &[Term] {
        &self.0[..count]
    }

    /// Copies `values` into the registers from `first` up.
    #[inline(always)]
    pub fn load(&mut self, first: Register, values: &[Term]) {
        // Short loops cost more in set-up than in work, so the commonest lengths are written out.
        let mut copy = |offset: usize, value: &Term| {
            // SAFETY: it is a reference. Volatile keeps the last case from becoming a vector loop.
            self[first.wrapping_add(offset as Register)] =
                unsafe { std::ptr::read_volatile(value) };
        };
        match values {
            [a, b] => {
                [a, b].into_iter().enumerate().for_each(|(offset, value)| copy(offset, value))
            }
            [a, b, c] => {
                [a, b, c].into_iter().enumerate().for_each(|(offset, value)| copy(offset, value))
            }
            [a, b, c, d] => {
                [a, b, c, d].into_iter().enumerate().for_each(|(offset, value)| copy(offset, value))
            }
            _ => values.iter().enumerate().for_each(|(offset, value)| copy(offset, value)),
        }
    }

    #[inline(always)]
    pub fn values<'r>(
        &'r self,
        sources: &'r [Register],
    ) -> impl ExactSizeIterator<Item = Term> + 'r {
        sources.iter().map(|&source| self[source])
    }

    #[inline(always)]
    pub fn scatter(&mut self, targets: &[Register], values: &[Term]) {
        targets.iter().zip(values).for_each(|(&target, &value)| self[target] = value);
    }

    /// The values of `sources`, in `buffer`.
    #[inline(always)]
    pub fn gather<'b>(&self, sources: &[Register], buffer: &'b mut [Term]) -> &'b [Term] {
        let values = &mut buffer[..sources.len()];
        values.iter_mut().zip(sources).for_each(|(value, &source)| *value = self[source]);
        values
    }

    /// Makes each move, to the first register from the second.
    #[inline(always)]
    pub fn shuffle(&mut self, moves: &[(Register, Register)]) {
        for &(to, from) in moves {
            self[to] = self[from];
        }
    }

    /// A register's term with bound variables followed, which later instructions find done.
    #[inline(always)]
    pub fn resolved(&mut self, register: Register) -> Term {
        let mut term = self[register];
        if term.is_variable() {
            term = term.resolved();
            self[register] = term;
        }
        term
    }
}

/// The notes of the asks of one reduction, kept for their buffers.
#[derive(Default)]
pub struct AskNotes(pub Notes);

// SAFETY: what an earlier slice has left in it is never read, since code reads only the registers that it
// has written. So to any other thread, and after a collection, it holds no term.
unsafe impl Send for Registers {}
// SAFETY: the same, since asking a procedure's rows clears the notes first.
unsafe impl Send for AskNotes {}
