//! When the shared heap is collected, what its roots are, and how large it may grow.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use entail_base::budget::Charge;
use entail_base::error::Stop;
use entail_base::options::Options;
use entail_base::scopes::{Context, ScopeId};
use entail_base::statistics::Statistics;
use entail_base::store::Store;
use entail_heap::{
    Atoms, Collector, Heap, Permit, Process, Reusable, Roots, Tenured, Term, Visitor, protocol,
};
use entail_lang::Diagnostic;
use rustc_hash::FxHashSet;

use super::tenure::{Ages, Census, Tenure};
use super::worker::Worker;
use crate::watch::Interruption;
use crate::world::World;

/// Each worker may allocate this much between collections, however little is alive: 4 MiB.
const LEAST_WORDS_PER_WORKER: usize = 512 * 1024;
/// Beyond that, the workers together may allocate this multiple of the live data, so that the work
/// of collecting stays in proportion to that of allocating.
const GROWTH: usize = 3;
/// A greater multiple is cheap while it comes to no more than 24 MiB.
const SMALL_GROWTH: usize = 8;
const SMALL_WORDS: usize = 3 * 1024 * 1024;

/// They may also allocate this much for each tenured cell, all of which a collection must read.
const WORDS_PER_TENURED_CELL: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// What is tenured may be taken as alive.
    Partial,
    Full,
}

/// How many words the workers may allocate before the next collection.
#[derive(Default)]
pub struct Allowance {
    granted: AtomicUsize,
    spent: AtomicUsize,
}

impl Allowance {
    pub fn is_spent_after_charging(&self, worker: &mut Worker) -> bool {
        let used = worker.store.heap.words_with_atoms();
        if used < LEAST_WORDS_PER_WORKER {
            return false;
        }
        let new = used - std::mem::replace(&mut worker.words_charged, used);
        self.spent.fetch_add(new, Ordering::Relaxed) + new >= self.granted.load(Ordering::Relaxed)
    }
}

/// The part of the shared heap that belongs to no worker.
#[derive(Default, Roots)]
pub struct Memory {
    /// The query's variables.
    pub roots: Vec<Term>,
    /// What the last collection kept.
    survivors: Heap,
    /// Empty, with blocks for the next survivors.
    reserve: Heap,
    tenure: Tenure,
    /// The fleeting atoms of all that has survived.
    atoms: Atoms,
    charge: Option<Charge>,
    pub statistics: Statistics,
}

impl Memory {
    /// Collects, and ends the streams of the ports that no process can send to. Returns how
    /// many words are alive.
    pub fn collect(
        &mut self,
        workers: &mut [&mut Box<Worker>],
        world: &World,
        allowance: &Allowance,
        options: &Options,
        depth: Depth,
        permit: &Permit,
    ) -> usize {
        let started = Instant::now();
        let requester = workers.iter().position(|worker| worker.wants_collection).unwrap_or(0);
        let dead = world.vm.scopes.take_dead();
        let has_lost_tenured =
            !dead.is_empty() && workers.iter().any(|it| it.has_tenured_in(&dead));
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        self.charge = None;
        let most_live = world.vm.free_memory(options) / 8 / 2;
        let allocated = workers.iter().map(|worker| worker.store.heap.words_used()).sum();
        let young = allocated + self.survivors.words_used();
        // Only a full collection can show that the limit has been reached.
        let is_tight = young + self.tenure.words() > most_live / 2;
        let is_full =
            depth == Depth::Full || self.tenure.is_suspect || has_lost_tenured || is_tight;
        let mut former = if is_full { std::mem::take(&mut self.tenure) } else { Tenure::default() };
        workers.iter_mut().for_each(|worker| worker.drop_ended(is_full, &dead, world));
        world.vm.solvers.prepare_for_collection();
        world.vm.spaces.prepare_for_collection(|| world.outside.terms());
        let movable = young + former.words();
        let is_worthwhile = options.check_heap || Tenure::is_worthwhile(movable - allocated);
        let promoted = self.tenure.promote(workers, movable, is_worthwhile && !is_tight, permit);
        let mut census = Census { allocated, promoted, ..Census::default() };
        let ended_streams = self.copy_young(workers, world, is_full, &mut census, permit);
        std::mem::swap(&mut self.survivors, &mut self.reserve);
        self.tenure.review(census);
        self.sweep_atoms(workers, world, options);
        let live = census.young + self.tenure.words() + self.atoms.words();
        self.charge = Some(world.vm.heaps.charge(8 * live));
        let cells = self.tenure.space.as_ref().map_or(0, Tenured::cell_count);
        let grown = |words: usize| (GROWTH * words).max(SMALL_WORDS.min(SMALL_GROWTH * words));
        let earned = if is_full {
            grown(live)
        } else {
            grown(census.lasting()) + WORDS_PER_TENURED_CELL * cells
        };
        let affordable = most_live.saturating_sub(live);
        let granted = affordable.min(earned + census.read_in_searches);
        if options.check_heap {
            former.space.iter_mut().flat_map(Tenured::heaps).for_each(|heap| heap.poison(permit));
        }
        allowance.granted.store(granted, Ordering::Relaxed);
        allowance.spent.store(0, Ordering::Relaxed);
        for (heap, wanted) in workers
            .iter_mut()
            .map(|worker| (&mut worker.store.heap, granted))
            .chain([(&mut self.reserve, census.young)])
        {
            if options.check_heap {
                heap.poison(permit);
            }
            heap.clear(wanted.min(heap.words_used()).max(LEAST_WORDS_PER_WORKER), permit);
        }
        let tenured = self.tenure.space.as_ref().map_or(0..0, Tenured::addresses_of_objects);
        for worker in workers.iter_mut() {
            worker.store.reusable = Reusable::outside(tenured.clone());
            (worker.wants_collection, worker.words_charged) = (false, 0);
        }
        let listed: usize = workers.iter().map(|worker| worker.store.suspended.len()).sum();
        let (live_bytes, pause) = (8 * (live + listed), started.elapsed());
        self.statistics.record_collection(live_bytes, pause);
        world.inspector.iter().for_each(|it| it.note_collection(live_bytes, pause));
        let verified = if options.check_heap { self.verify(workers, world) } else { Ok(()) };
        let worker = &mut workers[requester];
        if let Err(flaw) = verified {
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

    /// Gives up the atoms that no survivor has. A trace keeps names outside the heap.
    fn sweep_atoms(&mut self, workers: &mut [&mut Box<Worker>], world: &World, options: &Options) {
        workers.iter_mut().for_each(|worker| self.atoms.take_from(&mut worker.store.heap.atoms));
        let words =
            if options.check_heap { 0 } else { self.survivors.words_used() + self.tenure.words() };
        if self.atoms.are_worth_sweeping(words)
            && world.observer.is_none()
            && world.vm.probes.is_none()
        {
            let roots = self.all_roots(workers, world);
            let tenured = self.tenure.space.iter_mut().flat_map(Tenured::heaps);
            self.atoms.sweep(tenured.chain([&mut self.survivors]), &roots);
        }
    }

    fn all_roots(&self, workers: &mut [&mut Box<Worker>], world: &World) -> Vec<Term> {
        let mut roots = self.roots.clone();
        workers.iter_mut().for_each(|worker| worker.visit(&mut roots));
        world.visit_tables(&mut roots);
        roots
    }

    /// Checks the heap, and that no holder of terms has kept one that the collection has not.
    fn verify(&mut self, workers: &mut [&mut Box<Worker>], world: &World) -> Result<(), String> {
        let roots = self.all_roots(workers, world);
        let tenured = self.tenure.space.iter_mut().flat_map(Tenured::heaps);
        entail_heap::verify(tenured.chain([&mut self.survivors]), &roots, None)
    }

    /// Copies what is alive and not tenured into `reserve`, and returns the tails of the ports that
    /// are not alive.
    fn copy_young(
        &mut self,
        workers: &mut [&mut Box<Worker>],
        world: &World,
        is_full: bool,
        census: &mut Census,
        permit: &Permit,
    ) -> Vec<Term> {
        let mut collector = Collector::new(&mut self.reserve, permit);
        census.bound_cells =
            self.tenure.space.as_mut().map_or(0, |space| collector.keep_tenured(space));
        for worker in workers.iter_mut() {
            let Worker { store, scheduler, ages, .. } = &mut ***worker;
            ages.seasoned = store.suspended.len() - ages.tenured;
            store.held.retain(|_, process| process.is_waiting());
            store.deferred.retain(|_, process| process.is_waiting());
            store.elsewhere.append(&mut store.woken_constraints);
            store.gate = None;
            scheduler.forget_places();
            store.suspended[ages.tenured..].visit(&mut collector);
            worker.visit(&mut collector);
        }
        let table_words = world.visit_tables(&mut collector);
        world.outside.keep_exchanges(&mut collector);
        // The query's variables come after the ports, because an answer sends nothing.
        collector.trace();
        world.vm.spaces.keep_changeable(&mut collector, &world.vm.scopes);
        let mut ended_streams = Vec::new();
        for worker in workers {
            worker.store.ports.retain_mut(|port| {
                collector.keep_if_reached(port).map(|tail| ended_streams.push(tail)).is_none()
            });
        }
        self.roots.iter_mut().chain(&mut ended_streams).for_each(|root| collector.term(root));
        let space_words = world.vm.spaces.drop_still(&mut collector, &world.vm.scopes);
        // So do searches, whose processes hold whatever they could give back.
        census.read_in_searches = world.vm.parked_searches.visit(&mut collector)
            + world.vm.long_guards.visit(&mut collector);
        collector.trace();
        let solver_words = world.vm.solvers.sweep(&mut collector);
        collector.trace();
        world
            .outside
            .sweep(&mut collector, is_full)
            .into_iter()
            .for_each(|key| _ = world.vm.scopes.release(key, false));
        collector.trace();
        world.observer.iter().for_each(|recorder| recorder.follow_collection(&collector));
        census.young = self.reserve.words_used()
            + solver_words
            + space_words
            + world.vm.scopes.words()
            + table_words;
        ended_streams
    }
}

fn is_in(scopes: &FxHashSet<ScopeId>, process: Process) -> bool {
    !scopes.is_empty() && scopes.contains(&Context::of(process.context()).scope)
}

impl Worker {
    fn has_tenured_in(&self, scopes: &FxHashSet<ScopeId>) -> bool {
        let tenured = &self.store.suspended[..self.ages.tenured];
        tenured.iter().any(|&process| process.is_waiting() && is_in(scopes, process))
    }

    /// Drops the processes of dead scopes, and takes those that have been woken off the list of the
    /// suspended, as far as that is not tenured. In a full collection none of it is.
    fn drop_ended(&mut self, is_full: bool, dead: &FxHashSet<ScopeId>, world: &World) {
        let survives = |process: Process| {
            let is_dead = is_in(dead, process);
            if is_dead {
                world.vm.discard(process);
                protocol::abandon(process);
            }
            !is_dead
        };
        if !dead.is_empty() {
            self.scheduler.retain(&mut self.store, survives);
        }
        let (list, old) = (&mut self.store.suspended, self.ages);
        let tenured = if is_full { 0 } else { old.tenured };
        self.waiting_times.close_up(tenured, |it| list[it].is_waiting() && !is_in(dead, list[it]));
        let (mut kept, mut seasoned) = (tenured, 0);
        for index in tenured..list.len() {
            if list[index].is_waiting() && survives(list[index]) {
                list[kept] = list[index];
                kept += 1;
                seasoned += usize::from(index < old.tenured + old.seasoned);
            }
        }
        list.truncate(kept);
        self.ages = Ages { tenured, seasoned };
    }
}
