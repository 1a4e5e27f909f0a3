//! What lets a user see into a run. Each part is absent from a run that has not asked for it.
//!
//! - A [`Script`] makes a run's choices, so that it can be repeated, and `explore` can try the others.
//! - A recorder turns a network's steps into the events of a trace.
//! - A [`Derivation`] is what the probes in a rewritten program have reported.
//! - A [`profile::Profile`] says where the time went, and a [`live::Inspector`] shows a run while it goes on.

pub mod derivation;
pub mod explore;
pub mod live;
pub mod ports;
pub mod profile;
pub mod trace;

pub use entail_base::script::{Departures, Replay};

/// The colours and the type that every page has.
pub const PAGE_STYLE: &str = include_str!("page.css");
