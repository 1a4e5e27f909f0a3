//! What lets a user see into a run. Each part is absent from a run that has not asked for it.
//!
//! - A [`Script`] makes a run's choices, so that it can be repeated, and `explore` can try the others.
//! - A recorder turns a network's steps into the events of a trace.
//! - A [`Derivation`] is what the probes in a rewritten program have reported.

pub mod derivation;
pub mod explore;

pub mod trace;

pub use entail_base::script::{Departures, Replay};
