//! When it pays to count the holders of ports, in place of collecting.

use entail_heap::Roots;

use super::holders::Holders;
use super::rest::Workers;
use crate::world::World;

/// A smaller heap is collected about as quickly: 32 KiB.
const LEAST_LIVE_WORDS: usize = 4096;
/// Counting starts after this many collections in a row that were needed for ports.
const SWEEPS_BEFORE_COUNTING: u32 = 2;

#[derive(Default, Roots)]
pub struct PortWatch {
    holders: Option<Holders>,
    next_number: usize,
    costly_sweeps: u32,
    /// Whether counting has been of use since the last sweep.
    has_served: bool,
}

impl PortWatch {
    pub fn is_counting(&self) -> bool {
        self.holders.is_some()
    }

    pub fn would_gain_by_counting(&self) -> bool {
        self.costly_sweeps >= SWEEPS_BEFORE_COUNTING
    }

    /// `was_needed` says that it has closed a port, or that a search had to wait for it.
    pub fn note_sweep(&mut self, was_needed: bool, live_words: usize) {
        let was_needed = std::mem::take(&mut self.has_served) || was_needed;
        let is_costly = was_needed && live_words >= LEAST_LIVE_WORDS;
        self.costly_sweeps = if is_costly { self.costly_sweeps.saturating_add(1) } else { 0 };
    }

    pub fn close_ports(&mut self, workers: Workers<'_, '_>, own: usize, world: &World) {
        workers.iter_mut().for_each(|worker| worker.store.may_overwrite = false);
        let holders =
            self.holders.get_or_insert_with(|| Holders::new(self.next_number, workers.len()));
        self.has_served |= holders.close_ports(workers, own, world);
    }

    /// Comes before every collection. Says whether they were being counted.
    pub fn forget_holders(&mut self) -> bool {
        self.holders.take().map(|holders| self.next_number = holders.dismantle()).is_some()
    }
}
