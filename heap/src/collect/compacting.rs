//! A private heap's collector. It marks in a bitmap, then copies the marked words in their order.
//!
//! Keeping the order keeps what backtracking relies on: whatever is above a choice point's mark is
//! younger than it. It also keeps the standard order of variables. Foreign terms are left as they are.
#![allow(unsafe_code)]

use std::cell::Cell;

use crate::layout::*;
use crate::memory::{Heap, Mark};
use crate::rooted::Permit;
use crate::roots::{Roots, Visitor};
use crate::term::Term;

/// A block's used words, and how many words come before it.
#[derive(Clone, Copy, Default)]
struct Extent {
    start: usize,
    bytes: usize,
    /// The bytes that it has room for.
    room: usize,
    position: usize,
}

/// A collection in progress, during which its heap must not change. Show every root to [`Marking`], call
/// [`Compactor::finish`], and then show them all to [`Moving`]. [`Compactor::advance`] does the work of that in steps.
pub struct Compactor {
    /// Oldest first.
    extents: Vec<Extent>,
    by_address: Vec<Extent>,
    last_found: Cell<Extent>,
    marks: Vec<u64>,
    pending: Vec<u64>,
    /// How many words are marked before each word of `marks`.
    marked_before: Vec<usize>,
    /// One block, with the copies so far. It has none until all is marked.
    survivors: Heap,
    destination: *mut u64,
    /// The extent and the position that are to be copied next.
    next: (usize, usize),
}

// SAFETY: it follows no pointer that leads out of the heap, and moves with that. Its copies are shown apart.
unsafe impl Roots for Compactor {
    fn visit(&mut self, _: &mut impl Visitor) {}
}

/// Marks the terms that it is shown.
pub struct Marking<'c>(pub &'c mut Compactor);

/// Replaces the terms that it is shown, which have been marked, by their copies.
pub struct Moving<'c>(pub &'c Compactor);

impl Visitor for Marking<'_> {
    fn term(&mut self, root: &mut Term) {
        // SAFETY: a root is a live term of this heap.
        unsafe { self.0.mark_word(root.bits()) }
    }
}

impl Visitor for Moving<'_> {
    fn term(&mut self, root: &mut Term) {
        // SAFETY: the root was marked, so this is its copy.
        *root = unsafe { Term::from_bits(self.0.moved_word(root.bits())) };
    }
}

impl Compactor {
    pub fn new(heap: &mut Heap, _: &Permit) -> Compactor {
        heap.seal();
        let mut position = 0;
        let extents: Vec<_> = (heap.blocks.iter())
            .map(|block| {
                position += block.used;
                Extent {
                    start: block.start().expose_provenance(),
                    bytes: 8 * block.used,
                    room: 8 * block.capacity(),
                    position: position - block.used,
                }
            })
            .collect();
        let mut by_address = extents.clone();
        by_address.sort_by_key(|extent| extent.start);
        let marks = vec![0; position / 64 + 1];
        Compactor {
            extents,
            by_address,
            last_found: Cell::default(),
            marks,
            pending: vec![],
            marked_before: vec![],
            survivors: Heap::small(),
            destination: std::ptr::null_mut(),
            next: (0, 0),
        }
    }

    /// How many words were allocated before this one. It may be the end of a block.
    #[inline]
    pub fn position(&self, word: *mut u64) -> usize {
        self.position_if_own(word).expect("the word lies in this heap")
    }

    #[inline]
    fn position_if_own(&self, word: *mut u64) -> Option<usize> {
        let mut extent = self.last_found.get();
        if word.addr().wrapping_sub(extent.start) >= extent.bytes {
            let before = self.by_address.partition_point(|extent| extent.start <= word.addr());
            extent = *self.by_address[..before].last()?;
            if word.addr() - extent.start > extent.room {
                return None;
            }
            self.last_found.set(extent);
        }
        Some(extent.position + (word.addr() - extent.start) / 8)
    }

    pub fn mark_position(&self, mark: Mark) -> usize {
        self.position(mark.0)
    }

    pub fn is_marked(&self, word: *mut u64) -> bool {
        self.has_mark(self.position(word))
    }

    #[inline]
    fn has_mark(&self, position: usize) -> bool {
        self.marks[position / 64] & 1 << (position % 64) != 0
    }

    /// # Safety
    /// `word` is a term, or the content of an unbound cell, of this heap.
    pub unsafe fn mark_word(&mut self, word: u64) {
        self.pending.push(word);
    }

    /// Marks or copies about so many words. True once all that is alive has been copied.
    pub fn advance(&mut self, mut budget: usize) -> bool {
        self.mark_some(&mut budget);
        self.pending.is_empty() && self.copy_some(budget)
    }

    fn mark_some(&mut self, budget: &mut usize) {
        while let Some(word) = self.pending.pop_if(|_| *budget > 0) {
            *budget -= 1;
            let (object, tag) = (address(word), word & TAG_MASK);
            if matches!(tag, INT | ATOM) || object.is_null() {
                continue;
            }
            let Some(position) = self.position_if_own(object).filter(|&it| !self.has_mark(it))
            else {
                continue;
            };
            // SAFETY: the word points to what its tag says.
            let words = unsafe {
                let length = match tag {
                    VARIABLE => 1,
                    LIST => 2,
                    _ => object_words(object.read()),
                };
                std::slice::from_raw_parts(object, length)
            };
            *budget = budget.saturating_sub(words.len() - 1);
            for position in position..position + words.len() {
                self.marks[position / 64] |= 1 << (position % 64);
            }
            let terms = match words[0] & KIND_MASK {
                BYTES => &[],
                PROCESS | WAITER => {
                    self.pending.push(link_as_list(words[LINK]));
                    &words[LINK + 1..]
                }
                FUNCTOR | PORT => &words[1..],
                _ => words,
            };
            // The last argument is usually the long one. It goes last, so that the stack is short.
            self.pending
                .extend(terms.iter().rev().filter(|&&word| !matches!(word & TAG_MASK, INT | ATOM)));
        }
    }

    fn make_room_for_copies(&mut self) {
        let mut live = 0;
        self.marked_before = (self.marks.iter())
            .map(|marks| {
                live += marks.count_ones() as usize;
                live - marks.count_ones() as usize
            })
            .collect();
        self.survivors = Heap::of_one_block(live + 1).0;
        self.destination = self.survivors.top;
    }

    fn copy_some(&mut self, mut budget: usize) -> bool {
        if self.destination.is_null() {
            self.make_room_for_copies();
        }
        let ((mut index, mut position), mut to) = (self.next, self.survivors.top);
        while let Some(extent) = self.extents.get(index).filter(|_| budget > 0) {
            let end = extent.position + extent.bytes / 8;
            while position < end && budget > 0 {
                budget -= 1;
                let ahead = self.marks[position / 64] >> (position % 64);
                if ahead & 1 == 0 {
                    position += (ahead.trailing_zeros() as usize).min(64 - position % 64);
                    continue;
                }
                // SAFETY: the word is marked, and the destination has room for all that are.
                unsafe {
                    let from = std::ptr::with_exposed_provenance::<u64>(extent.start)
                        .add(position - extent.position);
                    let copied = self.copy(from, to);
                    (to, position) = (to.add(copied), position + copied);
                }
            }
            if position >= end {
                (index, position) = (index + 1, end);
            }
        }
        (self.next, self.survivors.top) = ((index, position), to);
        index == self.extents.len()
    }

    /// Shows the pointers of the copies so far that lead to another heap.
    pub fn visit_foreign(&mut self, visitor: &mut impl Visitor) {
        let own = self.survivors.territory();
        self.survivors.visit_pointers(&mut own.screen(visitor));
    }

    /// Makes the copies all that `heap` has. `spare_words` says, for that many live words, how much of the old memory to keep.
    pub fn finish(
        &mut self,
        heap: &mut Heap,
        spare_words: impl FnOnce(usize) -> usize,
        poison: bool,
        permit: &Permit,
    ) {
        assert!(self.advance(usize::MAX));
        if poison {
            heap.poison(permit);
        }
        let survivors = std::mem::take(&mut self.survivors);
        heap.clear(spare_words(survivors.words_used()), permit);
        heap.blocks = survivors.blocks;
        heap.use_last_block(survivors.top);
    }

    /// Copies a word, or a header and the words that only it explains. Returns how many.
    unsafe fn copy(&self, from: *const u64, to: *mut u64) -> usize {
        // SAFETY: the caller passes a marked word and the place for it.
        unsafe {
            let word = from.read();
            match word & KIND_MASK {
                BYTES => {
                    to.copy_from_nonoverlapping(from, object_words(word));
                    object_words(word)
                }
                PROCESS | WAITER => {
                    to.cast::<[u64; 2]>().write([word, self.moved_link(from.add(LINK).read())]);
                    LINK + 1
                }
                _ => {
                    to.write(self.moved_word(word));
                    1
                }
            }
        }
    }

    #[inline]
    fn moved_cell(&self, word: *mut u64) -> *mut u64 {
        let Some(position) = self.position_if_own(word) else { return word };
        let earlier_in_word = self.marks[position / 64] & ((1 << (position % 64)) - 1);
        self.destination
            .wrapping_add(self.marked_before[position / 64] + earlier_in_word.count_ones() as usize)
    }

    #[inline]
    pub fn moved_link(&self, link: u64) -> u64 {
        if address(link).is_null() {
            link
        } else {
            tagged(self.moved_cell(address(link)), link & TAG_MASK)
        }
    }

    #[inline]
    pub fn moved_word(&self, word: u64) -> u64 {
        if matches!(word & TAG_MASK, INT | ATOM | HEADER) { word } else { self.moved_link(word) }
    }

    pub fn moved_mark(&self, mark: Mark) -> Mark {
        Mark(self.moved_cell(mark.0))
    }
}

/// A link's waiters, in the form that an unbound cell has them.
pub fn link_as_list(link: u64) -> u64 {
    tagged(address(link), UNBOUND)
}
