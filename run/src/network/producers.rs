//! Keeps a loop from running ahead of its consumers, whether it only produces or it starts processes that
//! pile up waiting. The scheduler puts one back after each slice; this also covers consumers on other
//! workers and outside the network.

use std::sync::atomic::Ordering;

use entail_base::serial::Key;
use entail_base::store::Store;
use entail_heap::Process;
use entail_vm::code::ProcessCode;
use entail_vm::machine::Pause;

use super::Network;
use super::scheduler::Top;
use super::worker::Worker;
use crate::outside::Resource;

/// A slice runs ahead if it leaves a process waiting for every so many of its steps.
const STEPS_PER_WAITER: i64 = 8;
/// A shorter slice, which has been cut off or is of a seeded run, shows nothing.
const LEAST_STEPS: i64 = 16;

/// A loop whose items leave more processes waiting than ever before may make this many items for each, before it next gives way.
/// They take memory anyway, and a long batch wakes each of them once where short ones would often. Each batch after that is
/// shorter than the last by this share.
const ITEMS_PER_NEW_WAITER: i64 = 64;
const SHARE_LOST_BY_A_BATCH: i64 = 8;
/// So many are soon woken again, and earn nothing.
const FEW_WAITERS: i64 = 2048;
/// The longest turn would end a longer one anyway.
const LONGEST_BATCH: i64 = 1 << 21;

/// Input is put off while this many more processes wait than before the last was delivered, but for no
/// more than this many slices.
const BACKLOG_OF_INPUT: i64 = 32;
const SLICES_OF_PATIENCE: u32 = 128;

/// Follows how many processes a worker has left waiting, less those that it has woken.
#[derive(Default)]
pub struct Backlog {
    now: i64,
    /// The count of wakings after the last slice, and whether the running loop has added to that.
    returns: i64,
    has_buried: bool,
    /// The most that have waited when a loop gave way, and the steps that such loops have run for since one last did.
    most_waiting: Option<i64>,
    steps_of_batch: i64,
    least_batch: i64,
    before_input: i64,
    slices_since_input: u32,
    runs_ahead: bool,
}

impl Backlog {
    /// Counts a slice of a loop that feeds others, and says whether it is their turn.
    fn ends_batch(&mut self, steps: i64) -> bool {
        self.steps_of_batch += steps;
        let most = self.most_waiting.unwrap_or(self.now.max(FEW_WAITERS));
        let earned = ITEMS_PER_NEW_WAITER * (self.now - most).max(0);
        let length = LONGEST_BATCH.min(self.least_batch + earned);
        let ends = self.steps_of_batch >= length;
        if ends {
            (self.steps_of_batch, self.has_buried) = (0, false);
            self.most_waiting = Some(most.max(self.now));
            self.least_batch = length - length / SHARE_LOST_BY_A_BATCH;
        }
        ends
    }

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

    /// The process on top gives way if it has had the whole slice, and should now let its readers catch up. It either only
    /// produces, or has woken some and buried them.
    pub(super) fn note_producer(&self, worker: &mut Worker, pause: Pause) -> Top {
        let Worker { store, backlog, .. } = worker;
        let (steps, is_loop) =
            (store.heap.fuel.steps_taken() as i64, pause == Pause::OutOfFuelInLoop);
        let has_woken = std::mem::replace(&mut backlog.returns, store.returns) < store.returns;
        backlog.has_buried = is_loop && steps >= LEAST_STEPS && (has_woken || backlog.has_buried);
        let looping = store.ready.last().filter(|_| is_loop).and_then(|&it| self.code_of(it));
        let only_produces = looping.is_some_and(|code| code.only_produces);
        if only_produces && self.suspend_while_output_is_full(worker) {
            return Top::Ordinary;
        }
        worker.has_producer |= only_produces;
        worker.steps_ahead += if only_produces { steps as u64 } else { 0 };
        if (only_produces || worker.backlog.has_buried) && worker.backlog.ends_batch(steps) {
            Top::GivesWay
        } else if steps >= LEAST_STEPS && looping.is_some_and(|code| code.writes_a_stream) {
            Top::IsWritingAList
        } else {
            Top::Ordinary
        }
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
        self.code_of(process).is_some_and(|code| code.only_produces)
    }

    fn code_of(&self, process: Process) -> Option<&ProcessCode> {
        self.world.vm.code.process_code(process.header().procedure()).ok()
    }
}
