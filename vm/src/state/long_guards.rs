//! The searches of guards that have outlasted a slice, by their goals.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::Frozen;
use rustc_hash::FxHashMap;

use crate::search::Parked;

/// A guard may have several long searches, and asks each again until the last has ended.
const MOST_RESULTS_KEPT: usize = 64;

#[derive(Default)]
pub struct LongGuards(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    running: FxHashMap<Frozen, Vec<Parked>>,
    /// The latest goals that took more than a slice, each with its answer if it had one.
    results: VecDeque<(Frozen, Option<Arc<Frozen>>)>,
}

impl LongGuards {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A result may depend on the database.
    pub fn forget_results(&self) {
        self.contents().results.clear();
    }

    /// A goal's answer or the lack of one, if that is known, and a search for it that was put aside.
    pub fn recall(&self, goal: &Frozen) -> (Option<Option<Arc<Frozen>>>, Option<Parked>) {
        let mut contents = self.contents();
        let known =
            contents.results.iter().find(|result| result.0 == *goal).map(|result| result.1.clone());
        let running = contents.running.remove_entry(goal).and_then(|(goal, mut searches)| {
            let search = searches.pop();
            contents.running.extend((!searches.is_empty()).then_some((goal, searches)));
            search
        });
        (known, running)
    }

    pub fn put_aside(&self, goal: Frozen, search: Parked) {
        self.contents().running.entry(goal).or_default().push(search);
    }

    pub fn remember(&self, goal: Frozen, answer: Option<Arc<Frozen>>) {
        let results = &mut self.contents().results;
        results.truncate(MOST_RESULTS_KEPT - 1);
        results.push_front((goal, answer));
    }
}
