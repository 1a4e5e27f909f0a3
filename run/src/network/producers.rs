//! Keeps a loop from running ahead of its consumers, whether it only produces or it starts processes that
//! pile up waiting. The scheduler puts one back after each slice; this also covers consumers on other
//! workers and outside the network.

use std::sync::atomic::Ordering;

use entail_base::serial::Key;
use entail_base::store::Store;
use entail_heap::Process;
use entail_vm::machine::Pause;

use super::Network;
use super::worker::Worker;
use crate::outside::Resource;

/// A slice runs ahead if it leaves a process waiting for every so many of its steps.
const STEPS_PER_WAITER: i64 = 8;
/// A shorter slice, which has been cut off or is of a seeded run, shows nothing.
const LEAST_STEPS: i64 = 16;

/// Input is put off while this many more processes wait than before the last was delivered, but for no
/// more than this many slices.
const BACKLOG_OF_INPUT: i64 = 32;
const SLICES_OF_PATIENCE: u32 = 128;

/// Follows how many processes a worker has left waiting, less those that it has woken.
#[derive(Default)]
pub struct Backlog {
    now: i64,
    returns: i64,
    before_input: i64,
    slices_since_input: u32,
    runs_ahead: bool,
}

impl Backlog {
    /// What input wakes runs first, so it would overtake the work that earlier input has started.
    pub fn admits_input(&mut self) -> bool {
        let admits = self.now <= self.before_input + BACKLOG_OF_INPUT
            || self.slices_since_input >= SLICES_OF_PATIENCE;
        if admits {
            (self.before_input, self.slices_since_input) = (self.now, 0);
        }
        admits
    }
}

impl Network<'_> {
    /// Away from its consumers a producer only runs ahead, and what it makes must be copied.
    pub(super) fn must_keep_queue(&self, worker: &Worker) -> bool {
        worker.has_producer
            && worker
                .scheduler
                .has_producer_and_one_other(&worker.store, |it| self.only_produces(it))
    }

    /// Whether the slice that has ended went wholly to a producer, which is still on top.
    pub(super) fn note_producer(&self, worker: &mut Worker, pause: Pause) -> bool {
        let is_on_top = pause == Pause::OutOfFuelInLoop
            && worker.store.ready.last().is_some_and(|&process| self.only_produces(process))
            && !self.suspend_while_output_is_full(worker);
        worker.has_producer |= is_on_top;
        is_on_top
    }

    /// Whether it went wholly to a loop of another kind, which has woken some process and buried it.
    pub(super) fn has_buried_a_reader(&self, worker: &mut Worker, pause: Pause) -> bool {
        let returns = worker.store.returns;
        std::mem::replace(&mut worker.backlog.returns, returns) < returns
            && pause == Pause::OutOfFuelInLoop
            && worker.store.heap.fuel.steps_taken() as i64 >= LEAST_STEPS
    }

    /// Whether the slice that has ended has mostly added to the processes that wait.
    pub(super) fn note_backlog(&self, worker: &mut Worker) -> bool {
        let Worker { store, backlog, .. } = worker;
        let now = store.suspensions as i64 - store.returns;
        let growth = now - std::mem::replace(&mut backlog.now, now);
        let steps = store.heap.fuel.steps_taken() as i64;
        if growth < 0 {
            self.pressure.note_draining();
        }
        backlog.slices_since_input = backlog.slices_since_input.saturating_add(1);
        backlog.runs_ahead = steps >= LEAST_STEPS && growth * STEPS_PER_WAITER >= steps;
        backlog.runs_ahead
    }

    /// If an output is full, nothing here can catch up with a producer that is making live data
    /// grow. So it sleeps, for a time that rises while the growth goes on.
    fn suspend_while_output_is_full(&self, Worker { store, .. }: &mut Worker) -> bool {
        let outside = &self.world.outside;
        if outside.full_outputs.load(Ordering::Relaxed) > 0
            && let Some(nap) = self.pressure.nap()
            && let Some(gate) = store.heap.variable().as_variable()
            && let Some(producer) = store.ready.pop()
        {
            store.suspend(producer, &[gate]);
            outside.add(Key::new(), Resource::alarm(gate.term(), outside.clock.now() + nap));
            return true;
        }
        false
    }

    /// Once a producer's consumers on this worker have caught up, any backlog is on another.
    pub(super) fn wait_for_consumers(&self, worker: &mut Worker) {
        if std::mem::take(&mut worker.backlog.runs_ahead) && self.pressure.has_drained_since_asked()
        {
            self.pressure.hold_back(|| self.coordinator.active_workers());
        } else if worker.has_producer
            && let [process] = worker.store.ready[..]
            && worker.scheduler.has_only_the_stack()
            && self.only_produces(process)
        {
            worker.has_producer = false;
            self.pressure.hold_back(|| self.coordinator.active_workers());
        }
    }

    fn only_produces(&self, process: Process) -> bool {
        self.world
            .vm
            .code
            .process_code(process.header().procedure())
            .is_ok_and(|code| code.only_produces)
    }
}
