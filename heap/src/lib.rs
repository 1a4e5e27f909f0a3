//! Terms, the memory that they live in, and the ways to bind and to collect them.
//!
//! It is the lowest layer. It uses only the atoms, numbers and syntax trees of `entail_lang`, and
//! knows nothing of programs: a process is a record to it, and a procedure is a number.
//!
//! **Invariant:** a term is used only until the next collection of its heap, unless it is among the
//! roots that the collection updates. Every `unsafe` block here rests on that.

mod binding;
mod collect;
mod frozen;
mod fuel;
pub mod layout;
mod memory;
pub mod sync;
mod term;

pub use binding::{Trail, protocol};
pub use collect::{Collector, Compactor, Tenured, verify};
pub use frozen::{Freezer, Frozen, Waiters};
pub use fuel::Fuel;
pub use memory::{Heap, HeapWindow, Image, Mark, is_reserving};
pub use term::{
    Functor, HeapTerms, ListEnd, Memo, Port, ProcedureId, Process, ProcessHeader, Recall, Revisits,
    Site, Term, Unbounds, Variable, View, compare_nodes, first_difference,
};
