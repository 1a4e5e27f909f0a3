//! Where the solvers keep what they know: for the shared store by component, each with its lock, and
//! for a search in the search itself. [`SolverStore`] hides the difference.

mod domains;
mod reals;
mod registry;
mod tickets;

use std::sync::atomic::{AtomicBool, Ordering};

use entail_base::calls::waiting_builtin;
use entail_base::error::Error;
use entail_base::reserved;
use entail_base::store::sealed::{marker_of, refusal};
use entail_base::store::{SharedStore, Store};
use entail_heap::{Collector, Roots, Site, Term, Variable, Visitor};
use entail_lang::Number;
use entail_solver::{fd, linear};
use smallvec::SmallVec;

use crate::expression::exact_number;
use crate::watcher::{Kind, Watcher};
use registry::Registry;

pub use domains::{Binding, Domains, DomainsAccess, Record, WORK_PER_FUEL};
pub use reals::{Reals, RealsAccess};

/// This layer's part of a run.
#[derive(Default)]
pub struct Solvers {
    reals: Registry<Reals>,
    domains: Registry<Domains>,
    /// Whether any variable has been in both solvers.
    pub(crate) has_links: AtomicBool,
    /// Whether any constraint of the shared store has had to wait to become linear.
    pub(crate) has_nonlinear: AtomicBool,
    /// Whether any variable has been sealed.
    pub has_sealed: AtomicBool,
    /// Whether the run applies the posts of a named store. Old logs have some that the first release accepted only because
    /// its propagators were weak, so in such a run they stay as weak.
    pub keeps_first_strength: AtomicBool,
    /// Whether every tell to a linear system must wake all its asks, so that which processes are ready does not
    /// depend on who has looked at their guards.
    pub wakes_every_ask: AtomicBool,
    reals_are_floats: bool,
}

/// A store that has solvers.
pub trait SolverStore: Store {
    /// Runs `action` once, on the one system that has all of `watchers`, or with none, on a new one.
    fn open_reals(
        &mut self,
        solvers: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(RealsAccess<'_>),
    );

    /// The same for finite domains.
    fn open_domains(
        &mut self,
        solvers: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(DomainsAccess<'_>),
    );

    /// Makes the bindings that the finite-domain solver wants. False if a variable has another value.
    fn bind_fixed(&mut self, bindings: &[Binding]) -> bool;

    /// Whether what runs is a relation in the guard of a rule, which must tell nothing new.
    fn is_asking(&self) -> bool {
        false
    }

    /// Lets such a guard see that it has.
    fn note_tell_of_domains(&mut self) {}
}

#[inline]
fn numbered<V>(numbers: &[u32], var: fn(u32) -> V) -> SmallVec<[V; 4]> {
    let mut vars = SmallVec::new();
    numbers.iter().for_each(|&number| vars.push(var(number)));
    vars
}

impl SolverStore for SharedStore {
    fn open_reals(
        &mut self,
        solvers: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(RealsAccess<'_>),
    ) {
        solvers.with_shared_reals(watchers, |reals, component, numbers| {
            let numbers = numbered(&numbers, linear::Var);
            action(RealsAccess { reals, numbers, component, store: self });
        });
    }

    fn open_domains(
        &mut self,
        solvers: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(DomainsAccess<'_>),
    ) {
        solvers.with_shared_domains(watchers, |domains, component, numbers| {
            let numbers = numbered(&numbers, fd::Var);
            action(DomainsAccess { domains, numbers, component, store: self });
        });
    }

    fn bind_fixed(&mut self, bindings: &[Binding]) -> bool {
        bindings.iter().all(|&(variable, value, _)| self.unify(variable, value))
    }
}

impl Solvers {
    pub fn new(reals_are_floats: bool) -> Solvers {
        Solvers { reals_are_floats, ..Solvers::default() }
    }

    /// Runs `action` on the shared store's one system that has all of `watchers`, with its id and their numbers.
    pub(crate) fn with_shared_reals<R>(
        &self,
        watchers: &[Watcher],
        action: impl FnOnce(&mut Reals, i64, SmallVec<[u32; 4]>) -> R,
    ) -> R {
        self.reals.with_merged(watchers, |reals, component, numbers| {
            let result = action(reals, component, numbers);
            reals.system.forget_history();
            reals.changes += 1;
            result
        })
    }

    /// The same for finite domains.
    pub(crate) fn with_shared_domains<R>(
        &self,
        watchers: &[Watcher],
        action: impl FnOnce(&mut Domains, i64, SmallVec<[u32; 4]>) -> R,
    ) -> R {
        self.domains.with_merged(watchers, |domains, component, numbers| {
            domains.solver.keeps_first_strength = self.keeps_first_strength.load(Ordering::Relaxed);
            let result = action(domains, component, numbers);
            domains.solver.forget_history();
            domains.changes += 1;
            result
        })
    }

    /// A solver's value as the program wants it: exact, or a float after `library(clpr)`.
    pub fn real(&self, value: &linear::Rational) -> Number {
        let number = exact_number(value);
        if self.reals_are_floats { Number::Float(number.to_f64()) } else { number }
    }

    /// The error for a tell on some variables, if one is sealed and the store has no right to.
    #[inline]
    pub fn refusal_among(
        &self,
        store: &mut dyn Store,
        variables: impl FnOnce() -> Vec<Variable>,
    ) -> Option<Error> {
        if !self.has_sealed.load(Ordering::Relaxed) || store.may_tell_sealed() {
            return None;
        }
        variables().into_iter().find_map(marker_of).map(|marker| refusal(store, marker.arguments()))
    }

    /// Starts a link for a variable that has just got a watcher, if it now has one of each kind.
    pub fn link_if_in_both(&self, store: &mut dyn Store, variable: Variable, site: Site) {
        if Kind::Real.knows(variable) && Kind::Domain.knows(variable) {
            self.has_links.store(true, Ordering::Relaxed);
            let process =
                waiting_builtin(store, reserved::LINK, &[variable.term(), Term::ZERO], site);
            // At once, so that a clash between the solvers fails the scope that has caused it.
            store.run_at_once(process);
        }
    }

    pub fn are_unused(&self) -> bool {
        self.reals.is_unused() && self.domains.is_unused()
    }

    /// Every variable that a solver has, as it was when it got its watcher.
    pub fn variables(&self) -> Vec<Term> {
        let mut watchers = Vec::new();
        self.reals.for_each(|reals| watchers.extend_from_slice(&reals.members));
        self.domains.for_each(|domains| watchers.extend_from_slice(&domains.members));
        watchers
            .into_iter()
            .filter_map(|watcher| Some(watcher.as_process()?.arguments()[0]))
            .collect()
    }

    /// Shows all the terms that the components hold. They keep none alive, so this is for checks.
    pub fn visit(&self, visitor: &mut impl Visitor) {
        self.reals.for_each(|reals| reals.visit(visitor));
        self.domains.for_each(|domains| domains.visit(visitor));
    }

    /// Looks at what a collection will have made unreadable by the time of [`Solvers::sweep`].
    pub fn prepare_for_collection(&self) {
        self.reals.for_each(Reals::prepare_for_collection);
        self.domains.for_each(Domains::prepare_for_collection);
    }

    /// Frees the components whose watchers a collection has not reached, and updates the others.
    /// Returns how many words those take.
    pub fn sweep(&self, collector: &mut Collector<'_>) -> usize {
        domains::keep_constraints(&self.domains, collector);
        self.domains.sweep(|id, domains| domains.follow_collection(id, collector))
            + self.reals.sweep(|id, reals| reals.follow_collection(id, collector))
    }
}
