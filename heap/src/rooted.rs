//! The only ways for a term to cross threads, and the only way to a collection.
//!
//! A term is not [`Send`], and so neither is anything that holds one. That one fact does the work here:
//! a closure or a result that must be `Send` can carry no term in or out. All of it is free at run time.
#![allow(unsafe_code)]

use std::sync::PoisonError;

use smallvec::SmallVec;

use crate::roots::Roots;
use crate::sync::{Mutex, MutexGuard};

/// A heap with all that points into it, such as a worker or a search. It may move between threads.
///
/// Its terms are reached only within [`Rooted::enter`], and it is collected only by
/// [`Rooted::collect`]. Both borrow it, and no term gets out of either. So a term that is not among
/// its roots is gone before a collection starts.
pub struct Rooted<T>(T);

// SAFETY: by the contract of `Roots`, only its terms and heaps are not `Send`, and they move together.
unsafe impl<T: Roots> Send for Rooted<T> {}

/// Shows that no code is in the middle of using a heap's terms. Whatever moves or frees them needs it.
pub struct Permit(());

impl<T: Roots> Rooted<T> {
    pub fn new(make: impl FnOnce() -> T + Send) -> Rooted<T> {
        Rooted(make())
    }

    #[inline(always)]
    pub fn enter<R: Send>(&mut self, action: impl FnOnce(&mut T) -> R + Send) -> R {
        action(&mut self.0)
    }

    #[inline(always)]
    pub fn look<R: Send>(&self, action: impl FnOnce(&T) -> R + Send) -> R {
        action(&self.0)
    }

    /// Enters a search on behalf of the process that has called it, so terms may pass both ways. The
    /// caller must keep none of the search's own, and a search that keeps the caller's must show them to
    /// that one's collections.
    #[inline(always)]
    pub fn enter_as_caller<R>(&mut self, action: impl FnOnce(&mut T) -> R) -> R {
        action(&mut self.0)
    }

    /// Enters several that share a heap.
    pub fn enter_all<R: Send>(
        all: &mut [&mut Self],
        action: impl FnOnce(&mut [&mut T]) -> R + Send,
    ) -> R {
        action(&mut all.iter_mut().map(|it| &mut it.0).collect::<SmallVec<[_; 8]>>())
    }

    /// `action` must show all the roots to a collector. It is code that knows terms move.
    pub fn collect<R: Send>(&mut self, action: impl FnOnce(&mut T, &Permit) -> R + Send) -> R {
        action(&mut self.0, &Permit(()))
    }

    /// The same for all that share a heap.
    pub fn collect_all<R: Send>(
        all: &mut [&mut Self],
        action: impl FnOnce(&mut [&mut T], &Permit) -> R + Send,
    ) -> R {
        Rooted::enter_all(all, |all| action(all, &Permit(())))
    }

    /// Takes in some terms of its own heap from another that shares that. `put` can capture nothing.
    pub fn receive<V: Roots>(&mut self, terms: V, put: fn(&mut T, V)) {
        put(&mut self.0, terms);
    }

    /// Its terms are free from now on, since it can never be wrapped again, and so never collected.
    pub fn into_inner(self) -> T {
        self.0
    }
}

/// A table of terms that all the workers of a network use, each in turn.
///
/// Every collection of the shared heap must visit it. `--check-heap` finds a term that one has missed.
pub struct SharedRoots<T>(Mutex<T>);

// SAFETY: as for `Rooted`. Its terms are of the shared heap, which every worker may use.
unsafe impl<T: Roots> Send for SharedRoots<T> {}
// SAFETY: the lock lets one thread at a time have them.
unsafe impl<T: Roots> Sync for SharedRoots<T> {}

impl<T: Roots + Default> Default for SharedRoots<T> {
    fn default() -> Self {
        SharedRoots(Mutex::new(T::default()))
    }
}

impl<T: Roots> SharedRoots<T> {
    pub fn new(make: impl FnOnce() -> T + Send) -> SharedRoots<T> {
        SharedRoots(Mutex::new(make()))
    }

    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
