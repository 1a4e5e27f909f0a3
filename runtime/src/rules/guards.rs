//! Guards as asks: waking a rule when a solver may entail its guard, and seeing that a relation
//! in a guard has told nothing.

use entail_lang::atom;
use entail_lang::program::rules::suspension::ROUND;
use rustc_hash::FxHashSet;

use super::{GUARD_DEPTH, Suspension, root, watching};
use crate::builtins::RULE_WAITER;
use crate::error::Error;
use crate::process::waiting_builtin;
use crate::search::{Search, Slot};
use crate::solvers::{Asked, Kind, ask_goal};
use crate::store::Store;
use crate::term::{Site, Term, Variable};
use crate::world::World;
use crate::{domains, reals};

pub(super) fn is_asking(search: &Search) -> bool {
    root(search, GUARD_DEPTH).int() > 0
}

fn distinct_unbounds(search: &mut Search, term: Term) -> Vec<Variable> {
    let (mut seen, mut unbounds) = (FxHashSet::default(), term.unbounds());
    let variables = unbounds.by_ref().filter(|&variable| seen.insert(variable)).collect();
    search.heap.fuel.pay(unbounds.visits() / 4);
    variables
}

/// Wakes a stored constraint when more is known of `inputs`, or one of `asks` may be decided.
pub fn wait(
    world: &World,
    search: &mut Search,
    suspension: Suspension,
    [inputs, asks]: [Term; 2],
    site: Site,
) -> Result<(), Error> {
    let mut awaited = distinct_unbounds(search, inputs);
    if awaited.is_empty() {
        return Ok(());
    }
    super::store(world, search, suspension, site)?;
    for variable in awaited.clone() {
        let signals =
            [reals::signal(world, search, variable), domains::signal(world, search, variable)];
        awaited.extend(signals.into_iter().flatten().filter_map(|it| it.resolved().as_variable()));
    }
    for ask in asks.expect_list()? {
        // The guard may not have got as far as an ask that is an error.
        if let Ok(Asked::Undecided(variables)) = ask_goal(world, search, ask) {
            awaited
                .extend(variables.into_iter().filter_map(|it| it.term().resolved().as_variable()));
        }
    }
    awaited.sort_unstable();
    awaited.dedup();
    let arguments = [suspension.0, suspension.field(ROUND).get(), inputs, asks];
    let waiter = waiting_builtin(search, RULE_WAITER, &arguments, site);
    search.suspend(waiter, &awaited);
    Ok(())
}

/// Only the first waiter since the constraint was last tried wakes it.
pub fn stop_waiting(
    world: &World,
    search: &mut Search,
    (suspension, round): (Suspension, Term),
    awaited: [Term; 2],
    site: Site,
) -> Result<(), Error> {
    if !suspension.is_stored() || suspension.field(ROUND).get() != round {
        return Ok(());
    }
    if is_asking(search) {
        return wait(world, search, suspension, awaited, site);
    }
    suspension.field(ROUND).add(search, 1);
    watching::wake(search, &[suspension]);
    Ok(())
}

/// What changes if something is told of some variables, short of binding them.
fn fingerprint(search: &Search, variables: &[Variable]) -> [Term; 3] {
    let waiters = variables.iter().flat_map(|it| it.waiters()).filter(|it| !it.is_hook()).count();
    let mark = |kind: Kind, slot| {
        let mark = search.slot(slot).as_cons().map_or(search.slot(slot), |[mark, _]| mark);
        if variables.iter().any(|&it| kind.knows(it)) { mark } else { Term::NIL }
    };
    [Term::int(waiters as i64), mark(Kind::Real, Slot::Reals), mark(Kind::Domain, Slot::Domains)]
}

/// The list of the unbound variables of `inputs`, and what [`leave`] will compare.
pub fn enter(search: &mut Search, inputs: Term) -> (Term, Term) {
    root(search, GUARD_DEPTH).add(search, 1);
    let variables = distinct_unbounds(search, inputs);
    if variables.is_empty() {
        return (Term::NIL, Term::NIL);
    }
    let before = fingerprint(search, &variables);
    let variables = Vec::from_iter(variables.into_iter().map(Variable::term));
    (search.heap.list(&variables), search.heap.compound(atom!("$before"), &before))
}

/// Whether the variables are as they were.
pub fn leave(search: &mut Search, unbound: &[Term], before: Term) -> bool {
    root(search, GUARD_DEPTH).add(search, -1);
    let distinct: FxHashSet<_> = unbound.iter().filter_map(|it| it.as_variable()).collect();
    let is_unchanged = |before: [Term; 3]| {
        let now = fingerprint(search, &Vec::from_iter(distinct.iter().copied()));
        before
            .into_iter()
            .zip(now)
            .all(|(old, new)| crate::term::first_difference(old, new).is_none())
    };
    distinct.len() == unbound.len()
        && before.arguments_of(atom!("$before")).is_none_or(is_unchanged)
}
