//! Processes: their code, and the interpreter that reduces them on any store.

mod ask;
mod emit;
mod fault;
mod handlers;
mod interpreter;
mod waiting;

pub use ask::{Asker, Verdict};
pub use emit::{Code, Linking, emit};
pub use fault::{Cause, Fault};
pub use handlers::handler;
pub use interpreter::{Machine, Pause};
pub use waiting::{awaited_turn, missing_inputs};
