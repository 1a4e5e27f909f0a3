//! Loom models of the shared store. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-base --test models`
#![cfg(entail_loom)]

use entail_base::store::{SharedStore, Store};
use entail_heap::{ProcedureId, Process, ProcessHeader, Site, Term, Variable};
use loom::thread;

/// Runs `action` on a worker of its own. The store comes back, to keep its heap alive.
fn worker(action: impl FnOnce(&mut SharedStore) + 'static) -> thread::JoinHandle<SharedStore> {
    thread::spawn(move || {
        let mut store = SharedStore::default();
        store.ready.reserve(1);
        action(&mut store);
        store
    })
}

fn variable(store: &mut SharedStore) -> Variable {
    store.heap.variable().as_variable().unwrap()
}

fn process(store: &mut SharedStore) -> Process {
    store.heap.process(
        ProcessHeader::new(ProcedureId(0), 0, Site::CALLERS),
        Term::ZERO,
        std::iter::empty(),
    )
}

/// Binds as compiled code does: the short way if it can, and otherwise by unifying.
fn tell(store: &mut SharedStore, variable: Variable, value: Term) -> bool {
    store.bind_simply(variable, value) || store.unify(variable.term(), value)
}

/// How many processes are ready, once all the workers have finished.
fn ready_count<const N: usize>(
    home: &SharedStore,
    workers: [thread::JoinHandle<SharedStore>; N],
) -> usize {
    let stores = workers.map(|worker| worker.join().unwrap());
    stores.iter().chain([home]).map(|store| store.ready.len()).sum()
}

/// Suspends a process whose record outlives the worker.
fn suspender(home: &mut SharedStore, variables: Vec<Variable>) -> thread::JoinHandle<SharedStore> {
    let process = process(home);
    worker(move |store| store.suspend(process, &variables))
}

#[test]
fn binding_against_suspending_loses_no_process() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let x = variable(&mut home);
        let workers = [suspender(&mut home, vec![x]), suspender(&mut home, vec![x])];
        home.ready.reserve(1);
        assert!(tell(&mut home, x, Term::TRUE));
        assert_eq!(ready_count(&home, workers), 2);
    });
}

#[test]
fn two_wakers_wake_a_process_once() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let (x, y) = (variable(&mut home), variable(&mut home));
        let workers =
            [x, y].map(|variable| worker(move |store| assert!(tell(store, variable, Term::TRUE))));
        let process = process(&mut home);
        home.suspend(process, &[x, y]);
        assert_eq!(ready_count(&home, workers), 1);
        assert!(!process.is_waiting());
    });
}

#[test]
fn of_two_different_tells_exactly_one_is_accepted() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let x = variable(&mut home);
        let other = thread::spawn(move || tell(&mut SharedStore::default(), x, Term::int(1)));
        let is_accepted = tell(&mut home, x, Term::int(2));
        assert_ne!(is_accepted, other.join().unwrap());
        assert_eq!(x.term().resolved(), Term::int(if is_accepted { 2 } else { 1 }));
    });
}

#[test]
fn opposite_aliases_make_no_cycle_and_lose_no_value() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let (x, y) = (variable(&mut home), variable(&mut home));
        let waiting = process(&mut home);
        home.suspend(waiting, &[y]);
        let workers = [(x, y), (y, x)].map(|(left, right)| {
            worker(move |store| assert!(store.unify(left.term(), right.term())))
        });
        assert!(tell(&mut home, x, Term::TRUE));
        assert_eq!(ready_count(&home, workers), 1);
        assert_eq!([x.term().resolved(), y.term().resolved()], [Term::TRUE; 2]);
    });
}

#[test]
fn an_ask_that_suspends_never_misses_a_new_constraint() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let x = variable(&mut home);
        let (ask, constraint) = (process(&mut home), process(&mut home));
        let teller = worker(move |store| store.constrain(constraint, &[x]));
        let stamp = x.constraint_stamp();
        home.suspend(ask, &[x]);
        if x.constraint_stamp() != stamp {
            home.withdraw(ask);
        }
        let asks_again = ready_count(&home, [teller]);
        // It either saw the constraint, or is asked once more.
        assert!(asks_again == 1 || (asks_again == 0 && stamp != 0));
    });
}

#[test]
fn sends_to_a_port_all_arrive_in_each_senders_order() {
    loom::model(|| {
        let mut home = SharedStore::default();
        let stream = variable(&mut home);
        let port = home.heap.port(stream.term(), 0);
        let senders = [&[1, 2][..], &[3]].map(|messages| {
            worker(move |store| {
                messages.iter().for_each(|&message| assert!(store.send(port, Term::int(message))))
            })
        });
        let reader = process(&mut home);
        home.suspend(reader, &[stream]);
        let stores = senders.map(|sender| sender.join().unwrap());
        assert_eq!(stores.iter().chain([&home]).map(|store| store.ready.len()).sum::<usize>(), 1);
        let mut messages = Vec::new();
        stream.term().walk_list(|message| messages.extend(message.as_small_int()));
        assert!(
            [[1, 2, 3], [1, 3, 2], [3, 1, 2]].iter().any(|order| messages == order),
            "{messages:?}"
        );
        assert!(port.tail().resolved().is_variable());
    });
}
