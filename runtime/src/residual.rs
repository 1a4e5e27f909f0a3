//! The goals that are left waiting on a term's variables.

use entail_heap::{Heap, Process, Term, Unbounds};
use entail_lang::atom;
use entail_lang::program::goal::Comparison;
use rustc_hash::FxHashSet;

use crate::solvers::{Kind, is_implied, link};
use crate::store::Store;
use crate::world::{Source, World};
use crate::{builtins, domains, reals};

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

/// The solvers' constraints on the variables of `terms` and of `processes`, then those as goals.
pub fn goals(
    world: &World,
    store: &mut dyn Store,
    terms: &[Term],
    processes: Vec<Process>,
) -> Vec<Term> {
    goals_with(world, store, terms, processes, |value| world.real(value))
}

/// The same, with rationals even where the program has asked for floats.
pub fn exact_goals(
    world: &World,
    store: &mut dyn Store,
    terms: &[Term],
    processes: Vec<Process>,
) -> Vec<Term> {
    goals_with(world, store, terms, processes, reals::exact_number)
}

fn goals_with(
    world: &World,
    store: &mut dyn Store,
    terms: &[Term],
    processes: Vec<Process>,
    number: impl Fn(&entail_solver::linear::Rational) -> entail_lang::Number,
) -> Vec<Term> {
    let waiting: Vec<_> =
        processes.into_iter().map(|process| world.goal_of(store.heap(), process)).collect();
    let mut variables: Vec<_> =
        terms.iter().chain(&waiting).flat_map(|term| term.unbounds()).collect();
    variables.extend(link::whole_companions(world, store, &variables));
    let mut goals = domains::answer_goals(world, store, &variables);
    variables.extend(goals.iter().flat_map(|goal| goal.unbounds()));
    for stated in reals::project(world, store, variables.into_iter(), number) {
        let is_bound_of_domain = stated.right.is_number()
            && stated.comparison != Comparison::NotEqual
            && stated.left.as_variable().is_some_and(|variable| Kind::Domain.knows(variable));
        goals.extend((!is_bound_of_domain).then(|| stated.braced(store.heap())));
    }
    goals.extend(waiting);
    goals
}

impl World {
    /// Whether a waiting process is a `dif/2`, `freeze/2` or `when/2`. These are constraints of an
    /// answer, and are never stuck.
    pub fn is_coroutine(&self, process: Process) -> bool {
        matches!(self.procedure(process.header().procedure()).source, Source::Builtin(id) if builtins::is_coroutine(id))
    }

    /// The goal that a waiting process stands for.
    pub fn goal_of(&self, heap: &mut Heap, process: Process) -> Term {
        let (procedure, arguments) =
            (self.procedure(process.header().procedure()), process.arguments());
        match &procedure.source {
            Source::Native(_) => arguments[1],
            // `--mode search` makes these, each to wait for one goal.
            Source::Predicate(..) if procedure.name.as_str().starts_with("$asked") => arguments[0],
            Source::Part(names) => {
                let parts = [
                    heap.indicator(procedure.name, procedure.arity),
                    heap.list(&arguments[..names.len()]),
                ];
                heap.compound(atom!("choice_in"), &parts)
            }
            Source::Predicate(..) | Source::Builtin(_) => {
                heap.compound(procedure.name, &arguments[..procedure.arity])
            }
        }
    }
}
