//! When a search's heap is collected, and what its roots are.

use std::time::Instant;

use entail_base::error::{Error, Stop};
use entail_base::options::Options;
use entail_heap::{Compactor, Term};
use entail_lang::Diagnostic;

use super::{Search, Slot};

/// A search may allocate this much between collections, however little is alive: 2 MiB.
pub(crate) const LEAST_WORDS: usize = 256 * 1024;
/// Beyond that, it may allocate this multiple of what is alive.
const GROWTH: usize = 3;

impl Search {
    fn words_used(&self) -> usize {
        self.heap.words_used()
            + self.choices.words()
            + 2 * self.trail.height()
            + self.words_in_bags
            + self.strata.words
            + self.tables.as_ref().map_or(0, |tables| tables.words)
            + self.reals.as_ref().map_or(0, |reals| reals.system.words())
            + self.domains.as_ref().map_or(0, |domains| domains.solver.words())
    }

    /// Collects if it is time to. Fails if the search needs more memory than it may have.
    pub(crate) fn collect_if_due(&mut self, options: &Options) -> Result<(), Error> {
        if self.words_used() < self.collect_at && !options.check_heap {
            return Ok(());
        }
        let started = Instant::now();
        self.collect(options.check_heap);
        let live = self.words_used();
        // At worst all that is allocated survives, and is in memory twice while it is copied.
        let affordable = (options.max_memory / 8 / 2).saturating_sub(live);
        self.collect_at = live + LEAST_WORDS.max(affordable.min(GROWTH * live));
        self.counts.collections += 1;
        let pause = started.elapsed();
        self.counts.collection_time += pause;
        self.counts.longest_collection = self.counts.longest_collection.max(pause);
        self.counts.peak_live_words = self.counts.peak_live_words.max(live);
        if options.check_heap
            && let Err(flaw) = entail_heap::verify([&mut self.heap])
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

    fn for_each_root(&mut self, mut visit: impl FnMut(Term) -> Term) {
        let in_choices = self
            .choices
            .points
            .iter_mut()
            .map(|choice| &mut choice.continuation)
            .chain(&mut self.choices.saved);
        let goals = self
            .goals
            .iter_mut()
            .chain(&mut self.held_goals)
            .chain(self.cleanups.iter_mut().map(|cleanup| &mut cleanup.1));
        for root in [&mut self.continuation, &mut self.slots, &mut self.roots]
            .into_iter()
            .chain(in_choices)
            .chain(goals)
            .chain(self.reals.iter_mut().flat_map(|reals| &mut reals.members))
            .chain(self.domains.iter_mut().flat_map(|domains| domains.roots()))
        {
            *root = visit(*root);
        }
        for process in &mut self.ready {
            *process = visit(process.term()).as_process().unwrap_or(*process);
        }
    }

    fn collect(&mut self, poison: bool) {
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
        let mut compactor = Compactor::new(&mut self.heap);
        self.for_each_root(|root| {
            compactor.mark(root);
            root
        });
        let mut extents: Vec<_> = self
            .choices
            .points
            .iter()
            .map(|choice| (choice.trail, compactor.mark_position(choice.heap)))
            .collect();
        self.trail.mark(&mut compactor, &mut extents);
        compactor.move_marked(&mut self.heap, |live| LEAST_WORDS.max(live), poison);
        self.for_each_root(|root| compactor.moved(root));
        self.trail.follow_move(&compactor, &mut extents);
        for (choice, (trail, _)) in self.choices.points.iter_mut().zip(extents) {
            (choice.trail, choice.heap) = (trail, compactor.moved_mark(choice.heap));
        }
    }
}
