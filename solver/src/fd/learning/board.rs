//! What the threads of one optimisation share with each other, and with its owner.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Sender, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pumpkin_core::predicates::Predicate;

use super::problem::Linear;
use super::quantity::Quantity;

/// The threads rest when their owner has not asked for so long. It may have been cancelled, and not yet freed.
const LONGEST_SILENCE: Duration = Duration::from_millis(60);

pub struct Solution {
    pub cost: i64,
    pub values: Vec<i32>,
}

#[derive(Clone, Copy)]
pub enum Ending {
    Exhausted,
    GivenUp,
}

pub enum Message {
    /// The values of the shown variables. The verdict is `None`, or the places of some that cannot all have them.
    Candidate(Vec<i64>, SyncSender<Option<Vec<usize>>>),
    Pace,
    Ended(Ending),
}

pub struct Board {
    /// Each with the bound as it then was.
    messages: Sender<(Message, i64)>,
    pub is_paced: bool,
    is_over: AtomicBool,
    /// No cost is less, unless it is that of the best solution.
    bound: AtomicI64,
    /// About how many bytes the threads take.
    pub bytes: AtomicUsize,
    pub shown: OnceLock<Vec<Linear>>,
    /// Whether bounds and refutations say nothing of the real problem.
    pub is_clamped: AtomicBool,
    best: Mutex<Option<Arc<Solution>>>,
    refusals: Mutex<Vec<Vec<Predicate>>>,
    started: Instant,
    /// When the owner last asked for an event, in milliseconds since then.
    asked_at: AtomicU64,
    /// Held while the owner looks at a candidate, so that each is better than the last.
    floor: Mutex<()>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn new(messages: Sender<(Message, i64)>, is_paced: bool) -> Board {
        Board {
            messages,
            is_paced,
            is_over: AtomicBool::new(false),
            bound: AtomicI64::new(i64::MIN),
            bytes: AtomicUsize::new(0),
            shown: OnceLock::new(),
            is_clamped: AtomicBool::new(false),
            best: Mutex::default(),
            refusals: Mutex::default(),
            started: Instant::now(),
            asked_at: AtomicU64::new(0),
            floor: Mutex::default(),
        }
    }

    fn send(&self, message: Message) {
        _ = self.messages.send((message, self.bound()));
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Relaxed)
    }

    /// Stops all threads. Only the first ending counts.
    pub fn end(&self, ending: Ending) {
        if !self.is_over.swap(true, Relaxed) {
            let ending = if self.is_clamped.load(Relaxed) { Ending::GivenUp } else { ending };
            self.send(Message::Ended(ending));
        }
    }

    pub fn note_interest(&self) {
        self.asked_at.store(self.started.elapsed().as_millis() as u64, Relaxed);
    }

    pub fn keep_pace(&self) {
        if self.is_paced {
            self.send(Message::Pace);
        }
        let silence = || {
            self.started
                .elapsed()
                .saturating_sub(Duration::from_millis(self.asked_at.load(Relaxed)))
        };
        while !self.is_over() && silence() > LONGEST_SILENCE {
            std::thread::sleep(silence().min(Duration::from_secs(10)) / 32);
        }
    }

    pub fn bound(&self) -> i64 {
        self.bound.load(Relaxed)
    }

    pub fn raise_bound(&self, bound: i64) {
        self.bound.fetch_max(bound, Relaxed);
    }

    pub fn best(&self) -> Option<Arc<Solution>> {
        locked(&self.best).clone()
    }

    /// Clauses that keep out what the owner has refused.
    pub fn refusals_from(&self, first: usize) -> Vec<Vec<Predicate>> {
        locked(&self.refusals)[first..].to_vec()
    }

    pub fn exclude(&self, place: usize, value: i64) {
        let quantity = self.shown.get().and_then(|shown| shown.get(place)?.as_quantity());
        locked(&self.refusals).extend(quantity.map(|it| vec![!it.equal_to(value)]));
    }

    /// Shows a solution to the owner, and says whether it is now the best.
    pub fn propose(&self, cost: i64, values: Vec<i32>) -> bool {
        let _floor = locked(&self.floor);
        if self.is_over() || self.best().is_some_and(|best| best.cost <= cost) {
            return false;
        }
        let (shown, (reply, verdict)) =
            (self.shown.get().map_or(&[][..], Vec::as_slice), sync_channel(1));
        self.send(Message::Candidate(shown.iter().map(|it| it.value_in(&values)).collect(), reply));
        match verdict.recv() {
            Ok(None) => {
                *locked(&self.best) = Some(Arc::new(Solution { cost, values }));
                return true;
            }
            Ok(Some(places)) => {
                let terms = places
                    .into_iter()
                    .filter_map(|place| shown.get(place))
                    .flat_map(|it| &it.terms);
                let quantities = terms.map(|term| Quantity::from(term.0.var()));
                locked(&self.refusals)
                    .push(quantities.map(|it| !it.equal_to(it.value_in(&values))).collect());
            }
            Err(_) => self.end(Ending::GivenUp),
        }
        false
    }
}
