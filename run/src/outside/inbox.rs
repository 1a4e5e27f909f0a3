//! How the outside reaches a run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use entail_base::serial::Key;
use entail_base::value::Value;

use super::tasks::Item;

pub enum Event {
    /// What an input has read.
    Batch(Vec<Item>),
    /// An input has ended, or an output has been closed.
    Ended,
    /// An output has written all that it had.
    CaughtUp,
    /// The ball to throw in the resource's scope.
    Failed(Value),
    /// A listener could not accept a connection.
    OutOfDescriptors,
}

#[derive(Default)]
struct Contents {
    events: Vec<(Key, Event)>,
    has_sleeper: bool,
}

#[derive(Default)]
pub struct Inbox {
    contents: Mutex<Contents>,
    arrival: Condvar,
    /// A hint, so that a busy worker takes no lock.
    has_events: AtomicBool,
    is_interrupted: AtomicBool,
}

impl Inbox {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, key: Key, event: Event) {
        let mut contents = self.contents();
        contents.events.push((key, event));
        self.has_events.store(true, Ordering::Relaxed);
        if std::mem::take(&mut contents.has_sleeper) {
            drop(contents);
            self.arrival.notify_one();
        }
    }

    /// Stops the run.
    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Ordering::Relaxed);
        // Taking the lock keeps a worker from going to sleep just after it has looked.
        drop(self.contents());
        self.arrival.notify_one();
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn has_events(&self) -> bool {
        self.has_events.load(Ordering::Relaxed)
    }

    pub fn take(&self) -> Vec<(Key, Event)> {
        let mut contents = self.contents();
        self.has_events.store(false, Ordering::Relaxed);
        std::mem::take(&mut contents.events)
    }

    /// Sleeps until there is an event, or at most so long. It may wake early.
    pub fn wait(&self, limit: Option<Duration>) {
        let mut contents = self.contents();
        // After an interrupt, only the last wait for outputs sleeps, and that has a limit.
        if contents.events.is_empty() {
            let limit = if self.is_interrupted() { Some(Duration::from_millis(1)) } else { limit };
            contents.has_sleeper = true;
            match limit {
                Some(limit) => drop(self.arrival.wait_timeout(contents, limit)),
                None => drop(self.arrival.wait(contents)),
            }
        }
    }
}

/// Stops a run from another thread.
#[derive(Clone, Default)]
pub struct Interrupter(pub(crate) Arc<Inbox>);

impl Interrupter {
    /// The run ends soon after.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }

    pub fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}
