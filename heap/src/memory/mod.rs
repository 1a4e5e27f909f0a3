//! Bump allocation in blocks.
//!
//! Allocation never collects and never fails: it takes another block, and pays fuel so that its
//! owner soon comes to a point between reductions, where it can decide to collect.
#![allow(unsafe_code)]

pub(crate) mod atoms;
mod contiguous;
mod foreign;
mod marks;
mod records;
mod terms;
mod window;

use std::mem::MaybeUninit;

use crate::barrier::Barrier;
use crate::fuel::Fuel;
use crate::layout::*;
use crate::rooted::Permit;
use crate::roots::{Roots, Visitor};

pub use atoms::Atoms;
pub use contiguous::{Image, is_reserving};
pub use foreign::Territory;
pub use marks::Mark;
pub use window::HeapWindow;

/// 256 KiB: large enough that taking one is rare, and small enough to be passed around.
const BLOCK_WORDS: usize = 32 * 1024;
const WORDS_PER_FUEL: usize = 32;

pub(crate) struct Block {
    memory: *mut [MaybeUninit<u64>],
    /// How many words are in use. Stale for the block that is being filled.
    pub(crate) used: usize,
}

impl Block {
    fn new(words: usize) -> Block {
        // One word more, so that the end of a full block is never the start of another.
        Block { memory: Box::into_raw(Box::new_uninit_slice(words + 1)), used: 0 }
    }

    pub(crate) fn start(&self) -> *mut u64 {
        self.memory.cast()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.memory.len() - 1
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: `memory` came from `Box::into_raw`, and only this block owns it.
        drop(unsafe { Box::from_raw(self.memory) });
    }
}

/// One worker's part of the shared heap, or the whole of a private one.
pub struct Heap {
    pub(crate) top: *mut u64,
    pub(crate) limit: *mut u64,
    /// The start of the block that is being filled.
    pub(crate) start: *mut u64,
    /// No mark lies above this, within that block.
    young: *mut u64,
    /// Here so that allocation can pay.
    pub fuel: Fuel,
    /// Oldest first. The last is being filled.
    pub(crate) blocks: Vec<Block>,
    spare: Vec<Block>,
    words_in_full_blocks: usize,
    next_block_words: usize,
    /// The fleeting atoms that its terms may have.
    pub atoms: Atoms,
    /// That of the tenured space which its terms may point into.
    pub barrier: Barrier,
}

impl Default for Heap {
    fn default() -> Heap {
        Heap::with_first_block(BLOCK_WORDS)
    }
}

impl Heap {
    /// A heap whose blocks start small.
    pub fn small() -> Heap {
        Heap::with_first_block(64)
    }

    pub(crate) fn with_first_block(words: usize) -> Heap {
        let nowhere = std::ptr::dangling_mut();
        Heap {
            top: nowhere,
            limit: nowhere,
            start: nowhere,
            young: nowhere,
            fuel: Fuel::default(),
            blocks: Vec::new(),
            spare: Vec::new(),
            words_in_full_blocks: 0,
            next_block_words: words,
            atoms: Atoms::default(),
            barrier: Barrier::default(),
        }
    }

    /// This heap, if `words` fit its block. Allocating them then compiles to code without a call.
    #[inline(always)]
    pub fn with_room(&mut self, words: usize) -> Option<&mut Heap> {
        (self.top.wrapping_add(words) <= self.limit).then_some(self)
    }

    /// Makes sure that `words` fit the block.
    pub fn reserve(&mut self, words: usize) {
        if self.with_room(words).is_none() {
            self.take_block(words);
        }
    }

    /// Room for `words` words, which the caller must fill before the next collection.
    #[inline(always)]
    pub(crate) fn allocate(&mut self, words: usize) -> *mut u64 {
        if self.top.wrapping_add(words) > self.limit {
            self.take_block(words);
        }
        let object = self.top;
        self.top = object.wrapping_add(words);
        object
    }

    #[cold]
    #[inline(never)]
    fn take_block(&mut self, words: usize) {
        self.seal();
        self.words_in_full_blocks += self.blocks.last().map_or(0, |block| block.used);
        let block = self.spare.pop_if(|block| block.capacity() >= words);
        let block = block.unwrap_or_else(|| Block::new(words.max(self.next_block_words)));
        self.next_block_words = BLOCK_WORDS.min(2 * self.next_block_words);
        self.fuel.pay(block.capacity() / WORDS_PER_FUEL);
        let start = block.start();
        self.blocks.push(block);
        self.use_last_block(start);
    }

    pub(crate) fn use_last_block(&mut self, top: *mut u64) {
        let (start, capacity) =
            self.blocks.last().map_or((top, 0), |block| (block.start(), block.capacity()));
        (self.start, self.top, self.young, self.limit) =
            (start, top, top, start.wrapping_add(capacity));
    }

    pub(crate) fn words_in_last_block(&self) -> usize {
        (self.top.addr() - self.start.addr()) / 8
    }

    /// Brings the last block's `used` up to date.
    pub(crate) fn seal(&mut self) {
        let used = self.words_in_last_block();
        if let Some(block) = self.blocks.last_mut() {
            block.used = used;
        }
    }

    pub fn words_used(&self) -> usize {
        self.words_in_full_blocks + self.words_in_last_block()
    }

    /// Frees every object, and keeps about `spare_words` of the memory for new ones.
    pub fn clear(&mut self, spare_words: usize, _: &Permit) {
        // Reversed, so that the same blocks are used in the same order, and stay in the cache.
        self.spare
            .extend(self.blocks.drain(..).rev().filter(|block| block.capacity() == BLOCK_WORDS));
        let surplus = self.spare.len().saturating_sub(spare_words / BLOCK_WORDS + 2);
        self.spare.drain(..surplus);
        self.words_in_full_blocks = 0;
        self.use_last_block(std::ptr::dangling_mut());
    }

    /// Frees every object, and leaves one empty block of at least so many words.
    pub fn clear_to_one_block(&mut self, words: usize, _: &Permit) {
        self.blocks.truncate(1);
        let kept = self.blocks.pop().filter(|block| block.capacity() >= words);
        let block = kept.unwrap_or_else(|| Block::new(words));
        let start = block.start();
        self.blocks.push(block);
        self.words_in_full_blocks = 0;
        self.use_last_block(start);
    }

    pub(crate) fn first_block(&self) -> std::ops::Range<*mut u64> {
        let range = |block: &Block| block.start()..block.start().wrapping_add(block.capacity());
        self.blocks.first().map_or(self.start..self.start, range)
    }
}

/// A pointer to nowhere, so that a stale term crashes at once rather than seem to work.
pub(crate) const POISON: u64 = 0xdead_0000_0000_0000 | LIST;

impl Heap {
    pub(crate) fn used_words(&mut self) -> impl Iterator<Item = &mut [u64]> {
        self.seal();
        // SAFETY: the used part of a block is initialised, and the heap is borrowed.
        self.blocks
            .iter()
            .map(|block| unsafe { std::slice::from_raw_parts_mut(block.start(), block.used) })
    }

    /// Shows each word that is a term, a variable's content or a functor.
    pub(crate) fn for_each_word(&mut self, mut visit: impl FnMut(&mut u64)) {
        for words in self.used_words() {
            let mut index = 0;
            while let Some(word) = words.get_mut(index) {
                index += match *word & KIND_MASK {
                    BYTES => object_words(*word),
                    PROCESS | WAITER => LINK + 1,
                    _ => {
                        visit(word);
                        1
                    }
                };
            }
        }
    }

    pub fn poison(&mut self, _: &Permit) {
        self.used_words().for_each(|words| words.fill(POISON));
    }
}

// SAFETY: it is what roots lead into, and has none itself. Its pointers lead into blocks that it owns.
unsafe impl Roots for Heap {
    fn visit(&mut self, _: &mut impl Visitor) {}
}

// SAFETY: it moves with its heap, and a compactor updates it apart from the terms.
unsafe impl Roots for Mark {
    fn visit(&mut self, _: &mut impl Visitor) {}
}
