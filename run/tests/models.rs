//! Loom models of how workers pause and come to rest. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-run --test models`
#![cfg(entail_loom)]

use std::time::Duration;

use entail_run::network::coordinator::{Coordinator, HasWork};
use loom::sync::Arc;
use loom::thread;

/// A worker whose jobs are only counted.
#[derive(Default)]
struct Jobs {
    pending: usize,
    done: usize,
    wants_pause: bool,
    pauses_seen: usize,
    /// Stands for the heap, which a worker that is alone changes without atomics.
    heap: std::sync::Arc<loom::cell::UnsafeCell<()>>,
}

impl HasWork for Jobs {
    fn has_work(&self) -> bool {
        self.pending > 0
    }
}

/// The shape of a worker's loop. The first asks for a pause once it has done `pause_at` jobs.
fn do_jobs(
    coordinator: &Coordinator<Jobs>,
    index: usize,
    mut running: Option<Jobs>,
    pause_at: usize,
) {
    while let Some(mut jobs) =
        running.take().or_else(|| coordinator.wait(index, Duration::ZERO, || false))
    {
        while jobs.has_work() && !coordinator.is_pause_requested() {
            (jobs.pending, jobs.done) = (jobs.pending - 1, jobs.done + 1);
            // Loom reports any write that is not ordered with every other access.
            if coordinator.is_alone() {
                jobs.heap.with_mut(|_| ())
            } else {
                jobs.heap.with(|_| ())
            }
            if jobs.pending > 1 && coordinator.is_anyone_hungry() {
                coordinator.feed(|hungry| (hungry.pending, jobs.pending) = (1, jobs.pending - 1));
            }
            if index == 0 && jobs.done == pause_at {
                jobs.wants_pause = true;
                coordinator.request_pause();
            }
        }
        coordinator.park(index, jobs, |everyone| {
            assert_eq!(everyone.len(), 2, "attending needs every worker");
            if everyone.iter_mut().any(|jobs| std::mem::take(&mut jobs.wants_pause)) {
                everyone.iter_mut().for_each(|jobs| jobs.pauses_seen += 1);
                coordinator.call_for_help();
            }
            true
        });
    }
}

fn check_rest(pause_at: usize) {
    loom::model(move || {
        let first = Jobs { pending: 3, ..Jobs::default() };
        let second = Jobs { heap: first.heap.clone(), ..Jobs::default() };
        let coordinator = Arc::new(Coordinator::new([second].into_iter()));
        let shared = coordinator.clone();
        let other = thread::spawn(move || do_jobs(&shared, 1, None, pause_at));
        do_jobs(&coordinator, 0, Some(first), pause_at);
        other.join().unwrap();
        let everyone: Vec<_> = Arc::try_unwrap(coordinator).ok().unwrap().into_workers().collect();
        assert_eq!(everyone.iter().map(|jobs| jobs.done).sum::<usize>(), 3);
        assert!(everyone.iter().all(|jobs| jobs.pauses_seen == usize::from(pause_at > 0)));
    });
}

#[test]
fn rest_is_detected_when_all_work_is_done_and_not_before() {
    check_rest(0);
}

#[test]
fn a_pause_stops_every_worker_once_and_loses_no_work() {
    check_rest(1);
}

#[test]
fn a_worker_whose_work_is_taken_during_a_pause_asks_for_more() {
    loom::model(|| {
        let coordinator = Arc::new(Coordinator::new([Jobs::default()].into_iter()));
        let gather = |everyone: &mut [&mut Jobs]| {
            everyone[0].pending += std::mem::take(&mut everyone[1].pending);
            true
        };
        let shared = coordinator.clone();
        let other = thread::spawn(move || {
            while let Some(jobs) = shared.wait(1, Duration::ZERO, || false) {
                shared.park(1, jobs, gather);
            }
        });
        let until_hungry = || {
            while !coordinator.is_anyone_hungry() {
                thread::yield_now();
            }
        };
        until_hungry();
        coordinator.feed(|hungry| hungry.pending = 1);
        coordinator.park(0, Jobs::default(), gather);
        assert_eq!(coordinator.wait(0, Duration::ZERO, || false).map(|it| it.pending), Some(1));
        until_hungry();
        coordinator.abandon();
        other.join().unwrap();
    });
}
