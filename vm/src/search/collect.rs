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

/// What a collection must know of the run.
pub(crate) trait Surroundings: Sync {
    /// How many bytes the limit leaves.
    fn free_memory(&self, options: &Options) -> usize;

    /// Whether something outside the heap has names, as a derivation does.
    fn keeps_names(&self) -> bool;
}

/// Collects if it is time to. Fails if the search needs more memory than it may have.
#[inline]
pub(crate) fn collect_if_due(
    search: &mut Parked,
    run: &impl Surroundings,
    options: &Options,
) -> Result<(), FrozenError> {
    // Nothing dies in a search that is paused.
    let can_wait =
        |search: &Search| search.words_used() < search.collect_at || search.wait.is_some();
    if search.look(|search| can_wait(search)) && !options.check_heap {
        return Ok(());
    }
    search.collect(|search, permit| {
        during(Phase::Collecting, || search.collect_and_review(run, options, permit))
            .map_err(|error| error.freeze(Frozen::new))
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

    /// Fails if the search needs more memory than it may have.
    fn collect_and_review(
        &mut self,
        run: &impl Surroundings,
        options: &Options,
        permit: &Permit,
    ) -> Result<(), Error> {
        let started = Instant::now();
        self.collect(options.check_heap, permit);
        if !run.keeps_names() {
            self.sweep_atoms(options.check_heap);
        }
        let live = self.words_used();
        self.charge = None;
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        let affordable = (run.free_memory(options) / 8 / 2).saturating_sub(live);
        self.collect_at = live + LEAST_WORDS.max(affordable.min(GROWTH * live));
        self.counts.collections += 1;
        let pause = started.elapsed();
        self.counts.collection_time += pause;
        self.counts.longest_collection = self.counts.longest_collection.max(pause);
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

    fn collect(&mut self, poison: bool, permit: &Permit) {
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
        let mut compactor = Compactor::new(&mut self.heap, permit);
        self.visit(&mut Marking(&mut compactor));
        let mut extents: Vec<_> = self
            .choices
            .points
            .iter()
            .map(|choice| (choice.trail, compactor.mark_position(choice.heap)))
            .collect();
        self.trail.mark(&mut compactor, &mut extents);
        compactor.move_marked(&mut self.heap, |live| LEAST_WORDS.max(live), poison);
        self.visit(&mut Moving(&compactor));
        self.trail.follow_move(&compactor, &mut extents);
        for (choice, (trail, _)) in self.choices.points.iter_mut().zip(extents) {
            (choice.trail, choice.heap) = (trail, compactor.moved_mark(choice.heap));
        }
    }
}
