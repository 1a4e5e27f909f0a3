//! When a search's heap is collected, and what its roots are.

use std::time::Instant;

use entail_base::error::{Error, FrozenError, Stop};
use entail_base::options::Options;
use entail_base::profile::{Phase, during};
use entail_heap::{Compactor, Frozen, Marking, Moving, Permit, Roots, Term};
use entail_lang::Diagnostic;

use super::{Parked, Search, Slot};

/// A search may allocate this much between collections, however little is alive: 2 MiB.
pub(crate) const LEAST_WORDS: usize = 256 * 1024;
/// Beyond that, it may allocate this multiple of what is alive.
const GROWTH: usize = 3;
/// A search that others wait for marks or copies this much in a slice: about a millisecond of work.
const WORDS_PER_STEP: usize = 128 * 1024;

/// What a collection must know of the run.
pub(crate) trait Surroundings: Sync {
    /// How many bytes the limit leaves.
    fn free_memory(&self, options: &Options) -> usize;

    /// Whether something outside the heap has names, as a derivation does.
    fn keeps_names(&self) -> bool;
}

/// Collects if it is time to, and says whether the search may run, or needs another slice for that. Fails if it
/// needs more memory than it may have.
#[inline]
pub(crate) fn collect_if_due(
    search: &mut Parked,
    run: &impl Surroundings,
    options: &Options,
) -> Result<bool, FrozenError> {
    // Nothing dies in a search that is paused.
    let can_wait =
        |search: &Search| search.words_used() < search.collect_at || search.wait.is_some();
    if search.look(|search| search.compactor.is_none() && can_wait(search)) && !options.check_heap {
        return Ok(true);
    }
    search.collect(|search, permit| {
        let started = Instant::now();
        let outcome =
            during(Phase::Collecting, || match search.collect(options.check_heap, permit) {
                true => search.review(run, options).map(|()| true),
                false => Ok(false),
            });
        let (pause, counts) = (started.elapsed(), &mut search.counts);
        counts.collection_time += pause;
        counts.longest_collection = counts.longest_collection.max(pause);
        outcome.map_err(|error| error.freeze(Frozen::new))
    })
}

impl Search {
    pub(crate) fn words_used(&self) -> usize {
        self.heap.words_with_atoms()
            + self.choices.words()
            + 2 * self.trail.height()
            + self.words_in_bags
            + self.strata.words
            + self.optimisations.iter().map(|it| it.optimiser.words()).sum::<usize>()
            + self.tables.as_ref().map_or(0, |tables| tables.words)
            + self.reals.as_ref().map_or(0, |reals| reals.system.words())
            + self.domains.as_ref().map_or(0, |domains| domains.solver.words())
    }

    /// Comes after a collection. Fails if the search needs more memory than it may have.
    fn review(&mut self, run: &impl Surroundings, options: &Options) -> Result<(), Error> {
        if !run.keeps_names() {
            self.sweep_atoms(options.check_heap);
        }
        let live = self.words_used();
        self.charge = None;
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        let affordable = (run.free_memory(options) / 8 / 2).saturating_sub(live);
        self.collect_at = live + LEAST_WORDS.max(affordable.min(GROWTH * live));
        self.counts.collections += 1;
        self.counts.peak_live_words = self.counts.peak_live_words.max(live);
        if options.check_heap
            && let Err(flaw) = self.verify()
        {
            return Err(
                Stop::Broken(Diagnostic::error(format!("the heap is corrupt: {flaw}"))).into()
            );
        }
        if affordable < live / 8 {
            self.collect_at = 0;
            return Err(Error::resource("memory"));
        }
        Ok(())
    }

    fn verify(&mut self) -> Result<(), String> {
        let mut roots = Vec::new();
        self.visit(&mut roots);
        let own = self.borrows.then(|| self.heap.territory());
        entail_heap::verify(&mut self.heap, &roots, own.as_ref())
    }

    fn sweep_atoms(&mut self, is_forced: bool) {
        if self.heap.atoms.are_worth_sweeping(if is_forced { 0 } else { self.heap.words_used() }) {
            let (mut roots, mut atoms) = (Vec::new(), std::mem::take(&mut self.heap.atoms));
            self.visit(&mut roots);
            atoms.sweep(&mut self.heap, &roots, Default::default());
            self.heap.atoms = atoms;
        }
    }

    /// Does a step of a collection, or all of it if no step may be paused. True if it has ended.
    fn collect(&mut self, poison: bool, permit: &Permit) -> bool {
        let mut compactor = self.compactor.take().unwrap_or_else(|| self.start_collection(permit));
        if self.aside.may_pause && !compactor.advance(WORDS_PER_STEP) {
            self.compactor = Some(compactor);
            return false;
        }
        compactor.finish(&mut self.heap, |live| LEAST_WORDS.max(live), poison, permit);
        self.visit(&mut Moving(&compactor));
        let mut extents = self.extents(&compactor);
        self.trail.follow_move(&compactor, &mut extents);
        for (choice, (trail, _)) in self.choices.points.iter_mut().zip(extents) {
            (choice.trail, choice.heap) = (trail, compactor.moved_mark(choice.heap));
        }
        true
    }

    fn start_collection(&mut self, permit: &Permit) -> Box<Compactor> {
        self.catch_up_reals();
        self.catch_up_domains();
        // The coroutines that have been woken would keep all that they have consumed alive.
        if self.slot(Slot::Suspended) != Term::NIL {
            let waiting = self
                .suspended()
                .into_iter()
                .fold(Term::NIL, |rest, process| self.heap.cons(process.term(), rest));
            self.set_slot(Slot::Suspended, waiting);
        }
        let mut compactor = Box::new(Compactor::new(&mut self.heap, permit));
        self.visit(&mut Marking(&mut compactor));
        let mut extents = self.extents(&compactor);
        self.trail.mark(&mut compactor, &mut extents);
        self.choices.points.iter_mut().zip(extents).for_each(|(choice, it)| choice.trail = it.0);
        compactor
    }

    /// Where each choice point's part of the trail starts, and its part of the heap.
    fn extents(&self, compactor: &Compactor) -> Vec<(usize, usize)> {
        self.choices.points.iter().map(|it| (it.trail, compactor.mark_position(it.heap))).collect()
    }
}
