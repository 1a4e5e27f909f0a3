//! Holds a producer back while its consumers, on other workers, fall behind.
//!
//! On one worker the scheduler does this by running consumers first. Across workers the sign is
//! live data that keeps growing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

/// Growth between two collections that counts: 512 KiB, or an eighth of what was allocated.
const GROWTH_IN_WORDS: usize = 64 * 1024;
const ALLOCATED_PER_GROWTH: usize = 8;
const SHORTEST_HOLD: Duration = Duration::from_micros(100);
/// A producer still gets a slice after the longest hold, so it is never starved.
const HIGHEST_LEVEL: u32 = 5;
/// The longest nap is then 0.4 seconds.
const LONGEST_STREAK: u32 = 4;

#[derive(Default)]
pub struct Pressure {
    level: AtomicU32,
    /// How many collections in a row have found growth.
    streak: AtomicU32,
    last_live_words: AtomicUsize,
    held_workers: AtomicUsize,
    has_drained: AtomicBool,
}

impl Pressure {
    pub fn observe_collection(&self, live_words: usize, allocated: usize) {
        let growth = GROWTH_IN_WORDS.min(allocated / ALLOCATED_PER_GROWTH);
        let has_grown = live_words > self.last_live_words.swap(live_words, Relaxed) + growth;
        self.streak.store(if has_grown { self.streak.load(Relaxed) + 1 } else { 0 }, Relaxed);
        let level = self.level.load(Relaxed);
        self.level.store(
            if has_grown { HIGHEST_LEVEL.min(level + 2) } else { level.saturating_sub(1) },
            Relaxed,
        );
    }

    /// A worker has woken more processes than it has left waiting.
    pub fn note_draining(&self) {
        if !self.has_drained.load(Relaxed) {
            self.has_drained.store(true, Relaxed);
        }
    }

    /// If none has, waiting processes are meant to stay, and holding their maker back gains nothing.
    pub fn has_drained_since_asked(&self) -> bool {
        self.has_drained.swap(false, Relaxed)
    }

    /// How long a producer should sleep after a slice, if live data is growing.
    pub fn nap(&self) -> Option<Duration> {
        let streak = self.streak.load(Relaxed).min(LONGEST_STREAK);
        (streak > 0).then(|| SHORTEST_HOLD * (1 << (3 * streak)))
    }

    /// Delays a worker that has nothing to run but a producer. `active_workers` counts those that
    /// are running and need not stop: the delay ends when all of them are being held.
    pub fn hold_back(&self, active_workers: impl Fn() -> usize) {
        let level = self.level.load(Relaxed);
        if level == 0 {
            return;
        }
        let deadline = Instant::now() + SHORTEST_HOLD * (1 << level);
        self.held_workers.fetch_add(1, Relaxed);
        while active_workers() > self.held_workers.load(Relaxed) && Instant::now() < deadline {
            std::thread::yield_now();
        }
        self.held_workers.fetch_sub(1, Relaxed);
    }
}
