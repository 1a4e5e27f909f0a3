//! The steps that `stdlib/optimisation.ent` makes `optimise/4` of.

use std::time::{Duration, Instant};

use entail_heap::{Heap, Term, Variable};
use entail_lang::atom;
use entail_solver::fd::{Event, Int, Optimiser, Request, Var};
use rustc_hash::FxHashSet;

use super::state::with_solver;
use super::values::{atom_of, int_term};
use crate::state::{DomainsAccess, SolverStore, Solvers};
use crate::watcher::Kind;

/// An event that follows another this soon is waited for, which is quicker than giving way and coming back.
const SHORT_WAIT: Duration = Duration::from_micros(500);

pub struct Settings {
    pub seed: u64,
    pub threads: usize,
    /// Whether its events must not depend on time.
    pub is_paced: bool,
}

/// A solver that learns, at work for a search.
pub struct Optimisation {
    pub optimiser: Optimiser,
    /// Whether each of its shown variables may be an atom.
    may_be_atoms: Vec<bool>,
    pub is_paced: bool,
    is_expected_soon: bool,
    pub started: Instant,
    /// When its progress was last shown.
    pub shown_at: Option<Instant>,
}

impl Optimisation {
    /// `variables` are those of the cost and the list, with any others that must have values.
    /// Also returns the variables that its candidates give values, which are all that the constraints reach.
    pub fn start(
        solvers: &Solvers,
        search: &mut dyn SolverStore,
        cost: Term,
        listed: Term,
        variables: &[Variable],
        settings: Settings,
    ) -> (Optimisation, Vec<Term>) {
        let watchers = Vec::from_iter(variables.iter().filter_map(|&it| Kind::Domain.watcher(it)));
        let is_listed = FxHashSet::from_iter(listed.unbounds());
        with_solver(solvers, search, &watchers, |DomainsAccess { domains, numbers, .. }| {
            let model = domains.solver.model_of(&numbers);
            let numbered = || variables.iter().zip(numbers.iter().copied());
            let term_of = |var: Var| {
                Some(domains.members.get(var.0 as usize)?.as_process()?.arguments()[0].resolved())
            };
            let named = model
                .variables()
                .iter()
                .filter_map(|&var| Some((var, term_of(var).filter(|it| it.is_variable())?)));
            let (shown, terms): (Vec<_>, Vec<_>) = named.unzip();
            let may_be_atoms = shown.iter().map(|&var| !domains.solver.is_integer(var)).collect();
            let Settings { seed, threads, is_paced } = settings;
            let cost = numbered().find(|it| it.0.term() == cost).map(|it| it.1);
            let decisions =
                numbered().filter(|it| is_listed.contains(it.0)).map(|it| it.1).collect();
            let optimiser = Optimiser::start(Request {
                model,
                cost,
                decisions,
                shown,
                seed,
                threads,
                is_paced,
            });
            (
                Optimisation {
                    optimiser,
                    may_be_atoms,
                    is_paced,
                    is_expected_soon: true,
                    started: Instant::now(),
                    shown_at: None,
                },
                terms,
            )
        })
    }

    /// `candidate(Values)`, `exhausted`, `given_up`, `working`, or `None` if nothing has come. A paced one waits until `deadline`.
    pub fn next_event(&mut self, heap: &mut Heap, deadline: Option<Instant>) -> Option<Term> {
        let patience = if self.is_expected_soon { SHORT_WAIT } else { Duration::ZERO };
        let event = loop {
            let event =
                self.optimiser.next_event(if self.is_paced { 20 * SHORT_WAIT } else { patience });
            if event.is_some() || !self.is_paced || deadline.is_some_and(|it| it <= Instant::now())
            {
                break event;
            }
        };
        self.is_expected_soon = event.is_some();
        Some(match event? {
            Event::Candidate(values) => {
                let term = |(value, &may_be_atom): (i64, &bool)| {
                    let value = Int::Word(value);
                    atom_of(&value)
                        .filter(|_| may_be_atom)
                        .map_or_else(|| int_term(heap, &value), Term::atom)
                };
                let values = Vec::from_iter(values.into_iter().zip(&self.may_be_atoms).map(term));
                let values = heap.list(&values);
                heap.compound(atom!("candidate"), &[values])
            }
            Event::Working => Term::atom(atom!("working")),
            Event::Exhausted => Term::atom(atom!("exhausted")),
            Event::GivenUp => Term::atom(atom!("given_up")),
        })
    }
}
