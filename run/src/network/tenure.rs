//! When objects are tenured, when the tenured space is marked, and when it is given up.

use entail_base::options::Options;
use entail_heap::{Barrier, Marker, Permit, Tenured};

/// Fewer survivors cost too little to copy again: 1 MiB, or 128 KiB once there is a space to mark anyway.
const LEAST_WORTH_TENURE: usize = 128 * 1024;
const LEAST_WORTH_MORE_TENURE: usize = 16 * 1024;
/// A smaller space is copied, when all of it must be collected: 4 MiB.
const LEAST_WORTH_MARKING: usize = 512 * 1024;
/// Up to 32 MiB, a space may double between two cycles. A small one is soon marked, which frees the streams that it has caught.
const LEAST_GROWTH: usize = 16 * 1024;
const MOST_AMPLE_GROWTH: usize = 4 * 1024 * 1024;
/// Where addresses are rationed, a new space has room for this multiple of the heap.
const HEADROOM: usize = 4;
/// No space is larger than 1 TiB.
const MOST_ROOM: usize = 1 << 37;
/// What has died in a space that does not grow is found after this multiple of its size has been allocated.
const LONGEST_LEASE: usize = 64;
/// With `--check-heap`, the space is copied after this many cycles.
const CHECKED_CYCLES: u32 = 8;

#[derive(Default)]
pub struct Tenure {
    pub space: Option<Tenured>,
    pub marker: Marker,
    pub is_marking: bool,
    /// Whether the last cycle has left so little that the space is not worth keeping.
    pub is_nearly_empty: bool,
    /// What was alive when that was last known, with its atoms, and what has been allocated since.
    known_live: usize,
    allocated: usize,
    cycles: u32,
}

impl Tenure {
    pub fn words(&self) -> usize {
        self.space.as_ref().map_or(0, Tenured::words_used)
    }

    pub fn words_spanned(&self) -> usize {
        self.space.as_ref().map_or(0, Tenured::words_spanned)
    }

    pub fn barrier(&self) -> Barrier {
        self.space.as_ref().map(Tenured::barrier).unwrap_or_default()
    }

    pub fn has_room(&self, words: usize) -> bool {
        self.space.as_ref().is_some_and(|space| space.has_room(words))
    }

    /// Whether copying it all would make a pause that shows.
    pub fn is_large(&self, options: &Options) -> bool {
        self.words() > if options.check_heap { 0 } else { LEAST_WORTH_MARKING }
    }

    pub fn takes_survivors(&self, words: usize, options: &Options) -> bool {
        options.check_heap
            || words >= if self.words() > 0 { LEAST_WORTH_MORE_TENURE } else { LEAST_WORTH_TENURE }
    }

    /// Takes the space away, so that its objects are copied like any others.
    pub fn give_up(&mut self, permit: &Permit) -> Option<Tenured> {
        self.space.iter_mut().for_each(|space| space.abandon_cycle(permit));
        (self.is_marking, self.is_nearly_empty) = (false, false);
        self.space.take()
    }

    /// Makes a space with room for `movable` words at least, and for `most_live` if it can. Without one, all survivors stay young.
    pub fn make_space(&mut self, movable: usize, most_live: usize, options: &Options) {
        let ample = most_live.min(MOST_ROOM);
        let modest = ample.min(HEADROOM * movable.max(LEAST_WORTH_MARKING));
        let ample = entail_base::allowance::address_space().is_none().then_some(ample);
        let with_room = |words: usize| Tenured::with_room(words.max(movable), self.marker.clone());
        self.space = ample.into_iter().chain([modest]).find_map(with_room);
        self.space.iter_mut().for_each(|space| space.poisons = options.check_heap);
    }

    /// A cycle starts when the space has grown by half at least, or has used half of what the limit left it.
    pub fn is_cycle_due(&self, atom_words: usize, most_live: usize, options: &Options) -> bool {
        let growth =
            (self.known_live / 2).max(self.known_live.clamp(LEAST_GROWTH, MOST_AMPLE_GROWTH));
        let growth = growth.min(most_live.saturating_sub(self.known_live) / 2);
        !self.is_marking
            && (options.check_heap
                || self.words() + atom_words > self.known_live + growth
                || self.allocated / LONGEST_LEASE > self.words())
    }

    pub fn start_cycle(&mut self, permit: &Permit) {
        self.is_marking = self.space.as_mut().is_some_and(|space| space.start_cycle(permit));
    }

    pub fn note_allocation(&mut self, words: usize) {
        self.allocated += words;
    }

    /// A collection has found just what is alive, by copying it all or by ending a cycle.
    pub fn note_exact_size(&mut self, atom_words: usize, options: &Options) {
        (self.known_live, self.allocated) = (self.words() + atom_words, 0);
        if std::mem::take(&mut self.is_marking) {
            self.cycles = (self.cycles + 1) % CHECKED_CYCLES;
            self.is_nearly_empty = match options.check_heap {
                true => self.cycles == 0,
                false => self.words() < LEAST_WORTH_TENURE,
            };
        }
    }
}
