//! A variable that is in both solvers has a *link*: a coroutine that gives each the other's bounds,
//! and runs again when either signals.

use std::sync::atomic::Ordering;

use dashu::rational::RBig;
use entail_heap::{Site, Term, Variable};
use entail_lang::program::goal::Comparison;
use entail_lang::program::goal::Comparison::*;
use entail_lang::{Atom, Number};

use super::{Asked, Kind};
use crate::builtins::{self, Holds};
use crate::cluster::stores::with_right_to_tell;
use crate::domains::{self, Reading};
use crate::error::Error;
use crate::process::waiting_builtin;
use crate::reals::{self, Stated};
use crate::store::Store;
use crate::world::World;

/// A link that has narrowed its domain this often may be part of a cycle through both solvers.
const ROUNDS_OF_A_CREEP: i64 = 16;

/// Called when a variable has got a watcher.
pub fn start_if_shared(world: &World, store: &mut dyn Store, variable: Variable, site: Site) {
    if Kind::Real.knows(variable) && Kind::Domain.knows(variable) {
        world.has_links.store(true, Ordering::Relaxed);
        let process = waiting_builtin(store, builtins::LINK, &[variable.term(), Term::ZERO], site);
        // At once, so that a clash between the solvers fails the scope that has caused it.
        match store.network() {
            Some(network) => network.woken_constraints.push(process),
            None => store.schedule(process),
        }
    }
}

/// Makes the linear solver know the bounds of those variables that only have a domain.
pub fn share_with_reals(
    world: &World,
    store: &mut dyn Store,
    variables: &[Variable],
) -> Result<(), Error> {
    for &variable in variables.iter().filter(|&&variable| !Kind::Real.knows(variable)) {
        if domains::entry(world, store, variable).is_some_and(|entry| !entry.has_atoms()) {
            reals::adopt(world, store, variable);
            with_right_to_tell(store, |store| {
                give_bounds_to_reals(world, store, variable, Site::CALLERS)
            })?;
        }
    }
    Ok(())
}

/// The variables with domains that the linear solver has together with any of these.
pub fn whole_companions(
    world: &World,
    store: &mut dyn Store,
    variables: &[Variable],
) -> Vec<Variable> {
    if !world.has_links.load(Ordering::Relaxed) {
        return Vec::new();
    }
    let mut companions = reals::companions(world, store, variables);
    companions.retain(|&variable| Kind::Domain.knows(variable));
    companions
}

fn is_entailed(world: &World, store: &mut dyn Store, stated: Stated) -> Holds {
    Ok(matches!(reals::ask(world, store, &[stated])?, Asked::Decided(true)))
}

fn give_bounds_to_reals(
    world: &World,
    store: &mut dyn Store,
    variable: Variable,
    site: Site,
) -> Holds {
    let Some(entry) = domains::entry(world, store, variable) else { return Ok(true) };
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
            && !is_entailed(world, store, stated)?
            && !reals::tell(world, store, stated, site)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Tells the finite-domain solver what the linear one has already, so it is not shown again.
fn tell_whole(world: &World, store: &mut dyn Store, stated: Stated, site: Site) -> Holds {
    Reading::of_comparison(store.heap(), stated)
        .map_or(Ok(true), |it| it.tell(world, store, |_| Term::NIL, site))
}

/// `term` is the variable, or its negation.
fn take_upper_bound(world: &World, store: &mut dyn Store, term: Term, site: Site) -> Holds {
    let Some(bound) = reals::supremum(world, store, term)? else { return Ok(true) };
    let right = store.heap().number(&Number::from(RBig::from(bound.to_big().floor())));
    let stated = |comparison: Comparison| Stated { comparison, left: term, right };
    let comparison = if is_entailed(world, store, stated(Less))? { Less } else { LessOrEqual };
    tell_whole(world, store, stated(comparison), site)
}

/// Runs a link, which has narrowed its domain `rounds` times.
pub fn run(
    world: &World,
    store: &mut dyn Store,
    subject: Term,
    mut rounds: i64,
    site: Site,
) -> Holds {
    let Some(variable) = subject.as_variable() else { return Ok(true) };
    // The signals are taken first, so that no later change is missed.
    let signals = [reals::signal(world, store, variable), domains::signal(world, store, variable)];
    let domain =
        |store: &mut dyn Store| domains::entry(world, store, variable).map(|entry| entry.domain);
    let (before, negated) = (domain(store), store.heap().compound(Atom::MINUS, &[subject]));
    if !(give_bounds_to_reals(world, store, variable, site)?
        && take_upper_bound(world, store, subject, site)?
        && take_upper_bound(world, store, negated, site)?)
    {
        return Ok(false);
    }
    rounds += i64::from(domain(store) != before);
    if rounds == ROUNDS_OF_A_CREEP {
        rounds += 1;
        let whole = whole_companions(world, store, &[variable]);
        for stated in reals::project(world, store, whole.into_iter(), reals::exact_number) {
            if !tell_whole(world, store, stated, site)? {
                return Ok(false);
            }
        }
    }
    let process = waiting_builtin(store, builtins::LINK, &[subject, Term::int(rounds)], site);
    let awaited =
        signals.into_iter().flatten().chain([subject]).map(|term| term.resolved().as_variable());
    match awaited.collect::<Option<Vec<_>>>() {
        Some(variables) => store.suspend(process, &variables),
        None => store.schedule(process),
    }
    Ok(true)
}
