//! Finds the domains and the constraints that some variables reach.

use entail_heap::{Term, Variable};
use entail_lang::Atom;
use entail_solver::fd::{Domain, Reach, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::state::with_solver;
use super::values::{all_codes, atom_of};
use crate::state::{DomainsAccess, Record, SolverStore, Solvers};
use crate::watcher::Kind;

pub struct Entry {
    pub variable: Variable,
    pub domain: Domain,
    pub is_integer: bool,
}

impl Entry {
    fn read(variable: Variable, access: &DomainsAccess<'_>) -> Entry {
        let (solver, var) = (&access.domains.solver, access.numbers[0]);
        Entry { variable, domain: solver.domain(var), is_integer: solver.is_integer(var) }
    }

    pub fn has_atoms(&self) -> bool {
        !self.is_integer && atom_of(self.domain.min()).and(atom_of(self.domain.max())).is_some()
    }

    /// The members of a domain of atoms, in the standard order.
    pub fn atoms(&self) -> Vec<Term> {
        sorted_atoms(&self.domain)
    }

    /// The atoms that have been taken from a variable that may yet be an atom or an integer, and
    /// its domain with those put back.
    pub(super) fn split_excluded_atoms(&self) -> (Vec<Term>, Domain) {
        let codes = all_codes();
        let edges = [codes.min(), codes.max()].map(|edge| self.domain.contains(edge));
        let missing = codes.intersection(&self.domain.complement());
        if edges == [false; 2] || missing.size() > (1 << 16).into() {
            return (Vec::new(), self.domain.clone());
        }
        let atoms = if self.is_integer { Vec::new() } else { sorted_atoms(&missing) };
        (atoms, Domain::union_of([self.domain.clone(), missing]))
    }
}

fn sorted_atoms(codes: &Domain) -> Vec<Term> {
    let mut names: Vec<Atom> = codes.values().filter_map(|code| atom_of(&code)).collect();
    names.sort_by_key(|name| name.as_str());
    names.into_iter().map(Term::atom).collect()
}

pub fn entry(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) -> Option<Entry> {
    Some(with_solver(solvers, store, &[Kind::Domain.watcher(variable)?], |access| {
        Entry::read(variable, &access)
    }))
}

/// The unbound variables of a search's solver: those with finite domains, and the others.
pub fn all_variables(solvers: &Solvers, search: &mut dyn SolverStore) -> [Vec<Term>; 2] {
    with_solver(solvers, search, &[], |DomainsAccess { domains, .. }| {
        let mut lists = [Vec::new(), Vec::new()];
        for (number, member) in (0..).zip(&domains.members) {
            let variable = member.as_process().map(|watcher| watcher.arguments()[0].resolved());
            let (min, max) = domains.solver.bounds(Var(number));
            let is_unbounded = !min.is_finite() || !max.is_finite();
            lists[usize::from(is_unbounded)].extend(variable.filter(|it| it.is_variable()));
        }
        lists
    })
}

#[derive(Default)]
pub struct Gathering {
    /// In the order in which they were met.
    pub entries: Vec<Entry>,
    seen: FxHashSet<Variable>,
    by_component: FxHashMap<i64, Reach>,
}

impl Gathering {
    /// Goes on from more variables, and returns the records that this finds, in the order of telling.
    pub fn reach_from(
        &mut self,
        solvers: &Solvers,
        store: &mut dyn SolverStore,
        variables: &[Variable],
    ) -> Vec<Record> {
        let (mut pending, mut found) =
            (std::collections::VecDeque::from_iter(variables.iter().copied()), Vec::new());
        while let Some(variable) = pending.pop_front() {
            let Some(watcher) =
                Kind::Domain.watcher(variable).filter(|_| self.seen.insert(variable))
            else {
                continue;
            };
            let first_new = found.len();
            with_solver(solvers, store, &[watcher], |access| {
                self.entries.push(Entry::read(variable, &access));
                let (DomainsAccess { domains, numbers, component, .. }, mut origins) =
                    (access, Vec::new());
                let reach = self.by_component.entry(component).or_default();
                domains.solver.constraints_on(numbers[0], reach, &mut origins);
                found.extend(
                    origins
                        .into_iter()
                        .map(|origin| ((component, origin), domains.records[origin.0 as usize])),
                );
            });
            pending.extend(found[first_new..].iter().flat_map(|it| it.1.goal.unbounds()));
        }
        found.sort_by_key(|it| it.0);
        found.into_iter().map(|it| it.1).filter(|record| record.goal.is_compound()).collect()
    }
}
