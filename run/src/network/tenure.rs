//! Which processes are tenured, and when a collection must be full.

use entail_heap::{Collector, Permit, Roots, Tenured, Visitor};

use super::worker::Worker;

/// Less than this costs too little to copy: 2 MiB.
const LEAST_WORTH_TENURE: usize = 256 * 1024;
/// A new tenured space has room for this multiple of the heap.
const HEADROOM: usize = 16;
/// What nothing shows to have died is found after this multiple of its size has been allocated.
const LONGEST_LEASE: usize = 256;

/// The list of a worker's suspended processes has those that are tenured first, and then those that
/// are *seasoned*: they were waiting at the last collection.
#[derive(Clone, Copy, Default)]
pub struct Ages {
    pub tenured: usize,
    pub seasoned: usize,
}

#[derive(Default, Roots)]
pub struct Tenure {
    pub space: Option<Tenured>,
    /// Whether much of it may have died, or be keeping young garbage alive.
    pub is_suspect: bool,
    /// The least that it has had for each unbound variable.
    leanest: Option<usize>,
    allocated: usize,
}

/// The sizes that a collection has found.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub allocated: usize,
    pub promoted: usize,
    pub young: usize,
    pub bound_cells: usize,
    /// The words of searches that were read to find what they have borrowed.
    pub read_in_searches: usize,
}

impl Census {
    /// The young survivors that promotion is not likely to take next time.
    pub fn lasting(self) -> usize {
        self.young.saturating_sub(self.promoted)
    }
}

impl Tenure {
    pub fn words(&self) -> usize {
        self.space.as_ref().map_or(0, Tenured::words_used)
    }

    /// Tenures the seasoned processes that still wait, and returns how many words that took.
    /// `movable` is the size of all that this collection may move.
    pub fn promote(
        &mut self,
        workers: &mut [&mut Box<Worker>],
        movable: usize,
        is_worthwhile: bool,
        permit: &Permit,
    ) -> usize {
        if self.space.is_none() && is_worthwhile && workers.iter().any(|it| it.ages.seasoned > 0) {
            self.space =
                Tenured::with_room(HEADROOM * movable, entail_base::allowance::address_space());
        }
        let Some(space) = &mut self.space else { return 0 };
        if !space.has_room(movable) {
            self.is_suspect = true;
            return 0;
        }
        let before = space.words_used();
        let mut collector = Collector::promoting(space, permit);
        for worker in workers {
            let Worker { store, ages, .. } = &mut ***worker;
            let seasoned = &mut store.suspended[ages.tenured..][..ages.seasoned];
            // One at a time, so that what a process holds lies beside it.
            for process in seasoned {
                collector.process(process);
                collector.trace();
            }
            *ages = Ages { tenured: ages.tenured + ages.seasoned, seasoned: 0 };
        }
        space.words_used() - before
    }

    pub fn is_worthwhile(survivors: usize) -> bool {
        survivors >= LEAST_WORTH_TENURE
    }

    /// Tenured objects die only when a process wakes, and that takes the binding of a tenured cell.
    pub fn review(&mut self, census: Census) {
        let Some(space) = &self.space else { return };
        let words = space.words_used();
        let share = words / (1 + space.cell_count() - census.bound_cells);
        let leanest = *self.leanest.insert(self.leanest.unwrap_or(share).min(share));
        self.allocated += census.allocated;
        // A stream whose tail was tenured would be kept whole, however much of it has been read.
        let may_hold_a_stream = census.bound_cells > 0 && census.lasting() > words / 4;
        self.is_suspect |=
            share > 2 * leanest || may_hold_a_stream || self.allocated / LONGEST_LEASE > words;
    }
}
