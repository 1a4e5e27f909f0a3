//! A private heap's collector. It marks in a bitmap, then copies the marked words in their order.
//!
//! Keeping the order keeps what backtracking relies on: whatever is above a choice point's mark is
//! younger than it. It also keeps the standard order of variables. Foreign terms are left as they are.
#![allow(unsafe_code)]

use std::cell::Cell;

use crate::layout::*;
use crate::memory::{Heap, Mark};
use crate::rooted::Permit;
use crate::roots::Visitor;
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

/// A collection in progress. Show every root to [`Marking`], call [`Compactor::move_marked`], and
/// then show them all to [`Moving`].
pub struct Compactor<'p> {
    permit: &'p Permit,
    /// Oldest first.
    extents: Vec<Extent>,
    by_address: Vec<Extent>,
    last_found: Cell<Extent>,
    marks: Vec<u64>,
    pending: Vec<u64>,
    /// How many words are marked before each word of `marks`.
    marked_before: Vec<usize>,
    destination: *mut u64,
}

/// Marks the terms that it is shown.
pub struct Marking<'c, 'p>(pub &'c mut Compactor<'p>);

/// Replaces the terms that it is shown, which have been marked, by their copies.
pub struct Moving<'c, 'p>(pub &'c Compactor<'p>);

impl Visitor for Marking<'_, '_> {
    fn term(&mut self, root: &mut Term) {
        // SAFETY: a root is a live term of this heap.
        unsafe { self.0.mark_word(root.bits()) }
    }
}

impl Visitor for Moving<'_, '_> {
    fn term(&mut self, root: &mut Term) {
        // SAFETY: the root was marked, so this is its copy.
        *root = unsafe { Term::from_bits(self.0.moved_word(root.bits())) };
    }
}

impl<'p> Compactor<'p> {
    pub fn new(heap: &mut Heap, permit: &'p Permit) -> Compactor<'p> {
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
            permit,
            extents,
            by_address,
            last_found: Cell::default(),
            marks,
            pending: vec![],
            marked_before: vec![],
            destination: std::ptr::null_mut(),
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
        while let Some(word) = self.pending.pop() {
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

    /// Copies what is marked into a new block, which is then all that `heap` has. `spare_words`
    /// says, for that many live words, how much of the old memory to keep.
    pub fn move_marked(
        &mut self,
        heap: &mut Heap,
        spare_words: impl FnOnce(usize) -> usize,
        poison: bool,
    ) {
        let mut live = 0;
        self.marked_before = (self.marks.iter())
            .map(|marks| {
                live += marks.count_ones() as usize;
                live - marks.count_ones() as usize
            })
            .collect();
        let mut survivors = Heap::with_first_block(live + 1);
        self.destination = survivors.allocate(live + 1);
        survivors.top = self.destination.wrapping_add(live);
        let mut next = self.destination;
        for extent in &self.extents {
            let (mut position, end) = (extent.position, extent.position + extent.bytes / 8);
            while position < end {
                let ahead = self.marks[position / 64] >> (position % 64);
                if ahead & 1 == 0 {
                    position += (ahead.trailing_zeros() as usize).min(64 - position % 64);
                    continue;
                }
                // SAFETY: the word is marked, and the destination has room for all that are.
                unsafe {
                    let from = std::ptr::with_exposed_provenance::<u64>(extent.start)
                        .add(position - extent.position);
                    let copied = self.copy(from, next);
                    next = next.add(copied);
                    position += copied;
                }
            }
        }
        if poison {
            heap.poison(self.permit);
        }
        heap.clear(spare_words(live), self.permit);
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
