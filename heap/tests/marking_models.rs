//! Loom models of marking. Two tracers race with each other, with a process, and with a collection.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-heap --test marking_models`
#![cfg(entail_loom)]

use entail_heap::*;
use entail_lang::Atom;
use loom::thread;

#[derive(Roots)]
struct Worker {
    survivors: Heap,
    kept: Vec<Term>,
    space: Tenured,
}

impl Worker {
    /// It has tenured what `build` makes, and has started a cycle, in which that is shaded.
    fn marking(marker: &Marker, build: fn(&mut Heap) -> Vec<Term>) -> Rooted<Worker> {
        let mut worker = Rooted::new(|| {
            let (mut survivors, mut space) =
                (Heap::small(), Tenured::with_room(64, marker.clone()).unwrap());
            space.poisons = true;
            Worker { kept: build(&mut survivors), survivors, space }
        });
        worker.collect(|worker, permit| {
            worker.collect(0, permit);
            assert!(worker.space.start_cycle(permit));
            assert!(!worker.collect(0, permit));
        });
        worker
    }

    /// Tenures all that is young, and says whether that has ended the cycle.
    fn collect(&mut self, budget: usize, permit: &Permit) -> bool {
        let mut survivors = Heap::small();
        survivors.clear_to_one_block(64, permit);
        let promotion = Promotion {
            space: &mut self.space,
            aged: Some(&self.survivors),
            budget,
            has_all_roots: true,
        };
        let mut collector = Collector::new(&mut survivors, Some(promotion), permit);
        self.kept.visit(&mut collector);
        let has_ended = collector.finish().is_some();
        self.survivors = survivors;
        has_ended
    }
}

/// Ends the cycle, and returns how many words that has found alive.
fn finish(worker: &mut Rooted<Worker>, marker: &Marker) -> usize {
    while !worker.collect(|worker, permit| worker.collect(100, permit)) {
        marker.mark(100);
    }
    worker.look(|worker| worker.space.words_used())
}

fn tracer(marker: &Marker) -> thread::JoinHandle<()> {
    let marker = marker.clone();
    thread::spawn(move || _ = marker.mark(100))
}

fn boxed(heap: &mut Heap, term: Term) -> Term {
    heap.compound(Atom::CALL, &[term])
}

fn content(term: Term) -> Term {
    term.as_structure().unwrap().1[0]
}

/// Two boxes, with one more in both.
fn diamond(heap: &mut Heap) -> Vec<Term> {
    let inner = boxed(heap, Term::int(7));
    vec![boxed(heap, inner), boxed(heap, inner)]
}

fn model(run: impl Fn(&Marker) + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    (builder.preemption_bound, builder.max_branches) = (Some(3), 100_000);
    builder.check(move || run(&Marker::default()));
}

#[test]
fn what_two_tracers_reach_is_counted_once() {
    model(|marker| {
        let mut worker = Worker::marking(marker, diamond);
        let other = tracer(marker);
        marker.mark(100);
        other.join().unwrap();
        assert_eq!(finish(&mut worker, marker), 6);
    });
}

#[test]
fn a_cycle_does_not_end_while_a_tracer_has_some_of_its_objects() {
    model(|marker| {
        let mut worker = Worker::marking(marker, diamond);
        let other = tracer(marker);
        assert_eq!(finish(&mut worker, marker), 6);
        other.join().unwrap();
        assert!(worker.look(|it| content(content(it.kept[0])) == Term::int(7)));
    });
}

#[test]
fn an_object_that_moves_behind_a_tracer_is_kept() {
    for from in 0..2 {
        model(move |marker| {
            let mut worker = Worker::marking(marker, |heap| {
                [7, 8].map(|number| boxed(heap, Term::int(number))).map(|it| boxed(heap, it)).into()
            });
            let other = tracer(marker);
            worker.enter(|Worker { kept, space, .. }| {
                let (reusable, moved) = (Reusable::all(space.barrier()), content(kept[from]));
                reusable.overwrite(kept[1 - from], 0, moved);
                reusable.overwrite(kept[from], 0, Term::ZERO);
            });
            other.join().unwrap();
            finish(&mut worker, marker);
            assert!(
                worker.look(|it| content(content(it.kept[1 - from])) == Term::int(7 + from as i64))
            );
        });
    }
}
