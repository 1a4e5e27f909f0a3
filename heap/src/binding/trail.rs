//! The private store's way to change a word: plainly, with a note of how to undo it.
#![allow(unsafe_code)]

use rustc_hash::FxHashSet;

use super::protocol;
use crate::collect::{Compactor, link_as_list};
use crate::layout::*;
use crate::memory::Heap;
use crate::roots::{Roots, Visitor};
use crate::term::{Process, Term, Variable, waiters};

/// Native code writes these too.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entry {
    /// The word's address, plus `IS_LINK` if it is a process's link.
    place: u64,
    old: u64,
}

const IS_LINK: u64 = 1;

pub struct Trail {
    entries: Vec<Entry>,
    /// The first address and the length of the cells that may be bound simply.
    own: (usize, usize),
}

impl Default for Trail {
    fn default() -> Trail {
        Trail::within(0..usize::MAX)
    }
}

impl Trail {
    /// For a search that can meet the unbound variables of another heap, which lie outside `own`.
    pub fn within(own: std::ops::Range<usize>) -> Trail {
        Trail { entries: Vec::new(), own: (own.start, own.len()) }
    }

    #[inline(always)]
    pub fn own_addresses(&self) -> (usize, usize) {
        self.own
    }

    #[inline(always)]
    pub fn owns(&self, variable: Variable) -> bool {
        variable.address().addr().wrapping_sub(self.own.0) < self.own.1
    }

    #[inline(always)]
    pub fn entries(&mut self) -> &mut Vec<Entry> {
        &mut self.entries
    }

    #[inline(always)]
    pub fn height(&self) -> usize {
        self.entries.len()
    }

    /// # Safety
    /// `place` is a live word of `heap`, which no other thread uses.
    #[inline(always)]
    unsafe fn assign(&mut self, heap: &Heap, place: *mut u64, kind: u64, value: u64) -> u64 {
        // SAFETY: by this function's contract.
        let old = unsafe { place.read() };
        // Before the write, so that the compiler still knows that a caller has checked for room.
        if !heap.is_young(place) {
            self.entries.push(Entry { place: tagged(place, kind), old });
        }
        // SAFETY: as above.
        unsafe { place.write(value) };
        old
    }

    /// Binds a variable, unless it is foreign or bound, has waiters, or the trail would have to grow.
    #[inline(always)]
    pub fn bind_simply(&mut self, heap: &Heap, variable: Variable, value: Term) -> bool {
        let is_simple = self.can_bind_simply(variable);
        if is_simple {
            // SAFETY: a variable of a private store is a live word of its heap.
            unsafe { self.assign(heap, variable.address(), 0, value.bits()) };
        }
        is_simple
    }

    #[inline(always)]
    pub fn can_bind_simply(&self, variable: Variable) -> bool {
        // SAFETY: a variable is a live word, and no other thread uses one of its own.
        self.owns(variable)
            && unsafe { variable.address().read() } == UNBOUND
            && self.entries.len() != self.entries.capacity()
    }

    /// Binds an unbound variable, and gives `wake` the processes that waited for it.
    #[inline]
    pub fn bind(
        &mut self,
        heap: &Heap,
        variable: Variable,
        value: Term,
        wake: impl FnMut(Process),
    ) {
        // SAFETY: a variable of a private store is a live word of its heap.
        let waiters = unsafe { self.assign(heap, variable.address(), 0, value.bits()) };
        if waiters != UNBOUND {
            self.wake(heap, waiters, std::ptr::null_mut(), wake);
        }
    }

    /// Wakes the processes of a list, up to the node `end`.
    #[inline(never)]
    fn wake(&mut self, heap: &Heap, waiters: u64, end: *mut u64, mut wake: impl FnMut(Process)) {
        let mut node = address(waiters);
        while node != end {
            // SAFETY: the list holds live processes and waiters of this heap.
            unsafe {
                let process = waiters::waiting_process(node);
                node = address(node.add(LINK).read());
                if process.is_waiting() {
                    self.assign(heap, process.address().add(LINK), IS_LINK, NOT_WAITING);
                    wake(process);
                }
            }
        }
    }

    /// Makes a new process wait for some unbound variables. A constraint wakes their other waiters,
    /// whose asks it may decide.
    pub fn suspend(
        &mut self,
        heap: &mut Heap,
        process: Process,
        variables: &[Variable],
        is_constraint: bool,
        mut wake: impl FnMut(Process),
    ) {
        // SAFETY: the process and the waiters are new, and the variables are live words.
        unsafe {
            process.address().add(LINK).write(WAITING_ON_MANY);
            for &variable in variables {
                let waiters = variable.address().read();
                let kept = if is_constraint {
                    waiters::first_constraint(waiters)
                } else {
                    address(waiters)
                };
                let waiter = protocol::new_waiter(heap, process);
                waiter.write(protocol::waiter_header(kept, is_constraint));
                waiter.add(LINK).write(tagged(kept, 0));
                self.assign(heap, variable.address(), 0, tagged(waiter, UNBOUND));
                self.wake(heap, waiters, kept, &mut wake);
            }
        }
    }

    /// Replaces an argument of a compound term, for good unless `is_undone`.
    pub fn set_argument(
        &mut self,
        heap: &Heap,
        term: Term,
        index: usize,
        value: Term,
        is_undone: bool,
    ) {
        assert!(term.as_compound().is_some_and(|(_, arguments)| index < arguments.len()));
        let place =
            address(term.bits()).wrapping_add(index + usize::from(term.as_cons().is_none()));
        // SAFETY: the term has this argument, and is in the private heap.
        unsafe {
            if is_undone {
                _ = self.assign(heap, place, 0, value.bits())
            } else {
                place.write(value.bits())
            }
        }
    }

    #[inline(always)]
    pub fn undo_to(&mut self, length: usize) {
        while self.entries.len() > length
            && let Some(Entry { place, old }) = self.entries.pop()
        {
            // SAFETY: the word is still in a block of the heap. A reset may have come first and freed it, but
            // that only moves the top or keeps the block as a spare, and nothing has been allocated since.
            unsafe { address(place).write(old) };
        }
    }

    /// Drops the entries that no choice point needs, and marks the old values of the rest.
    /// `choices` gives, oldest first, each one's length of trail and position in the heap; the
    /// lengths are updated.
    pub fn mark(&mut self, compactor: &mut Compactor, choices: &mut [(usize, usize)]) {
        self.retain(choices, |entry, heap_position, seen| {
            // Only the first change to a word since a choice point matters to it.
            let is_needed = compactor.position(address(entry.place)) < heap_position
                && (entry.old == UNBOUND || seen.insert(entry.place));
            if is_needed {
                // SAFETY: the old value was a term, an unbound cell's content or a link.
                unsafe {
                    compactor.mark_word(if entry.place & IS_LINK == 0 {
                        entry.old
                    } else {
                        link_as_list(entry.old)
                    })
                };
            }
            is_needed
        });
    }

    /// Drops the entries of words that have died, and follows the others to their new places.
    pub fn follow_move(&mut self, compactor: &Compactor, choices: &mut [(usize, usize)]) {
        self.retain(choices, |entry, _, _| compactor.is_marked(address(entry.place)));
        for entry in &mut self.entries {
            entry.old = if entry.place & IS_LINK == 0 {
                compactor.moved_word(entry.old)
            } else {
                compactor.moved_link(entry.old)
            };
            entry.place = compactor.moved_link(entry.place);
        }
    }

    fn retain(
        &mut self,
        choices: &mut [(usize, usize)],
        mut keep: impl FnMut(Entry, usize, &mut FxHashSet<u64>) -> bool,
    ) {
        let mut kept = 0;
        for index in 0..choices.len() {
            let end = choices.get(index + 1).map_or(self.entries.len(), |next| next.0);
            let (start, mut seen) =
                (std::mem::replace(&mut choices[index].0, kept), FxHashSet::default());
            for from in start..end {
                if keep(self.entries[from], choices[index].1, &mut seen) {
                    self.entries[kept] = self.entries[from];
                    kept += 1;
                }
            }
        }
        self.entries.truncate(kept);
    }
}

// SAFETY: it is `Send`. A collection treats its old values apart, by `mark` and `follow_move`, so they
// are weak here.
unsafe impl Roots for Trail {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        if visitor.sees_weak() {
            self.visit_old_values(visitor);
        }
    }
}

impl Trail {
    pub fn visit_old_values(&mut self, visitor: &mut impl Visitor) {
        let is_term = |it: &&mut Entry| it.place & IS_LINK == 0 && it.old & TAG_MASK != UNBOUND;
        for entry in self.entries.iter_mut().filter(is_term) {
            // SAFETY: any other old value was a term of the heap.
            let mut term = unsafe { Term::from_bits(entry.old) };
            visitor.term(&mut term);
            entry.old = term.bits();
        }
    }
}
