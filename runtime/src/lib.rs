//! The built-ins, the reports and the tools that see into a run, and the [`Engine`] that joins all the
//! layers. An engine holds a loaded program, and runs goals on it.
//!
//! It may use every layer below. Within it `builtins`, `report`, `toplevel` and `insight` know nothing of
//! `engine`, and nothing here knows of the command line.
//!
//! **Invariant:** no term of a heap leaves this crate. Answers, reports and traces are text and values.

mod builtins;
mod checking;
mod engine;
pub mod insight;
mod report;
mod toplevel;

pub use builtins::{BuiltinHelp, builtin_help, check_predicates};
pub use checking::standard_host;
pub use engine::{Engine, Known, Run, Setup};
pub use entail_base::activity::Activity;
pub use entail_base::allowance::address_space;
pub use entail_base::console::{Console, standard_output_failure};
pub use entail_base::environment::Permissions;
pub use entail_base::facts::{Growth, OnGrowth};
pub use entail_base::options::{Options, Tier};
pub use entail_base::statistics::Statistics;
pub use entail_base::value::{DEEPEST_VALUE, Value};
pub use entail_heap::is_reserving;
pub use entail_run::cluster::log::entries;
pub use entail_run::cluster::log::snapshots::{Compaction, Dropping};
pub use entail_run::cluster::messages;
pub use entail_run::outside::host::{Attachments, Predicate, Reply};
pub use entail_run::outside::signals::Signal;
pub use entail_run::outside::{Interrupter, Outflow};
pub use report::Limit;
pub use report::{Answer, OnAnswer, Outcome, Status};
