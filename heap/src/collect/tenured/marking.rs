//! Finds what is alive in the tenured space, a little at a time, on any number of threads, while processes run.
//!
//! 1. A *cycle* starts with no marks, and ends in the first collection that finds nothing left to mark.
//! 2. Every collection meanwhile *shades* what its roots and the young survivors point to: it puts that on the
//!    list of what is to be marked.
//! 3. A tracer follows pointers within the space only, and writes nothing there. It has the barrier note a word
//!    that leads outside, or to a waiter that has been woken.
//! 4. A collection updates each noted word, and if that is marked, shades what it points to. So no change
//!    hides an object, however it races with a tracer.
//! 5. No tracer runs during a collection, which takes the cycle away for that long.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};

use entail_lang::Atom;
use rustc_hash::FxHashSet;

use super::mapping::Mapping;
use crate::barrier::Barrier;
use crate::bits::{Batch, Bits};
use crate::layout::*;
use crate::memory::atoms::fleeting_atom;
use crate::sync::{AtomicBool, Mutex, MutexGuard, RwLock, RwLockWriteGuard, note_race};

/// A tracer takes at most this many of the shaded objects, and leaves the rest to others.
const LARGEST_SHARE: usize = 1024;

/// A bit for each word of the space.
#[derive(Clone)]
pub struct Marks(Arc<Mapping>);

impl Marks {
    pub fn new(barrier: Barrier) -> Option<Marks> {
        Mapping::new(barrier.addresses().len() / 8 / 64).map(Arc::new).map(Marks)
    }

    /// Gets memory for those of some words. To read a page before it is written would interrupt every core.
    pub fn populate(&self, words: std::ops::Range<usize>) {
        self.0.populate(words.start / 64..words.end / 64);
    }

    #[inline(always)]
    pub fn bits(&self) -> Bits<'_> {
        // SAFETY: it is reached only through this.
        unsafe { self.0.bits() }
    }
}

pub struct Cycle {
    barrier: Barrier,
    pub marks: Marks,
    findings: Mutex<Findings>,
}

#[derive(Default)]
pub struct Findings {
    pub shaded: Vec<u64>,
    pub words: usize,
    pub atoms: FxHashSet<Atom>,
    /// How many tracers have taken some of the shaded objects.
    tracers: usize,
}

/// The handle by which any thread helps the cycle that is under way.
#[derive(Clone, Default)]
pub struct Marker {
    cycle: Arc<RwLock<Option<Cycle>>>,
    /// Whether a collection waits for the lock. A tracer would otherwise take that again before the waiter has woken.
    is_wanted: Arc<AtomicBool>,
}

impl Cycle {
    pub fn new(barrier: Barrier, marks: Marks) -> Cycle {
        Cycle { barrier, marks, findings: Mutex::default() }
    }

    /// `place` is in the space.
    #[inline(always)]
    pub fn has_marked(&self, place: *mut u64) -> bool {
        self.marks.bits().has(self.barrier.index_of(place))
    }

    pub fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Marker {
    /// Waits for the tracers that are running.
    pub(in crate::collect) fn replace(&self, cycle: Option<Cycle>) -> Option<Cycle> {
        std::mem::replace(&mut self.own(), cycle)
    }

    fn own(&self) -> RwLockWriteGuard<'_, Option<Cycle>> {
        self.is_wanted.store(true, Relaxed);
        let guard = self.cycle.write().unwrap_or_else(PoisonError::into_inner);
        self.is_wanted.store(false, Relaxed);
        guard
    }

    /// Drops the cycle if it is of a space that is going.
    pub(super) fn forget(&self, barrier: Barrier) {
        self.own().take_if(|cycle| cycle.barrier.addresses() == barrier.addresses());
    }

    /// Whether a cycle has something to mark.
    pub fn is_unfinished(&self) -> bool {
        let cycle = self.cycle.read().unwrap_or_else(PoisonError::into_inner);
        cycle.as_ref().map(Cycle::findings).is_some_and(|all| all.tracers + all.shaded.len() > 0)
    }

    /// Marks about so many words, and returns how many it has. `None` if only a collection can get further.
    pub fn mark(&self, words: usize) -> Option<usize> {
        if self.is_wanted.load(Relaxed) {
            return None;
        }
        let guard = self.cycle.read().unwrap_or_else(PoisonError::into_inner);
        let cycle = guard.as_ref()?;
        let mut tracer = {
            let mut all = cycle.findings();
            if all.shaded.is_empty() {
                return (all.tracers > 0).then_some(0);
            }
            all.tracers += 1;
            let left = all.shaded.len() - all.shaded.len().div_ceil(2).min(LARGEST_SHARE);
            Tracer::new(Findings { shaded: all.shaded.split_off(left), ..Findings::default() })
        };
        tracer.run(cycle, words);
        tracer.unsettled.iter().for_each(|&place| cycle.barrier.note(place));
        let (mut all, own) = (cycle.findings(), tracer.findings);
        all.shaded.extend(own.shaded);
        all.atoms.extend(own.atoms);
        (all.words, all.tracers) = (all.words + own.words, all.tracers - 1);
        Some(own.words)
    }
}

/// One thread's part of the marking.
pub struct Tracer {
    pub findings: Findings,
    /// The words that only a collection can follow (rule 3).
    pub unsettled: Vec<*mut u64>,
    /// Neighbours are mostly marked one after another, so their bits are set together.
    marks: Batch,
}

/// # Safety
/// `place` is in an object of the space.
#[inline(always)]
unsafe fn read(place: *mut u64) -> u64 {
    note_race();
    // SAFETY: by this function's contract. What a worker writes meanwhile was tenured long ago, or is not followed.
    unsafe { AtomicU64::from_ptr(place).load(Relaxed) }
}

impl Tracer {
    pub fn new(findings: Findings) -> Tracer {
        Tracer { findings, unsettled: Vec::new(), marks: Batch::default() }
    }

    /// `pointer` leads into the space.
    #[inline(always)]
    pub fn shade(&mut self, cycle: &Cycle, pointer: u64) {
        if !cycle.has_marked(address(pointer)) {
            self.findings.shaded.push(pointer);
        }
    }

    /// Others see the mark by the end of the next [`Tracer::run`].
    #[inline(always)]
    pub fn mark(&mut self, cycle: &Cycle, object: *mut u64, words: usize) {
        self.marks.set(cycle.marks.bits(), cycle.barrier.index_of(object), words);
    }

    #[inline(always)]
    pub fn note_atom(&mut self, word: u64) {
        if let Some(atom) = fleeting_atom(word) {
            self.findings.atoms.insert(atom);
        }
    }

    /// Marks until nothing is shaded, or it has done about so many words. Returns how many are left of those.
    pub fn run(&mut self, cycle: &Cycle, mut budget: usize) -> usize {
        let (marks, barrier, mut next) = (cycle.marks.bits(), cycle.barrier, None);
        while budget > 0
            && let Some(pointer) = next.take().or_else(|| self.findings.shaded.pop())
        {
            let object = address(pointer);
            let index = barrier.index_of(object);
            budget -= 1;
            if marks.has(index) {
                continue;
            }
            // SAFETY: a shaded word points to what its tag says, which lasts until the cycle ends.
            unsafe {
                // Backwards, so that a list's items are done before its tail, and the stack stays short.
                if pointer & TAG_MASK == LIST {
                    budget = budget.saturating_sub(1);
                    if self.marks.set(marks, index, 2) {
                        self.follow(cycle, barrier, object.add(1), &mut next);
                        self.follow(cycle, barrier, object, &mut next);
                    }
                    continue;
                }
                let first = read(object);
                let mut plain = 0..words_at(pointer, first);
                budget = budget.saturating_sub(plain.end - 1);
                if !self.marks.set(marks, index, plain.end) {
                    continue;
                }
                match first & KIND_MASK {
                    BYTES => continue,
                    PROCESS | WAITER => {
                        self.follow_links(cycle, object, first);
                        plain.start = LINK + 1;
                    }
                    _ => {}
                }
                for index in plain.rev() {
                    self.follow(cycle, barrier, object.add(index), &mut next);
                }
            }
        }
        self.findings.shaded.extend(next);
        self.findings.words += self.marks.finish(marks);
        budget
    }

    /// `next` is the top of the shaded objects, kept apart so that it can stay in a register.
    #[inline(always)]
    unsafe fn follow(
        &mut self,
        cycle: &Cycle,
        barrier: Barrier,
        place: *mut u64,
        next: &mut Option<u64>,
    ) {
        // SAFETY: the caller passes a word of an object that it has marked.
        let word = unsafe { read(place) };
        if word & TAG_MASK == INT {
            return;
        }
        if is_pointer(word) && barrier.covers(address(word)) {
            if let Some(earlier) = next.replace(word) {
                self.findings.shaded.push(earlier);
            }
            return;
        }
        match word & TAG_MASK {
            ATOM | HEADER => self.note_atom(word),
            // SAFETY: as above.
            UNBOUND => unsafe { self.follow_list(cycle, place, address(word)) },
            _ => self.unsettled.push(place),
        }
    }

    unsafe fn follow_links(&mut self, cycle: &Cycle, node: *mut u64, header: u64) {
        // SAFETY: the caller passes a process or a waiter that it has marked.
        unsafe {
            self.follow_list(cycle, node, address(read(node.add(LINK))));
            if header & KIND_MASK == WAITER {
                self.follow_list(cycle, node, shortcut_in(header));
            }
        }
    }

    /// Shades the first node that still waits. One that does not would keep all that its process has held.
    unsafe fn follow_list(&mut self, cycle: &Cycle, place: *mut u64, first: *mut u64) {
        let mut node = first;
        // SAFETY: a tenured list holds waiters and processes, which last until the cycle ends.
        unsafe {
            while cycle.barrier.covers(node) {
                let is_waiter = read(node) & KIND_MASK == WAITER;
                let process =
                    if is_waiter { address(read(node.add(WAITER_PROCESS))) } else { node };
                if !cycle.barrier.covers(process) || is_waiting(read(process.add(LINK))) {
                    self.shade(cycle, tagged(node, BOXED));
                    break;
                }
                node = address(read(node.add(LINK)));
            }
        }
        if node != first || !(node.is_null() || cycle.barrier.covers(node)) {
            self.unsettled.push(place);
        }
    }
}
