//! Finished code, and a position in it that needs no bounds checks.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::{Instruction, Label};

/// Instructions whose labels all lie within them, and whose last never goes on to a next.
#[derive(Debug)]
pub struct Bytecode(Box<[Instruction]>);

/// An instruction of some [`Bytecode`].
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'code>(*const Instruction, PhantomData<&'code Instruction>);

// SAFETY: a cursor is a shared reference into code, which is never changed.
unsafe impl Send for Cursor<'_> {}

impl Bytecode {
    /// Resolves labels by `places`, which has the index of each.
    pub(super) fn link(mut instructions: Vec<Instruction>, places: &[usize]) -> Bytecode {
        // A loop that nothing reaches, so that no instruction can run off the end.
        let last = instructions.len();
        for (index, instruction) in instructions.iter_mut().enumerate() {
            for label in instruction.labels_mut() {
                let place = places[label.0 as usize];
                assert!(place <= last, "a label was never placed");
                let distance =
                    (place as isize - index as isize) * size_of::<Instruction>() as isize;
                label.0 = i32::try_from(distance).expect("the assembler limits the size of code");
            }
        }
        instructions.push(Instruction::Goto(Label(0)));
        Bytecode(instructions.into())
    }

    pub fn at(&self, index: usize) -> Cursor<'_> {
        assert!(index < self.0.len());
        Cursor(self.0.as_ptr().wrapping_add(index), PhantomData)
    }
}

impl<'code> Cursor<'code> {
    #[inline(always)]
    pub fn instruction(self) -> &'code Instruction {
        // SAFETY: cursors start within code, and the two moves below keep them there.
        unsafe { &*self.0 }
    }

    /// The next instruction. The last is a `Goto`, whose interpretation never asks for this.
    #[inline(always)]
    pub fn next(self) -> Cursor<'code> {
        Cursor(self.0.wrapping_add(1), PhantomData)
    }

    /// Follows one of the current instruction's labels.
    #[inline(always)]
    pub fn follow(self, label: Label) -> Cursor<'code> {
        Cursor(self.0.wrapping_byte_offset(label.0 as isize), PhantomData)
    }
}
