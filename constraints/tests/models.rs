//! Loom models of merging components, and of atomic tells. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-constraints --test models`
#![cfg(entail_loom)]

use std::sync::Arc;

use entail_base::roles::Roles;
use entail_base::store::{SharedStore, Store, Unsettled};
use entail_constraints::atomic::{Manner, try_tell};
use entail_constraints::component::{Component, Merge};
use entail_constraints::reals;
use entail_constraints::state::Solvers;
use entail_constraints::watcher::Watcher;
use entail_heap::{Heap, Roots, Site, Term};
use entail_lang::Atom;
use loom::thread;

/// Solver state that only counts its tells, and the asks that wait for the next.
#[derive(Default, Roots)]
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

/// What the workers of a run share.
#[derive(Clone, Default)]
struct Run(Arc<Solvers>, Arc<Unsettled>);

impl Run {
    fn store(&self) -> SharedStore {
        let mut store = SharedStore::default();
        (store.heap, store.unsettled) = (Heap::small(), self.1.clone());
        store
    }

    /// Runs a worker, with a stack that has room for a solver. Its heap is never freed, since others point there.
    fn worker<R: Send + 'static>(
        &self,
        variables: [Term; 2],
        work: fn(&Solvers, &mut SharedStore, [Term; 2]) -> R,
    ) -> thread::JoinHandle<R> {
        // A term cannot be sent, but all of loom's threads are one thread of the system.
        thread_local!(static VARIABLES: std::cell::Cell<[Term; 2]> = const { std::cell::Cell::new([Term::NIL; 2]) });
        VARIABLES.set(variables);
        let run = self.clone();
        let work = move || work(&run.0, Box::leak(Box::new(run.store())), VARIABLES.get());
        thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap()
    }
}

/// Tries `one > 1, other < 0`.
fn try_to_part(
    solvers: &Solvers,
    store: &mut SharedStore,
    [one, other]: [Term; 2],
) -> Option<bool> {
    let conjuncts = [(">", one, 1), ("<", other, 0)].map(|(name, variable, limit)| {
        store.heap.compound(Atom::new(name), &[variable, Term::int(limit)])
    });
    try_tell(solvers, store, &conjuncts, Manner::Plain, Site::CALLERS)
}

/// Binds a variable to 0 as a process would, and says whether the solver has accepted that.
fn bind_to_zero(solvers: &Solvers, store: &mut SharedStore, variable: Term) -> bool {
    let mut is_accepted = store.unify(variable, Term::ZERO);
    // A latch that is being let go may be woken too, and does nothing.
    let woken = Vec::from_iter(std::iter::from_fn(|| store.take_woken_constraint()));
    for watcher in woken.into_iter().filter(|it| it.is_watcher()) {
        let place = Watcher::at(watcher.arguments());
        is_accepted &= reals::variable_was_bound(solvers, store, Term::ZERO, place, Site::CALLERS);
    }
    store.note_settled();
    is_accepted
}

fn check_with_two_variables(model: fn(Run, [Term; 2])) {
    let mut builder = loom::model::Builder::new();
    (builder.preemption_bound, builder.max_branches) = (Some(2), 10_000);
    builder.check(move || {
        let mut heap = Heap::small();
        model(Run::default(), [heap.variable(), heap.variable()]);
    });
}

#[test]
fn two_atomic_tells_that_exclude_each_other_are_never_both_accepted() {
    check_with_two_variables(|run, variables| {
        let one = run.worker(variables, try_to_part);
        let other =
            run.worker(variables, |solvers, store, [a, b]| try_to_part(solvers, store, [b, a]));
        let verdicts = [one, other].map(|worker| worker.join().unwrap());
        let count = |verdict| verdicts.iter().filter(|it| **it == Some(verdict)).count();
        assert!(count(true) <= 1 && count(false) <= count(true), "{verdicts:?}");
    });
}

#[test]
fn an_atomic_tell_and_a_binding_that_it_excludes_are_never_both_accepted() {
    check_with_two_variables(|run, variables| {
        let teller = run.worker(variables, try_to_part);
        let binder =
            run.worker(variables, |solvers, store, [_, b]| bind_to_zero(solvers, store, b));
        let (is_told, is_bound) = (teller.join().unwrap() == Some(true), binder.join().unwrap());
        assert_ne!(is_told, is_bound);
        let is_free =
            variables[0].as_variable().is_some_and(|it| it.constraints().next().is_none());
        assert_eq!(is_free, !is_told);
    });
}

#[test]
fn an_atomic_tell_heeds_a_binding_that_it_has_seen() {
    check_with_two_variables(|run, variables| {
        let set_up = run.worker(variables, |solvers, store, [a, b]| {
            let ordered = store.heap.compound(Atom::new("<"), &[a, b]);
            try_tell(solvers, store, &[ordered], Manner::Plain, Site::CALLERS)
        });
        assert_eq!(set_up.join().unwrap(), Some(true));
        let binder =
            run.worker(variables, |solvers, store, [_, b]| bind_to_zero(solvers, store, b));
        let teller = run.worker(variables, |solvers, store, [a, b]| {
            let above = store.heap.compound(Atom::new(">"), &[a, Term::int(1)]);
            (b.resolved() == Term::ZERO)
                .then(|| try_tell(solvers, store, &[above], Manner::Plain, Site::CALLERS))?
        });
        assert_ne!(teller.join().unwrap(), Some(true));
        assert!(binder.join().unwrap());
    });
}
