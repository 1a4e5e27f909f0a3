//! How much the workers may allocate between two collections.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::worker::Worker;

/// While little survives, each worker may allocate this much: 4 MiB.
pub const WORDS_PER_WORKER: usize = 512 * 1024;
/// One that runs alone has this multiple of what survived, if that is less, but 512 KiB at least. Its heap then stays
/// in the processor's cache, and a short run touches fewer pages.
const WORDS_PER_SURVIVOR: usize = 128;
const LEAST_WORDS_ALONE: usize = 64 * 1024;
/// One with a loop that only produces has 512 KiB, so that a backlog on another is seen while it is cheap to copy.
const WORDS_OF_A_PRODUCER: usize = 64 * 1024;
/// Together they may allocate this multiple of what each collection must read, so that its work stays in proportion
/// to theirs. A greater multiple is cheap while it comes to no more than 8 MiB.
const GROWTH: usize = 3;
const SMALL_GROWTH: usize = 8;
const SMALL_WORDS: usize = 1024 * 1024;
/// Once something is tenured, a collection should have about this much to copy, which takes a few milliseconds: 2 MiB.
pub const WORDS_PER_PAUSE: usize = 256 * 1024;
/// A worker charges no less at once, so that the workers seldom share the count.
const LEAST_CHARGE: usize = 16 * 1024;

#[derive(Default)]
pub struct Allowance {
    granted: AtomicUsize,
    spent: AtomicUsize,
    /// Whether the grant holds even for a worker that has not had its usual words.
    is_strict: AtomicBool,
    /// What the last collection had to copy or read.
    survivors: AtomicUsize,
}

/// The sizes that a collection has found, in words.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    pub allocated: usize,
    /// What it has copied: to the young survivors, and to the tenured space.
    pub young: usize,
    pub promoted: usize,
    /// The tables of solvers, spaces and scopes.
    pub tables: usize,
    /// What it has read though it has not copied it: roots, noted words, and searches that have borrowed.
    pub read: usize,
    /// With all that is tenured, which is taken as alive unless the collection was exact.
    pub live: usize,
    pub is_exact: bool,
}

impl Sizes {
    /// What the workers have earned, if the next collection may cost as much as all that is alive.
    pub fn ample_grant(self) -> usize {
        (GROWTH * self.live).max(SMALL_WORDS.min(SMALL_GROWTH * self.live)) + self.read
    }

    /// The same if pauses are to be short: the more survives, the sooner the next collection comes.
    pub fn short_grant(self, workers: usize) -> usize {
        let copied = (self.young + self.promoted).max(1);
        let nursery = WORDS_PER_PAUSE * self.allocated.max(WORDS_PER_PAUSE) / copied;
        nursery.clamp(WORDS_PER_PAUSE, workers * WORDS_PER_WORKER)
            + GROWTH * self.tables
            + self.read
    }
}

impl Allowance {
    pub fn grant(&self, words: usize, is_strict: bool, sizes: Sizes) {
        self.survivors.store(sizes.live + sizes.read, Relaxed);
        self.granted.store(words, Relaxed);
        self.spent.store(0, Relaxed);
        self.is_strict.store(is_strict, Relaxed);
    }

    pub fn is_spent_after_charging(&self, worker: &mut Worker) -> bool {
        let used = worker.store.heap.words_with_atoms();
        let new = used - worker.words_charged;
        let usual = match worker.store.is_alone {
            true => (WORDS_PER_SURVIVOR * self.survivors.load(Relaxed))
                .clamp(LEAST_WORDS_ALONE, WORDS_PER_WORKER),
            false if worker.has_producer => WORDS_OF_A_PRODUCER,
            false => WORDS_PER_WORKER,
        };
        if new < LEAST_CHARGE || used < usual && !self.is_strict.load(Relaxed) {
            return false;
        }
        worker.words_charged = used;
        self.spent.fetch_add(new, Relaxed) + new >= self.granted.load(Relaxed)
    }
}
