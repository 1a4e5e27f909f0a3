//! The constraints of a store that may have made it refuse a tell, as goals.

use entail_heap::{Heap, Term, Variable};
use entail_lang::atom;
use entail_solver::fd::Domain;

use crate::domains::{Entry, Gathering, domain_term, int_term};
use crate::reals;
use crate::state::{SolverStore, Solvers};

/// With more variables than this, a projection might take too long for a report.
const MOST_REALS: usize = 64;

/// All that bears on some variables, with the likeliest causes first. Most bounds follow from others by propagation, so
/// they come last, and those of the nearest variables last of all.
pub fn suspects(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Vec<Term> {
    let companions = reals::companions(solvers, store, variables);
    let mut all = if companions.len() <= MOST_REALS { companions } else { Vec::new() };
    all.extend(variables);
    let mut gathering = Gathering::default();
    let records = gathering.reach_from(solvers, store, &[variables, &all].concat());
    let mut goals = Vec::from_iter(records.into_iter().map(|record| record.goal));
    let stated = reals::project(solvers, store, all.into_iter(), |value| solvers.real(value));
    goals.extend(stated.into_iter().map(|it| it.braced(store.heap())));
    for entry in gathering.entries.iter().rev() {
        add_domain(store.heap(), entry, &mut goals);
    }
    goals
}

fn add_domain(heap: &mut Heap, entry: &Entry, goals: &mut Vec<Term>) {
    let (subject, domain) = (entry.variable.term(), &entry.domain);
    if entry.has_atoms() {
        let atoms = heap.list(&entry.atoms());
        return goals.push(heap.compound(atom!("::"), &[subject, atoms]));
    }
    for (name, bound) in [(atom!("#>="), domain.min()), (atom!("#=<"), domain.max())] {
        let bound = bound.is_finite().then(|| int_term(heap, bound));
        goals.extend(bound.map(|bound| heap.compound(name, &[subject, bound])));
    }
    if entry.is_integer && *domain != Domain::between(domain.min().clone(), domain.max().clone()) {
        let domain = domain_term(heap, domain);
        goals.push(heap.compound(atom!("in"), &[subject, domain]));
    }
}
