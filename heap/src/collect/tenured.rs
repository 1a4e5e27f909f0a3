//! The part of the shared heap that a partial collection leaves where it is.
//!
//! It holds processes that have waited through a whole cycle, and all that they reach. So it points
//! outside itself only from words that can change: variables' cells and ports' tails. The cells lie
//! side by side and each collection reads them all, so binding a variable needs no write barrier.

use entail_heap_derive::Roots;

use crate::memory::Heap;

/// Each of its heaps is one block, so that an address shows whether an object is here.
#[derive(Roots)]
pub struct Tenured {
    pub(super) objects: Heap,
    pub(super) cells: Heap,
    /// The places of the ports' tails in `objects`.
    pub(super) port_tails: Vec<usize>,
}

/// The addresses of a block.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    start: usize,
    bytes: usize,
}

impl Extent {
    pub fn of(heap: &Heap) -> Extent {
        Extent { start: heap.start.addr(), bytes: heap.limit.addr() - heap.start.addr() }
    }

    pub fn addresses(self) -> std::ops::Range<usize> {
        self.start..self.start + self.bytes
    }

    #[inline(always)]
    pub fn contains(self, word: *mut u64) -> bool {
        word.addr().wrapping_sub(self.start) < self.bytes
    }
}

impl Tenured {
    /// See [`Heap::contiguous`].
    pub fn with_room(words: usize, address_space: Option<usize>) -> Option<Tenured> {
        Some(Tenured {
            objects: Heap::contiguous(words, address_space)?,
            cells: Heap::contiguous(words, address_space)?,
            port_tails: Vec::new(),
        })
    }

    pub fn has_room(&mut self, words: usize) -> bool {
        self.objects.with_room(words).and(self.cells.with_room(words)).is_some()
    }

    pub fn words_used(&self) -> usize {
        self.objects.words_used() + self.cell_count()
    }

    pub fn addresses_of_objects(&self) -> std::ops::Range<usize> {
        Extent::of(&self.objects).addresses()
    }

    pub fn cell_count(&self) -> usize {
        self.cells.words_used()
    }

    pub fn heaps(&mut self) -> [&mut Heap; 2] {
        [&mut self.objects, &mut self.cells]
    }
}
