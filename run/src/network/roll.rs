//! Keeps a worker's list of suspended processes to those that still wait.
//!
//! The list is in the order of time, so its tenured processes come first. A collection reads all the others. The tenured
//! ones are read in a *roll call*, a part in each collection, when a cycle of marking needs them or a scope has died.

use std::ops::Range;

use entail_base::scopes::{Context, ScopeId};
use entail_heap::{Process, protocol};
use entail_vm::state::Vm;
use rustc_hash::FxHashSet;

use super::worker::Worker;

#[derive(Default)]
pub struct Roll {
    /// How many of the first on the list are tenured.
    tenured: usize,
    /// Those that the roll call has still to read.
    uncalled: Range<usize>,
    /// How many it has kept. Placeholders fill the gap behind them.
    kept: usize,
}

impl Roll {
    pub fn start_call(&mut self) {
        (self.uncalled, self.kept) = (0..self.tenured, 0);
    }

    pub fn end_call(&mut self) {
        (self.uncalled, self.kept) = (0..0, 0);
    }

    /// Whether no process has been read, so that a call would still see them all.
    pub fn is_at_start(&self) -> bool {
        self.uncalled.start == 0
    }

    pub fn is_calling(&self) -> bool {
        !self.uncalled.is_empty()
    }
}

/// The scopes that have been killed, whose processes are to be dropped.
pub struct Dead<'a>(pub &'a FxHashSet<ScopeId>, pub &'a Vm);

impl Dead<'_> {
    fn has(&self, process: Process) -> bool {
        !self.0.is_empty() && self.0.contains(&Context::of(process.context()).scope)
    }

    fn spares(&self, process: Process) -> bool {
        let is_dead = self.has(process);
        if is_dead {
            self.1.discard(process);
            protocol::abandon(process);
        }
        !is_dead
    }
}

impl Worker {
    /// Drops the processes that have been woken or killed, from all that are young and from the next `quota` of the roll
    /// call. Returns the places of those that it has read and kept.
    pub(super) fn drop_ended(&mut self, quota: &mut usize, dead: &Dead<'_>) -> [Range<usize>; 2] {
        if !dead.0.is_empty() {
            self.scheduler.retain(&mut self.store, |process| dead.spares(process));
        }
        let called = self.roll.kept..self.call_roll(quota, dead);
        let tenured = self.roll.tenured;
        let end = self.pack(tenured..self.store.suspended.len(), tenured, dead);
        self.store.suspended.truncate(end);
        [called, tenured..end]
    }

    /// Returns how many the roll call has kept so far.
    fn call_roll(&mut self, quota: &mut usize, dead: &Dead<'_>) -> usize {
        if self.roll.is_calling() {
            let Range { start, end } = self.roll.uncalled;
            let next = end.min(start.saturating_add(*quota));
            let kept = self.pack(start..next, self.roll.kept, dead);
            (self.roll.uncalled.start, self.roll.kept, *quota) =
                (next, kept, *quota - (next - start));
            let list = &mut self.store.suspended;
            list[start.max(kept)..next].fill(Process::placeholder());
            if next == end {
                self.waiting_times.close_up(end..list.len(), kept, |_| true);
                list.drain(kept..end);
                self.roll.tenured -= end - kept;
            }
        }
        self.roll.kept
    }

    /// Moves those of a part of the list that still wait down to `to`, and returns the place after them.
    fn pack(&mut self, part: Range<usize>, mut to: usize, dead: &Dead<'_>) -> usize {
        let list = &mut self.store.suspended;
        let stays = |index: usize| list[index].is_waiting() && !dead.has(list[index]);
        self.waiting_times.close_up(part.clone(), to, stays);
        for index in part {
            // With no branch on what it reads, the reads of many records overlap.
            let process = list[index];
            list[to] = process;
            to += usize::from(match dead.0.is_empty() {
                true => process.is_waiting(),
                false => process.is_waiting() && dead.spares(process),
            });
        }
        to
    }

    /// The part of the list that has no placeholders, and no process that a cycle may have freed.
    pub(super) fn listed_since_tenure(&self) -> &[Process] {
        &self.store.suspended[self.roll.tenured..]
    }

    /// Comes before a collection that copies the tenured space too.
    pub(super) fn forget_tenure(&mut self) {
        self.roll = Roll::default();
        self.store.walks.clear();
    }

    /// Comes after a collection.
    pub(super) fn count_tenured(&mut self) {
        let addresses = self.store.heap.barrier.addresses();
        let others = self.store.suspended[self.roll.tenured..].iter();
        self.roll.tenured += others.take_while(|it| it.term().lies_in(&addresses)).count();
    }
}
