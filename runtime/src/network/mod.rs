//! Runs a network of processes on the shared store, with one thread for each worker.

mod collection;
pub mod coordinator;
mod held;
mod pressure;
mod scheduler;
mod worker;

use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use collection::{Allowance, Memory};
use coordinator::Coordinator;
use entail_lang::program::Query;
pub use held::next_ticket;
pub use worker::Interruption;
use worker::Worker;

use crate::options::Options;
use crate::report::Statistics;
use crate::store::{SharedStore, Store};
use crate::term::{Port, Process, ProcessHeader, Site, Term};
use crate::world::World;

/// Numbers the ports of all networks.
pub static PORT_SERIALS: AtomicI64 = AtomicI64::new(1);

/// What the workers of one run share.
struct Network<'w> {
    world: &'w World,
    options: &'w Options,
    started: Instant,
    coordinator: Coordinator<Box<Worker>>,
    allowance: Allowance,
    /// Whether a search has been held for too long.
    has_warned: AtomicBool,
    pressure: pressure::Pressure,
    memory: Mutex<Memory>,
}

/// The state in which a run has ended. It keeps the heap alive for the report.
pub struct Ending {
    /// `None` if the network came to rest.
    pub interruption: Option<Interruption>,
    /// The values of the query's variables.
    pub roots: Vec<Term>,
    pub waiting: Vec<Process>,
    pub open_ports: Vec<Port>,
    pub statistics: Statistics,
    /// Room for the terms that a report makes.
    pub store: SharedStore,
    _heaps: (Vec<Worker>, Memory),
}

/// Runs a query that is a process or wiring.
pub fn run(world: &World, query: &Query, options: &Options) -> Ending {
    let worker_count = if options.seed.is_some() { 1 } else { options.workers.get() };
    let mut first = Box::new(Worker::new(options));
    let roots: Vec<_> = query.variable_names.iter().map(|_| first.store.heap.variable()).collect();
    let header =
        ProcessHeader::new(world.predicate_procedure(query.predicate), roots.len(), Site::CALLERS);
    let goal = first.store.heap.process(header, Term::ZERO, roots.iter().copied());
    first.store.push(goal);
    let network = Network {
        world,
        options,
        started: Instant::now(),
        coordinator: Coordinator::new((1..worker_count).map(|_| Box::new(Worker::new(options)))),
        allowance: Allowance::default(),
        has_warned: AtomicBool::new(false),
        pressure: Default::default(),
        memory: Mutex::new(Memory::new(roots)),
    };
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
    network.into_ending()
}

impl Network<'_> {
    fn into_ending(self) -> Ending {
        let mut workers: Vec<Worker> =
            self.coordinator.into_workers().map(|worker| *worker).collect();
        let mut memory = self.memory.into_inner().unwrap_or_else(PoisonError::into_inner);
        let stores = || workers.iter().map(|worker| &worker.store);
        let suspensions = stores().map(|store| store.suspensions).sum();
        let mut statistics = Statistics {
            workers: workers.len(),
            reductions: workers
                .iter()
                .map(|worker| worker.steps)
                .sum::<u64>()
                .saturating_sub(suspensions),
            suspensions,
            handovers: workers.iter().map(|worker| worker.handovers).sum(),
            elapsed: self.started.elapsed(),
            ..memory.statistics.clone()
        };
        stores().for_each(|store| statistics.add_searches(store.search_counts));
        Ending {
            waiting: stores()
                .flat_map(|store| &store.suspended)
                .copied()
                .filter(|process| process.is_waiting())
                .collect(),
            open_ports: stores().flat_map(|store| &store.ports).copied().collect(),
            interruption: workers.iter_mut().find_map(|worker| worker.interruption.take()),
            roots: std::mem::take(&mut memory.roots),
            statistics,
            store: SharedStore::default(),
            _heaps: (workers, memory),
        }
    }
}
