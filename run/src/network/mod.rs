//! Runs a network of processes on the shared store, with one thread for each worker.

mod allowance;
mod blame;
mod collection;
pub mod coordinator;
mod held;
mod holders;
mod idle;
mod inspection;
mod marking;
mod naps;
mod ports;
mod pressure;
mod producers;
mod requests;
mod rest;
mod roll;
mod scheduler;
pub mod stepper;
mod sweeps;
mod tenure;
mod trials;
mod visit;
mod waiting_times;
mod worker;

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use entail_base::calls::start_now;
use entail_base::error::Error;
use entail_base::options::Options;
use entail_base::statistics::Statistics;
use entail_base::store::{SharedStore, Store};
use entail_base::value::Value;
use entail_heap::{Heap, Port, Process, ProcessHeader, SharedRoots, Site, Term};
use entail_lang::program::Query;
use entail_lang::{Atom, atom};

use crate::cores::Cores;
use crate::watch::Interruption;
use crate::world::World;
use allowance::Allowance;
use collection::Memory;
use coordinator::Coordinator;
use marking::Marking;
use worker::{RootedWorker, Worker};

pub use idle::idle_processes;

/// What the workers of one run share.
struct Network<'w> {
    world: &'w World,
    options: &'w Options,
    started: Instant,
    coordinator: Coordinator<RootedWorker>,
    allowance: Allowance,
    marking: Marking,
    /// Whether a search has been held for too long.
    has_warned: AtomicBool,
    pressure: pressure::Pressure,
    cores: Cores,
    chores: rest::Chores,
    trials: trials::Trials,
    memory: SharedRoots<Memory>,
    port_watch: SharedRoots<ports::PortWatch>,
}

/// The state in which a run has ended. It keeps the heap alive for the report.
pub struct Ending {
    /// `None` if the network came to rest.
    pub interruption: Option<Interruption>,
    /// The values of the query's variables.
    pub roots: Vec<Term>,
    pub waiting: Vec<Process>,
    pub ready: Vec<Process>,
    pub open_ports: Vec<Port>,
    pub statistics: Statistics,
    /// Room for the terms that a report makes.
    pub store: SharedStore,
    heaps: (Vec<Worker>, Memory),
}

/// Runs a query that is a process or wiring.
pub fn run(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    commands: Option<&Value>,
    options: &Options,
) -> Ending {
    let is_single = options.seed.is_some() || world.observer.is_some();
    let worker_count = if is_single { 1 } else { options.workers.get() };
    if options.seed.is_some() || options.max_steps.is_some() {
        world.vm.clock.make_virtual();
    }
    let (network, mut first) =
        (Network::new(world, options, worker_count), Worker::rooted(world, options));
    first.enter(|first| {
        network.memory.lock().roots = first.start_query(world, query, values, commands)
    });
    std::thread::scope(|scope| {
        let network = &network;
        // A run that ends within its first slice starts no thread. One that cannot be started
        // never asks for work, so the run goes on without it.
        let start_others = || {
            for index in 1..worker_count {
                let thread = std::thread::Builder::new().name(format!("worker {index}"));
                _ = thread.spawn_scoped(scope, move || network.work(index, None, || {}));
            }
        };
        network.work(0, Some(first), start_others);
    });
    network.into_ending(None)
}

impl Worker {
    /// Returns the query's variables.
    fn start_query(
        &mut self,
        world: &World,
        query: &Query,
        values: &[Option<&Value>],
        commands: Option<&Value>,
    ) -> Vec<Term> {
        let roots =
            push_goals(world, &mut self.store, query, values, commands).unwrap_or_else(|error| {
                self.interruption = Some(Interruption::Error(error));
                Vec::new()
            });
        world.observer.iter().for_each(|it| it.name_query_variables(&query.variable_names, &roots));
        roots
    }
}

fn push_goals(
    world: &World,
    store: &mut SharedStore,
    query: &Query,
    values: &[Option<&Value>],
    commands: Option<&Value>,
) -> Result<Vec<Term>, Error> {
    let mut roots = Value::terms_or_variables(values, &mut store.heap)?;
    let header = ProcessHeader::new(
        world.vm.code.predicate_procedure(query.predicate),
        roots.len(),
        Site::CALLERS,
    );
    let goal = store.heap.process(header, Term::ZERO, roots.iter().copied());
    store.push(goal);
    if let Some(commands) = commands {
        let named = |(name, value): (&Atom, Term)| {
            store.heap.compound(Atom::EQUALS, &[Term::atom(*name), value])
        };
        // A variable that is kept for the answer would keep the whole of its stream.
        let names = Vec::from_iter(
            query
                .variable_names
                .iter()
                .zip(roots.drain(..))
                .filter(|it| !it.0.as_str().starts_with('_'))
                .map(named),
        );
        let arguments = [commands.to_term(&mut store.heap)?, store.heap.list(&names)];
        let server = store.heap.compound(atom!("$serve_host"), &arguments);
        start_now(store, server, Site::CALLERS);
    }
    Ok(roots)
}

/// Adds what the workers have done to what the collections have recorded.
fn statistics_of<'w>(
    mut statistics: Statistics,
    workers: impl Iterator<Item = &'w Worker>,
    started: Instant,
) -> Statistics {
    let (mut steps, mut suspensions) = (0, 0);
    for worker in workers {
        steps += worker.steps + worker.store.heap.fuel.steps_taken();
        suspensions += worker.store.suspensions;
        statistics.workers += 1;
        statistics.handovers += worker.handovers;
        statistics.add_searches(worker.store.search_counts);
    }
    statistics.reductions = steps.saturating_sub(suspensions);
    statistics.suspensions += suspensions;
    statistics.elapsed = started.elapsed();
    statistics
}

impl Ending {
    /// The first worker's heap, to use again once this has been dropped.
    pub fn take_heap(&mut self) -> Heap {
        let first = self.heaps.0.first_mut();
        let mut heap = first.map(|it| std::mem::take(&mut it.store.heap)).unwrap_or_default();
        heap.barrier = Default::default();
        heap
    }
}

impl<'w> Network<'w> {
    /// The caller has the first worker.
    fn new(world: &'w World, options: &'w Options, worker_count: usize) -> Network<'w> {
        let memory = SharedRoots::<Memory>::default();
        let marker = memory.lock().tenure.marker.clone();
        Network {
            marking: Marking::new(marker, options.check_heap),
            world,
            options,
            started: Instant::now(),
            coordinator: Coordinator::new(
                (1..worker_count).map(|_| Worker::rooted(world, options)),
            ),
            allowance: Allowance::default(),
            has_warned: AtomicBool::new(false),
            pressure: Default::default(),
            cores: Cores::new(worker_count),
            chores: Default::default(),
            trials: trials::Trials::new(worker_count, options),
            memory,
            port_watch: SharedRoots::default(),
        }
    }

    /// `unparked` is a worker that the coordinator does not have.
    fn into_ending(self, unparked: Option<Worker>) -> Ending {
        let mut workers: Vec<Worker> = self
            .coordinator
            .into_workers()
            .map(|worker| *worker.into_inner())
            .chain(unparked)
            .collect();
        let mut memory = self.memory.into_inner();
        self.port_watch.into_inner().forget_holders();
        memory.statistics.collection_time += self.marking.take_time();
        let stores = || workers.iter().map(|worker| &worker.store);
        let statistics = statistics_of(memory.statistics.clone(), workers.iter(), self.started);
        Ending {
            waiting: stores()
                .flat_map(|store| &store.suspended)
                .copied()
                .filter(|process| {
                    process.is_waiting() && self.world.vm.scopes.is_open(process.context())
                })
                .collect(),
            open_ports: stores().flat_map(|store| &store.ports).copied().collect(),
            ready: (workers.iter_mut())
                .flat_map(Worker::ready_processes)
                .map(|process| *process)
                .filter(|process| self.world.vm.scopes.is_open(process.context()))
                .collect(),
            interruption: workers.iter_mut().find_map(|worker| worker.interruption.take()),
            roots: std::mem::take(&mut memory.roots),
            statistics,
            store: SharedStore::default(),
            heaps: (workers, memory),
        }
    }
}
