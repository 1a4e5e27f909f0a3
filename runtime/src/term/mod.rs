//! Terms on the heap, and the walks over them that need no store.

mod boxed;
mod freezer;
mod frozen;
mod hash;
pub mod layout;
mod memo;
mod order;
mod record;
mod show;
mod walk;
mod word;

pub use freezer::{Freezer, Waiters};
pub use frozen::Frozen;
pub use memo::{Memo, Recall};
pub use order::{compare_nodes, first_difference};
pub use record::{Port, ProcedureId, Process, ProcessHeader, Site};
pub use show::HeapTerms;
pub use walk::{ListEnd, Revisits, Unbounds};
pub use word::{Functor, Term, Variable, View};
