//! The steps that `stdlib/labeling.ent` makes a search of.

use std::cmp::Ordering;

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::statistics::Counts;
use entail_heap::Term;
use entail_lang::atom;
use entail_solver::fd::{
    Branching, Guide, Int, LabelingId, News, Order, Selection, Solver, Step, Strategy, Var,
};

use super::state::{take_bindings, with_solver};
use super::tell::{first_atom, is_known_to_solver, outcome};
use super::values::{as_int, atom_of, expect_int};
use crate::state::{DomainsAccess, SolverStore, Solvers, WORK_PER_FUEL};
use crate::watcher::Kind;

/// The fuel that one step may use.
const STEP_FUEL: usize = 4096;

fn read_strategy(term: Term) -> Result<Strategy, Error> {
    let mut strategy = Strategy::default();
    for option in term.expect_compound()?.1 {
        let Some((name, arguments)) = option.resolved().as_callable() else { continue };
        match name.as_str() {
            "ff" => strategy.selection = Selection::SmallestDomain,
            "ffc" => strategy.selection = Selection::MostConstrained,
            "min" => strategy.selection = Selection::LeastMinimum,
            "max" => strategy.selection = Selection::GreatestMaximum,
            "random_variable" => strategy.selection = Selection::Random,
            "down" => strategy.order = Order::Down,
            "random_value" => strategy.order = Order::Random,
            "enum" => strategy.branching = Branching::Enumerate,
            "bisect" => strategy.branching = Branching::Bisect,
            _ => {}
        }
        if let [seed] = arguments {
            strategy.seed ^= seed.expect_int()? as u64;
        }
    }
    Ok(strategy)
}

/// `'$start_labeling'(Variables, Strategy, Id)`. `Id` is `none` if there is nothing to label.
pub fn start_labeling(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: Term,
    strategy: Term,
) -> Result<Term, Error> {
    let (strategy, mut watchers) = (read_strategy(strategy)?, Vec::new());
    for item in variables.expect_list()? {
        match item.as_variable() {
            Some(variable) => {
                watchers.push(Kind::Domain.watcher(variable).ok_or_else(Error::instantiation)?)
            }
            None if item.as_atom().is_some() => {}
            None => drop(expect_int(item)?),
        }
    }
    if watchers.is_empty() {
        return Ok(Term::atom(atom!("none")));
    }
    let id =
        with_solver(solvers, store, &watchers, |DomainsAccess { domains, numbers, .. }| {
            let is_finite = |&var: &Var| {
                <[Int; 2]>::from(domains.solver.bounds(var)).iter().all(Int::is_finite)
            };
            numbers
                .iter()
                .all(is_finite)
                .then(|| domains.solver.start_labeling(numbers.into_vec(), strategy))
        });
    Ok(Term::int(id.ok_or_else(Error::instantiation)?.0 as i64))
}

/// The solver's members, if coroutines may be waiting for some of their variables.
struct Coroutines<'m>(Option<&'m [Term]>);

impl Guide for Coroutines<'_> {
    #[inline]
    fn must_stop_for(&self, news: News) -> bool {
        let (Some(members), News::Fixed(var)) = (self.0, news) else {
            return matches!(news, News::Signal(_));
        };
        let watcher = members.get(var.0 as usize).and_then(|member| member.as_process());
        let variable = watcher.and_then(|watcher| watcher.arguments()[0].resolved().as_variable());
        variable
            .is_some_and(|variable| variable.waiters().any(|process| !is_known_to_solver(process)))
    }

    #[inline]
    fn order_of(&self, solver: &Solver, var: Var) -> Option<fn(i64, i64) -> Ordering> {
        first_atom(solver, var).map(|_| compare_codes as fn(i64, i64) -> Ordering)
    }
}

fn compare_codes(one: i64, other: i64) -> Ordering {
    let name = |code: i64| atom_of(&code.into()).map(|name| name.as_str());
    name(one).cmp(&name(other))
}

/// `'$label'(Id, Cost, Ceiling, Step)`. If `Ceiling` is an integer, `Cost` is kept below it. The
/// variables are not bound yet, so that a choice point can be made first.
pub fn step_labeling(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    [id, cost, ceiling]: [Term; 3],
    has_coroutines: bool,
    counts: &mut Counts,
) -> Result<Option<Term>, Error> {
    let (id, ceiling) = (LabelingId(id.expect_count()?), as_int(ceiling));
    if as_int(cost).zip(ceiling.as_ref()).is_some_and(|(cost, ceiling)| cost >= *ceiling) {
        return Ok(None);
    }
    let watcher = cost.as_variable().and_then(|variable| Kind::Domain.watcher(variable));

    let (step, (choices, backtracks)) = with_solver(
        solvers,
        store,
        watcher.as_slice(),
        |DomainsAccess { domains, numbers, .. }| {
            let (ceiling, guide) = (
                numbers.first().copied().zip(ceiling),
                Coroutines(has_coroutines.then_some(&domains.members)),
            );
            let step =
                domains.solver.label(id, ceiling.as_ref(), STEP_FUEL * WORK_PER_FUEL, &guide);
            (step, domains.solver.take_labeling_counts())
        },
    );
    counts.choice_points += choices;
    counts.backtracks += backtracks;
    let name = match step {
        Ok(Step::Solved { is_last: true }) => atom!("last_solution"),
        Ok(Step::Solved { is_last: false }) => atom!("solution"),
        Ok(Step::Interrupted { is_last: true }) => atom!("last_branch"),
        Ok(Step::Interrupted { is_last: false }) => atom!("branch"),
        Ok(Step::Paused) => atom!("paused"),
        Ok(Step::Exhausted) => return Ok(None),
        Err(failure) => return outcome(failure).map(|_| None),
    };
    Ok(Some(Term::atom(name)))
}

/// Binds the variables that a step has fixed.
pub fn bind_labeled(solvers: &Solvers, store: &mut dyn SolverStore) -> bool {
    let bindings = with_solver(solvers, store, &[], |access| {
        take_bindings(access.domains, access.store.heap())
    });
    store.bind_fixed(&bindings)
}
