//! Loom models of the protocols between workers. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-runtime --lib models`

use std::time::Duration;

use entail_base::store::{SharedStore, Store};
use entail_constraints::component::{Component, Merge};
use entail_heap::{ProcedureId, Process, ProcessHeader, Site, Term, Variable};
use entail_run::network::coordinator::{Coordinator, HasWork};
use loom::sync::Arc;
use loom::thread;

/// Runs `action` on a worker of its own. The store comes back, to keep its heap alive.
fn worker(
    action: impl FnOnce(&mut SharedStore) + Send + 'static,
) -> thread::JoinHandle<SharedStore> {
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

/// Solver state that only counts its tells, and the asks that wait for the next.
#[derive(Default)]
struct Tally {
    variables: u32,
    tells: usize,
    waiting_asks: usize,
}

impl Merge for Tally {
    fn size(&self) -> usize {
        self.variables as usize
    }

    fn absorb(&mut self, other: Tally) -> u32 {
        self.tells += other.tells;
        self.waiting_asks += other.waiting_asks;
        self.variables += other.variables;
        self.variables - other.variables
    }
}

#[test]
fn merging_components_in_opposite_orders_loses_no_ask() {
    // Three threads take a dozen locks each: too many orders to try them all.
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let [a, b] = [1, 2].map(Component::<Tally>::new);
        [&a, &b]
            .into_iter()
            .for_each(|component| _ = component.if_root(|tally| tally.variables = 1));
        let tell = |tally: &mut Tally, _, offsets: &[u32]| {
            assert_eq!(offsets[0] + offsets[1], 1, "the two variables keep numbers of their own");
            tally.tells += 1;
            std::mem::take(&mut tally.waiting_asks)
        };
        let pair = [b.clone(), a.clone()];
        let other_teller = thread::spawn(move || Component::with_merged(&pair, tell));
        let alone = [b.clone()];
        let asker = thread::spawn(move || {
            Component::with_merged(&alone, |tally, _, _| {
                tally.waiting_asks += usize::from(tally.tells < 2);
                usize::from(tally.tells < 2)
            })
        });
        let woken = Component::with_merged(&[a, b], tell) + other_teller.join().unwrap();
        assert_eq!(woken, asker.join().unwrap());
    });
}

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
    while let Some(mut jobs) = running.take().or_else(|| coordinator.wait(index, Duration::ZERO)) {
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
