//! What the last worker to stop does: all that needs every worker stopped, and at rest, waiting for
//! the outside.

use std::sync::PoisonError;
use std::time::{Duration, Instant};

use super::Network;
use super::collection::Depth;
use super::coordinator::HasWork;
use super::worker::{Interruption, Worker};
use crate::machine::Machine;
use crate::watch::Watch;

/// A network that keeps coming to rest spends at most this share of its time looking for ports to close.
const REST_COLLECTION_SHARE: u32 = 20;
/// A seeded run waits this long for real input before its clock jumps.
const PATIENCE_BEFORE_A_JUMP: Duration = Duration::from_millis(50);

type Workers<'a, 'b> = &'a mut [&'b mut Box<Worker>];

fn is_interrupted(workers: Workers<'_, '_>) -> bool {
    workers.iter().any(|worker| worker.interruption.is_some())
}

fn has_work(workers: Workers<'_, '_>) -> bool {
    workers.iter().any(|worker| worker.has_work())
}

impl Network<'_> {
    /// Says whether the run may go on. What the outside wakes goes to the worker at `own`.
    pub(super) fn attend(
        &self,
        workers: Workers<'_, '_>,
        own: usize,
        machine: &mut Machine<'_>,
        watch: &mut Watch<'_>,
    ) -> bool {
        if !is_interrupted(workers) {
            workers.iter_mut().for_each(|worker| self.tell_atomically(worker, machine));
        }
        if !is_interrupted(workers) && workers.iter().any(|worker| worker.wants_collection) {
            self.collect(workers, Depth::Partial);
        }
        if !is_interrupted(workers) && !has_work(workers) {
            workers[own].interruption =
                self.rest(workers, own, watch).err().or(workers[own].interruption.take());
        }
        !is_interrupted(workers)
    }

    fn tell_atomically(&self, worker: &mut Worker, machine: &mut Machine<'_>) {
        for call in std::mem::take(&mut worker.store.atomic_tells) {
            worker.scheduler.set_aside(&mut worker.store, call.context());
            let told = self.in_scope(worker, machine, |machine, store| {
                store.note_return();
                machine.tell_atomically(store, call)
            });
            if let Err(fault) = told {
                worker.interruption = Some(Interruption::Fault(fault));
                return;
            }
        }
    }

    fn collect(&self, workers: Workers<'_, '_>, depth: Depth) {
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        self.pressure.observe_collection(memory.collect(
            workers,
            self.world,
            &self.allowance,
            self.options,
            depth,
        ));
    }

    /// Returns when some worker has work, or none ever will.
    fn rest(
        &self,
        workers: Workers<'_, '_>,
        own: usize,
        watch: &mut Watch<'_>,
    ) -> Result<(), Interruption> {
        let outside = &self.world.outside;
        // Only a collection can tell which ports nobody can send to.
        let mut may_close_ports = workers.iter().any(|worker| !worker.store.ports.is_empty());
        let mut has_waited = false;
        loop {
            let is_pending = outside.keeps_run_alive(|term| self.world.is_awaited(term))
                || outside.inbox.has_events()
                || self.world.stores.keep_run_alive(self.world);
            let mut until_collection = may_close_ports.then(|| self.time_to_rest_collection());
            let cannot_wait = !is_pending
                || outside.is_virtual()
                || workers.iter_mut().any(|it| it.store.oldest_held().is_some());
            if until_collection.take_if(|time| time.is_zero() || cannot_wait).is_some() {
                let started = Instant::now();
                self.collect(workers, Depth::Full);
                let next = Instant::now() + REST_COLLECTION_SHARE * started.elapsed();
                self.memory.lock().unwrap_or_else(PoisonError::into_inner).next_at_rest = next;
                may_close_ports = false;
            }
            // A search that waits for rest must see all of a store that is being replayed.
            if !has_work(workers) && !is_interrupted(workers) && !self.world.stores.is_replaying() {
                self.release_oldest_search(workers);
            }
            if has_work(workers) || is_interrupted(workers) || !is_pending {
                return Ok(());
            }
            let mut until_timer = outside.time_to_next_timer();
            if outside.is_virtual()
                && let Some(time) = until_timer
            {
                let should_wait = !std::mem::replace(&mut has_waited, true) && outside.is_reading();
                if !should_wait && !outside.inbox.has_events() {
                    outside.advance_virtual_clock(time);
                }
                until_timer =
                    Some(if should_wait { PATIENCE_BEFORE_A_JUMP } else { Duration::ZERO });
            }
            self.world.console.flush().map_err(Interruption::Error)?;
            outside.inbox.wait(
                [until_timer, until_collection, watch.time_left()].into_iter().flatten().min(),
            );
            watch.check(|| None)?;
            let store = &mut workers[own].store;
            self.world.deliver_events(store);
            self.world.deliver_timers(store);
            if has_work(workers) {
                return Ok(());
            }
        }
    }

    fn time_to_rest_collection(&self) -> Duration {
        self.memory
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .next_at_rest
            .saturating_duration_since(Instant::now())
    }
}
