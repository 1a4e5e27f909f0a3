//! A run of zeroed words, which the system backs with memory only as they are touched.
//!
//! It can take longer to give memory, or to take it back, than a collection takes to fill it. So a large mapping
//! leaves both to threads of their own.
#![allow(unsafe_code)]

use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};

use crate::bits::Bits;

const LARGE_PAGE_WORDS: usize = 256 * 1024;

pub struct Mapping {
    /// `None` only while it is dropped.
    memory: Option<Arc<MmapRaw>>,
    start: *mut u64,
    words: usize,
    /// How many of its first words have memory, or soon will.
    pub prepared: usize,
}

// SAFETY: it only says where the words are.
unsafe impl Send for Mapping {}
// SAFETY: the same.
unsafe impl Sync for Mapping {}

impl Mapping {
    pub fn new(words: usize) -> Option<Mapping> {
        let mut options = MmapOptions::new();
        // Miri knows no other flags.
        if !cfg!(miri) {
            options.no_reserve_swap();
        }
        let memory = MmapRaw::from(options.len(words.checked_mul(8)?).map_anon().ok()?);
        let start = memory.as_mut_ptr().cast();
        Some(Mapping { memory: Some(Arc::new(memory)), start, words, prepared: 0 })
    }

    /// For the first so many words. They save most of the faults, and of the misses in translating addresses.
    #[cfg_attr(any(miri, not(target_os = "linux")), allow(unused_variables))]
    pub fn prefer_large_pages(&self, words: usize) {
        #[cfg(all(target_os = "linux", not(miri)))]
        if let Some(memory) = &self.memory {
            _ = memory.advise_range(memmap2::Advice::HugePage, 0, 8 * words);
        }
    }

    /// Has the system back about the first so many words with memory, if they are many and it can.
    pub fn prepare(&mut self, words: usize) {
        let wanted = self.prepared..self.words.min(words / LARGE_PAGE_WORDS * LARGE_PAGE_WORDS);
        let Some(memory) = self.memory.clone().filter(|_| !wanted.is_empty()) else { return };
        self.prepared = wanted.end;
        _ = std::thread::Builder::new().spawn(move || populate(&memory, wanted));
    }

    pub fn start(&self) -> *mut u64 {
        self.start
    }

    /// # Safety
    /// Its words are used in no other way.
    #[inline(always)]
    pub unsafe fn bits(&self) -> Bits<'_> {
        // SAFETY: the words are aligned and initialised, and all access to them is atomic.
        Bits(unsafe { std::slice::from_raw_parts(self.start.cast(), self.words) })
    }
}

#[cfg_attr(any(miri, not(target_os = "linux")), allow(unused_variables))]
fn populate(memory: &MmapRaw, words: std::ops::Range<usize>) {
    // In pieces, since other threads cannot map memory meanwhile.
    #[cfg(all(target_os = "linux", not(miri)))]
    for start in words.clone().step_by(LARGE_PAGE_WORDS) {
        let bytes = 8 * LARGE_PAGE_WORDS.min(words.end - start);
        _ = memory.advise_range(memmap2::Advice::PopulateWrite, 8 * start, bytes);
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if let Some(memory) = self.memory.take().filter(|_| self.prepared > 0) {
            _ = std::thread::Builder::new().spawn(move || drop(memory));
        }
    }
}
