//! What the last worker to stop does: all that needs every worker stopped, and at rest, waiting for
//! the outside.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use entail_heap::Rooted;
use entail_vm::atomic;
use entail_vm::machine::Machine;

use super::Network;
use super::collection::Depth;
use super::sweeps::{Ports, has_ports};
use super::worker::{RootedWorker, Worker};
use crate::outside::Outside;
use crate::watch::{Interruption, Watch};

/// A chore takes at most this share of the time of a network that keeps coming to rest, and of one
/// that is busy.
pub(super) const SHARE_AT_REST: u32 = 20;
const SHARE_WHEN_BUSY: u32 = 200;

/// A busy network looks for idle scopes no more often than this.
const LEAST_TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// One at rest looks for lost requests no more often than this, and for at most this share of its time.
const LEAST_TIME_BETWEEN_LOOKS_AT_REST: Duration = Duration::from_millis(2);
const SHARE_OF_REQUESTS: u32 = 50;

/// A rest that is shorter than this is only a gap between two inputs.
const LONGEST_GAP: Duration = Duration::from_millis(2);

/// A seeded run waits this long for real input before its clock jumps.
const PATIENCE_BEFORE_A_JUMP: Duration = Duration::from_millis(50);

/// All the workers, while their terms are in use, and so while there can be no collection.
pub(super) type Workers<'a, 'b> = &'a mut [&'b mut Box<Worker>];

/// All the workers, when there can be one. The code here holds no term, since it reaches them only by `enter`.
pub(super) type Stopped<'a, 'b> = &'a mut [&'b mut RootedWorker];

pub(super) fn any(workers: Stopped<'_, '_>, test: fn(&Worker) -> bool) -> bool {
    workers.iter().any(|worker| worker.look(|worker| test(worker)))
}

/// When a costly job may next be done, in nanoseconds of the run's clock.
#[derive(Default)]
pub(super) struct Chore(AtomicU64);

#[derive(Default)]
pub(super) struct Chores {
    /// A full collection, to end the streams of ports and the scopes that are idle.
    pub(super) sweep_at_rest: Chore,
    /// The same, for a server whose rests are short and whose last sweep has woken nothing.
    sweep_under_load: Chore,
    /// The first count of the holders of ports. Later ones cost only what has changed.
    pub(super) start_counting: Chore,
    look_for_idle_scopes: Chore,
    reconsider_searches: Chore,
    look_for_lost_requests: Chore,
}

impl Chore {
    pub(super) fn time_left(&self, outside: &Outside) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed)).saturating_sub(outside.clock.now())
    }

    pub(super) fn put_off(&self, outside: &Outside, pause: Duration) {
        self.0.store((outside.clock.now() + pause).as_nanos() as u64, Ordering::Relaxed);
    }

    /// Does the job, and puts the next off by `pause` of the time that this one took.
    pub(super) fn run<T>(
        &self,
        outside: &Outside,
        pause: impl FnOnce(Duration) -> Duration,
        job: impl FnOnce() -> T,
    ) -> T {
        let (started, result) = (outside.clock.now(), job());
        self.put_off(outside, pause(outside.clock.now() - started));
        result
    }
}

pub(super) fn is_interrupted(workers: Stopped<'_, '_>) -> bool {
    any(workers, |worker| worker.interruption.is_some())
}

pub(super) fn has_work(workers: Stopped<'_, '_>) -> bool {
    any(workers, |worker| worker.has_work())
}

impl Network<'_> {
    /// Whether a running worker should stop the others, so that what nothing can reach is closed.
    pub(super) fn is_sweep_due(&self) -> bool {
        self.world.outside.is_crowded()
            || self.is_look_for_idle_scopes_due()
            || self.time_to_look_for_lost_requests() == Some(Duration::ZERO)
    }

    fn time_to_look_for_lost_requests(&self) -> Option<Duration> {
        let outside = &self.world.outside;
        outside.has_exchanges().then(|| self.chores.look_for_lost_requests.time_left(outside))
    }

    fn look_for_lost_requests(&self, workers: Stopped<'_, '_>) {
        let (least, share) = match has_work(workers) {
            true => (LEAST_TIME_BETWEEN_LOOKS, SHARE_WHEN_BUSY),
            false => (LEAST_TIME_BETWEEN_LOOKS_AT_REST, SHARE_OF_REQUESTS),
        };
        let look = || Rooted::enter_all(workers, |workers| self.refuse_lost_requests(workers));
        self.chores.look_for_lost_requests.run(
            &self.world.outside,
            |cost| least.max(share * cost),
            look,
        );
    }

    fn inspect_if_wanted(&self, workers: Stopped<'_, '_>) {
        if self.is_look_wanted() {
            Rooted::enter_all(workers, |workers| self.inspect(workers));
        }
    }

    fn is_look_for_idle_scopes_due(&self) -> bool {
        self.world.vm.scopes.may_have_any()
            && self.chores.look_for_idle_scopes.time_left(&self.world.outside).is_zero()
    }

    /// Says whether the run may go on. What the outside wakes goes to the worker at `own`.
    pub(super) fn attend(
        &self,
        workers: Stopped<'_, '_>,
        own: usize,
        machine: &mut Machine<'_>,
        watch: &mut Watch<'_>,
    ) -> bool {
        let (outside, stopped) = (&self.world.outside, self.started.elapsed());
        if !is_interrupted(workers) && outside.is_crowded() {
            self.close_neglected(workers);
        }
        if !is_interrupted(workers) {
            for worker in workers.iter_mut() {
                worker.enter(|worker| self.call_exclusively(worker, machine));
            }
        }
        if !is_interrupted(workers) && any(workers, |worker| worker.wants_collection) {
            self.collect(workers, Depth::Partial);
        }
        if !is_interrupted(workers) && has_work(workers) && self.is_look_for_idle_scopes_due() {
            let pause = |cost| LEAST_TIME_BETWEEN_LOOKS.max(SHARE_WHEN_BUSY * cost);
            self.chores.look_for_idle_scopes.run(outside, pause, || {
                if self.has_idle_scopes(workers) {
                    self.sweep_gently(workers, own, Depth::Partial);
                }
            });
        }
        if !is_interrupted(workers)
            && has_work(workers)
            && self.time_to_look_for_lost_requests() == Some(Duration::ZERO)
        {
            self.look_for_lost_requests(workers);
        }
        if !is_interrupted(workers) {
            self.inspect_if_wanted(workers);
        }
        if !is_interrupted(workers) && has_work(workers) {
            Rooted::enter_all(workers, |workers| self.review_sharing(workers, own, stopped));
        } else if !is_interrupted(workers) {
            if let Err(interruption) = self.rest(workers, own, machine, watch) {
                workers[own].receive(interruption, |worker, it| worker.interruption = Some(it));
            }
            self.trials.start_again(self.started.elapsed());
        }
        !is_interrupted(workers)
    }

    fn call_exclusively(&self, worker: &mut Worker, machine: &mut Machine<'_>) {
        for call in std::mem::take(&mut worker.store.exclusive_calls) {
            worker.scheduler.set_aside(&mut worker.store, call.context());
            let told = self.in_scope(worker, machine, |machine, store| {
                store.note_return();
                atomic::call_exclusively(machine, store, call)
            });
            if let Err(fault) = told {
                worker.interruption = Some(Interruption::Fault(fault));
                return;
            }
        }
    }

    pub(super) fn is_outside_pending(&self) -> bool {
        self.world.outside.keeps_run_alive(|term| self.world.delivery().is_awaited(term))
            || self.world.outside.inbox.has_events()
            || self.world.peers.keep_run_alive(self.world.delivery())
    }

    /// Returns when some worker has work, or none ever will.
    fn rest(
        &self,
        workers: Stopped<'_, '_>,
        own: usize,
        machine: &mut Machine<'_>,
        watch: &mut Watch<'_>,
    ) -> Result<(), Interruption> {
        let (outside, chores) = (&self.world.outside, &self.chores);
        let (at_rest, began) = (|cost| SHARE_AT_REST * cost, outside.clock.now());
        let has_ports = has_ports(workers);
        let mut must_sweep =
            has_ports || self.world.vm.scopes.may_have_any() || outside.may_have_neglected();
        let mut must_reconsider = any(workers, |worker| !worker.store.deferred.is_empty());
        let (mut has_waited, mut has_counted, mut has_looked) = (false, false, false);
        let mut has_swept_gently = false;
        loop {
            let mut is_pending = self.is_outside_pending();
            let mut until_reconsidering =
                must_reconsider.then(|| chores.reconsider_searches.time_left(outside));
            // A search that waits for rest must see all of a store that is being replayed.
            let may_release = !self.world.peers.is_replaying() && {
                if until_reconsidering.take_if(|time| time.is_zero()).is_some() || !is_pending {
                    must_reconsider = false;
                    chores.reconsider_searches.run(outside, at_rest, || {
                        Rooted::enter_all(workers, |workers| {
                            self.reconsider_searches(workers, machine, is_pending)
                        })
                    })
                } else {
                    Rooted::enter_all(workers, |workers| {
                        self.may_release_a_search(workers, machine, is_pending)
                    })
                }
            };
            // One that has been passed over may be the first to wait for a timer or an input.
            is_pending = is_pending || self.is_outside_pending();
            let is_urgent = if may_release { has_ports } else { !is_pending };
            if has_ports && !has_counted && !has_work(workers) {
                has_counted = self.count_holders(workers, own, is_urgent);
            }
            let ports = match (may_release, has_counted) {
                (true, true) => Ports::Counted,
                (true, false) => Ports::HoldingUpASearch,
                (false, _) => Ports::Unknown,
            };
            let until_quiet = || {
                LONGEST_GAP
                    .saturating_sub(outside.clock.now() - began)
                    .min(chores.sweep_under_load.time_left(outside))
            };
            let cannot_wait = is_urgent && ports != Ports::Counted;
            let is_gentle = !is_urgent
                && ports == Ports::Unknown
                && self.marks_in_steps()
                && self.has_something_to_close(workers);
            // A cycle that is under way may have marked what has died since, so the next must follow it.
            let is_put_off = is_gentle && (has_swept_gently || self.marking.is_under_way());
            let mut until_sweep = (must_sweep && !is_put_off)
                .then(|| chores.sweep_at_rest.time_left(outside).max(until_quiet()));
            if !has_work(workers)
                && until_sweep.take_if(|time| time.is_zero() || cannot_wait).is_some()
            {
                let started = outside.clock.now();
                chores.sweep_at_rest.run(outside, at_rest, || match is_gentle {
                    true => self.sweep_gently(workers, own, Depth::Cycle),
                    false => self.sweep(workers, own, ports),
                });
                let share = if has_work(workers) { 0 } else { SHARE_WHEN_BUSY };
                chores.sweep_under_load.put_off(outside, share * (outside.clock.now() - started));
                (must_sweep, has_swept_gently) = (is_gentle || ports == Ports::Counted, is_gentle);
                if ports == Ports::HoldingUpASearch
                    && !has_work(workers)
                    && !is_interrupted(workers)
                {
                    // The search that was chosen may have been of a cancelled scope, and be gone now.
                    continue;
                }
            }
            if may_release && !has_work(workers) && !is_interrupted(workers) {
                Rooted::enter_all(workers, |workers| self.release_oldest_search(workers, machine));
            }
            // A virtual clock stands still while the run waits for a client.
            let mut until_look = self.time_to_look_for_lost_requests().filter(|_| !has_looked);
            let is_due =
                |time: &mut Duration| time.is_zero() || !is_pending || outside.clock.is_virtual();
            if !has_work(workers)
                && !is_interrupted(workers)
                && until_look.take_if(is_due).is_some()
            {
                self.look_for_lost_requests(workers);
                (has_looked, is_pending) = (true, is_pending || self.is_outside_pending());
            }
            if has_work(workers) || is_interrupted(workers) || !is_pending {
                return Ok(());
            }
            let mut until_timer = outside.time_to_next_timer();
            if outside.clock.is_virtual()
                && let Some(time) = until_timer
            {
                let should_wait = !std::mem::replace(&mut has_waited, true) && outside.is_reading();
                if !should_wait && !outside.inbox.has_events() {
                    outside.clock.advance(time);
                }
                until_timer =
                    Some(if should_wait { PATIENCE_BEFORE_A_JUMP } else { Duration::ZERO });
            }
            self.world.vm.environment.console.flush().map_err(Interruption::Error)?;
            let until_warning =
                Rooted::enter_all(workers, |workers| self.warn_of_deferred_search(workers));
            let until_marking = self.mark_at_rest(workers).then_some(Duration::ZERO);
            outside.inbox.wait(
                [
                    until_marking,
                    until_timer,
                    until_sweep,
                    until_look,
                    until_reconsidering,
                    until_warning,
                    watch.time_left(),
                ]
                .into_iter()
                .flatten()
                .min(),
            );
            watch.check(|| None)?;
            workers[own].enter(|worker| {
                // What comes may be a request that no process waits for.
                has_looked &= !outside.inbox.has_events();
                self.world.delivery().deliver_events(&mut worker.store);
                self.world.delivery().deliver_timers(&mut worker.store);
            });
            self.inspect_if_wanted(workers);
            if !has_work(workers) && outside.is_crowded() {
                self.close_neglected(workers);
            }
            if has_work(workers) {
                return Ok(());
            }
        }
    }
}
