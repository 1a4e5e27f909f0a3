//! A row of bits that several threads may set at once.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::sync::note_race;

#[derive(Clone, Copy)]
pub(crate) struct Bits<'a>(pub &'a [AtomicU64]);

impl Bits<'_> {
    #[inline(always)]
    pub fn has(self, index: usize) -> bool {
        note_race();
        self.0[index / 64].load(Relaxed) >> (index % 64) & 1 != 0
    }

    /// False if it was set already.
    #[inline(always)]
    pub fn set(self, index: usize) -> bool {
        !self.has(index) && self.set_in_word(index / 64, 1 << (index % 64)) != 0
    }

    /// Returns how many of them were not set.
    #[inline(always)]
    fn set_in_word(self, word: usize, bits: u64) -> usize {
        note_race();
        (bits & !self.0[word].fetch_or(bits, Relaxed)).count_ones() as usize
    }

    /// The first bit from `from` on that has a value, or else `end`.
    #[inline]
    pub fn find(self, value: bool, mut from: usize, end: usize) -> usize {
        while from < end {
            let word = self.0[from / 64].load(Relaxed);
            let rest = (if value { word } else { !word }) >> (from % 64);
            if rest != 0 {
                return end.min(from + rest.trailing_zeros() as usize);
            }
            from += 64 - from % 64;
        }
        end
    }

    /// Clears some words, and shows each bit that was set there. No other thread may be setting any.
    pub fn drain(self, words: std::ops::Range<usize>, mut each: impl FnMut(usize)) {
        for index in words {
            let mut word = self.0[index].load(Relaxed);
            if word != 0 {
                self.0[index].store(0, Relaxed);
            }
            while word != 0 {
                each(64 * index + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

/// Bits that are to be set. It saves up those of one word, since an atomic change is slow.
#[derive(Default)]
pub(crate) struct Batch {
    word: usize,
    bits: u64,
    newly_set: usize,
}

impl Batch {
    /// Sets `count` bits from `first` on, unless it has saved that one up already.
    #[inline(always)]
    pub fn set(&mut self, row: Bits<'_>, mut first: usize, mut count: usize) -> bool {
        if first / 64 == self.word {
            if self.bits >> (first % 64) & 1 != 0 {
                return false;
            }
            if first % 64 + count < 64 {
                self.bits |= ((1 << count) - 1) << (first % 64);
                return true;
            }
        }
        while count > 0 {
            if first / 64 != self.word {
                self.flush(row);
                self.word = first / 64;
            }
            let here = count.min(64 - first % 64);
            self.bits |= u64::MAX >> (64 - here) << (first % 64);
            (first, count) = (first + here, count - here);
        }
        true
    }

    #[inline(always)]
    fn flush(&mut self, row: Bits<'_>) {
        if self.bits != 0 {
            self.newly_set += row.set_in_word(self.word, std::mem::take(&mut self.bits));
        }
    }

    /// Sets what it has saved up. Returns how many bits it has been the first to set, since this was last called.
    pub fn finish(&mut self, row: Bits<'_>) -> usize {
        self.flush(row);
        std::mem::take(&mut self.newly_set)
    }
}
