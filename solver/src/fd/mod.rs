//! Constraints over the integers, by propagation and search.
//!
//! A [`Constraint`] is compiled to *propagators*, each of which removes values that it cannot
//! support, and runs again when a domain that it depends on changes. Between calls:
//!
//! 1. No propagator is waiting to run. Either all are at a fixpoint, or a creep was cut short
//!    (`creep.rs`), which loses pruning but no solution and no check. Only a labeling that has paused
//!    may leave some, and the next call then resumes it or undoes it.
//! 2. Every change is on one trail. Propagators keep no state that undoing would have to restore;
//!    one that needs a counter keeps it as the bound of a hidden variable.
//! 3. Bounds that fit a machine word are used as such. Everything else goes through [`Int`], so
//!    nothing overflows.

mod ask;
mod constraint;
mod creep;
mod domain;
mod energy;
mod exclusions;
mod forgetting;
mod formula;
mod function;
mod int;
mod labeling;
mod ladders;
mod lattice;
mod learning;
mod model;
mod network;
mod post;
mod propagation;
mod propagators;
mod range;
mod redundancy;
mod solver;
mod store;
mod sum;
mod threshold;

pub use ask::Verdict;
pub use constraint::{Constraint, Operand, Rectangle, Task, Transition};
pub use domain::Domain;
pub use formula::{Comparison, Connective, Formula, Node, Rows};
pub use function::Function;
pub use int::Int;
pub use labeling::{Branching, Guide, LabelingId, Order, Selection, Step, Strategy};
pub use ladders::Ladders;
pub use learning::{Event, Optimiser, Request};
pub use model::Model;
pub use network::Reach;
pub use propagators::{GLOBALS, Global};
pub use redundancy::Problem;
pub use solver::{News, Origin, Solver};
pub use store::{Failure, Var};
