//! A run of zeroed words, which the system backs with memory only as they are touched.
#![allow(unsafe_code)]

use std::ops::Range;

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

    /// For the first so many words. They save most of the faults, and of the misses in translating addresses.
    #[cfg_attr(any(miri, not(target_os = "linux")), allow(unused_variables))]
    pub fn prefer_large_pages(&self, words: usize) {
        #[cfg(all(target_os = "linux", not(miri)))]
        let _ = self.0.advise_range(memmap2::Advice::HugePage, 0, 8 * words);
    }

    /// Has the system back some words with memory now, if it can. Other threads may be using them.
    pub fn populate(&self, words: Range<usize>) {
        const PAGE_BYTES: usize = 4096;
        (8 * words.start..self.0.len().min(8 * words.end))
            .step_by(PAGE_BYTES)
            .for_each(|offset| self.touch(offset));
    }

    /// Where it can, it faults. Advice keeps all other threads from mapping memory meanwhile.
    #[allow(unused_variables)]
    fn touch(&self, offset: usize) {
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        // SAFETY: the byte is mapped. The instruction is atomic and changes no bit, so no other access can tell of it.
        unsafe {
            std::arch::asm!("lock or byte ptr [{}], 0", in(reg) self.0.as_mut_ptr().add(offset), options(nostack))
        };
        #[cfg(all(target_os = "linux", not(any(target_arch = "x86_64", miri))))]
        let _ = self.0.advise_range(memmap2::Advice::PopulateWrite, offset, 1);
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
