//! A heap that is one block, so that its objects keep their order and can be saved as they lie.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::MaybeUninit;

use super::{Block, Heap};

thread_local! {
    static IS_RESERVING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread's request to the allocator is for addresses, most of which are never used.
/// It may be refused. An allocator that holds a limit should let it pass.
pub fn is_reserving() -> bool {
    IS_RESERVING.get()
}

/// All the words of a heap, and where they were.
pub struct Image {
    start: *mut u64,
    words: Box<[u64]>,
}

impl Heap {
    /// The system gives it memory only as it fills. If `address_space` rations the bytes that may be
    /// mapped, it may be smaller than was asked, so that unused room does not crowd out what is used.
    pub fn contiguous(words: usize, address_space: Option<usize>) -> Option<Heap> {
        let words = address_space.map_or(words, |bytes| words.min(bytes / 8 / 16));
        let mut memory = Vec::<MaybeUninit<u64>>::new();
        IS_RESERVING.set(true);
        let reserved = memory.try_reserve_exact(words + 1);
        IS_RESERVING.set(false);
        reserved.ok()?;
        // SAFETY: there is room, and the items need no initial value.
        unsafe { memory.set_len(words + 1) };
        let (block, mut heap) =
            (Block { memory: Box::into_raw(memory.into()), used: 0 }, Heap::default());
        let start = block.start();
        heap.blocks.push(block);
        heap.use_last_block(start);
        Some(heap)
    }

    /// `None` if it has several blocks, or more than `most` words.
    pub fn image(&self, most: usize) -> Option<Image> {
        (self.blocks.len() == 1 && self.words_used() <= most).then(|| Image {
            start: self.start,
            // SAFETY: the used part of a block is initialised.
            words: unsafe { std::slice::from_raw_parts(self.start, self.words_used()) }.into(),
        })
    }

    /// Every term that is younger than the image dies. False if it is not of this block.
    pub fn restore(&mut self, image: &Image) -> bool {
        let fits = self.blocks.len() == 1
            && image.start == self.start
            && image.words.len() <= self.blocks[0].capacity();
        if fits {
            // SAFETY: the block has room, and the image is a separate allocation.
            unsafe { self.start.copy_from_nonoverlapping(image.words.as_ptr(), image.words.len()) };
            self.use_last_block(self.start.wrapping_add(image.words.len()));
        }
        fits
    }
}
