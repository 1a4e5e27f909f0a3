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

#![warn(missing_docs)]

mod answers;
mod background;
mod builder;
mod convert;
mod diagnostic;
mod engine;
mod error;
#[doc(hidden)]
pub mod internal;
mod network;
mod query;

pub use answers::{Answer, Answers};
pub use builder::Builder;
pub use convert::{from_term, to_term};
pub use diagnostic::{Diagnostic, Place};
pub use engine::Engine;
pub use entail_lang::program::RunMode;
pub use entail_runtime::{Console, Interrupter, Reply, Statistics, Status, Value as Term};
pub use error::Error;
pub use network::{Input, Network, Output};
pub use query::{Outcome, Query};
