//! A worker's loop: run a slice, then see to everything that cannot happen within one.

use std::time::Duration;

use entail_base::options::Options;
use entail_base::profile::{Phase, during};
use entail_base::store::{SharedStore, Store};
use entail_heap::{Fuel, Process, Rooted, Roots};
use entail_vm::machine::{Machine, Pause};

use super::Network;
use super::coordinator::HasWork;
use super::naps::Naps;
use super::producers::Backlog;
use super::roll::Roll;
use super::scheduler::{Scheduler, Top};
use super::waiting_times::WaitingTimes;
use crate::outside::wakings::{self, Batching};
use crate::watch::{Interruption, Watch};
use crate::world::World;

/// Work that runs beside another worker for fewer slices was not worth handing over.
const SLICES_WORTH_A_HANDOVER: u32 = 4;
/// With this many, the earlier handovers are no guide to the next.
const SLICES_OF_A_FRESH_START: u32 = 32;
/// After this many such handovers in a row, a worker naps before it asks again, longer each time.
const FRUITLESS_HANDOVERS_TOLERATED: u32 = 4;
const SHORTEST_NAP: Duration = Duration::from_micros(50);
/// Work that only moves leaves its data in the other core's caches, so the longest nap is long: 51 ms.
const NAP_DOUBLINGS: u32 = 10;

#[derive(Roots)]
pub struct Worker {
    pub store: SharedStore,
    pub scheduler: Scheduler,
    pub interruption: Option<Interruption>,
    pub wants_collection: bool,
    /// Whether a loop that only produces has been put back, and has not run since.
    pub has_producer: bool,
    pub backlog: Backlog,
    pub roll: Roll,
    pub naps: Naps,
    pub waiting_times: WaitingTimes,
    /// How much of its heap it has charged to the network's allowance.
    pub words_charged: usize,
    /// Reductions and suspensions.
    pub steps: u64,
    /// Those of the steps that loops which only produce have taken.
    pub steps_ahead: u64,
    pub handovers: u64,
    pub slices_beside_others: u64,
}

/// A worker as threads have it. Its terms are out of reach until it is entered.
pub type RootedWorker = Rooted<Box<Worker>>;

impl HasWork for RootedWorker {
    fn has_work(&self) -> bool {
        self.look(|worker| worker.has_work())
    }
}

impl Worker {
    pub fn rooted(world: &World, options: &Options) -> RootedWorker {
        Rooted::new(|| Box::new(Worker::new(world, options)))
    }

    pub fn has_work(&self) -> bool {
        self.scheduler.has_work(&self.store)
    }

    pub fn new(world: &World, options: &Options) -> Worker {
        let mut worker = Worker {
            store: SharedStore::default(),
            scheduler: Scheduler::new(options.seed),
            interruption: None,
            wants_collection: false,
            has_producer: false,
            backlog: Backlog::default(),
            roll: Roll::default(),
            naps: Naps::default(),
            waiting_times: WaitingTimes::default(),
            words_charged: 0,
            steps: 0,
            steps_ahead: 0,
            handovers: 0,
            slices_beside_others: 0,
        };
        worker.store.unsettled = world.vm.unsettled.clone();
        worker.refuel(options);
        worker
    }

    pub fn running_process(&mut self) -> Option<Process> {
        self.store.ready.last().copied().or_else(|| self.scheduler.processes_mut().last().copied())
    }

    pub fn ready_processes(&mut self) -> impl Iterator<Item = &mut Process> {
        let SharedStore { ready, elsewhere, woken_constraints, exclusive_calls, .. } =
            &mut self.store;
        [ready, elsewhere, woken_constraints, exclusive_calls]
            .into_iter()
            .flatten()
            .chain(self.scheduler.processes_mut())
    }

    fn refuel(&mut self, options: &Options) {
        self.steps += self.store.heap.fuel.steps_taken();
        self.store.heap.fuel =
            if options.check_heap { Fuel::new(1) } else { self.scheduler.next_slice() };
    }
}

/// Keeps a worker that gains nothing from handovers from disturbing the others.
#[derive(Default)]
struct Appetite {
    slices_since_handover: u32,
    fruitless_handovers: u32,
}

impl Appetite {
    fn nap(&mut self) -> Duration {
        self.fruitless_handovers = match std::mem::take(&mut self.slices_since_handover) {
            SLICES_OF_A_FRESH_START.. => 0,
            SLICES_WORTH_A_HANDOVER.. => self.fruitless_handovers.saturating_sub(1),
            _ => (self.fruitless_handovers + 1).min(FRUITLESS_HANDOVERS_TOLERATED + NAP_DOUBLINGS),
        };
        let excess = self.fruitless_handovers.checked_sub(FRUITLESS_HANDOVERS_TOLERATED);
        excess.map_or(Duration::ZERO, |excess| SHORTEST_NAP * (1 << excess))
    }
}

/// Ends the run if a worker's thread panics, so that the others do not wait for it.
struct AbandonOnPanic<'a, 'w>(&'a Network<'w>);

impl Drop for AbandonOnPanic<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.coordinator.abandon();
        }
    }
}

impl Network<'_> {
    /// Runs a worker until the run ends. It is either `running` or parked.
    pub(super) fn work(
        &self,
        index: usize,
        mut running: Option<RootedWorker>,
        after_first_slice: impl FnOnce() + Send,
    ) {
        let (_guard, _batching) = (AbandonOnPanic(self), Batching::start());
        let mut machine = self.world.machine(self.options);
        let mut after_first_slice = Some(after_first_slice);
        let (mut appetite, mut nap) = (Appetite::default(), Duration::ZERO);
        let mut watch = Watch::new(self.world, self.options, self.started);
        let help = || self.marking.help().is_some_and(|words| words > 0);
        let wait = |nap| {
            wakings::flush();
            during(Phase::Idle, || self.coordinator.wait(index, nap, help))
        };
        while let Some(mut worker) = running.take().or_else(|| wait(nap)) {
            worker.enter(|worker| {
                self.run_slices(
                    index,
                    worker,
                    &mut machine,
                    &mut watch,
                    &mut appetite,
                    &mut after_first_slice,
                )
            });
            nap = if worker.has_work() { Duration::ZERO } else { appetite.nap() };
            wakings::flush();
            during(Phase::Scheduling, || {
                self.coordinator.park(index, worker, |workers| {
                    self.attend(workers, index, &mut machine, &mut watch)
                })
            });
        }
    }

    /// Runs slices until the worker has no work, or all must stop.
    fn run_slices(
        &self,
        index: usize,
        worker: &mut Worker,
        machine: &mut Machine<'_>,
        watch: &mut Watch<'_>,
        appetite: &mut Appetite,
        after_first_slice: &mut Option<impl FnOnce()>,
    ) {
        self.note_time(worker);
        // Fuel lasts across a park, so that short bursts of work too add up to slices.
        while worker.interruption.is_none()
            && !self.coordinator.is_pause_requested()
            && worker.scheduler.prepare(&mut worker.store)
        {
            worker.store.is_alone = self.coordinator.is_alone();
            self.cores.occupy(index);
            self.wait_for_consumers(worker);
            match self.in_scope(worker, machine, |machine, store| {
                if self.world.observer.is_some() {
                    self.world.stepwise(machine).run(store)
                } else {
                    machine.run(store)
                }
            }) {
                Ok(None | Some(Pause::NothingReady)) if !worker.store.heap.fuel.is_spent() => {}
                Ok(pause) => {
                    let pause = pause.unwrap_or(Pause::OutOfFuel);
                    machine.end_slice(worker.listed_since_tenure());
                    after_first_slice.take().into_iter().for_each(|action| action());
                    appetite.slices_since_handover = (appetite.slices_since_handover)
                        .saturating_add(u32::from(!self.coordinator.is_alone()));
                    worker.slices_beside_others += u64::from(!self.coordinator.is_alone());
                    match watch.check(|| worker.running_process()) {
                        Ok(true) => self.warn_of_held_search(worker),
                        Ok(false) => {}
                        Err(interruption) => worker.interruption = Some(interruption),
                    }
                    if self.trials.is_due(watch.elapsed) {
                        self.coordinator.request_pause();
                    }
                    if during(Phase::Scheduling, || self.end_slice(worker, pause)) {
                        // If this worker soon runs dry, the work has only moved.
                        appetite.slices_since_handover = 0;
                        self.cores.let_the_woken_move();
                    }
                }
                Err(fault) => worker.interruption = Some(Interruption::Fault(fault)),
            }
        }
        self.cores.vacate(index);
        worker.store.note_settled();
        if worker.interruption.is_some() {
            self.coordinator.request_pause();
        }
    }

    /// Says whether it has handed work over.
    fn end_slice(&self, worker: &mut Worker, pause: Pause) -> bool {
        let top =
            if self.note_nap(worker) { Top::GivesWay } else { self.note_producer(worker, pause) };
        if self.note_backlog(worker) {
            worker.scheduler.use_up_turn();
        }
        let Worker { store, scheduler, backlog, .. } = &mut *worker;
        scheduler.end_slice(store, top);
        self.world.vm.clock.note_work(store.heap.fuel.steps_taken());
        let fire = |store: &mut SharedStore| self.world.delivery().deliver_timers(store);
        match self.world.vm.clock.is_virtual() || self.options.seed.is_some() {
            true => fire(store),
            false => scheduler.wake_promptly(store, fire),
        }
        // A seeded run takes real input only at rest, where its timing changes nothing.
        if self.world.outside.inbox.has_events()
            && self.options.seed.is_none()
            && backlog.admits_input()
        {
            scheduler.wake_promptly(store, |store| self.world.delivery().deliver_events(store));
        }
        wakings::flush();
        let aged = scheduler.count_aged(store);
        let mut has_given = false;
        if self.coordinator.is_anyone_hungry()
            && !self.trials.is_alone()
            && scheduler.may_have_spare_work(aged)
            && let keeps_queue = self.must_keep_queue(worker)
            && (aged > 0 || !keeps_queue)
        {
            let Worker { store, scheduler, .. } = &mut *worker;
            store.is_alone = false;
            self.coordinator.feed(|hungry| {
                hungry.receive(scheduler.spare_work(store, aged, keeps_queue), |hungry, work| {
                    hungry.scheduler.accept(&hungry.store, work);
                    hungry.handovers += u64::from(hungry.has_work());
                });
                has_given = hungry.has_work();
            });
        }
        worker.refuel(self.options);
        self.note_time(worker);
        worker.wants_collection |= self.marking.is_under_way() && self.marking.pay()
            || self.options.check_heap
            || self.allowance.is_spent_after_charging(worker);
        if worker.wants_collection
            || !worker.store.exclusive_calls.is_empty()
            || self.is_sweep_due()
            || self.is_look_wanted()
        {
            self.coordinator.request_pause();
        }
        has_given
    }
}
