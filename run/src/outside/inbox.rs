//! How the outside reaches a run.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use entail_base::profile::{Phase, during};
use entail_base::serial::Key;
use entail_base::value::Value;

use super::tasks::Item;
use super::wakings;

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
    arrival: Arc<Condvar>,
    /// A hint, so that a busy worker takes no lock.
    has_events: AtomicBool,
    is_interrupted: AtomicBool,
    debts: AtomicUsize,
    are_debts_awaited: AtomicBool,
}

/// Stands for something that a task has yet to send. The run does not end before it is dropped.
pub struct Debt(Arc<Inbox>);

impl Drop for Debt {
    fn drop(&mut self) {
        let inbox = &self.0;
        if inbox.debts.fetch_sub(1, Ordering::SeqCst) == 1
            && inbox.are_debts_awaited.swap(false, Ordering::SeqCst)
        {
            inbox.nudge();
        }
    }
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
            let arrival = self.arrival.clone();
            wakings::after_ready_tasks(move || arrival.notify_one());
        }
    }

    /// Makes a run that is at rest look around.
    pub fn nudge(&self) {
        self.post(Key(0), Event::Ended);
    }

    pub fn owe(self: &Arc<Inbox>) -> Debt {
        self.debts.fetch_add(1, Ordering::SeqCst);
        Debt(self.clone())
    }

    /// If so, there will be an event when the last has been paid.
    pub fn has_debts(&self) -> bool {
        self.are_debts_awaited.store(true, Ordering::SeqCst);
        self.debts.load(Ordering::SeqCst) > 0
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
        wakings::flush();
        let mut contents = self.contents();
        // After an interrupt, only the last wait for outputs sleeps, and that has a limit.
        if contents.events.is_empty() {
            let limit = if self.is_interrupted() { Some(Duration::from_millis(1)) } else { limit };
            contents.has_sleeper = true;
            during(Phase::Idle, || match limit {
                Some(limit) => drop(self.arrival.wait_timeout(contents, limit)),
                None => drop(self.arrival.wait(contents)),
            })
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

    /// Makes the run look around, if it is at rest.
    #[doc(hidden)]
    pub fn nudge(&self) {
        self.0.nudge();
    }

    pub fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}
