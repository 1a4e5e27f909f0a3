//! What lets a user see into a run. Each part is absent from a run that has not asked for it.
//!
//! - A [`Script`] makes a run's choices, so that it can be repeated, and `explore` can try the others.
//! - A recorder turns a network's steps into the events of a trace.
//! - A [`Derivation`] is what the probes in a rewritten program have reported.

pub mod derivation;
pub mod explore;
mod script;
pub(crate) mod survey;
pub mod trace;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::world::{World, locked};
use derivation::Derivation;
use trace::Recorder;

pub use script::{Departures, Replay, Script};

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

/// Says that something has happened since it was last asked.
#[derive(Clone, Default)]
pub struct Flag(Arc<AtomicBool>);

impl Flag {
    #[inline]
    pub fn raise(&self) {
        // A write would take the line from the other workers each time.
        if !self.is_raised() {
            self.0.store(true, Relaxed);
        }
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn take(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}

/// What an engine's runs have done that makes one hard to repeat.
#[derive(Default)]
pub struct Traces {
    /// Changed the database, a global variable, an operator or a flag.
    pub changed_program: Flag,
    pub read_clock: Flag,
    /// Tried to use a file, standard input or the network, without the right to.
    pub was_refused: Flag,
}

/// As standard input, it refuses every read.
impl std::io::Read for Flag {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.raise();
        Err(std::io::ErrorKind::PermissionDenied.into())
    }
}
