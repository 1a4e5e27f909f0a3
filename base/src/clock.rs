//! A run's time. It is real, or else *virtual*: it then follows the work that is done, so that a run repeats.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// A virtual clock runs while processes do, or a time-out could never stop a busy network.
const VIRTUAL_STEP_NANOSECONDS: u64 = 10;

pub struct Clock {
    started: Instant,
    /// The time in nanoseconds, if `is_virtual`.
    virtual_time: AtomicU64,
    is_virtual: AtomicBool,
    /// The steps taken, if `is_virtual`.
    work: AtomicU64,
}

pub fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX - 1)
}

impl Default for Clock {
    fn default() -> Clock {
        let (virtual_time, is_virtual, work) = Default::default();
        Clock { started: Instant::now(), virtual_time, is_virtual, work }
    }
}

impl Clock {
    pub fn make_virtual(&self) {
        self.is_virtual.store(true, Ordering::Relaxed);
    }

    pub fn is_virtual(&self) -> bool {
        self.is_virtual.load(Ordering::Relaxed)
    }

    /// Since the run began.
    pub fn now(&self) -> Duration {
        if self.is_virtual() {
            Duration::from_nanos(self.virtual_time.load(Ordering::Relaxed))
        } else {
            self.started.elapsed()
        }
    }

    pub fn advance(&self, by: Duration) {
        self.virtual_time.store(nanoseconds(self.now().saturating_add(by)), Ordering::Relaxed);
    }

    #[inline]
    pub fn note_work(&self, steps: u64) {
        if self.is_virtual() {
            self.work.store(self.work() + steps, Ordering::Relaxed);
            let time = self
                .virtual_time
                .load(Ordering::Relaxed)
                .saturating_add(VIRTUAL_STEP_NANOSECONDS * steps);
            self.virtual_time.store(time.min(u64::MAX - 1), Ordering::Relaxed);
        }
    }

    pub fn work(&self) -> u64 {
        self.work.load(Ordering::Relaxed)
    }
}
