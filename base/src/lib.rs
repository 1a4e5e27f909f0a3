//! What every later layer is written in: the store, errors, values, scopes, streams and the database.
//!
//! It may use `entail_heap` and `entail_lang`. It knows nothing of solvers, of code or of workers: where
//! it needs more done, it starts a process for a [`reserved`] built-in or for a goal ([`calls`]).
//!
//! **Invariant:** all binding and waiting goes through [`store::Store`], so what is written once over
//! that trait serves processes and searches alike.

pub mod activity;
pub mod allowance;
pub mod arithmetic;
pub mod budget;
pub mod calls;
pub mod clock;
pub mod collections;
pub mod console;
pub mod criterion;
pub mod database;
pub mod environment;
pub mod error;
pub mod expect;
pub mod facts;
pub mod goal;
pub mod jobs;
pub mod lock;
pub mod options;
pub mod procedures;
pub mod profile;
pub mod reserved;
pub mod roles;
pub mod scopes;
pub mod script;
pub mod serial;
pub mod side_effects;
pub mod statistics;
pub mod store;
pub mod streams;
pub mod types;
pub mod value;
