//! The synchronisation that the protocols use: the standard library's, or loom's under
//! `--cfg entail_loom`, so that loom checks the code that ships.
#![allow(unsafe_code)]

pub use std::sync::atomic::Ordering;

pub use imp::*;

#[cfg(not(entail_loom))]
mod imp {
    pub use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
    pub use std::sync::{Condvar, Mutex, MutexGuard, RwLock, RwLockWriteGuard};
    pub use std::thread::yield_now;

    /// How often a waiting worker looks for news before it sleeps.
    pub const SPINS: usize = 400;

    /// Comes before each access by which a tracer may race with another thread.
    #[inline(always)]
    pub fn note_race() {}

    /// Gives a heap word that workers will share its first value.
    ///
    /// # Safety
    /// `word` is allocated, and no other thread can reach it yet.
    #[inline(always)]
    pub unsafe fn init_word(word: *mut u64, value: u64) {
        // SAFETY: by this function's contract.
        unsafe { word.write(value) }
    }

    /// # Safety
    /// `word` was given to [`init_word`], and outlives the reference.
    #[inline(always)]
    pub unsafe fn shared_word<'h>(word: *mut u64) -> &'h AtomicU64 {
        // SAFETY: by this function's contract; heap words are aligned.
        unsafe { AtomicU64::from_ptr(word) }
    }
}

/// Loom's atomics are larger than a word, so they stand beside the heap, found by address.
#[cfg(entail_loom)]
mod imp {
    use std::cell::RefCell;
    use std::collections::HashMap;

    pub use loom::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
    pub use loom::sync::{Condvar, Mutex, MutexGuard, RwLock, RwLockWriteGuard};
    pub use loom::thread::yield_now;

    pub const SPINS: usize = 0;

    thread_local! {
        // All of a model's threads run on one thread of the operating system.
        static WORDS: RefCell<HashMap<usize, &'static AtomicU64>> = RefCell::default();
    }

    loom::lazy_static! {
        static ref RACES: AtomicUsize = AtomicUsize::new(0);
    }

    /// The collector needs the heap's own words, so loom tries every order of these accesses, but sees no stale value.
    pub fn note_race() {
        RACES.fetch_add(1, super::Ordering::Relaxed);
    }

    /// # Safety
    /// None is needed: this keeps the signature that ships.
    pub unsafe fn init_word(word: *mut u64, value: u64) {
        let atomic = Box::leak(Box::new(AtomicU64::new(value)));
        WORDS.with_borrow_mut(|words| words.insert(word as usize, atomic));
    }

    /// # Safety
    /// None is needed: this keeps the signature that ships.
    pub unsafe fn shared_word<'h>(word: *mut u64) -> &'h AtomicU64 {
        WORDS.with_borrow(|words| words[&(word as usize)])
    }
}
