//! One collection of the shared heap: what its roots are, and what follows from it.

use std::ops::Range;
use std::time::Instant;

use entail_base::budget::Charge;
use entail_base::error::Stop;
use entail_base::options::Options;
use entail_base::scopes::ScopeId;
use entail_base::statistics::Statistics;
use entail_base::store::Store;
use entail_heap::{
    Atoms, Collector, Heap, Marked, Permit, Process, Promotion, Roots, Tenured, Term, Visitor,
};
use entail_lang::Diagnostic;
use rustc_hash::FxHashSet;

use super::allowance::{Allowance, Sizes, WORDS_PER_PAUSE, WORDS_PER_WORKER};
use super::rest::Workers;
use super::roll::Dead;
use super::tenure::Tenure;
use super::worker::Worker;
use crate::watch::Interruption;
use crate::world::World;

/// The most that one collection marks, and the most tenured processes that it reads: a millisecond or two of each.
const MARKED_PER_PAUSE: usize = 128 * 1024;
const CALLED_PER_PAUSE: usize = 64 * 1024;
/// The same with `--check-heap`, so that cycles span many reductions.
const CHECKED_PER_PAUSE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// What is tenured may be taken as alive.
    Partial,
    /// The same, and a cycle of marking starts, unless one is under way.
    Cycle,
    /// One starts even then, so that it finds all that is dead by now.
    NewCycle,
    /// Everything is copied.
    Full,
}

/// What a collection is asked for, and by which run.
#[derive(Clone, Copy)]
pub struct Occasion<'a> {
    pub world: &'a World,
    pub options: &'a Options,
    pub allowance: &'a Allowance,
    pub depth: Depth,
    /// Whether the next should be as far off as a full one would be, since each undoes a count of the whole heap.
    pub is_costly: bool,
}

/// The part of the shared heap that belongs to no worker.
#[derive(Default, Roots)]
pub struct Memory {
    /// The query's variables.
    pub roots: Vec<Term>,
    /// What the last collection kept young, and the room for what the next one will.
    survivors: Heap,
    reserve: Heap,
    pub tenure: Tenure,
    /// The dead scopes whose processes the roll call is dropping.
    dead: FxHashSet<ScopeId>,
    /// Whether the cycle has still to see some of the tenured processes.
    needs_roll_call: bool,
    /// The words that the last collection found in the tables of solvers, spaces and scopes.
    tables: usize,
    /// The fleeting atoms of all that has survived.
    atoms: Atoms,
    charge: Option<Charge>,
    pub statistics: Statistics,
}

/// What copying leaves to be done.
struct Outcome {
    sizes: Sizes,
    /// The tails of the ports that are not alive.
    ended_streams: Vec<Term>,
    marked: Option<Marked>,
}

impl Memory {
    /// Collects, and ends the streams of the ports that no process can send to.
    pub fn collect(
        &mut self,
        workers: Workers<'_, '_>,
        occasion: Occasion<'_>,
        permit: &Permit,
    ) -> Sizes {
        let (started, Occasion { world, options, .. }) = (Instant::now(), occasion);
        let requester = workers.iter().position(|worker| worker.wants_collection).unwrap_or(0);
        self.charge = None;
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        let most_live = world.vm.free_memory(options) / 8 / 2;
        let former = self.prepare_tenure(workers, occasion, most_live, permit);
        world.vm.solvers.prepare_for_collection();
        world.vm.spaces.prepare_for_collection(|| world.outside.terms());
        let Outcome { mut sizes, ended_streams, marked } = self.copy(workers, occasion, permit);
        std::mem::swap(&mut self.survivors, &mut self.reserve);
        self.survivors.barrier = self.tenure.barrier();
        for worker in workers.iter_mut() {
            (worker.store.heap.barrier, worker.store.may_overwrite) = (self.tenure.barrier(), true);
            (worker.wants_collection, worker.has_producer, worker.words_charged) =
                (false, false, 0);
            worker.count_tenured();
            self.atoms.take_from(&mut worker.store.heap.atoms);
            if marked.is_some() {
                worker.store.walks.clear();
            }
        }
        // A cycle also counts some of what has died while it ran.
        let has_copied_all = sizes.is_exact && marked.is_none();
        if marked.is_some() || self.tenure.words() == 0 {
            self.sweep_atoms(workers, occasion, marked);
        }
        self.tenure.note_allocation(sizes.allocated);
        if sizes.is_exact {
            self.tenure.note_exact_size(self.atoms.words(), options);
        }
        self.tables = sizes.tables;
        sizes.live = sizes.young + sizes.tables + self.tenure.words() + self.atoms.words();
        self.charge = Some(world.vm.heaps.charge(8 * sizes.live));
        let affordable = most_live.saturating_sub(sizes.live);
        self.start_afresh(workers, occasion, sizes, affordable, permit);
        // After a long copy a little more time does not show, and the limit may be near.
        former.filter(|_| sizes.promoted > WORDS_PER_PAUSE).into_iter().for_each(Tenured::free_now);
        let (live_bytes, pause) = (8 * (sizes.live + listed(workers)), started.elapsed());
        self.statistics.record_collection(live_bytes, pause);
        world.inspector.iter().for_each(|it| it.note_collection(live_bytes, pause));
        let verified = if options.check_heap { self.verify(workers, world) } else { Ok(()) };
        let worker = &mut workers[requester];
        if let Err(flaw) = verified {
            let diagnostic = Diagnostic::error(format!("the heap is corrupt: {flaw}"));
            worker.interruption = Some(Interruption::Error(Stop::Broken(diagnostic).into()));
        } else if has_copied_all && affordable < sizes.live / 8 {
            worker.interruption = Some(Interruption::OutOfMemory(worker.running_process()));
        }
        for tail in ended_streams {
            // A reader that has bound the stream itself needs no end.
            worker.store.unify(tail, Term::NIL);
        }
        sizes
    }

    /// Starts a cycle, or a new space, if it is time to. Returns the space that is to be emptied.
    fn prepare_tenure(
        &mut self,
        workers: Workers<'_, '_>,
        Occasion { options, depth, .. }: Occasion<'_>,
        most_live: usize,
        permit: &Permit,
    ) -> Option<Tenured> {
        let (tenure, mut former) = (&mut self.tenure, None);
        let young = allocated(workers) + self.survivors.words_used();
        let movable = young + tenure.words();
        // Only copying can show that the limit has been reached, since it leaves no holes.
        let is_tight =
            young + tenure.words_spanned() + self.atoms.words() + self.tables > most_live;
        let must_empty = depth == Depth::Full || is_tight || tenure.is_nearly_empty;
        if must_empty && tenure.words_spanned() > 0 || !tenure.has_room(young) {
            former = tenure.give_up(permit);
            workers.iter_mut().for_each(|worker| worker.forget_tenure());
            if options.check_heap || movable > WORDS_PER_PAUSE / 2 {
                tenure.make_space(movable, most_live, options);
            }
        } else if tenure.words() > 0
            && (depth == Depth::NewCycle
                || depth == Depth::Cycle && !tenure.is_marking
                || tenure.is_cycle_due(self.atoms.words(), most_live, options))
        {
            tenure.start_cycle(permit);
            self.needs_roll_call = true;
            for worker in workers {
                worker.roll.start_call();
                worker.store.walks.clear();
            }
        }
        former
    }

    /// Takes what has ended off the lists of suspended processes. Returns the parts of each that are roots.
    fn drop_ended(
        &mut self,
        workers: Workers<'_, '_>,
        occasion: Occasion<'_>,
    ) -> Vec<[Range<usize>; 2]> {
        let vm = &occasion.world.vm;
        if workers.iter().all(|worker| worker.roll.is_at_start()) {
            self.dead.extend(vm.scopes.take_dead());
            if !self.dead.is_empty() {
                workers.iter_mut().for_each(|worker| worker.roll.start_call());
            }
        }
        let mut quota =
            if occasion.options.check_heap { CHECKED_PER_PAUSE } else { CALLED_PER_PAUSE };
        let dead = Dead(&self.dead, vm);
        let parts = workers.iter_mut().map(|worker| worker.drop_ended(&mut quota, &dead)).collect();
        if !workers.iter().any(|worker| worker.roll.is_calling()) {
            workers.iter_mut().for_each(|worker| worker.roll.end_call());
            vm.scopes.free_rows(self.dead.drain());
            self.needs_roll_call = false;
        }
        parts
    }

    /// Copies what is alive and not tenured.
    fn copy(
        &mut self,
        workers: Workers<'_, '_>,
        occasion: Occasion<'_>,
        permit: &Permit,
    ) -> Outcome {
        let Occasion { world, options, depth, .. } = occasion;
        let (waiting, tenured_before) = (self.drop_ended(workers, occasion), self.tenure.words());
        let mut sizes = Sizes { allocated: allocated(workers), ..Sizes::default() };
        let is_aged = self.tenure.takes_survivors(self.survivors.words_used(), options);
        let promotion = self.tenure.space.as_mut().map(|space| Promotion {
            space,
            aged: is_aged.then_some(&self.survivors),
            budget: if options.check_heap { CHECKED_PER_PAUSE } else { MARKED_PER_PAUSE },
            has_all_roots: !self.needs_roll_call,
        });
        self.reserve.clear_to_one_block(WORDS_PER_PAUSE, permit);
        let mut collector = Collector::new(&mut self.reserve, promotion, permit);
        for (worker, parts) in workers.iter_mut().zip(waiting) {
            let Worker { store, scheduler, .. } = &mut ***worker;
            store.held.retain(|_, process| process.is_waiting());
            store.deferred.retain(|_, process| process.is_waiting());
            store.elsewhere.append(&mut store.woken_constraints);
            store.gate = None;
            scheduler.forget_places();
            parts.into_iter().for_each(|part| store.suspended[part].visit(&mut collector));
            worker.visit(&mut collector);
        }
        sizes.tables = world.visit_tables(&mut collector);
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
        sizes.tables += world.vm.spaces.drop_still(&mut collector, &world.vm.scopes);
        // So do searches, whose processes hold whatever they could give back.
        sizes.read = world.vm.parked_searches.visit(&mut collector)
            + world.vm.long_guards.visit(&mut collector);
        collector.trace();
        sizes.tables += world.vm.solvers.sweep(&mut collector) + world.vm.scopes.words();
        collector.trace();
        let is_thorough = depth != Depth::Partial || collector.is_exact();
        let unreached = world.outside.sweep(&mut collector, is_thorough);
        unreached.into_iter().for_each(|key| _ = world.vm.scopes.release(key, false));
        collector.trace();
        world.observer.iter().for_each(|recorder| recorder.follow_collection(&collector));
        (sizes.read, sizes.is_exact) = (sizes.read + collector.places_read, collector.is_exact());
        sizes.promoted = collector.words_tenured() - tenured_before;
        let marked = collector.finish();
        sizes.young = self.reserve.words_used();
        Outcome { sizes, ended_streams, marked }
    }

    /// Empties the workers' heaps, and says how much they may take before the next collection.
    fn start_afresh(
        &mut self,
        workers: Workers<'_, '_>,
        Occasion { options, allowance, is_costly, .. }: Occasion<'_>,
        sizes: Sizes,
        affordable: usize,
        permit: &Permit,
    ) {
        let is_strict = self.tenure.words() > 0 && !is_costly;
        // One that runs alone should not spread over the others' shares, and out of its cache.
        let share = sizes.allocated / workers.len();
        let is_busy = |it: &&&mut Box<Worker>| it.store.heap.words_used() > share / 4;
        let earned = match is_strict {
            true => sizes.short_grant(workers.iter().filter(is_busy).count().max(1)),
            false => sizes.ample_grant(),
        };
        let granted = earned.min(affordable);
        allowance.grant(granted, is_strict, sizes);
        for heap in workers.iter_mut().map(|worker| &mut worker.store.heap) {
            if options.check_heap {
                heap.poison(permit);
            }
            heap.clear(granted.min(heap.words_used()).max(WORDS_PER_WORKER), permit);
        }
        if options.check_heap {
            self.reserve.poison(permit);
        }
        // What was once too much for one block is given back now.
        if !self.reserve.has_one_block() {
            self.reserve.clear_to_one_block(WORDS_PER_PAUSE, permit);
        }
    }

    /// Gives up the atoms that no survivor has. A trace keeps names outside the heap.
    fn sweep_atoms(
        &mut self,
        workers: Workers<'_, '_>,
        occasion: Occasion<'_>,
        marked: Option<Marked>,
    ) {
        let Occasion { world, options, .. } = occasion;
        let words =
            if options.check_heap { 0 } else { self.survivors.words_used() + listed(workers) };
        if self.atoms.are_worth_sweeping(words)
            && world.observer.is_none()
            && world.vm.probes.is_none()
        {
            let roots = self.all_roots(workers, world);
            self.atoms.sweep(
                &mut self.survivors,
                &roots,
                marked.map(|it| it.atoms).unwrap_or_default(),
            );
        }
    }

    fn all_roots(&self, workers: Workers<'_, '_>, world: &World) -> Vec<Term> {
        let mut roots = self.roots.clone();
        workers.iter_mut().for_each(|worker| worker.visit(&mut roots));
        world.visit_tables(&mut roots);
        roots.retain(|&root| root != Process::placeholder().term());
        roots
    }

    /// Checks the heap, and that no holder of terms has kept one that the collection has not.
    fn verify(&mut self, workers: Workers<'_, '_>, world: &World) -> Result<(), String> {
        let roots = self.all_roots(workers, world);
        entail_heap::verify(&mut self.survivors, &roots, None)
    }
}

fn allocated(workers: Workers<'_, '_>) -> usize {
    workers.iter().map(|worker| worker.store.heap.words_used()).sum()
}

/// The length of the lists of suspended processes.
fn listed(workers: Workers<'_, '_>) -> usize {
    workers.iter().map(|worker| worker.store.suspended.len()).sum()
}
