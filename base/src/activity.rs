//! Which built-in each thread is in. A run looks at its limits between steps, so this is for
//! whoever must stop one that is stuck in a single step, and say which.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use entail_heap::Site;
use entail_lang::program::BuiltinId;

/// Each has a cache line. If there are more threads, some share one and may name each other's.
#[repr(align(64))]
pub(crate) struct Slot(AtomicU64);

impl Slot {
    pub fn of_this_thread() -> &'static Slot {
        OWN.with(|slot| *slot)
    }

    pub fn activity(&self) -> Option<Activity> {
        Some(self.0.load(Relaxed)).filter(|&it| it != 0).map(Activity)
    }
}

static SLOTS: [Slot; 64] = [const { Slot(AtomicU64::new(0)) }; 64];
static THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static OWN: &'static Slot = &SLOTS[THREADS.fetch_add(1, Relaxed) % SLOTS.len()];
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Activity(u64);

impl Activity {
    /// This thread's, or else any other's.
    pub fn current() -> Option<Activity> {
        let own = OWN.try_with(|slot| *slot).into_iter();
        own.chain(&SLOTS).find_map(Slot::activity)
    }

    pub(crate) fn of_this_thread() -> Option<Activity> {
        Slot::of_this_thread().activity()
    }

    /// Does a part of another thread's.
    pub(crate) fn continued<T>(activity: Option<Activity>, action: impl FnOnce() -> T) -> T {
        match activity {
            Some(activity) => within(activity.builtin(), activity.site(), action),
            None => action(),
        }
    }

    #[doc(hidden)]
    pub fn builtin(self) -> BuiltinId {
        BuiltinId((self.0 >> 32) as u32 - 1)
    }

    #[doc(hidden)]
    pub fn site(self) -> Site {
        Site(self.0 as u32)
    }
}

#[inline(always)]
pub fn within<T>(builtin: BuiltinId, site: Site, action: impl FnOnce() -> T) -> T {
    let slot = &OWN.with(|slot| *slot).0;
    slot.store(u64::from(builtin.0 + 1) << 32 | u64::from(site.0), Relaxed);
    let result = action();
    slot.store(0, Relaxed);
    result
}
