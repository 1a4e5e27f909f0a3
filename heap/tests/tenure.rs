//! Random changes to a heap that is collected in steps, while another thread marks it.
#![cfg(not(entail_loom))]

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use entail_heap::*;
use entail_lang::Atom;

const ROOTS: usize = 24;
const COLLECTIONS: usize = if cfg!(miri) { 12 } else { 4000 };

#[derive(Roots)]
struct Worker {
    heap: Heap,
    survivors: Heap,
    kept: Vec<Term>,
    /// Processes that have been woken since the last collection, which keeps them.
    ready: Vec<Process>,
    space: Tenured,
    random: fastrand::Rng,
    is_marking: bool,
}

/// Sums up what a program could see of a term, some levels deep.
fn digest(term: Term, depth: usize, hasher: &mut impl Hasher) {
    let term = term.resolved();
    let parts = match term.view() {
        View::Variable(variable) => variable.waiters().map(|it| it.arguments()[0]).collect(),
        View::Compound(_, arguments) => arguments.to_vec(),
        View::Boxed => Vec::from_iter(term.as_port().map(Port::tail)),
        View::Int(_) | View::Atom(_) => Vec::new(),
    };
    (term.index_key(), parts.len()).hash(hasher);
    parts.into_iter().filter(|_| depth > 0).for_each(|part| digest(part, depth - 1, hasher));
}

impl Worker {
    fn new(marker: &Marker, seed: u64) -> Worker {
        let mut space = Tenured::with_room(1 << 16, marker.clone()).unwrap();
        space.poisons = true;
        let (heap, survivors, kept) = (Heap::small(), Heap::small(), vec![Term::NIL; ROOTS]);
        let random = fastrand::Rng::with_seed(seed);
        Worker { heap, survivors, kept, ready: Vec::new(), space, random, is_marking: false }
    }

    fn digest(&self) -> u64 {
        let mut hasher = rustc_hash::FxBuildHasher.build_hasher();
        self.kept.iter().for_each(|&term| digest(term, 4, &mut hasher));
        hasher.finish()
    }

    fn change(&mut self) {
        let [one, other] = [(); 2].map(|()| self.kept[self.random.usize(..ROOTS)].resolved());
        let (heap, barrier) = (&mut self.heap, self.space.barrier());
        let header = ProcessHeader::new(ProcedureId(1), 1, Site(2));
        let process = heap.process(header, Term::ZERO, [other].into_iter());
        let new = match (self.random.u8(..10), one.as_variable(), other.as_variable()) {
            (0, Some(variable), None) => {
                let waiters = protocol::bind(barrier, variable, other).unwrap();
                return waiters.wake_each(|woken| self.ready.push(woken));
            }
            (1, Some(variable), _) => {
                protocol::wait_on_one(barrier, process, variable);
                return;
            }
            (2 | 3, Some(one), other) => {
                let variables = Vec::from_iter(other.into_iter().chain([one]));
                let is_constraint = self.random.u8(..4) == 0;
                _ = protocol::wait_on_many(heap, process, &variables, is_constraint, |_| {});
                return;
            }
            (0..4, ..) if let Some(port) = one.as_port() => {
                let (tail, cell) = protocol::append(heap, port, other);
                _ = protocol::bind(barrier, tail.as_variable().unwrap(), cell);
                return;
            }
            (0..2, ..) => {
                Reusable::all(barrier).overwrite(one, 0, other);
                return;
            }
            (4, ..) => heap.cons(one, other),
            (5, ..) => heap.compound(Atom::new("f"), &[one, Term::int(self.random.i64(..9) >> 4)]),
            (6, ..) => heap.string(&"x".repeat(self.random.usize(..900))),
            (7, ..) => {
                let stream = heap.variable();
                heap.port(stream, 1).term()
            }
            _ => heap.variable(),
        };
        self.kept[self.random.usize(..ROOTS)] = new;
    }

    /// Says whether that has ended a cycle.
    fn collect(&mut self, permit: &Permit) -> bool {
        if !std::mem::replace(&mut self.is_marking, true) {
            assert!(self.space.start_cycle(permit));
        }
        let is_aged = self.random.bool();
        self.copy(is_aged, permit)
    }

    fn copy(&mut self, is_aged: bool, permit: &Permit) -> bool {
        let mut survivors = Heap::small();
        survivors.clear_to_one_block(64, permit);
        let promotion = Promotion {
            space: &mut self.space,
            aged: is_aged.then_some(&self.survivors),
            budget: self.random.usize(..60),
            has_all_roots: true,
        };
        let mut collector = Collector::new(&mut survivors, Some(promotion), permit);
        std::mem::take(&mut self.ready).visit(&mut collector);
        self.kept.visit(&mut collector);
        self.is_marking = collector.finish().is_none();
        self.heap.poison(permit);
        (self.heap, self.survivors) = (Heap::small(), survivors);
        (self.heap.barrier, self.survivors.barrier) = (self.space.barrier(), self.space.barrier());
        verify(&mut self.survivors, &self.kept, None).unwrap();
        !self.is_marking
    }
}

/// Returns how many cycles have ended, and how far the space has spread.
fn churn(marker: &Marker, seed: u64, between: impl Fn() + Sync) -> (usize, usize) {
    let (mut worker, mut cycles) = (Rooted::new(|| Worker::new(marker, seed)), 0);
    for _ in 0..COLLECTIONS {
        let before = worker.enter(|worker| {
            for _ in 0..12 {
                worker.change();
                between();
            }
            worker.digest()
        });
        cycles += usize::from(worker.collect(Worker::collect));
        assert_eq!(worker.look(Worker::digest), before);
    }
    (cycles, worker.look(|worker| worker.space.words_spanned()))
}

#[test]
fn no_change_between_two_steps_of_marking_hides_an_object_and_freed_room_is_used_again() {
    for seed in 0..if cfg!(miri) { 1 } else { 5 } {
        let marker = Marker::default();
        let (cycles, words) = churn(&marker, seed, || _ = marker.mark(4));
        assert!(cycles > COLLECTIONS / 100 && words < 16 * 1024, "{cycles} cycles, {words} words");
    }
}

/// The waiter is dead by then, but the barrier has noted it, so its link is followed to a process that has been copied.
#[test]
fn a_tenured_waiter_may_lead_to_a_young_process_that_has_been_woken() {
    Rooted::new(|| Worker::new(&Marker::default(), 0)).collect(|worker, permit| {
        worker.kept = vec![worker.heap.variable()];
        worker.copy(true, permit);
        worker.copy(true, permit);
        let (variable, barrier) = (worker.kept[0].as_variable().unwrap(), worker.space.barrier());
        let header = ProcessHeader::new(ProcedureId(1), 1, Site(2));
        let [first, second] =
            [7, 8].map(|it| worker.heap.process(header, Term::ZERO, [Term::int(it)].into_iter()));
        assert!(protocol::wait_on_one(barrier, first, variable));
        assert!(protocol::wait_on_many(&mut worker.heap, second, &[variable], false, |_| {}));
        worker.kept.push(first.term());
        worker.copy(false, permit);
        protocol::bind(barrier, variable, Term::NIL).unwrap().wake_each(|_| {});
        worker.copy(false, permit);
        assert!(worker.kept[1].as_process().unwrap().arguments() == [Term::int(7)]);
    });
}

#[test]
fn two_threads_mark_while_a_third_changes_the_heap() {
    /// Stops the others even if the test fails.
    struct Done<'a>(&'a AtomicBool);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let (marker, is_done) = (Marker::default(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    marker.mark(8);
                    std::thread::yield_now();
                }
            });
        }
        let _done = Done(&is_done);
        assert!(churn(&marker, 7, || _ = marker.mark(2)).0 > 0);
    });
}
