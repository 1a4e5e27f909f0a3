//! The counts that `--stats` shows.

use std::time::Duration;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    pub workers: usize,
    pub reductions: u64,
    pub suspensions: u64,
    /// Calls made by searches.
    pub inferences: u64,
    /// Made by searches, and gone back to. Native code does not count them.
    #[doc(hidden)]
    pub choice_points: u64,
    #[doc(hidden)]
    pub backtracks: u64,
    /// How often one worker gave work to another.
    pub handovers: u64,
    pub collections: u64,
    pub collection_time: Duration,
    pub longest_collection: Duration,
    /// The most that any collection found alive, with the lists of waiting processes.
    pub peak_live_bytes: usize,
    pub elapsed: Duration,
}

impl Statistics {
    #[doc(hidden)]
    pub fn add_searches(&mut self, counts: Counts) {
        self.inferences += counts.inferences;
        self.suspensions += counts.suspensions;
        self.choice_points += counts.choice_points;
        self.backtracks += counts.backtracks;
        self.collections += counts.collections;
        self.collection_time += counts.collection_time;
        self.longest_collection = self.longest_collection.max(counts.longest_collection);
        self.peak_live_bytes = self.peak_live_bytes.max(8 * counts.peak_live_words);
    }

    #[doc(hidden)]
    pub fn record_collection(&mut self, live_bytes: usize, pause: Duration) {
        self.collections += 1;
        self.collection_time += pause;
        self.longest_collection = self.longest_collection.max(pause);
        self.peak_live_bytes = self.peak_live_bytes.max(live_bytes);
    }
}

/// What one search, or those of one worker, have done.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub inferences: u64,
    /// Native code does not count these three.
    pub suspensions: u64,
    pub choice_points: u64,
    pub backtracks: u64,
    pub collections: u64,
    pub collection_time: Duration,
    pub longest_collection: Duration,
    pub peak_live_words: usize,
}

impl Counts {
    #[inline]
    pub fn add(&mut self, other: Counts) {
        self.inferences += other.inferences;
        self.suspensions += other.suspensions;
        self.choice_points += other.choice_points;
        self.backtracks += other.backtracks;
        self.collections += other.collections;
        self.collection_time += other.collection_time;
        self.longest_collection = self.longest_collection.max(other.longest_collection);
        self.peak_live_words = self.peak_live_words.max(other.peak_live_words);
    }
}
