//! Processes: their code, the interpreter that reduces them on any store, and their calls of
//! relations.

mod atomic;
mod blockers;
mod bridge;
mod emit;
mod fault;
mod goals;
mod guard_search;
mod handlers;
mod interpreter;
mod readiness;
mod reduction;
mod rows;

mod solutions;
mod waiting;

pub use atomic::atomic_conjuncts;
pub use blockers::{Blocker, Blockers, missing_input};
pub use emit::{Code, Linking, emit};
pub use fault::{Cause, Fault};
pub use guard_search::LongGuards;
pub use handlers::handler;
pub use interpreter::Pause;
pub use readiness::Guesses;
pub use reduction::{Action, Frame, Reduction};
pub use rows::{Asker, Chooser, Scratch, Verdict};
