//! The domains and constraints that an answer shows.

use entail_heap::{Heap, Term, Variable};
use entail_lang::atom;
use entail_solver::fd::{Domain, Problem};
use rustc_hash::{FxHashMap, FxHashSet};

use super::read::read_one;
use super::values::domain_term;
use super::{Entry, Gathering};
use crate::implied::is_implied;
use crate::state::{SolverStore, Solvers};
use crate::watcher::Kind;

/// The domains that `shown` reach, and then the constraints that say more of those, as written.
pub fn answer_goals(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    shown: &[Variable],
) -> Vec<Term> {
    let mut gathering = Gathering::default();
    let records = gathering.reach_from(solvers, store, shown);
    let (entries, heap) = (gathering.entries, store.heap());
    let shown: FxHashSet<_> = shown.iter().copied().collect();
    let constraints =
        needed(heap, &entries, &shown, records.iter().map(|record| record.goal).collect());
    let constrained: FxHashSet<_> = constraints.iter().flat_map(|goal| goal.unbounds()).collect();
    let mut goals = Vec::new();
    for entry in entries
        .iter()
        .filter(|it| shown.contains(&it.variable) || constrained.contains(&it.variable))
    {
        let subject = entry.variable.term();
        if entry.has_atoms() {
            let atoms = heap.list(&entry.atoms());
            goals.push(heap.compound(atom!("::"), &[subject, atoms]));
            continue;
        }
        let (excluded, domain) = entry.split_excluded_atoms();
        if domain != Domain::all()
            || (excluded.is_empty() && !constrained.contains(&entry.variable))
        {
            let domain = domain_term(heap, &domain);
            goals.push(heap.compound(atom!("in"), &[subject, domain]));
        }
        goals.extend(
            excluded.into_iter().map(|name| heap.compound(atom!("#\\="), &[subject, name])),
        );
    }
    goals.extend(constraints);
    goals
}

fn needed(
    heap: &mut Heap,
    entries: &[Entry],
    shown: &FxHashSet<Variable>,
    goals: Vec<Term>,
) -> Vec<Term> {
    let places: FxHashMap<_, _> = entries.iter().map(|entry| entry.variable).zip(0..).collect();
    let read = |goal: &Term| {
        let (name, arguments) = goal.as_compound()?;
        let reading = read_one(heap, name, arguments).ok()?;
        let indices =
            reading.variables.iter().map(|it| places.get(&it.0).copied()).collect::<Option<_>>()?;
        Some((reading.constraint, indices))
    };
    let Some(constraints) = goals.iter().map(read).collect::<Option<Vec<_>>>() else {
        return goals;
    };
    // Something else may tie a variable that is not shown to one that is.
    let is_hidden = |entry: &Entry| {
        !shown.contains(&entry.variable)
            && !Kind::Real.knows(entry.variable)
            && entry.variable.waiters().all(is_implied)
    };
    let (domains, is_hidden): (Vec<_>, Vec<_>) =
        entries.iter().map(|it| (it.domain.clone(), is_hidden(it))).unzip();
    let needed =
        Problem { domains: &domains, is_hidden: &is_hidden, constraints: &constraints }.needed();
    goals
        .into_iter()
        .zip(needed)
        .filter_map(|(goal, is_needed)| is_needed.then_some(goal))
        .collect()
}
