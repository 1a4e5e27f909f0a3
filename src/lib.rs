//! Entail is a concurrent committed-choice constraint logic language. This crate runs its
//! programs; the `entail` command is a client of it.
//!
//! An [`Engine`] holds a program. A [`Query`] of it gives a stream of [`Answer`]s, or starts a
//! [`Network`] that is fed and read while it runs. Programs run on threads of their own, so the
//! futures here work on any executor and never block it. Dropping a handle cancels its work.
//!
//! ```
//! use entail::{Engine, Term};
//! use futures::{SinkExt, TryStreamExt};
//!
//! # futures::executor::block_on(async {
//! let program = "
//!     totals([X|Xs], Sum, Out) :- Next is Sum + X | Out = [Next|Rest], totals(Xs, Next, Rest).
//!     totals([], _, Out) :- true | Out = [].";
//! let engine = Engine::builder().source("totals.ent", program).load().await?;
//!
//! let mut network = engine.query("totals(In, 0, Out)").start().await?;
//! let (mut numbers, mut totals) = (network.input("In")?, network.output("Out")?);
//! numbers.send(Term::from(2)).await?;
//! assert_eq!(totals.try_next().await?, Some(Term::from(2)));
//! numbers.send(Term::from(3)).await?;
//! assert_eq!(totals.try_next().await?, Some(Term::from(5)));
//!
//! numbers.close().await?;
//! network.finish().await
//! # }).unwrap();
//! ```
//!
//! [`insight`] looks into a run, [`testing`] runs tests, and [`process`] and [`syntax`] serve a host that is a command of its own.
//! This layer uses only what `entail_runtime` exports, and no term of a heap ever reaches it.

#![warn(missing_docs)]

mod background;
mod convert;
mod diagnostic;
pub mod editor;
mod engine;
mod error;
pub mod insight;
pub mod process;
pub mod syntax;
pub mod testing;

pub use convert::{from_term, to_term};
pub use diagnostic::{Diagnostic, Place};
pub use engine::{
    Answer, Answers, Builder, Engine, Input, Modes, Network, Outcome, Output, Query, StoreInfo,
};
pub use entail_lang::program::RunMode;
pub use entail_runtime::{
    BuiltinHelp, Compaction, Console, Interrupter, Known, Reply, Statistics, Status, Value as Term,
    builtin_help,
};
pub use error::Error;
