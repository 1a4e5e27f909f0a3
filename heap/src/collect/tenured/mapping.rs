//! A run of zeroed words, which the system backs with memory only as they are touched.
#![allow(unsafe_code)]

use memmap2::{MmapOptions, MmapRaw};

use crate::bits::Bits;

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

    /// Large pages save most of the faults and the misses of the address cache, but round small uses up.
    pub fn prefer_large_pages(&self, words: std::ops::Range<usize>) {
        if !words.is_empty() {
            #[cfg(all(target_os = "linux", not(miri)))]
            let _ =
                self.0.advise_range(memmap2::Advice::HugePage, 8 * words.start, 8 * words.len());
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
