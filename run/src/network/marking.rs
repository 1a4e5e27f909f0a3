//! Shares the marking of the tenured space among the workers. A running one does a little between slices, in
//! proportion to what has been allocated. One that has nothing to run does all that it can.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64};
use std::time::{Duration, Instant};

use entail_base::profile::{Phase, during};
use entail_heap::Marker;

/// The words of one step: from some tens of microseconds to about a millisecond.
const SHORTEST_STEP: usize = 8 * 1024;
const LONGEST_STEP: usize = 128 * 1024;
/// At this pace a cycle ends before the space has grown by a quarter.
const MARKED_PER_PROMOTED: usize = 4;
/// And one in a space that does not grow ends too.
const ALLOCATED_PER_MARKED: usize = 8;

pub struct Marking {
    marker: Marker,
    /// Whether steps are of one object, so that `--check-heap` sees all that can come between two.
    is_checked: bool,
    is_under_way: AtomicBool,
    /// How many words the running workers still owe.
    debt: AtomicIsize,
    nanoseconds: AtomicU64,
}

impl Marking {
    pub fn new(marker: Marker, is_checked: bool) -> Marking {
        let (is_under_way, debt, nanoseconds) = Default::default();
        Marking { marker, is_checked, is_under_way, debt, nanoseconds }
    }

    #[inline]
    pub fn is_under_way(&self) -> bool {
        self.is_under_way.load(Relaxed)
    }

    pub fn note_collection(&self, is_under_way: bool, allocated: usize, promoted: usize) {
        self.is_under_way.store(is_under_way, Relaxed);
        let new = MARKED_PER_PROMOTED * promoted + allocated / ALLOCATED_PER_MARKED + 1;
        let debt = self.debt.load(Relaxed).max(0) + new as isize;
        self.debt.store(if is_under_way { debt } else { 0 }, Relaxed);
    }

    /// The time that marking has taken since this was last asked.
    pub fn take_time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.swap(0, Relaxed))
    }

    /// Does a running worker's share after a slice. True if the cycle needs a collection to get further.
    pub fn pay(&self) -> bool {
        let words = match usize::try_from(self.debt.load(Relaxed)) {
            Ok(debt @ 1..) => (debt / 4).clamp(SHORTEST_STEP, LONGEST_STEP),
            _ => 0,
        };
        self.step(words).is_none()
    }

    /// Does a step for a thread that has nothing else to do, and says how many words it has marked. `None` if the
    /// cycle needs a collection to get further.
    pub fn help(&self) -> Option<usize> {
        self.step(2 * SHORTEST_STEP)
    }

    fn step(&self, words: usize) -> Option<usize> {
        if words == 0 {
            return self.marker.is_unfinished().then_some(0);
        }
        let (started, words) = (Instant::now(), if self.is_checked { 1 } else { words });
        let marked = during(Phase::Collecting, || self.marker.mark(words))?;
        self.debt.fetch_sub(marked as isize, Relaxed);
        self.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        Some(marked)
    }
}
