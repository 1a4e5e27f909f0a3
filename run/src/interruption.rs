//! Why a run, or a scope of it, ends early.

use entail_base::error::Error;
use entail_heap::{Process, Roots};
use entail_vm::machine::Fault;

/// Why a run ended before it came to rest.
#[derive(Roots)]
pub enum Interruption {
    Fault(Box<Fault>),
    /// Each limit has a process that was running when it was reached.
    OutOfTime(Option<Process>),
    OutOfMemory(Option<Process>),
    OutOfSteps(Option<Process>),
    /// An error that belongs to no process.
    Error(Error),
}
