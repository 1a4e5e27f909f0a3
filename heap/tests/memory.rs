//! Every kind of object goes through each collector, the trail and a copy. It is small enough for Miri:
//!
//! `MIRIFLAGS=-Zmiri-permissive-provenance cargo +nightly miri test -p entail-heap`
#![cfg(not(entail_loom))]

use entail_heap::*;
use entail_lang::{Atom, Number};

#[derive(Default, Roots)]
struct Worker {
    heap: Heap,
    trail: Trail,
    kept: Vec<Term>,
    marks: Vec<Mark>,
}

fn small_worker() -> Rooted<Worker> {
    Rooted::new(|| Worker { heap: Heap::small(), ..Worker::default() })
}

fn variable(heap: &mut Heap) -> Variable {
    heap.variable().as_variable().unwrap()
}

fn process(heap: &mut Heap, arguments: &[Term]) -> Process {
    let header = ProcessHeader::new(ProcedureId(1), arguments.len(), Site(2));
    heap.process(header, Term::ZERO, arguments.iter().copied())
}

/// A ground term with every kind of value, among garbage.
fn sample(heap: &mut Heap) -> Term {
    let ratio = dashu::rational::RBig::from_parts(1.into(), 3u8.into());
    let parts = [
        heap.float(0.5),
        heap.integer(i64::MAX),
        heap.number(&Number::Ratio(ratio)),
        heap.string("nine byte"),
        heap.string(""),
    ];
    heap.codes(&"garbage".repeat(9));
    let list = heap.list(&parts);
    heap.compound(Atom::new("f"), &[list, list, Term::int(-7), Term::TRUE])
}

fn is_sample(term: Term) -> bool {
    first_difference(term, sample(&mut Heap::small())).is_none()
}

fn copy(worker: &mut Rooted<Worker>) {
    worker.collect(|worker, permit| {
        let mut survivors = Heap::small();
        let mut collector = Collector::new(&mut survivors, None, permit);
        worker.visit(&mut collector);
        collector.finish();
        worker.heap = survivors;
        verify(&mut worker.heap, &worker.kept, None).unwrap();
    });
}

fn compact(worker: &mut Rooted<Worker>) {
    worker.collect(|worker, permit| {
        let mut compactor = Compactor::new(&mut worker.heap, permit);
        worker.visit(&mut Marking(&mut compactor));
        let mut choices =
            Vec::from_iter(worker.marks.iter().map(|&it| (0, compactor.mark_position(it))));
        worker.trail.mark(&mut compactor, &mut choices);
        while !compactor.advance(3) {}
        compactor.finish(&mut worker.heap, |_| 0, true, permit);
        worker.visit(&mut Moving(&compactor));
        worker.trail.follow_move(&compactor, &mut choices);
        worker.marks.iter_mut().for_each(|mark| *mark = compactor.moved_mark(*mark));
        let mut roots = Vec::new();
        worker.visit(&mut roots);
        verify(&mut worker.heap, &roots, None).unwrap();
    });
}

#[test]
fn each_collector_keeps_what_the_roots_reach_and_nothing_else() {
    for collect in [copy, compact] {
        let mut worker = small_worker();
        let before = worker.enter(|worker| {
            worker.kept.push(sample(&mut worker.heap));
            worker.heap.words_used()
        });
        collect(&mut worker);
        worker.enter(|worker| {
            assert!(is_sample(worker.kept[0]) && worker.heap.words_used() < before / 3)
        });
    }
}

#[test]
fn a_process_that_waits_through_a_collection_is_woken_once() {
    let mut worker = small_worker();
    worker.enter(|Worker { heap, kept, .. }| {
        let variables = [variable(heap), variable(heap)];
        let [on_one, on_both] = [1, 2].map(|number| process(heap, &[Term::int(number)]));
        assert!(protocol::wait_on_one(Barrier::default(), on_one, variables[0]));
        assert!(protocol::wait_on_many(heap, on_both, &variables, false, |_| {}));
        kept.extend(variables.map(Variable::term));
    });
    copy(&mut worker);
    worker.enter(|worker| {
        let mut woken = Vec::new();
        for term in &worker.kept {
            let waiters =
                protocol::bind(Barrier::default(), term.as_variable().unwrap(), Term::NIL).unwrap();
            waiters.wake_each(|process| woken.push(process.arguments()[0]));
        }
        assert_eq!(woken, [Term::int(2), Term::int(1)]);
    });
}

#[test]
fn backtracking_undoes_bindings_and_assignments_across_a_collection() {
    let mut worker = small_worker();
    worker.enter(|Worker { heap, trail, kept, marks, .. }| {
        let (unbound, old) = (variable(heap), sample(heap));
        let (waiter, holder) = (process(heap, &[]), heap.compound(Atom::new("h"), &[old]));
        assert!(protocol::wait_on_many(heap, waiter, &[unbound], false, |_| {}));
        marks.push(heap.mark());
        let (new, mut woken) = (sample(heap), Vec::new());
        trail.bind(heap, unbound, new, |process| woken.push(process));
        trail.set_argument(heap, holder, 0, Term::NIL, true);
        assert!(woken == [waiter] && !waiter.is_waiting());
        kept.extend([unbound.term(), holder]);
    });
    compact(&mut worker);
    worker.enter(|Worker { heap, trail, kept, marks, .. }| {
        assert!(is_sample(kept[0]));
        // Enough for more blocks, which a reset gives back before the trail is undone.
        heap.codes(&"more".repeat(40));
        heap.reset(marks[0]);
        trail.undo_to(0);
        assert_eq!(kept[0].resolved().as_variable().unwrap().waiters().count(), 1);
        assert!(is_sample(kept[1].as_compound().unwrap().1[0]));
    });
}

#[test]
fn a_frozen_term_thaws_on_another_thread_with_its_variables_and_waiters() {
    let mut heap = Heap::small();
    let (shared, ground) = (variable(&mut heap), sample(&mut heap));
    assert!(protocol::wait_on_one(
        Barrier::default(),
        process(&mut heap, &[shared.term()]),
        shared
    ));
    let frozen = Frozen::with_waiters(
        heap.list(&[shared.term(), shared.term(), ground]),
        |variable, copied| {
            copied.extend(variable.waiters());
            false
        },
    );
    drop(heap);
    let thaw = move || {
        let (mut heap, mut items) = (Heap::small(), Vec::new());
        let (copy, processes) = frozen.thaw_with_processes(&mut heap, |_| Term::NIL);
        copy.walk_list(|item| items.push(item));
        let waiter = processes.as_cons().unwrap()[0].as_process().unwrap();
        assert!(
            items[0].is_variable() && items[0] == items[1] && waiter.arguments() == &items[..1]
        );
        assert!(is_sample(items[2]));
    };
    std::thread::spawn(thaw).join().unwrap();
}

#[test]
fn an_image_brings_a_heap_back() {
    let mut heap = Heap::contiguous(256, None).unwrap();
    let (unbound, ground) = (variable(&mut heap), sample(&mut heap));
    let image = heap.image(256).unwrap();
    assert!(
        protocol::bind(Barrier::default(), unbound, heap.string("later")).is_some()
            && heap.restore(&image)
    );
    assert!(unbound.term().resolved().is_variable() && is_sample(ground));
}

#[test]
fn of_two_threads_that_bind_a_variable_one_wins_and_the_other_reads_its_term() {
    let (table, mut home) = (SharedRoots::<Vec<Term>>::default(), small_worker());
    home.enter(|home| table.lock().push(home.heap.variable()));
    let race = |worker: &mut Worker| {
        let (shared, own) = (table.lock()[0], sample(&mut worker.heap));
        let has_won =
            protocol::bind(Barrier::default(), shared.as_variable().unwrap(), own).is_some();
        assert!(is_sample(shared));
        has_won
    };
    let mut workers = [small_worker(), small_worker()];
    let wins = std::thread::scope(|scope| {
        workers
            .each_mut()
            .map(|worker| scope.spawn(|| worker.enter(race)))
            .map(|it| it.join().unwrap())
    });
    assert_ne!(wins[0], wins[1]);
}
