//! The goals that are left waiting on a term's variables.

use entail_heap::{Process, Term, Unbounds, Variable};
use entail_lang::goal::Comparison;
use rustc_hash::FxHashSet;

use crate::expression::exact_number;
use crate::implied::is_implied;
use crate::state::{SolverStore, Solvers};
use crate::watcher::Kind;
use crate::{domains, link, reals};

/// The processes that wait on the variables of some terms, or on those of such a process.
pub fn waiting_on(terms: &[Term], is_wanted: impl Fn(Process) -> bool) -> Vec<Process> {
    let (mut found, mut seen_processes, mut seen_variables) =
        (Vec::new(), FxHashSet::default(), FxHashSet::default());
    let mut unbounds = Unbounds::default();
    unbounds.pending.extend(terms.iter().rev().copied());
    while let Some(variable) = unbounds.next() {
        let first = found.len();
        if seen_variables.insert(variable) {
            found.extend(variable.waiters().filter(|&process| {
                !is_implied(process) && is_wanted(process) && seen_processes.insert(process)
            }));
        }
        found[first..].reverse();
        // Beneath the others, so that the goals come in the order of the terms' own variables.
        unbounds.pending.insert_many(
            0,
            found[first..].iter().flat_map(|process| process.arguments()).rev().copied(),
        );
    }
    found
}

/// The solvers' constraints on the variables of `terms` and of the goals `waiting`, and then those.
/// `number` says how to show a real.
pub fn goals(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    terms: &[Term],
    waiting: Vec<Term>,
    number: impl Fn(&entail_solver::linear::Rational) -> entail_lang::Number,
) -> Vec<Term> {
    let mut variables: Vec<_> =
        terms.iter().chain(&waiting).flat_map(|term| term.unbounds()).collect();
    variables.extend(link::whole_companions(solvers, store, &variables));
    let mut goals = domains::answer_goals(solvers, store, &variables);
    variables.extend(goals.iter().flat_map(|goal| goal.unbounds()));
    for stated in reals::project(solvers, store, variables.into_iter(), number) {
        let is_bound_of_domain = stated.right.is_number()
            && stated.comparison != Comparison::NotEqual
            && stated.left.as_variable().is_some_and(|variable| Kind::Domain.knows(variable));
        goals.extend((!is_bound_of_domain).then(|| stated.braced(store.heap())));
    }
    goals.extend(waiting);
    goals
}

/// All that the solvers know of some variables, as terms in no order. Stores with the same terms give the same
/// verdicts on those. It changes nothing that a run could show.
pub fn describe(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Vec<Term> {
    let mut gathering = domains::Gathering::default();
    let records = gathering.reach_from(solvers, store, variables);
    let mut terms = Vec::from_iter(records.into_iter().map(|record| record.goal));
    for domains::Entry { variable, domain, is_integer } in gathering.entries {
        let parts = [
            variable.term(),
            domains::domain_term(store.heap(), &domain),
            Term::int(is_integer.into()),
        ];
        terms.push(store.heap().list(&parts));
    }
    for system in reals::by_system(solvers, store, variables) {
        let stated = reals::project(solvers, store, system.into_iter(), exact_number);
        terms.extend(stated.into_iter().map(|it| it.braced(store.heap())));
    }
    terms
}
