//! Guards as asks: waking a rule when a solver may entail its guard, and seeing that a relation
//! in a guard has told nothing. The asks themselves are the evaluator's, in `ask`.

use entail_base::calls::waiting_builtin;
use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::reserved::RULE_WAITER;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_constraints::ask::Question;
use entail_constraints::asked::Asked;
use entail_constraints::state::SolverStore;
use entail_constraints::watcher::Kind;
use entail_constraints::{domains, expression, reals};
use entail_heap::{Site, Term, Variable};
use entail_lang::atom;
use entail_lang::program::rules::suspension::ROUND;
use rustc_hash::FxHashSet;

use super::{Suspension, watching};
use crate::search::{Search, Slot};
use crate::state::Vm;

/// Asks a goal of a guard. `Operands^Comparison` has the operands that must be numbers.
pub fn ask(vm: &Vm, store: &mut dyn SolverStore, goal: Term) -> Result<Asked, Error> {
    match goal.resolved().arguments_of(atom!("^")) {
        Some([operands, comparison]) => {
            Question::Compare(expression::Stated::of_term(comparison)?, &operands.expect_list()?)
                .ask(&vm.solvers, store)
        }
        None => vm.code.question(goal).ask(&vm.solvers, store),
    }
}

fn distinct_unbounds(search: &mut Search, term: Term) -> Vec<Variable> {
    let (mut seen, mut unbounds) = (FxHashSet::default(), term.unbounds());
    let variables = unbounds.by_ref().filter(|&variable| seen.insert(variable)).collect();
    search.heap.fuel.pay(unbounds.visits() / 4);
    variables
}

/// Wakes a stored constraint when one of `asks` may be decided. If they are `unknown`, as those within
/// a relation are, it wakes when any more is known that bears on `inputs`.
pub fn wait(
    vm: &Vm,
    search: &mut Search,
    suspension: Suspension,
    [inputs, asks]: [Term; 2],
    site: Site,
) -> Result<(), Error> {
    let mut awaited = distinct_unbounds(search, inputs);
    if awaited.is_empty() {
        return Ok(());
    }
    super::store(vm, search, suspension, site)?;
    match asks.expect_list() {
        Ok(asks) => {
            // The guard may not have got as far as an ask that is an error.
            for asked in asks.into_iter().filter_map(|it| ask(vm, search, it).ok()) {
                if let Asked::Undecided(variables) = asked {
                    awaited.extend(variables);
                }
            }
        }
        Err(_) => {
            let difs =
                awaited.iter().flat_map(|it| it.constraints()).filter_map(|it| it.sides_of_dif());
            let neighbours = Vec::from_iter(difs.flatten().flat_map(Term::unbounds));
            for variable in awaited.clone() {
                let signals = [
                    reals::signal(&vm.solvers, search, variable),
                    domains::signal_of_network(&vm.solvers, search, variable),
                ];
                awaited.extend(signals.into_iter().flatten().filter_map(Term::as_variable));
            }
            awaited.extend(neighbours);
        }
    }
    awaited.retain(|it| it.term().resolved() == it.term());
    awaited.sort_unstable();
    awaited.dedup();
    let arguments = [suspension.0, suspension.field(ROUND).get(), inputs, asks];
    let waiter = waiting_builtin(search, RULE_WAITER, &arguments, site);
    search.suspend(waiter, &awaited);
    Ok(())
}

/// Only the first waiter since the constraint was last tried wakes it.
pub fn stop_waiting(
    vm: &Vm,
    search: &mut Search,
    (suspension, round): (Suspension, Term),
    awaited: [Term; 2],
    site: Site,
) -> Result<(), Error> {
    if !suspension.is_stored() || suspension.field(ROUND).get() != round {
        return Ok(());
    }
    if search.is_asking() {
        return wait(vm, search, suspension, awaited, site);
    }
    suspension.field(ROUND).add(search, 1);
    watching::wake(search, &[suspension]);
    Ok(())
}

/// What changes if something is told of some variables, short of binding them.
fn fingerprint(search: &Search, variables: &[Variable]) -> [Term; 3] {
    let waiters = variables.iter().flat_map(|it| it.waiters()).filter(|it| !it.is_hook()).count();
    let if_known = |kind: Kind, state| {
        if variables.iter().any(|&it| kind.knows(it)) { state } else { Term::NIL }
    };
    let mark = search.slot(Slot::Reals).as_cons().map_or(Term::NIL, |[mark, _]| mark);
    // The mark of the domains would count the signals of undecided asks too.
    [
        Term::int(waiters as i64),
        if_known(Kind::Real, mark),
        if_known(Kind::Domain, search.slot(Slot::TellsInGuards)),
    ]
}

/// The list of the unbound variables of `inputs`, and what [`leave`] will compare.
pub fn enter(search: &mut Search, inputs: Term) -> (Term, Term) {
    search.add_to(Slot::GuardDepth, 1);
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
    search.add_to(Slot::GuardDepth, -1);
    let distinct: FxHashSet<_> = unbound.iter().filter_map(|it| it.as_variable()).collect();
    let is_unchanged = |before: [Term; 3]| {
        let now = fingerprint(search, &Vec::from_iter(distinct.iter().copied()));
        before
            .into_iter()
            .zip(now)
            .all(|(old, new)| entail_heap::first_difference(old, new).is_none())
    };
    distinct.len() == unbound.len()
        && before.arguments_of(atom!("$before")).is_none_or(is_unchanged)
}
