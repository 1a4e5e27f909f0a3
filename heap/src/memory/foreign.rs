//! A search's heap may point into the heap of the process that has called it. Such a term is *foreign*.

#![allow(unsafe_code)]

use std::cell::Cell;

use super::Heap;
use crate::layout::*;
use crate::roots::Visitor;
use crate::term::Term;

/// The addresses of a heap's blocks, as they were when it was made.
pub struct Territory {
    /// The start and the length in bytes of each, in order.
    blocks: Vec<(usize, usize)>,
    /// For each *page* of addresses, by its low bits, the block or the gap between two that it was last found in.
    found: Box<[Cell<Stretch>]>,
}

/// A large heap has blocks of many pages, so few pages have the end of one.
const PAGE_BYTES: usize = 16 * 1024;
const MOST_PAGES: usize = 1 << 14;

#[derive(Clone, Copy, Default)]
struct Stretch {
    start: usize,
    end: usize,
    is_gap: bool,
}

impl Territory {
    /// Whether a term is a pointer that leads outside the heap.
    #[inline]
    pub fn lacks(&self, term: Term) -> bool {
        self.lacks_word(term.bits())
    }

    #[inline]
    pub(crate) fn lacks_word(&self, word: u64) -> bool {
        if !is_pointer(word) {
            return false;
        }
        let place = address(word).addr();
        let found = &self.found[(place / PAGE_BYTES) & (self.found.len() - 1)];
        if !(found.get().start..found.get().end).contains(&place) {
            found.set(self.stretch_with(place));
        }
        found.get().is_gap
    }

    #[inline(never)]
    fn stretch_with(&self, place: usize) -> Stretch {
        let (before, after) = self.blocks.split_at(self.blocks.partition_point(|it| it.0 <= place));
        let (start, end) = before.last().map_or((0, 0), |&(start, bytes)| (start, start + bytes));
        match place < end {
            true => Stretch { start, end, is_gap: false },
            false => Stretch {
                start: end,
                end: after.first().map_or(usize::MAX, |it| it.0),
                is_gap: true,
            },
        }
    }

    /// Whether the heap has taken no new block since. It must not have been collected.
    pub fn is_of(&self, heap: &Heap) -> bool {
        self.blocks.len() == heap.blocks.len() + heap.spare.len()
    }

    /// A visitor that passes on only the foreign terms.
    pub fn screen<'a, V: Visitor>(&'a self, visitor: &'a mut V) -> impl Visitor {
        Screen { own: self, visitor }
    }
}

struct Screen<'a, V> {
    own: &'a Territory,
    visitor: &'a mut V,
}

impl<V: Visitor> Visitor for Screen<'_, V> {
    #[inline]
    fn term(&mut self, term: &mut Term) {
        if self.own.lacks(*term) {
            self.visitor.term(term);
        }
    }
}

impl Heap {
    pub fn territory(&self) -> Territory {
        let blocks = self.blocks.iter().chain(&self.spare);
        let mut blocks = Vec::from_iter(blocks.map(|it| (it.start().addr(), 8 * it.capacity())));
        blocks.sort_unstable();
        let pages = blocks.iter().map(|it| it.1).sum::<usize>() / PAGE_BYTES;
        let count = MOST_PAGES.min((2 * pages + 2).next_power_of_two());
        Territory { blocks, found: vec![Cell::default(); count].into() }
    }

    /// Whether a term is a pointer that leads outside it. For many, a [`Territory`] is quicker.
    pub fn lacks(&self, term: Term) -> bool {
        let has = |block: &super::Block| {
            address(term.bits()).addr().wrapping_sub(block.start().addr()) < 8 * block.capacity()
        };
        !term.is_immediate() && !self.blocks.last().into_iter().chain(&self.blocks).any(has)
    }

    /// Shows every pointer in it, also those of dead objects.
    pub fn visit_pointers(&mut self, visitor: &mut impl Visitor) {
        self.for_each_word(|word| {
            if is_pointer(*word) {
                // SAFETY: backtracking leaves no pointer to what it has freed, so this is a term.
                let mut term = unsafe { Term::from_bits(*word) };
                visitor.term(&mut term);
                *word = term.bits();
            }
        });
    }

    /// A heap of one block of so many words, and the addresses of that.
    pub fn of_one_block(words: usize) -> (Heap, std::ops::Range<usize>) {
        let mut heap = Heap::with_first_block(words);
        heap.reserve(words);
        let addresses = heap.start.addr()..heap.limit.addr();
        (heap, addresses)
    }

    #[inline]
    pub fn has_one_block(&self) -> bool {
        self.blocks.len() == 1
    }
}
