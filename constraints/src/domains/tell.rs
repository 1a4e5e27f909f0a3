//! Telling and asking constraints that have been read.

use entail_base::error::{Error, Holds};
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_heap::{Heap, Process, Site, Term, Variable};
use entail_lang::Atom;
use entail_solver::fd::{Comparison, Constraint, Failure, Node, Operand, Origin, Solver, Var};
use smallvec::SmallVec;

use super::Reading;
use super::read::{Use, read_goal};
use super::state::{take_bindings, with_solver};
use super::values::{all_codes, as_int, atom_of, code_of, int_term, read_domain};
use crate::asked::Asked;
use crate::implied::domain_sides;
use crate::long_steps::{Step, Version, may_pause};
use crate::state::{Domains, DomainsAccess, Record, SolverStore, Solvers};
use crate::watcher::{Kind, Watcher};

/// The first atom in the domain of a variable that has only atoms.
#[inline]
pub(super) fn first_atom(solver: &Solver, var: Var) -> Option<Atom> {
    let (min, max) = (!solver.is_integer(var)).then(|| solver.bounds(var))?;
    atom_of(&max).and(atom_of(&min))
}

pub(super) fn outcome(failure: Failure) -> Holds {
    match failure {
        Failure::Inconsistent => Ok(false),
        Failure::TooLarge => Err(Error::resource("memory")),
        Failure::OutOfTime => Err(Error::time_limit_exceeded()),
    }
}

/// Tells a goal, given as its name and arguments.
pub fn tell_goal(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    name: Atom,
    arguments: &[Term],
    is_inherited: bool,
    site: Site,
) -> Holds {
    read_goal(store, name, arguments, &mut |store, reading| {
        Reading { is_inherited, ..reading }.tell(
            solvers,
            store,
            |heap| heap.compound(name, arguments),
            site,
        )
    })
}

impl Reading {
    /// Adds the constraint, and says whether the store accepts it. `goal` makes its record.
    pub fn tell(
        &self,
        solvers: &Solvers,
        store: &mut dyn SolverStore,
        goal: impl FnOnce(&mut Heap) -> Term,
        site: Site,
    ) -> Holds {
        let may_pause = may_pause(store);
        if let Some(refusal) =
            solvers.refusal_among(store, || self.variables.iter().map(|it| it.0).collect())
        {
            return if matches!(self.ask(solvers, store), Asked::Decided(true)) {
                Ok(true)
            } else {
                Err(refusal)
            };
        }
        if let Some(holds) = self.tell_without_solver(store) {
            return Ok(holds);
        }
        store.note_tell_of_domains();
        let known: SmallVec<[_; 4]> =
            self.variables.iter().map(|it| Kind::Domain.watcher(it.0)).collect();
        let watchers: SmallVec<[_; 4]> =
            known.iter().flatten().chain(&self.watchers).copied().collect();
        let mut new: SmallVec<[(Variable, Process); 4]> = SmallVec::new();
        let told = with_solver(
            solvers,
            store,
            &watchers,
            |DomainsAccess { domains, numbers, component, store }| {
                let (mark, mut old) = (domains.solver.mark(), numbers.into_iter());
                let mut number_of =
                    |(&(variable, _), known): (&(Variable, Use), &Option<Watcher>)| {
                        known.and_then(|_| old.next()).unwrap_or_else(|| {
                            let (var, watcher) =
                                domains.add_member(store, component, variable, site);
                            new.push((variable, watcher));
                            var
                        })
                    };
                let mut numbers: SmallVec<[Var; 4]> =
                    self.variables.iter().zip(&known).map(&mut number_of).collect();
                numbers.extend(old);
                // A verdict on a post to a named store must not depend on the run that reaches it.
                let told = if may_pause && !domains.solver.keeps_first_strength {
                    let version = Version { component, changes: domains.changes };
                    self.post_or_pause(domains, &numbers, version, store, goal)
                } else {
                    self.post(domains, &numbers, || goal(store.heap()))
                };
                if !matches!(told, Ok(true)) {
                    domains.undo_to(mark);
                }
                told.map(|holds| holds.then(|| take_bindings(domains, store.heap())))
            },
        );
        let Some(bindings) = told? else { return Ok(false) };
        new.iter().for_each(|&(variable, watcher)| store.constrain(watcher, &[variable]));
        if !store.bind_fixed(&bindings) {
            return Ok(false);
        }
        new.iter().try_fold(true, |holds, &(variable, _)| {
            Ok(holds && welcome(solvers, store, variable, site)?)
        })
    }

    /// Tells a solver in which its variables have these numbers. If that refuses it, the caller must undo.
    #[inline]
    pub(super) fn post(
        &self,
        domains: &mut Domains,
        numbers: &[Var],
        goal: impl FnOnce() -> Term,
    ) -> Holds {
        if !self.check_uses(&mut domains.solver, numbers)? {
            return Ok(false);
        }
        let told = domains.solver.tell(&self.constraint, numbers);
        self.record(domains, told, goal)
    }

    #[inline]
    fn post_or_pause(
        &self,
        domains: &mut Domains,
        numbers: &[Var],
        version: Version,
        store: &mut dyn Store,
        goal: impl FnOnce(&mut Heap) -> Term,
    ) -> Holds {
        if !self.check_uses(&mut domains.solver, numbers)? {
            return Ok(false);
        }
        let step = Step {
            question: || (self.constraint.clone(), numbers.to_vec()),
            to_the_end: |solver: &mut Solver, it: &(Constraint, Vec<Var>)| {
                solver.tell(&it.0, &it.1)
            },
        };
        let told = step.take_or_pause(store, &mut domains.solver, version, |solver| {
            solver.tell_briefly(&self.constraint, numbers)
        })?;
        self.record(domains, told, || goal(store.heap()))
    }

    #[inline]
    fn record(
        &self,
        domains: &mut Domains,
        told: Result<Option<Origin>, Failure>,
        goal: impl FnOnce() -> Term,
    ) -> Holds {
        match told {
            Ok(Some(_)) => {
                domains.records.push(Record { goal: goal(), is_inherited: self.is_inherited })
            }
            Ok(None) => {}
            Err(failure) => return outcome(failure),
        }
        Ok(true)
    }

    /// The constraints that need no solver: on values, and the equations that are unifications.
    #[inline]
    fn tell_without_solver(&self, store: &mut dyn SolverStore) -> Option<bool> {
        use {Node::Operand as Leaf, Operand::*};
        let Constraint::Formula(formula) = &self.constraint else { return None };
        match formula.nodes() {
            [Leaf(Constant(left)), Leaf(Constant(right)), Node::Compare(comparison)] => {
                Some(comparison.holds(left, right))
            }
            [Leaf(Constant(value)), Node::In(domain)] => Some(domain.contains(value)),
            [Leaf(Variable(_)), Leaf(Constant(value)), Node::Compare(Comparison::Equal)]
            | [Leaf(Constant(value)), Leaf(Variable(_)), Node::Compare(Comparison::Equal)]
                if let &[(variable, Use::Integer)] = &self.variables[..]
                    && !variable.is_constrained() =>
            {
                let value = int_term(store.heap(), value);
                Some(store.unify(variable.term(), value))
            }
            _ => None,
        }
    }

    /// Marks the variables that are used as integers. False if one cannot be what it is used as.
    fn check_uses(&self, solver: &mut Solver, numbers: &[Var]) -> Holds {
        let uses = self
            .variables
            .iter()
            .map(|it| it.1)
            .chain(self.watchers.iter().map(|_| self.use_of_watchers));
        let is_any_integer = numbers.iter().any(|&var| solver.is_integer(var));
        for (&var, used) in numbers.iter().zip(uses) {
            match used {
                Use::Any => {}
                Use::Alike if !is_any_integer => {}
                Use::Atom if solver.is_integer(var) => return Ok(false),
                Use::Atom => {}
                _ => match first_atom(solver, var) {
                    Some(name) if used == Use::Arithmetic => {
                        return Err(Error::expected("integer", Term::atom(name)));
                    }
                    Some(_) => return Ok(false),
                    None => solver.declare_integer(var),
                },
            }
        }
        Ok(true)
    }

    /// Whether the store entails a formula, or refutes it.
    pub fn ask(&self, solvers: &Solvers, store: &mut dyn SolverStore) -> Asked {
        let mut waits: SmallVec<[_; 4]> = self.variables.iter().map(|it| it.0).collect();
        if let Some(holds) = waits.is_empty().then(|| self.tell_without_solver(store)).flatten() {
            return Asked::Decided(holds);
        }
        // A variable with no domain may yet turn out not to be an integer.
        let (Constraint::Formula(formula), Some(watchers)) =
            (&self.constraint, Kind::Domain.watcher_of_each(&waits))
        else {
            return Asked::Undecided(waits);
        };
        with_solver(
            solvers,
            store,
            &watchers,
            |DomainsAccess { domains, numbers, store, .. }| {
                let is_misused = |(&var, used): (&Var, &(Variable, Use))| match used.1 {
                    Use::Integer | Use::Arithmetic => first_atom(&domains.solver, var).is_some(),
                    Use::Atom => domains.solver.is_integer(var),
                    Use::Any | Use::Alike => false,
                };
                if numbers.iter().zip(&self.variables).any(is_misused) {
                    return Asked::Decided(false);
                }
                // A variable that is only kept apart from others may yet be an atom, and so refute it.
                let may_be_misused = |(&var, used): (&Var, &(Variable, Use))| {
                    used.1 >= Use::Integer && !domains.solver.is_integer(var)
                };
                let is_sure = !numbers.iter().zip(&self.variables).any(may_be_misused);
                let read = match domains.solver.decide(formula, &numbers) {
                    Ok(true) if !is_sure => numbers.to_vec(),
                    Ok(holds) => return Asked::Decided(holds),
                    Err(read) => read,
                };
                let may_be_rung =
                    store.is_shared() && numbers.iter().all(|&var| domains.solver.is_integer(var));
                let rung = may_be_rung
                    .then(|| domains.signal_of_rung(store.heap(), (formula, &numbers), &read));
                let signal = rung.flatten().unwrap_or_else(|| {
                    let origin = domains.solver.watch(read);
                    domains.new_signal(store.heap(), origin)
                });
                waits.extend(signal.as_variable());
                Asked::Undecided(waits)
            },
        )
    }
}

/// What is left to do for a variable that has just got a watcher.
fn welcome(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variable: Variable,
    site: Site,
) -> Holds {
    if variable.constraints().nth(1).is_none() {
        return Ok(true);
    }
    solvers.link_if_in_both(store, variable, site);
    // Two workers may each have given one variable a watcher. The later one sees both.
    let watchers: SmallVec<[_; 2]> = Kind::Domain.watchers(variable).collect();
    for pair in watchers.windows(2) {
        if !equate(solvers, store, [pair[0], pair[1]], site)? {
            return Ok(false);
        }
    }
    let mut others = Vec::from_iter(variable.constraints()).into_iter();
    others.try_fold(true, |holds, other| Ok(holds && tell_dif(solvers, store, other, site)?))
}

fn equate(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    watchers: [Watcher; 2],
    site: Site,
) -> Holds {
    Reading::of_watchers(&watchers, Use::Alike, Operand::Variable(1)).tell(
        solvers,
        store,
        |_| Term::NIL,
        site,
    )
}

/// What a watcher does when its variable has been bound to `value`.
pub fn variable_was_bound(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    value: Term,
    watcher: Watcher,
    site: Site,
) -> Holds {
    let (used, constant) = match (value.as_variable(), value.as_atom()) {
        (Some(other), _) if let Some(its) = Kind::Domain.watcher(other) => {
            return equate(solvers, store, [watcher, its], site);
        }
        (Some(other), _) => {
            let moved = with_solver(
                solvers,
                store,
                &[watcher],
                |DomainsAccess { domains, numbers, component, store }| {
                    let moved = Watcher { component, number: numbers[0].0 }.process(
                        Kind::Domain,
                        store,
                        other,
                        site,
                    );
                    // A search keeps the old watcher, which leads to the same variable, for after backtracking.
                    if store.is_shared() {
                        domains.set_member(numbers[0], moved);
                    }
                    moved
                },
            );
            store.constrain(moved, &[other]);
            return welcome(solvers, store, other, site);
        }
        (_, Some(name)) => (Use::Atom, code_of(name)),
        _ if let Some(value) = as_int(value) => (Use::Integer, value),
        _ => return Ok(false),
    };
    Reading::of_watchers(&[watcher], used, Operand::Constant(constant)).tell(
        solvers,
        store,
        |_| Term::NIL,
        site,
    )
}

/// Whether a waiting process could refuse no value that the solver allows.
pub(super) fn is_known_to_solver(process: Process) -> bool {
    process.runs(reserved::DOMAIN_WATCHER) || domain_sides(process).is_some()
}

pub fn tell_dif(solvers: &Solvers, store: &mut dyn SolverStore, dif: Process, site: Site) -> Holds {
    let reading = domain_sides(dif)
        .and_then(|(variable, other)| Reading::of_difference(variable.term(), other));
    reading.map_or(Ok(true), |reading| reading.tell(solvers, store, |_| Term::NIL, site))
}

/// Gives a copy of a variable the domain that the original had, codes and all.
pub fn restore(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    subject: Term,
    domain: Term,
    is_integer: bool,
    site: Site,
) -> Holds {
    let domain = read_domain(domain, false)?;
    let has_only_atoms = domain.intersection(&all_codes()) == domain;
    let used = if is_integer {
        Use::Integer
    } else if has_only_atoms {
        Use::Atom
    } else {
        Use::Any
    };
    Reading::of_member(subject, used, domain)
        .map_or(Ok(false), |it| it.tell(solvers, store, |_| Term::NIL, site))
}

/// A variable that is bound when the domain of `variable` next changes.
pub fn signal(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) -> Option<Term> {
    signal_by(solvers, store, variable, |solver, numbers| solver.watch(numbers.to_vec()))
}

fn signal_by(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variable: Variable,
    watch: fn(&mut Solver, &[Var]) -> Origin,
) -> Option<Term> {
    let watchers = [Kind::Domain.watcher(variable)?];
    Some(with_solver(
        solvers,
        store,
        &watchers,
        |DomainsAccess { domains, numbers, store, .. }| {
            let origin = watch(&mut domains.solver, &numbers);
            domains.new_signal(store.heap(), origin)
        },
    ))
}

/// Whether a variable has a domain that cannot hold an atom.
pub fn is_integer(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) -> bool {
    Kind::Domain.watcher(variable).is_some_and(|watcher| {
        with_solver(solvers, store, &[watcher], |it| it.domains.solver.is_integer(it.numbers[0]))
    })
}

/// A variable that is bound when anything changes that the constraints connect with `variable`.
pub fn signal_of_network(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variable: Variable,
) -> Option<Term> {
    signal_by(solvers, store, variable, Solver::watch_network)
}

/// How many propagators a variable has been given.
pub fn degree(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) -> usize {
    Kind::Domain.watcher(variable).map_or(0, |watcher| {
        with_solver(solvers, store, &[watcher], |access| {
            access.domains.solver.degree(access.numbers[0])
        })
    })
}
