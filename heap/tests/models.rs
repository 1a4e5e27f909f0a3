//! Loom models of binding and waiting. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-heap --test models`
#![cfg(entail_loom)]

use entail_heap::protocol::Latch;
use entail_heap::{
    Barrier, Heap, ProcedureId, Process, ProcessHeader, Site, Term, Variable, protocol,
};
use loom::thread;

fn variables_and_a_process(heap: &mut Heap) -> ([Variable; 2], Process) {
    let header = ProcessHeader::new(ProcedureId(0), 0, Site::CALLERS);
    (
        [(); 2].map(|()| heap.variable().as_variable().unwrap()),
        heap.process(header, Term::ZERO, std::iter::empty()),
    )
}

/// Binds on another thread, which gives how many processes that has woken, if it was first.
fn binder(variable: Variable) -> thread::JoinHandle<Option<usize>> {
    thread::spawn(move || {
        let mut woken = 0;
        protocol::bind(Barrier::default(), variable, Term::NIL)?.wake_each(|_| woken += 1);
        Some(woken)
    })
}

#[test]
fn one_of_two_binders_wins_and_a_waiter_is_either_woken_or_refused() {
    loom::model(|| {
        let mut heap = Heap::small();
        let ([variable, _], process) = variables_and_a_process(&mut heap);
        let binders = [binder(variable), binder(variable)];
        let is_waiting = protocol::wait_on_one(heap.barrier, process, variable);
        let winners = Vec::from_iter(binders.into_iter().filter_map(|it| it.join().unwrap()));
        assert_eq!(winners, [usize::from(is_waiting)]);
    });
}

#[test]
fn a_process_that_waits_on_two_variables_has_one_owner() {
    loom::model(|| {
        let mut heap = Heap::small();
        let (variables, process) = variables_and_a_process(&mut heap);
        let binders = variables.map(binder);
        let is_waiting = protocol::wait_on_many(&mut heap, process, &variables, false, |_| {});
        let woken: usize = binders.into_iter().filter_map(|it| it.join().unwrap()).sum();
        assert_eq!(woken, usize::from(is_waiting));
    });
}

#[test]
fn latched_variables_are_bound_all_or_none() {
    loom::model(|| {
        let mut heap = Heap::small();
        let (variables, first) = variables_and_a_process(&mut heap);
        let (_, second) = variables_and_a_process(&mut heap);
        let rival = binder(variables[1]);
        let mut take = |process, variable| Latch::take(&mut heap, process, variable, 0, |_| {});
        let is_accepted = match [take(first, variables[0]), take(second, variables[1])] {
            [Some(one), Some(other)] => {
                [one, other].into_iter().for_each(|it| it.bind(Term::TRUE).wake_each(|_| {}));
                true
            }
            some => {
                some.into_iter().flatten().for_each(Latch::let_go);
                false
            }
        };
        assert_eq!(rival.join().unwrap().is_none(), is_accepted);
        let values = variables.map(|variable| variable.term().resolved());
        assert!(
            values == if is_accepted { [Term::TRUE; 2] } else { [variables[0].term(), Term::NIL] }
        );
    });
}

#[test]
fn whoever_binds_a_variable_after_it_was_latched_wakes_the_constraint_that_it_has_got() {
    loom::model(|| {
        let mut heap = Heap::small();
        let ([variable, _], process) = variables_and_a_process(&mut heap);
        let (_, watcher) = variables_and_a_process(&mut heap);
        let rival = binder(variable);
        let latch = Latch::take(&mut heap, process, variable, 0, |_| {});
        let is_constrained = latch.map(|it| it.constrain(&mut heap, watcher, |_| {})).is_some();
        rival.join().unwrap();
        assert!(!watcher.is_waiting() || !is_constrained);
    });
}
