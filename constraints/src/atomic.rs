//! Tells a conjunction to the shared store, all of it or none, while other workers run.
//!
//! 1. It is read first. Then the worker waits until the solvers have heard of every binding that it has seen.
//! 2. It is tried under the lock of the one component that has its variables, and undone if it is refused.
//! 3. If it is accepted, each variable that must be bound or get a watcher is latched, still under that lock. Only
//!    when all are does anything change. So another worker's tell comes wholly before it, or after.
//! 4. Whatever could refuse it from outside that component makes this give up, having changed nothing: a
//!    `dif/2` on a variable that it binds, a second solver, or a constraint that is not linear.

use std::sync::atomic::Ordering;

use entail_base::roles::Roles;
use entail_base::store::{Assumptions, Change, SharedStore, Store, unify};
use entail_heap::{Site, Term, Variable};
use entail_lang::goal::Comparison;
use entail_lang::{Atom, atom};
use entail_solver::linear::Relation;
use rustc_hash::FxHashSet;

pub use crate::changes::Manner;
use crate::changes::{ChangeList, Changes};
use crate::domains::{self, Reading};
use crate::expression::{Form, Stated, conjuncts};
use crate::reals;
use crate::state::Solvers;
use crate::watcher::Kind;

/// A conjunction, sorted by who can decide it.
#[derive(Default)]
struct Plan {
    is_refuted: bool,
    /// Of variables that no solver has.
    bindings: Assumptions,
    reals: Vec<(Form, Relation)>,
    /// Each with its goal.
    domains: Vec<(Reading, Term)>,
}

/// Whether the store has accepted the conjuncts, which are all constraints. `None` if it must be found out
/// another way.
pub fn try_tell(
    solvers: &Solvers,
    store: &mut SharedStore,
    conjuncts: &[Term],
    manner: Manner,
    site: Site,
) -> Option<bool> {
    let mut plan = Plan::default();
    conjuncts.iter().try_for_each(|&conjunct| plan.add(solvers, store, conjunct))?;
    if plan.is_refuted {
        return Some(false);
    }
    if store.woken_constraints.is_empty() {
        store.note_settled();
    }
    let is_entangled =
        [&solvers.has_links, &solvers.has_nonlinear].map(|it| it.load(Ordering::Relaxed));
    (store.unsettled.wait_briefly() && is_entangled == [false; 2]).then_some(())?;
    if manner == Manner::Trial {
        return plan.try_out(solvers, store, site);
    }
    let publish = |store: &mut SharedStore, changes| {
        let (changes, is_fit) = plan.all_changes(changes);
        store.change_all(&changes, is_fit)
    };
    match (&plan.reals[..], &plan.domains[..]) {
        ([], []) => publish(store, Changes::default()).then_some(true),
        (forms, []) => reals::tell_all_or_none(solvers, store, forms, site, publish),
        ([], readings) => {
            domains::tell_all_or_none(solvers, store, readings, manner, site, publish)
        }
        _ => None,
    }
}

impl Plan {
    fn add(&mut self, solvers: &Solvers, store: &mut SharedStore, conjunct: Term) -> Option<()> {
        match conjunct.as_compound()? {
            (Atom::EQUALS, &[left, right]) => self.add_equation(solvers, store, left, right),
            (Atom::CURLY, &[inner]) => conjuncts(inner)
                .ok()?
                .into_iter()
                .try_for_each(|it| self.add_real(store, Stated::of_term(it).ok()?)),
            _ if let Ok(stated) = Stated::of_term(conjunct) => {
                match Reading::of_comparison(&mut store.heap, stated) {
                    Some(reading) => self.domains.push((reading, stated.bare(&mut store.heap))),
                    None => self.add_real(store, stated)?,
                }
                Some(())
            }
            (name, _) if name == atom!("dif") => None,
            _ => {
                let readings = domains::read_without_telling(store, conjunct)?;
                self.domains.extend(readings.into_iter().map(|reading| (reading, conjunct)));
                Some(())
            }
        }
    }

    fn add_real(&mut self, store: &mut SharedStore, stated: Stated) -> Option<()> {
        let (form, relation) = stated.normalised(&mut store.heap).ok()??;
        if form.terms.is_empty() {
            self.is_refuted |= !reals::holds_of(&form.constant, relation);
        } else {
            form.terms.iter().all(|it| !Kind::Domain.knows(it.0)).then_some(())?;
            self.reals.push((form, relation));
        }
        Some(())
    }

    fn add_equation(
        &mut self,
        solvers: &Solvers,
        store: &mut SharedStore,
        left: Term,
        right: Term,
    ) -> Option<()> {
        let first_new = self.bindings.count();
        self.is_refuted |= !unify(&mut self.bindings, left, right);
        let new = Vec::from_iter(self.bindings.since(first_new).filter(|_| !self.is_refuted));
        for (variable, value) in new {
            (!value.is_variable()).then_some(())?;
            let stated =
                Stated { comparison: Comparison::Equal, left: variable.term(), right: value };
            // The solver will bind it, and so must give the value the same form.
            if Kind::Real.knows(variable) {
                let number = value.as_number()?;
                (solvers.real(&crate::expression::exact(&number).ok()?) == number).then_some(())?;
                self.add_real(store, stated)?;
            } else if Kind::Domain.knows(variable) {
                self.domains.push((Reading::of_equalities(&[(variable, value)])?, Term::NIL));
            }
        }
        Some(())
    }

    /// Each solver undoes what it has tried, so a trial may have constraints for both.
    fn try_out(&self, solvers: &Solvers, store: &mut SharedStore, site: Site) -> Option<bool> {
        let mut all = Changes::default();
        for of_reals in [true, false] {
            let mut found = None;
            let keep = |_: &mut SharedStore, changes| {
                found = Some(changes);
                false
            };
            let verdict = match of_reals {
                true if self.reals.is_empty() => continue,
                false if self.domains.is_empty() => continue,
                true => reals::tell_all_or_none(solvers, store, &self.reals, site, keep),
                false => domains::tell_all_or_none(
                    solvers,
                    store,
                    &self.domains,
                    Manner::Trial,
                    site,
                    keep,
                ),
            };
            let Some(Changes { newcomers, members }) = found else { return verdict };
            all.newcomers.extend(newcomers);
            all.members.extend(members);
        }
        let ((changes, is_fit), mut seen) = (self.all_changes(all), FxHashSet::default());
        (0..)
            .zip(&changes)
            .all(|(place, it)| seen.insert(it.0) && is_fit(place, it.0))
            .then_some(true)
    }

    /// A solver's changes and the plain bindings, and a test that nothing else has a say in the one at a place.
    fn all_changes(
        &self,
        Changes { newcomers, members }: Changes,
    ) -> (ChangeList, impl Fn(usize, Variable) -> bool + use<>) {
        let fixed = Vec::from_iter(members.iter().map(|it| it.0));
        let is_fixed = |variable: &Variable| fixed.contains(variable);
        let plain = self.bindings.since(0).filter(|(variable, _)| !is_fixed(variable));
        let mut changes = ChangeList::from_iter(plain.map(|(it, value)| (it, Change::Bind(value))));
        changes.extend(newcomers);
        let first_member = changes.len();
        changes.extend(members);
        (changes, move |place, variable: Variable| {
            let mut others = variable.constraints().filter(|it| !it.is_hook());
            let has_own_watcher =
                place < first_member || others.next().is_some_and(|it| it.is_watcher());
            has_own_watcher && others.next().is_none()
        })
    }
}
