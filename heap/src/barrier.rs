//! Notes the words of the tenured space that change, so that a collection need read no others there.
//!
//! Behind the space's objects lie a bit for each of its words, and then a bit for each *card* of those. So two
//! numbers are all that a writer needs, and it takes no lock.
#![allow(unsafe_code)]

use std::ops::Range;

use crate::bits::Bits;

const CARD_WORDS: usize = 512;
/// The size of a space is a multiple of this, so that both rows of bits are whole words.
pub(crate) const GRAIN_WORDS: usize = 64 * CARD_WORDS;

/// It must be replaced when its space is dropped. The default one covers nothing.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Barrier {
    start: usize,
    bytes: usize,
}

impl Barrier {
    /// The memory that a space of so many words needs, with its bits.
    pub(crate) fn words_for(words: usize) -> usize {
        words + words / 64 + words / GRAIN_WORDS
    }

    /// # Safety
    /// `start` has [`Barrier::words_for`] words, which are zero, and last as long as this is used.
    pub(crate) unsafe fn over(start: *mut u64, words: usize) -> Barrier {
        Barrier { start: start.expose_provenance(), bytes: 8 * words }
    }

    pub fn addresses(self) -> Range<usize> {
        self.start..self.start + self.bytes
    }

    #[inline(always)]
    pub(crate) fn covers(self, place: *mut u64) -> bool {
        place.addr().wrapping_sub(self.start) < self.bytes
    }

    #[inline(always)]
    pub(crate) fn index_of(self, place: *mut u64) -> usize {
        (place.addr() - self.start) / 8
    }

    #[inline(always)]
    pub(crate) fn place(self, index: usize) -> *mut u64 {
        std::ptr::with_exposed_provenance_mut(self.start + 8 * index)
    }

    /// Must come in the same slice as a write of a pointer or an atom to `place`. For the link of a process
    /// or a waiter, that is its header.
    #[inline(always)]
    pub(crate) fn note(self, place: *mut u64) {
        if self.covers(place) {
            self.note_index(self.index_of(place));
        }
    }

    #[cold]
    #[inline(never)]
    fn note_index(self, index: usize) {
        let (words, cards) = self.bits();
        if words.set(index) {
            cards.set(index / CARD_WORDS);
        }
    }

    /// Forgets the notes, and returns their places. All lie among the first `words_in_use`.
    pub(crate) fn take_notes(self, words_in_use: usize) -> Vec<*mut u64> {
        let ((words, cards), mut places) = (self.bits(), Vec::new());
        cards.drain(0..words_in_use.div_ceil(GRAIN_WORDS), |card| {
            let row = card * CARD_WORDS / 64..(card + 1) * CARD_WORDS / 64;
            words.drain(row, |index| places.push(self.place(index)));
        });
        places
    }

    fn bits<'a>(self) -> (Bits<'a>, Bits<'a>) {
        let words = self.bytes / 8;
        // SAFETY: by the contract of `over`. Only a barrier that covers something gets here.
        let both = unsafe {
            std::slice::from_raw_parts(self.place(words).cast(), Barrier::words_for(words) - words)
        };
        let (of_words, of_cards) = both.split_at(words / 64);
        (Bits(of_words), Bits(of_cards))
    }
}
