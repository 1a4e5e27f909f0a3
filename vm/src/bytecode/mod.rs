//! Bytecode: its instructions, their assembler, and the part of the interpreter that only computes.
//!
//! Each instruction is stored with a *handler*: a small function that does its common case and
//! jumps to the next instruction's handler. A handler that meets anything else changes nothing and
//! returns, and the interpreter's *general* code does that one instruction.

mod assembler;
#[cfg(feature = "native")]
pub mod call_stack;
mod compute;
#[cfg(feature = "native")]
pub mod entry_points;
mod flow;
mod instruction;
mod liveness;
mod registers;
mod threaded;
#[cfg(feature = "native")]
pub mod window;

pub use assembler::FIRST_CONSTANT;
pub use assembler::{Assembler, ConstantPool, MOST_CASES_TRIED_IN_TURN, pattern_key, short_moves};
pub use compute::{compute_generally, compute_handler};
pub use flow::{Flow, Then};
pub use instruction::*;
pub use liveness::live_registers;
pub use registers::{AskNotes, Registers};
#[cfg(feature = "native")]
pub use threaded::Leave;
pub(crate) use threaded::handlers;
pub use threaded::{Bytecode, ChooseHandlers, Control, Cursor, Handler, Handlers, Threaded};
