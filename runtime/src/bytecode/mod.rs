//! Bytecode: its instructions, their assembler, and the part of the interpreter that only computes.

mod assembler;
mod compute;
mod cursor;
mod instruction;

pub use assembler::{Assembler, ConstantPool};
pub(crate) use compute::dispatch;
pub use compute::{Registers, has_type};
pub use cursor::{Bytecode, Cursor};
pub use instruction::*;
