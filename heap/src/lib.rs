//! Terms, the memory that they live in, and the ways to bind and to collect them.
//!
//! It is the lowest layer. It uses only the atoms, numbers and syntax trees of `entail_lang`, and
//! knows nothing of programs: a process is a record to it, and a procedure is a number.
//!
//! **Invariant:** a term is used only until the next collection of its heap, unless it is among the
//! roots that the collection updates. Every `unsafe` block here rests on that, and [`Rooted`]
//! has the compiler check it. `refused.rs` shows what that refuses.

// So that the derive macro works within this crate too.
extern crate self as entail_heap;

mod barrier;
mod binding;
mod bits;
mod collect;
mod frozen;
mod fuel;
pub mod layout;
mod memory;
mod parts;
#[cfg(doctest)]
mod refused;
mod rooted;
pub mod roots;
pub mod sync;
mod term;
#[cfg(test)]
mod walk_tests;
mod walks;

pub use barrier::Barrier;
pub use binding::{Trail, protocol};
pub use collect::{
    Collector, Compactor, Export, Marked, Marker, Marking, Moving, Promotion, Tenured, verify,
};
pub use entail_heap_derive::Roots;
pub use frozen::{Excerpt, Freezer, Frozen, StandIn, Waiters};
pub use fuel::Fuel;
pub use memory::{Atoms, Heap, HeapWindow, Image, Mark, Territory, is_reserving};
pub use parts::Parts;
pub use rooted::{Permit, Rooted, SharedRoots};
pub use roots::{Roots, TermMap, Visitor};
pub use term::{
    Constant, Functor, HeapTerms, ListEnd, Memo, Port, ProcedureId, Process, ProcessHeader, Recall,
    Reusable, Revisits, Site, Term, Text, Unbounds, Variable, View, compare_nodes,
    first_difference,
};
pub use walks::{AddressSet, ConstraintSummary, GroundParts, WalkCache};
