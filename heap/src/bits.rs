//! A row of bits that several threads may set at once.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy)]
pub(crate) struct Bits<'a>(pub &'a [AtomicU64]);

impl Bits<'_> {
    #[inline(always)]
    pub fn has(self, index: usize) -> bool {
        self.0[index / 64].load(Relaxed) >> (index % 64) & 1 != 0
    }

    /// Sets `count` bits from `first` on. False if that one was set already.
    #[inline(always)]
    pub fn set(self, first: usize, count: usize) -> bool {
        let mask = |from: usize, count: usize| u64::MAX >> (64 - count) << (from % 64);
        let (mut done, end) = (first + count.min(64 - first % 64), first + count);
        let before = self.0[first / 64].fetch_or(mask(first, done - first), Relaxed);
        while done < end {
            let count = (end - done).min(64);
            self.0[done / 64].fetch_or(mask(0, count), Relaxed);
            done += count;
        }
        before >> (first % 64) & 1 == 0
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
