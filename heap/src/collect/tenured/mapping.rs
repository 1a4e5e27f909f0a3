//! A run of zeroed words, which the system backs with memory only as they are touched.
#![allow(unsafe_code)]

use memmap2::{MmapOptions, MmapRaw};

use crate::bits::Bits;

pub const LARGE_PAGE_WORDS: usize = 256 * 1024;

pub struct Mapping(MmapRaw);

impl Mapping {
    pub fn new(words: usize) -> Option<Mapping> {
        let mut options = MmapOptions::new();
        // Miri knows no other flags.
        if !cfg!(miri) {
            options.no_reserve_swap();
        }
        Some(Mapping(options.len(words.checked_mul(8)?).map_anon().ok()?.into()))
    }

    /// For the first so many words. They save most of the faults, and of the misses in translating addresses.
    #[cfg_attr(any(miri, not(target_os = "linux")), allow(unused_variables))]
    pub fn prefer_large_pages(&self, words: usize) {
        #[cfg(all(target_os = "linux", not(miri)))]
        let _ = self.0.advise_range(memmap2::Advice::HugePage, 0, 8 * words);
    }

    /// Has the system back some words with memory now, if it can.
    #[cfg_attr(any(miri, not(target_os = "linux")), allow(unused_variables))]
    pub fn populate(&self, words: std::ops::Range<usize>) {
        // In pieces, since other threads cannot map memory meanwhile.
        #[cfg(all(target_os = "linux", not(miri)))]
        for start in words.clone().step_by(LARGE_PAGE_WORDS) {
            let bytes = 8 * LARGE_PAGE_WORDS.min(words.end - start);
            let _ = self.0.advise_range(memmap2::Advice::PopulateWrite, 8 * start, bytes);
        }
    }

    pub fn start(&self) -> *mut u64 {
        self.0.as_mut_ptr().cast()
    }

    /// # Safety
    /// Its words are used in no other way.
    #[inline(always)]
    pub unsafe fn bits(&self) -> Bits<'_> {
        // SAFETY: the words are aligned and initialised, and all access to them is atomic.
        Bits(unsafe { std::slice::from_raw_parts(self.start().cast(), self.0.len() / 8) })
    }
}
