//! Bindings that other workers can see, though their constraints have yet to run.
//!
//! A worker announces such a binding before it makes it. So whoever has seen the binding sees the announcement.

use entail_heap::sync::{AtomicBool, AtomicUsize, Mutex, Ordering, yield_now};

use crate::serial::Key;

/// How often a worker looks whether the others have settled, before it gives up.
const PATIENCE: usize = if cfg!(entail_loom) { 2 } else { 200 };

#[derive(Default)]
pub struct Unsettled {
    /// How many workers have constraints to run.
    workers: AtomicUsize,
    /// The claims whose `Until` is being bound, or has been.
    lapsing: Mutex<Vec<Key>>,
    has_lapsing: AtomicBool,
}

impl Unsettled {
    pub fn begin(&self) {
        self.workers.fetch_add(1, Ordering::Relaxed);
    }

    pub fn end(&self) {
        self.workers.fetch_sub(1, Ordering::Release);
    }

    /// True once the solvers have heard of every binding that the caller has seen.
    pub fn wait_briefly(&self) -> bool {
        (0..PATIENCE).any(|_| {
            let is_settled = self.workers.load(Ordering::Acquire) == 0;
            if !is_settled {
                yield_now();
            }
            is_settled
        })
    }

    pub fn note_lapsing(&self, claim: Key) {
        let mut lapsing = self.lapsing.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        lapsing.push(claim);
        self.has_lapsing.store(true, Ordering::Relaxed);
    }

    /// Keeps the lapsing claims for which `is_pending` holds.
    pub fn review_lapsing(&self, is_pending: impl FnMut(&Key) -> bool) {
        if self.has_lapsing.load(Ordering::Relaxed) {
            let mut lapsing = self.lapsing.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            lapsing.retain(is_pending);
            self.has_lapsing.store(!lapsing.is_empty(), Ordering::Relaxed);
        }
    }
}
