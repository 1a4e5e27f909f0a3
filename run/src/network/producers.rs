//! Keeps a loop that only produces from running ahead of its consumers. The scheduler puts one back
//! after each slice; this covers consumers on other workers and outside the network.

use std::sync::atomic::Ordering;

use entail_base::serial::Key;
use entail_base::store::Store;
use entail_heap::Process;
use entail_vm::machine::Pause;

use super::Network;
use super::worker::Worker;
use crate::outside::Resource;

impl Worker {
    /// Away from its consumers a producer only runs ahead, and what it makes must be copied.
    pub fn could_spare_only_a_producer(&self, aged: usize) -> bool {
        self.has_producer && aged == 0 && self.scheduler.has_one_queued()
    }
}

impl Network<'_> {
    /// Whether the slice that has ended went wholly to a producer, which is still on top.
    pub(super) fn note_producer(&self, worker: &mut Worker, pause: Pause) -> bool {
        let is_on_top = pause == Pause::OutOfFuelInLoop
            && worker.store.ready.last().is_some_and(|&process| self.only_produces(process))
            && !self.suspend_while_output_is_full(worker);
        worker.has_producer |= is_on_top;
        is_on_top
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
        if worker.has_producer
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
