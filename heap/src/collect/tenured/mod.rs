//! The part of the shared heap whose objects stay where they are, so that its size does not show in a pause.
//!
//! It is one run of addresses, so an address shows whether an object is here. The barrier knows every word in it
//! that points outside. What has died here is found by marking, and its room is then used again.
#![allow(unsafe_code)]

mod holes;
mod mapping;
mod marking;

use std::ops::Range;
use std::sync::Arc;

use entail_lang::Atom;
use rustc_hash::FxHashSet;

use crate::barrier::{Barrier, GRAIN_WORDS};
use crate::memory::POISON;
use crate::rooted::Permit;
use holes::Holes;
use mapping::Mapping;
pub use marking::Marker;
use marking::Marks;
pub(super) use marking::{Cycle, Tracer};

/// A space of 2 MiB or more keeps its own size ready to grow into, up to 8 MiB. A large one keeps a share of itself.
const SMALL_WORDS: usize = 1 << 18;
const USUAL_MARGIN: usize = 1 << 20;
const SHARE_KEPT_READY: usize = 32;

pub struct Tenured {
    /// `None` only while it is dropped.
    memory: Option<Arc<Mapping>>,
    /// How many of its first words have memory, or soon will, and their bits too.
    populated: usize,
    /// Those of the cycle that is under way, or else of the next.
    marks: Option<Marks>,
    are_marks_in_use: bool,
    barrier: Barrier,
    holes: Holes,
    /// What the last cycle marked, and all that has come in since.
    words_used: usize,
    pub(super) marker: Marker,
    /// Fills what a cycle frees with pointers to nowhere, to test the runtime.
    pub poisons: bool,
}

/// What a cycle has found alive, beside objects.
pub struct Marked {
    pub atoms: FxHashSet<Atom>,
}

impl Tenured {
    /// It takes memory only as it fills. `marker` must be marking no other space.
    pub fn with_room(words: usize, marker: Marker) -> Option<Tenured> {
        let words = Holes::worst_growth(words).next_multiple_of(GRAIN_WORDS);
        let memory = Mapping::new(Barrier::words_for(words))?;
        memory.prefer_large_pages(words);
        // SAFETY: the memory is new, and a collection gives each heap the barrier of the space that it leaves.
        let barrier = unsafe { Barrier::over(memory.start(), words) };
        Some(Tenured {
            memory: Some(Arc::new(memory)),
            populated: 0,
            marks: Marks::new(barrier),
            are_marks_in_use: false,
            barrier,
            holes: Holes::default(),
            words_used: 0,
            marker,
            poisons: false,
        })
    }

    pub fn barrier(&self) -> Barrier {
        self.barrier
    }

    pub fn has_room(&self, words: usize) -> bool {
        self.words_spanned() + Holes::worst_growth(words) <= self.barrier.addresses().len() / 8
    }

    pub fn words_used(&self) -> usize {
        self.words_used
    }

    /// With the holes.
    pub fn words_spanned(&self) -> usize {
        self.holes.frontier
    }

    /// Starts to mark, or starts again. False if there is no memory for the marks.
    pub fn start_cycle(&mut self, _: &Permit) -> bool {
        if std::mem::replace(&mut self.are_marks_in_use, true) || self.marks.is_none() {
            self.make_new_marks();
        }
        let cycle = self.marks.clone().map(|marks| Cycle::new(self.barrier, marks));
        let has_started = cycle.is_some();
        if let Some(abandoned) = self.marker.replace(cycle) {
            self.in_background(move || drop(abandoned));
        }
        has_started
    }

    fn make_new_marks(&mut self) {
        self.marks = Marks::new(self.barrier);
        let (marks, words) = (self.marks.clone(), 0..self.populated);
        self.in_background(move || marks.into_iter().for_each(|it| it.populate(words.clone())));
    }

    /// The system can take longer to give memory, or to take it back, than a collection takes to fill it.
    fn in_background(&self, job: impl FnOnce() + Send + 'static) {
        match self.populated {
            0 => job(),
            _ => _ = std::thread::Builder::new().spawn(job),
        }
    }

    /// Gives its memory back before it returns, where dropping it would leave that to another thread.
    pub fn free_now(mut self) {
        self.populated = 0;
    }

    /// Must come before its objects are copied elsewhere.
    pub fn abandon_cycle(&mut self, _: &Permit) {
        self.marker.replace(None);
    }

    #[inline(always)]
    pub(super) fn allocate(&mut self, words: usize) -> *mut u64 {
        self.words_used += words;
        let index = self.holes.take(words);
        assert!(index + words <= self.barrier.addresses().len() / 8, "its room has been checked");
        self.barrier.place(index)
    }

    /// What [`Tenured::allocate`] gives the start of next, for any size that fits.
    #[inline(always)]
    pub(super) fn next_room(&self) -> Range<*mut u64> {
        let Range { start, end } = self.holes.current();
        self.barrier.place(start)..self.barrier.place(end.min(self.barrier.addresses().len() / 8))
    }

    /// Has memory made ready for the next collections, if the space is growing.
    pub(super) fn prepare_to_grow(&mut self) {
        let (spanned, room) = (self.words_spanned(), self.barrier.addresses().len() / 8);
        let margin = USUAL_MARGIN.min(spanned).max(spanned / SHARE_KEPT_READY);
        if spanned <= SMALL_WORDS || self.populated >= room.min(spanned + margin) {
            return;
        }
        let words = self.populated..room.min(spanned + 2 * margin);
        let (memory, marks) = (self.memory.clone(), self.marks.clone());
        self.populated = words.end;
        self.in_background(move || {
            marks.iter().for_each(|marks| marks.populate(words.clone()));
            let notes = room + words.start / 64..room + words.end / 64;
            memory.iter().for_each(|it| {
                [notes.clone(), words.clone()].into_iter().for_each(|part| it.populate(part))
            });
        });
    }

    /// Frees all that is not marked.
    pub(super) fn end_cycle(&mut self, cycle: Cycle, tracer: Tracer) -> Marked {
        if self.poisons {
            let free = (0..self.words_spanned()).filter(|&index| !cycle.marks.bits().has(index));
            // SAFETY: the word is in the space, and nothing leads to it.
            free.for_each(|index| unsafe { self.barrier.place(index).write(POISON) });
        }
        let former = self.holes.renew(cycle.marks);
        self.in_background(move || drop(former));
        self.make_new_marks();
        self.are_marks_in_use = false;
        self.words_used = tracer.findings.words;
        Marked { atoms: tracer.findings.atoms }
    }
}

impl Drop for Tenured {
    fn drop(&mut self) {
        self.marker.forget(self.barrier);
        let owned = (self.memory.take(), self.marks.take(), std::mem::take(&mut self.holes));
        self.in_background(move || drop(owned));
    }
}
