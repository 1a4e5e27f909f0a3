//! Asking the solvers a constraint that is given as a term.

use entail_lang::Atom;
use smallvec::SmallVec;

use super::{Asked, Kind, ask_comparison};
use crate::arithmetic::evaluate;
use crate::domains::Reading;
use crate::error::Error;
use crate::reals::{self, Stated};
use crate::store::{Assumptions, Store, unify};
use crate::term::Term;
use crate::world::World;

/// `=`, a comparison, `{C}` or a statement on finite domains. A value of the wrong type refutes it.
pub fn ask_goal(world: &World, store: &mut dyn Store, goal: Term) -> Result<Asked, Error> {
    let goal = goal.resolved();
    let asked = if let Some([left, right]) = goal.arguments_of(Atom::EQUALS) {
        ask_equality(world, store, left, right)
    } else if let Some([constraints]) = goal.arguments_of(Atom::CURLY) {
        reals::conjuncts(constraints).and_then(|conjuncts| {
            ask_all(conjuncts, |conjunct| ask_comparison(world, store, Stated::of_term(conjunct)?))
        })
    } else if let Ok(stated) = Stated::of_term(goal) {
        ask_bare(world, store, stated)
    } else {
        Reading::of_statement(goal).map(|reading| reading.ask(world, store))
    };
    match asked {
        Err(error) if error.is_instantiation_error() => {
            Ok(Asked::Undecided(goal.unbounds().collect()))
        }
        Err(error) if error.is_type_error() || error.is_domain_error() => Ok(Asked::Decided(false)),
        asked => asked,
    }
}

fn ask_all<T>(
    conjuncts: impl IntoIterator<Item = T>,
    mut ask: impl FnMut(T) -> Result<Asked, Error>,
) -> Result<Asked, Error> {
    let mut waits = None::<SmallVec<_>>;
    for conjunct in conjuncts {
        match ask(conjunct)? {
            Asked::Decided(true) => {}
            Asked::Undecided(variables) => waits.get_or_insert_default().extend(variables),
            refuted => return Ok(refuted),
        }
    }
    Ok(waits.map_or(Asked::Decided(true), Asked::Undecided))
}

fn ask_bare(world: &World, store: &mut dyn Store, stated: Stated) -> Result<Asked, Error> {
    let variables = stated.variables();
    if variables.is_empty() {
        let (left, right) =
            (evaluate(store.heap(), stated.left)?, evaluate(store.heap(), stated.right)?);
        return Ok(Asked::Decided(
            stated.comparison.holds_between(entail_lang::arith::compare(&left, &right)),
        ));
    }
    if variables.iter().any(|&it| !Kind::Real.knows(it) && !Kind::Domain.knows(it)) {
        return Ok(Asked::Undecided(variables));
    }
    ask_comparison(world, store, stated)
}

/// A solver binds a variable that it has fixed, but not one that it knows to equal another.
fn ask_equality(
    world: &World,
    store: &mut dyn Store,
    left: Term,
    right: Term,
) -> Result<Asked, Error> {
    let mut unifier = Assumptions::default();
    if !unify(&mut unifier, left, right) {
        return Ok(Asked::Decided(false));
    }
    ask_all(unifier.since(0), |(variable, value)| {
        let comparison = entail_lang::program::goal::Comparison::Equal;
        match value.is_variable() {
            true => {
                ask_bare(world, store, Stated { comparison, left: variable.term(), right: value })
            }
            false => Ok(Asked::Undecided(smallvec::smallvec![variable])),
        }
    })
}
