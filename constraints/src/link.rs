//! A variable that is in both solvers has a *link*: a coroutine that gives each the other's bounds,
//! and runs again when either signals.

use std::sync::atomic::Ordering;

use dashu::rational::RBig;
use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::reserved;
use entail_base::store::sealed::with_right_to_tell;
use entail_heap::{Site, Term, Variable};
use entail_lang::goal::Comparison;
use entail_lang::goal::Comparison::*;
use entail_lang::{Atom, Number};
use rustc_hash::FxHashSet;

use crate::asked::Asked;
use crate::domains::{self, Reading};
use crate::expression::{self, Stated};
use crate::reals;
use crate::state::{SolverStore, Solvers};
use crate::watcher::Kind;

/// A link that has narrowed its domain this often may be part of a cycle through both solvers.
const ROUNDS_OF_A_CREEP: i64 = 16;

/// Makes the linear solver know the bounds of those variables that only have a domain.
pub fn share_with_reals(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Result<(), Error> {
    for &variable in variables.iter().filter(|&&variable| !Kind::Real.knows(variable)) {
        if domains::entry(solvers, store, variable).is_some_and(|entry| !entry.has_atoms()) {
            reals::adopt(solvers, store, variable);
            with_right_to_tell(store, |store| {
                give_bounds_to_reals(solvers, store, variable, Site::CALLERS)
            })?;
        }
    }
    Ok(())
}

/// The variables with domains that the linear solver has together with any of these.
pub fn whole_companions(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Vec<Variable> {
    if !solvers.has_links.load(Ordering::Relaxed) {
        return Vec::new();
    }
    let mut companions = reals::companions(solvers, store, variables);
    companions.retain(|&variable| Kind::Domain.knows(variable));
    companions
}

fn is_entailed(solvers: &Solvers, store: &mut dyn SolverStore, stated: Stated) -> Holds {
    Ok(matches!(reals::ask(solvers, store, &[stated])?, Asked::Decided(true)))
}

fn give_bounds_to_reals(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variable: Variable,
    site: Site,
) -> Holds {
    let Some(entry) = domains::entry(solvers, store, variable) else { return Ok(true) };
    if entry.has_atoms() {
        return Ok(false);
    }
    for (comparison, bound) in
        [(GreaterOrEqual, entry.domain.min()), (LessOrEqual, entry.domain.max())]
    {
        let stated = Stated {
            comparison,
            left: variable.term(),
            right: domains::int_term(store.heap(), bound),
        };
        if bound.is_finite()
            && !is_entailed(solvers, store, stated)?
            && !reals::tell(solvers, store, stated, site)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Tells the finite-domain solver what the linear one has already, so it is not shown again.
fn tell_whole(solvers: &Solvers, store: &mut dyn SolverStore, stated: Stated, site: Site) -> Holds {
    Reading::of_comparison(store.heap(), stated)
        .map_or(Ok(true), |it| it.tell(solvers, store, |_| Term::NIL, site))
}

/// `term` is the variable, or its negation.
fn take_upper_bound(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    term: Term,
    site: Site,
) -> Holds {
    let Some(bound) = reals::supremum(solvers, store, term)? else { return Ok(true) };
    let right = store.heap().number(&Number::from(RBig::from(bound.to_big().floor())));
    let stated = |comparison: Comparison| Stated { comparison, left: term, right };
    let comparison = if is_entailed(solvers, store, stated(Less))? { Less } else { LessOrEqual };
    tell_whole(solvers, store, stated(comparison), site)
}

/// Runs a link, which has narrowed its domain `rounds` times.
pub fn run(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    subject: Term,
    mut rounds: i64,
    site: Site,
) -> Holds {
    let Some(variable) = subject.as_variable() else { return Ok(true) };
    // The signals are taken first, so that no later change is missed.
    let signals =
        [reals::signal(solvers, store, variable), domains::signal(solvers, store, variable)];
    let domain = |store: &mut dyn SolverStore| {
        domains::entry(solvers, store, variable).map(|entry| entry.domain)
    };
    let (before, negated) = (domain(store), store.heap().compound(Atom::MINUS, &[subject]));
    if !(give_bounds_to_reals(solvers, store, variable, site)?
        && take_upper_bound(solvers, store, subject, site)?
        && take_upper_bound(solvers, store, negated, site)?)
    {
        return Ok(false);
    }
    rounds += i64::from(domain(store) != before);
    if rounds == ROUNDS_OF_A_CREEP {
        rounds += 1;
        let whole = whole_companions(solvers, store, &[variable]);
        for stated in reals::project(solvers, store, whole.into_iter(), expression::exact_number) {
            if !tell_whole(solvers, store, stated, site)? {
                return Ok(false);
            }
        }
    }
    let process = waiting_builtin(store, reserved::LINK, &[subject, Term::int(rounds)], site);
    let awaited =
        signals.into_iter().flatten().chain([subject]).map(|term| term.resolved().as_variable());
    match awaited.collect::<Option<Vec<_>>>() {
        Some(variables) => store.suspend(process, &variables),
        None => store.schedule(process),
    }
    Ok(true)
}

/// The variables with domains in a term, and those that constraints over the reals tie to it. Each is there once.
pub fn domain_variables_of(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    term: Term,
) -> Vec<Variable> {
    let (mut variables, mut seen) = (Vec::from_iter(term.unbounds()), FxHashSet::default());
    variables.extend(whole_companions(solvers, store, &variables));
    variables.retain(|&it| Kind::Domain.knows(it) && seen.insert(it));
    variables
}
