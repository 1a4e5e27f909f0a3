//! What lets a user see into a run. Each part is absent from a run that has not asked for it.
//!
//! - A [`Script`] makes a run's choices, so that it can be repeated, and `explore` can try the others.
//! - A recorder turns a network's steps into the events of a trace.
//! - A [`Derivation`] is what the probes in a rewritten program have reported.

pub mod derivation;
pub mod explore;

pub(crate) mod survey;
pub mod trace;

use std::sync::{Mutex, MutexGuard};

use crate::lock::locked;
use crate::script::Script;
use crate::world::World;
use derivation::Derivation;
use trace::Recorder;

pub use crate::script::{Departures, Replay};

#[derive(Default)]
pub struct Instruments {
    pub script: Option<Mutex<Script>>,
    pub recorder: Option<Mutex<Recorder>>,
    pub derivation: Option<Mutex<Derivation>>,
    pub on_growth: Option<crate::facts::OnGrowth>,
}

impl World {
    pub fn script(&self) -> Option<MutexGuard<'_, Script>> {
        self.instruments.script.as_ref().map(locked)
    }

    pub fn recorder(&self) -> Option<MutexGuard<'_, Recorder>> {
        self.instruments.recorder.as_ref().map(locked)
    }

    pub fn derivation(&self) -> Option<MutexGuard<'_, Derivation>> {
        self.instruments.derivation.as_ref().map(locked)
    }
}
