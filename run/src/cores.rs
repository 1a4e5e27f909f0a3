//! Keeps busy threads on different cores.
//!
//! Linux may start or wake a thread on the core of the one that has caused it, and leave both there for a tenth of a second
//! while another core is idle. It does so most in virtual machines. No thread is pinned: one only steps aside once.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const NOWHERE: usize = usize::MAX;

/// Where each worker of a run is, while it runs.
pub struct Cores(Box<[AtomicUsize]>);

impl Cores {
    pub fn new(worker_count: usize) -> Cores {
        let has_room = worker_count > 1 && worker_count <= system::count();
        Cores((0..worker_count).filter(|_| has_room).map(|_| AtomicUsize::new(NOWHERE)).collect())
    }

    /// Comes before each slice of a worker. Moves it to a free core, if another runs on this one.
    pub fn occupy(&self, worker: usize) {
        let Some(own) = self.0.get(worker) else { return };
        let others = || {
            let all = self.0.iter().enumerate();
            all.filter(|it| it.0 != worker).map(|it| it.1.load(Relaxed))
        };
        let here = system::current();
        if own.load(Relaxed) != here {
            if others().any(|it| it == here) {
                system::leave(others());
            }
            own.store(system::current(), Relaxed);
        }
    }

    pub fn vacate(&self, worker: usize) {
        self.0.get(worker).into_iter().for_each(|own| own.store(NOWHERE, Relaxed));
    }

    /// Comes after another worker has been woken. If that is on this core, it must run before it can move.
    pub fn let_the_woken_move(&self) {
        if !self.0.is_empty() {
            std::thread::yield_now();
        }
    }
}

/// Starts a thread for a job that the caller does not wait for.
pub fn spawn_beside(name: &str, job: impl FnOnce() + Send + 'static) {
    let taken = system::current();
    _ = std::thread::Builder::new().name(name.into()).spawn(move || {
        if system::current() == taken {
            system::leave([taken].into_iter());
        }
        job()
    });
    std::thread::yield_now();
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    /// Those that this thread may run on.
    pub fn count() -> usize {
        sched_getaffinity(None).map_or(0, |allowed| allowed.count() as usize)
    }

    pub fn current() -> usize {
        sched_getcpu()
    }

    /// Moves this thread off some cores, if it may run on any other. It may then run where it might before.
    pub fn leave(taken: impl Iterator<Item = usize>) {
        let Ok(allowed) = sched_getaffinity(None) else { return };
        let mut free = allowed;
        taken.filter(|&core| core < CpuSet::MAX_CPU).for_each(|core| free.unset(core));
        if free.count() > 0 && sched_setaffinity(None, &free).is_ok() {
            _ = sched_setaffinity(None, &allowed);
        }
    }

    #[test]
    fn a_thread_that_has_stepped_aside_is_not_pinned() {
        let allowed = sched_getaffinity(None).unwrap();
        leave([current(), super::NOWHERE].into_iter());
        leave(0..CpuSet::MAX_CPU);
        assert!(sched_getaffinity(None).unwrap() == allowed);
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn count() -> usize {
        0
    }

    pub fn current() -> usize {
        0
    }

    pub fn leave(_: impl Iterator<Item = usize>) {}
}
