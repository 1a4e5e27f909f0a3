//! Terms, and the walks that only read them.

pub(crate) mod boxed;
mod hash;
mod memo;
mod order;
mod record;
mod reusable;
mod show;
mod text;
pub(crate) mod waiters;
mod walk;
mod word;

pub use memo::{Memo, Recall};
pub use order::{compare_nodes, first_difference};
pub use record::{Port, ProcedureId, Process, ProcessHeader, Site};
pub use reusable::Reusable;
pub use show::HeapTerms;
pub use text::Text;
pub use walk::{ListEnd, Revisits, Unbounds};
pub use word::{Constant, Functor, Term, Variable, View};
