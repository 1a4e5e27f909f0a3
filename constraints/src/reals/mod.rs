//! Linear constraints over the reals: the glue between terms and the solver.

mod ask;

mod project;
mod systems;

use std::sync::atomic::Ordering;

pub use ask::{ask, ask_linear};
use entail_base::calls::waiting_builtin;
use entail_base::error::Error;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_heap::{Process, Site, Term, Variable, first_difference};
use entail_solver::linear::{Constraint, Rational, Relation, Sum, System};
use smallvec::SmallVec;

use crate::expression::{Form, Stated, exact, linearise};
use crate::long_steps::{Step, Version, may_pause};
use crate::state::{RealsAccess, SolverStore, Solvers};
use crate::watcher::{Kind, Watcher};
use systems::with_system;

pub use project::project;
pub(crate) use systems::tell_all_or_none;
pub use systems::{adopt, by_system, companions, signal, tell_dif};

/// A variable's latest waiters are searched for a constraint's twin, but not all of a long list.
const MOST_WAITERS_COMPARED: usize = 64;

pub(crate) fn holds_of(constant: &Rational, relation: Relation) -> bool {
    match relation {
        Relation::Equal => constant.is_zero(),
        Relation::NotEqual => !constant.is_zero(),
        Relation::AtMost => constant.is_zero() || constant.is_negative(),
        Relation::Less => constant.is_negative(),
    }
}

/// Adds a constraint, and says whether the store accepts it. One that is not linear waits.
pub fn tell(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    stated: Stated,
    site: Site,
) -> Result<bool, Error> {
    if let Some((form, relation)) = &stated.small_form() {
        return tell_linear(solvers, store, form, *relation, site);
    }
    let (form, relation) = loop {
        // Noted first: another worker may bind one just after the constraint is found not linear.
        let variables = if store.is_shared() { stated.variables() } else { SmallVec::new() };
        match stated.normalised(store.heap()) {
            Ok(Some(linear)) => break linear,
            Ok(None)
                if variables
                    .iter()
                    .any(|variable| variable.term().resolved() != variable.term()) => {}
            Ok(None) => {
                solvers.has_nonlinear.fetch_or(store.is_shared(), Ordering::Relaxed);
                wait_until_linear(
                    store,
                    stated,
                    &if variables.is_empty() { stated.variables() } else { variables },
                    site,
                );
                return Ok(true);
            }
            // A constraint holds only where its functions have a value.
            Err(error) if error.is_evaluation_error() => return Ok(false),
            Err(error) => return Err(error),
        }
    };
    tell_linear(solvers, store, &form, relation, site)
}

fn tell_linear(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    form: &Form,
    relation: Relation,
    site: Site,
) -> Result<bool, Error> {
    let may_pause = may_pause(store);
    if let ([(variable, coefficient)], Relation::Equal) = (&form.terms[..], relation)
        && !Kind::Real.knows(*variable)
    {
        let value = store.heap().number(&solvers.real(&-&(&form.constant / coefficient)));
        if store.bind(*variable, value) {
            return Ok(true);
        }
    }
    if form.terms.is_empty() {
        return Ok(holds_of(&form.constant, relation));
    }
    systems::tell_or_pause(solvers, store, &form.variables(), &[], site, may_pause, |numbers| {
        Constraint { sum: form.sum(numbers), relation }
    })
}

fn wait_until_linear(
    store: &mut dyn SolverStore,
    stated: Stated,
    variables: &[Variable],
    site: Site,
) {
    let constraint = stated.term(store.heap());
    // A search gives back the constraints that it was given, which must not pile up.
    let is_same = |other: Process| {
        other.is_nonlinear() && first_difference(other.arguments()[0], constraint).is_none()
    };
    if !variables.iter().all(|variable| variable.waiters().take(MOST_WAITERS_COMPARED).any(is_same))
    {
        let process = waiting_builtin(store, reserved::BRACES, &[constraint], site);
        store.suspend(process, variables);
    }
}

/// The least upper bound of an expression, if it has one.
pub fn supremum(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    expression: Term,
) -> Result<Option<Rational>, Error> {
    let form = linearise(store.heap(), expression)?
        .ok_or_else(|| Error::domain("linear_expression", expression))?;
    if form.terms.is_empty() {
        return Ok(Some(form.constant));
    }
    let Some(watchers) = Kind::Real.watcher_of_each(&form.variables()) else { return Ok(None) };
    with_system(solvers, store, &watchers, |RealsAccess { reals, numbers, component, store }| {
        let sum = form.sum(numbers);
        if !may_pause(*store) {
            return Ok(reals.system.supremum(&sum));
        }
        let version = Version { component: *component, changes: reals.changes };
        Step { question: || sum.clone(), to_the_end: System::supremum }.take_or_pause(
            *store,
            &mut reals.system,
            version,
            |it| it.supremum_briefly(&sum),
        )
    })
}

/// What a watcher does when its variable has been bound to `value`.
pub fn variable_was_bound(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    value: Term,
    watcher: Watcher,
    site: Site,
) -> bool {
    if let Some(other) = value.as_variable() {
        return systems::tell(solvers, store, &[other], &[watcher], site, |numbers| {
            systems::difference(numbers, Relation::Equal)
        });
    }
    let Some(number) = value.as_number() else { return false };
    // The solver's own value may have been rounded to a float.
    let fixed = with_system(solvers, store, &[watcher], |access| {
        access.reals.system.value(access.numbers[0])
    });
    if fixed.is_some_and(|fixed| solvers.real(&fixed) == number) {
        return true;
    }
    exact(&number).is_ok_and(|constant| {
        systems::tell(solvers, store, &[], &[watcher], site, |numbers| Constraint {
            sum: Sum { terms: smallvec::smallvec![(numbers[0], (-1).into())], constant },
            relation: Relation::Equal,
        })
    })
}
