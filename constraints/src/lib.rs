//! Tells and asks: the glue between terms and the solvers of `entail_solver`.
//!
//! It may use `entail_base` and what that does. It knows nothing of code or of workers. Its part of a
//! run is [`state::Solvers`], and it works on any [`state::SolverStore`].
//!
//! **Invariant:** what an [`ask`] has found entailed or refuted stays so as the store grows. One that
//! is undecided names variables, one of which any tell that could decide it binds or constrains. Some
//! are *signals*, which a solver binds at its next change, so nothing polls.

pub mod ask;
pub mod asked;
pub mod atomic;
mod changes;
pub mod component;
pub mod copy;
pub mod domains;
pub mod expression;
pub mod implied;
pub mod link;
mod long_steps;
pub mod reals;
pub mod residual;
pub mod spaces;
pub mod state;
pub mod suspects;
pub mod tell;
pub mod watcher;
