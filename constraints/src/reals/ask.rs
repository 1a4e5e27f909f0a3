//! Whether the linear solver entails a conjunction of constraints, or refutes it.

use std::sync::atomic::Ordering;

use dashu::rational::RBig;
use entail_base::error::Error;
use entail_heap::{Term, Variable};
use entail_solver::fd::Int;
use entail_solver::linear::{Constraint, Relation, Sum, System, Var};
use smallvec::SmallVec;

use super::holds_of;
use super::systems::with_system;
use crate::asked::Asked;
use crate::domains::{self, Entry};
use crate::expression::{Form, Stated};
use crate::state::{RealsAccess, SolverStore, Solvers};
use crate::watcher::{Kind, Watcher};

/// The conjuncts that the solver can take.
#[derive(Default)]
struct Trial {
    forms: Vec<(Form, Relation)>,
    /// Those of their variables that the solver has.
    members: SmallVec<[Variable; 4]>,
    /// Those that only have a domain. The solver gets their bounds for the time of the ask.
    guests: Vec<Entry>,
    /// Whether some conjunct is not among them, or could yet be refuted by a value that is no number.
    is_partial: bool,
    waits: SmallVec<[Variable; 4]>,
}

pub fn ask(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    conjuncts: &[Stated],
) -> Result<Asked, Error> {
    let mut trial = Trial::default();
    let has_reals = conjuncts.iter().flat_map(|it| it.variables()).any(|it| Kind::Real.knows(it));
    for &stated in conjuncts {
        if !trial.add(solvers, store, stated, has_reals)? {
            return Ok(Asked::Decided(false));
        }
    }
    let watchers = Kind::Real.watcher_of_each(&trial.members).filter(|it| !it.is_empty());
    let verdict = match watchers {
        Some(watchers) => with_system(solvers, store, &watchers, |access| {
            let undecided = match trial.run(&mut access.reals.system, &access.numbers) {
                Ok(holds) => return Some(holds),
                Err(undecided) => undecided,
            };
            // A guest has left the system, so its constraints cannot be watched there.
            let signals = match trial.guests.is_empty() {
                true => signals_for(solvers, access, &undecided),
                false => smallvec::smallvec![access.signal()],
            };
            trial.waits.extend(signals.into_iter().filter_map(Term::as_variable));
            None
        }),
        None => (trial.forms.is_empty() && !trial.is_partial).then_some(true),
    };
    Ok(verdict.map_or(Asked::Undecided(trial.waits), Asked::Decided))
}

/// The same for one constraint, all of whose variables the solver has, with these watchers.
pub fn ask_linear(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    (form, relation): &(Form, Relation),
    watchers: &[Watcher],
) -> Asked {
    with_system(solvers, store, watchers, |access| {
        let constraint = Constraint { sum: form.sum(&access.numbers), relation: *relation };
        access.reals.system.ask(&constraint).map_or_else(
            || {
                let signals = signals_for(solvers, access, &[constraint]).into_iter();
                Asked::Undecided(
                    form.variables()
                        .into_iter()
                        .chain(signals.filter_map(Term::as_variable))
                        .collect(),
                )
            },
            Asked::Decided,
        )
    })
}

fn signals_for(
    solvers: &Solvers,
    access: &mut RealsAccess<'_>,
    undecided: &[Constraint],
) -> SmallVec<[Term; 2]> {
    match solvers.wakes_every_ask.load(Ordering::Relaxed) {
        true => smallvec::smallvec![access.signal()],
        false => access.signals_for(undecided),
    }
}

/// `sign * (variable - bound) =< 0`
fn bound(variable: Var, sign: i64, bound: &Int) -> Constraint {
    let constant = RBig::from(bound.to_big() * -sign).into();
    Constraint {
        sum: Sum { terms: smallvec::smallvec![(variable, sign.into())], constant },
        relation: Relation::AtMost,
    }
}

impl Trial {
    /// False if the conjunct is refuted at sight. With no real among them, domains are left to their own solver.
    fn add(
        &mut self,
        solvers: &Solvers,
        store: &mut dyn SolverStore,
        stated: Stated,
        has_reals: bool,
    ) -> Result<bool, Error> {
        let variables = stated.variables();
        self.waits.extend_from_slice(&variables);
        let linear = stated.normalised(store.heap())?;
        // A variable with no constraint may yet turn out not to be a number, even if it cancels.
        let mut is_known = true;
        for variable in variables {
            if self.members.contains(&variable)
                || self.guests.iter().any(|it| it.variable == variable)
            {
                continue;
            }
            if Kind::Real.knows(variable) {
                self.members.push(variable);
            } else if has_reals && let Some(signal) = domains::signal(solvers, store, variable) {
                // The signal is taken first, so that no later change is missed.
                self.waits.extend(signal.as_variable());
                let Some(entry) = domains::entry(solvers, store, variable)
                    .filter(|it| it.is_integer || it.has_atoms())
                else {
                    is_known = false;
                    continue;
                };
                if entry.has_atoms() {
                    return Ok(false);
                }
                self.guests.push(entry);
            } else {
                is_known = false;
            }
        }
        // Another worker may have bound a variable to a term that has others.
        let is_listed = |it: &Variable| {
            self.members.contains(it) || self.guests.iter().any(|guest| guest.variable == *it)
        };
        match linear.filter(|(form, _)| is_known && form.variables().iter().all(is_listed)) {
            Some((form, relation)) if form.terms.is_empty() => {
                return Ok(holds_of(&form.constant, relation));
            }
            Some(linear) => self.forms.push(linear),
            None => self.is_partial = true,
        }
        Ok(true)
    }

    /// The verdict, or else the conjuncts that are undecided. `numbers` are those of the members. The system is
    /// left as it was.
    fn run(&self, system: &mut System, numbers: &[Var]) -> Result<bool, Vec<Constraint>> {
        let mark = system.mark();
        let mut known: SmallVec<[_; 4]> =
            self.members.iter().copied().zip(numbers.iter().copied()).collect();
        for Entry { variable, domain, .. } in &self.guests {
            let number = system.new_variable();
            for (sign, limit) in
                [(-1, domain.min()), (1, domain.max())].into_iter().filter(|it| it.1.is_finite())
            {
                system.tell(&bound(number, sign, limit));
            }
            known.push((*variable, number));
        }
        let number_of = |variable| known.iter().find(|it| it.0 == variable).map(|it| it.1);
        let constraint = |(form, relation): &(Form, Relation)| {
            let numbers: SmallVec<[_; 4]> =
                form.variables().into_iter().filter_map(number_of).collect();
            Constraint { sum: form.sum(&numbers), relation: *relation }
        };
        let (mut verdict, mut undecided) = ((!self.is_partial).then_some(true), Vec::new());
        for constraint in self.forms.iter().map(constraint) {
            match system.ask(&constraint) {
                Some(true) => {}
                Some(false) => verdict = Some(false),
                None => undecided.push(constraint),
            }
        }
        if verdict != Some(false) && !undecided.is_empty() {
            // Each may be possible, and yet not all together.
            verdict = (undecided.len() > 1 && !undecided.iter().all(|it| system.tell(it)))
                .then_some(false);
        }
        system.undo_to(mark);
        verdict.ok_or(undecided)
    }
}
