//! Code, and the machine that runs it: bytecode, the interpreters of processes and of searches, rules
//! and native code.
//!
//! It may use `entail_constraints` and what that does. It starts no thread, and knows neither tokio nor
//! any built-in's name. It reaches upward through [`host::Builtins`], [`stepwise::Observer`] and
//! [`state::Probes`]. Its part of an engine is [`code::Code`], and of a run [`state::Vm`].
//!
//! **Invariant:** a [`machine::Machine`] runs until its fuel is spent and then holds no term. All that
//! goes on is in the store or the search, so any worker can run the next slice.

pub mod atomic;
pub mod bytecode;
pub mod code;
pub mod handlers;
pub mod host;
pub mod machine;
#[cfg_attr(not(feature = "native"), path = "native/absent.rs")]
pub mod native;
pub mod readiness;
pub mod rules;
pub mod search;
pub mod state;
pub mod stepwise;
