//! What one solver has done, as its brancher and its watchdog note it.

use std::cell::Cell;

/// A conflict takes about as long as this many choices.
const CONFLICT_WORK: u64 = 10;

#[derive(Debug, Default)]
pub struct Tally {
    pub choices: Cell<u64>,
    pub conflicts: Cell<u64>,
    /// Whether it has learnt something false, so that nothing it says can be believed.
    pub is_spoilt: Cell<bool>,
}

impl Tally {
    /// Budgets are in this, and not in time, so that a run can be repeated.
    pub fn work(&self) -> u64 {
        self.choices.get() + CONFLICT_WORK * self.conflicts.get()
    }
}
