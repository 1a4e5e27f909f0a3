//! When the shared heap is collected, what its roots are, and how large it may grow.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use entail_lang::Diagnostic;

use super::worker::{Interruption, Worker};
use crate::error::Stop;
use crate::heap::{Collector, Heap};
use crate::options::Options;
use crate::report::Statistics;
use crate::scopes::Context;
use crate::store::{Store, protocol};
use crate::term::{Process, Term};
use crate::world::World;

/// Each worker may allocate this much between collections, however little is alive: 4 MiB.
const LEAST_WORDS_PER_WORKER: usize = 512 * 1024;
/// Beyond that, the workers together may allocate this multiple of the live data, so that the work
/// of collecting stays in proportion to that of allocating.
const GROWTH: usize = 3;

/// How many words the workers may allocate before the next collection.
#[derive(Default)]
pub struct Allowance {
    granted: AtomicUsize,
    spent: AtomicUsize,
}

impl Allowance {
    pub fn is_spent_after_charging(&self, worker: &mut Worker) -> bool {
        let used = worker.store.heap.words_used();
        if used < LEAST_WORDS_PER_WORKER {
            return false;
        }
        let new = used - std::mem::replace(&mut worker.words_charged, used);
        self.spent.fetch_add(new, Ordering::Relaxed) + new >= self.granted.load(Ordering::Relaxed)
    }
}

/// The part of the shared heap that belongs to no worker.
pub struct Memory {
    /// The query's variables.
    pub roots: Vec<Term>,
    /// What the last collection kept.
    survivors: Heap,
    /// Empty, with blocks for the next survivors.
    reserve: Heap,
    pub statistics: Statistics,
    /// Before this, coming to rest is no reason to collect.
    pub next_at_rest: Instant,
}

impl Memory {
    pub fn new(roots: Vec<Term>) -> Memory {
        Memory {
            roots,
            survivors: Heap::default(),
            reserve: Heap::default(),
            statistics: Statistics::default(),
            next_at_rest: Instant::now(),
        }
    }

    /// Collects, and ends the streams of the ports that no process can send to. Returns how
    /// many words are alive.
    pub fn collect(
        &mut self,
        workers: &mut [&mut Box<Worker>],
        world: &World,
        allowance: &Allowance,
        options: &Options,
    ) -> usize {
        let started = Instant::now();
        let requester = workers.iter().position(|worker| worker.wants_collection).unwrap_or(0);
        let (ended_streams, solver_words) = self.copy_live(workers, world);
        std::mem::swap(&mut self.survivors, &mut self.reserve);
        let live = self.survivors.words_used() + solver_words;
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        let affordable = (options.max_memory / 8 / 2).saturating_sub(live);
        let granted = affordable.min(GROWTH * live);
        allowance.granted.store(granted, Ordering::Relaxed);
        allowance.spent.store(0, Ordering::Relaxed);
        for (heap, wanted) in workers
            .iter_mut()
            .map(|worker| (&mut worker.store.heap, granted))
            .chain([(&mut self.reserve, live)])
        {
            if options.check_heap {
                heap.poison();
            }
            heap.clear(wanted.min(heap.words_used()).max(LEAST_WORDS_PER_WORKER));
        }
        for worker in workers.iter_mut() {
            (worker.wants_collection, worker.words_charged) = (false, 0);
        }
        let listed: usize = workers.iter().map(|worker| worker.store.suspended.len()).sum();
        self.statistics.record_collection(8 * (live + listed), started.elapsed());
        let worker = &mut workers[requester];
        if options.check_heap
            && let Err(flaw) = self.survivors.verify()
        {
            let diagnostic = Diagnostic::error(format!("the heap is corrupt: {flaw}"));
            worker.interruption = Some(Interruption::Error(Stop::Broken(diagnostic).into()));
        } else if affordable < live / 8 {
            worker.interruption = Some(Interruption::OutOfMemory(worker.running_process()));
        }
        for tail in ended_streams {
            // A reader that has bound the stream itself needs no end.
            worker.store.unify(tail, Term::NIL);
        }
        live
    }

    /// Copies what is alive into `reserve`, and returns the tails of the ports that are not, and
    /// the size of the solvers that are.
    fn copy_live(&mut self, workers: &mut [&mut Box<Worker>], world: &World) -> (Vec<Term>, usize) {
        drop_dead_scopes(workers, world);
        let mut collector = Collector::new(&mut self.reserve);
        for worker in workers.iter_mut() {
            let Worker { store, scheduler, .. } = &mut ***worker;
            store.suspended.retain(|process| process.is_waiting());
            store.held.retain(|_, process| process.is_waiting());
            store.elsewhere.append(&mut store.woken_constraints);
            store.gate = None;
            let in_store = store
                .ready
                .iter_mut()
                .chain(&mut store.elsewhere)
                .chain(&mut store.suspended)
                .chain(store.held.values_mut());
            in_store
                .chain(scheduler.processes_mut())
                .for_each(|process| collector.keep_process(process));
        }
        let scope_words = world.scopes.keep(&mut collector);
        // The query's variables come after the ports, because an answer sends nothing.
        collector.trace();
        let mut ended_streams = Vec::new();
        for worker in workers {
            worker.store.ports.retain_mut(|port| {
                collector.keep_if_reached(port).map(|tail| ended_streams.push(tail)).is_none()
            });
        }
        self.roots.iter_mut().chain(&mut ended_streams).for_each(|root| collector.keep(root));
        collector.trace();
        let solver_words = world.components.sweep(&mut collector);
        collector.trace();
        world
            .outside
            .sweep(&mut collector)
            .into_iter()
            .for_each(|key| _ = world.scopes.release(key, false));
        collector.trace();
        (ended_streams, solver_words + scope_words)
    }
}

fn drop_dead_scopes(workers: &mut [&mut Box<Worker>], world: &World) {
    let dead = world.scopes.take_dead();
    if dead.is_empty() {
        return;
    }
    let survives = |process: Process| {
        let is_dead = dead.contains(&Context::of(process.context()).scope);
        if is_dead {
            world.discard(process);
            protocol::abandon(process);
        }
        !is_dead
    };
    for worker in workers {
        let Worker { store, scheduler, .. } = &mut ***worker;
        store.suspended.retain(|&process| process.is_waiting() && survives(process));
        scheduler.retain(store, survives);
    }
}
