//! A search has one solver of each kind. Its mark is kept in a slot that backtracking restores, and it
//! undoes to that when it is next used. So backtracking costs programs without constraints nothing.

use std::sync::atomic::Ordering;

use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_constraints::state::{Binding, DomainsAccess, Reals, RealsAccess, SolverStore, Solvers};
use entail_constraints::watcher::Watcher;
use entail_heap::{Process, Term};
use entail_solver::{fd, linear};

use super::{Search, Slot};

impl Search {
    /// Undoes in the solver what backtracking has undone in the store.
    pub fn catch_up_reals(&mut self) {
        let [mark, signals] = self.slot(Slot::Reals).as_cons().unwrap_or([Term::ZERO, Term::NIL]);
        if let Some(reals) = &mut self.reals {
            reals.system.undo_to(mark.as_small_int().unwrap_or_default() as usize);
            reals.members.truncate(reals.system.variable_count());
            reals.signals = signals.expect_list().unwrap_or_default();
        }
    }

    fn note_reals(&mut self, mut reals: Box<Reals>) {
        let signals = self.heap.list(&std::mem::take(&mut reals.signals));
        let state = self.heap.cons(Term::int(reals.system.mark() as i64), signals);
        self.set_slot(Slot::Reals, state);
        self.reals = Some(reals);
    }

    /// Undoes in the solver what backtracking has undone in the store.
    #[inline]
    pub fn catch_up_domains(&mut self) {
        let mark = self.slot(Slot::Domains).as_small_int().unwrap_or_default();
        if let Some(domains) = &mut self.domains {
            domains.undo_to(mark as usize);
        }
    }
}

impl SolverStore for Search {
    fn open_reals(
        &mut self,
        _: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(RealsAccess<'_>),
    ) {
        self.catch_up_reals();
        let mut reals = self.reals.take().unwrap_or_else(Reals::for_search);
        let numbers = watchers.iter().map(|watcher| linear::Var(watcher.number)).collect();
        action(RealsAccess { reals: &mut reals, numbers, component: 0, store: self });
        self.note_reals(reals);
    }

    fn open_domains(
        &mut self,
        solvers: &Solvers,
        watchers: &[Watcher],
        action: &mut dyn FnMut(DomainsAccess<'_>),
    ) {
        self.catch_up_domains();
        let mut domains = self.domains.take().unwrap_or_default();
        let numbers = watchers.iter().map(|watcher| fd::Var(watcher.number)).collect();
        domains.solver.keeps_first_strength = solvers.keeps_first_strength.load(Ordering::Relaxed);
        domains.solver.deadline = self.deadlines.iter().flatten().min().copied();
        action(DomainsAccess { domains: &mut domains, numbers, component: 0, store: self });
        if std::mem::take(&mut domains.solver.has_run_out) {
            // The solver's caller raises the error, so the deadline is only marked as spent.
            _ = self.check_deadlines();
        }
        let mark = Term::int(domains.solver.mark() as i64);
        if mark != self.slot(Slot::Domains) {
            self.set_slot(Slot::Domains, mark);
        }
        self.domains = Some(domains);
    }

    fn bind_fixed(&mut self, bindings: &[Binding]) -> bool {
        bindings.iter().all(|&(variable, value, number)| {
            let Some(variable) = variable.resolved().as_variable() else {
                return self.unify(variable, value);
            };
            // The variable's own watcher would tell the solver only what it has just said.
            let is_own = |it: Process| {
                it.runs(reserved::DOMAIN_WATCHER) && Watcher::at(it.arguments()).number == number
            };
            self.trail.bind(&self.heap, variable, value, |it| {
                self.ready.extend((!is_own(it)).then_some(it))
            });
            true
        })
    }

    fn is_asking(&self) -> bool {
        self.count_in(Slot::GuardDepth) > 0
    }

    fn note_tell_of_domains(&mut self) {
        if self.is_asking() {
            self.add_to(Slot::TellsInGuards, 1);
        }
    }
}
