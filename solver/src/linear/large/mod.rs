//! Large systems, in which exact pivots are dear. A sparse simplex in floating point proposes each answer, and exact
//! arithmetic proves it, so the answers are those of the tableau.
//!
//! No crate does the first part for us: the proofs need its basis, also when it ends without a solution, and a search
//! adds and removes a row at a time.
//!
//! Once a search's tells have become dear, a [`Layer`] takes those that follow. The tableau stays behind, and catches up
//! only for a projection, or for a question that floating point cannot settle.

mod ball;
mod basis;
mod factors;
mod hull;
mod interior;
mod lifting;
pub mod prices;
mod program;
mod proof;
mod residue;
mod rounded;
mod simplex;

use super::point::Side;
use super::tableau::{Index, Tableau};
use super::tell::Form;
use super::{Constraint, Rational, Sum, System, Var};
use interior::{Interior, Setback};
use program::Program;

/// With no more terms than this, all that a layer does is brief.
pub const FEW_TERMS: usize = 400;
/// A brief tell may read this many terms in the steps of its simplex.
const BRIEF_READING: usize = 200_000;

#[derive(Clone, Debug)]
enum Event {
    NewVariable,
    Told(Constraint),
}

#[derive(Clone, Debug)]
pub struct Layer {
    events: Vec<Event>,
    variable_count: usize,
    interior: Interior,
    /// Its marks before each of the events that it has. After one that it could not decide, it has no more.
    interior_marks: Vec<usize>,
    /// The system as it was, and its marks before each of the events that it has caught up with.
    exact: System,
    exact_marks: Vec<usize>,
    /// That system's mark at the start.
    pub base: usize,
}

impl Layer {
    /// `told` is all that a system has been told. The layer takes that system over, unless it is too hard for floating point.
    pub fn over<'c>(
        exact: &mut System,
        mut told: impl Iterator<Item = &'c Constraint>,
    ) -> Option<Layer> {
        let (mut interior, variable_count) = (Interior::default(), exact.variable_count());
        (0..variable_count).for_each(|_| interior.new_variable());
        told.try_for_each(|constraint| interior.post(constraint))
            .and_then(|()| interior.settle(None))
            .ok()?;
        interior.take_newly_fixed();
        let (base, exact) = (exact.mark(), std::mem::take(exact));
        Some(Layer {
            events: Vec::new(),
            variable_count,
            interior,
            interior_marks: Vec::new(),
            exact,
            exact_marks: Vec::new(),
            base,
        })
    }

    fn is_in_charge(&self) -> bool {
        self.interior_marks.len() == self.events.len()
    }

    pub fn variable_count(&self) -> usize {
        self.variable_count
    }

    pub fn new_variable(&mut self) -> Var {
        if self.is_in_charge() {
            self.interior_marks.push(self.interior.mark());
            self.interior.new_variable();
        }
        self.events.push(Event::NewVariable);
        self.variable_count += 1;
        Var(self.variable_count as u32 - 1)
    }

    /// The tableau's system, with all that has been told.
    pub fn caught_up(&mut self) -> &mut System {
        for event in &self.events[self.exact_marks.len()..] {
            self.exact_marks.push(self.exact.mark());
            match event {
                Event::NewVariable => drop(self.exact.new_variable()),
                Event::Told(constraint) => drop(self.exact.tell_exactly(constraint)),
            }
        }
        &mut self.exact
    }

    /// The verdict, if a few steps in floating point give it. It has been told so many terms.
    pub fn tell_briefly(&mut self, constraint: &Constraint, terms: usize) -> Option<bool> {
        self.tell_rounded(constraint, Some(1 + BRIEF_READING / terms))
    }

    fn tell_rounded(&mut self, constraint: &Constraint, most_steps: Option<usize>) -> Option<bool> {
        let mark = self.is_in_charge().then(|| self.interior.mark())?;
        match self.interior.post(constraint).and_then(|()| self.interior.settle(most_steps)) {
            Ok(()) => {
                self.interior_marks.push(mark);
                self.events.push(Event::Told(constraint.clone()));
                Some(true)
            }
            Err(setback) => {
                self.interior.undo_to(mark);
                (setback == Setback::Inconsistent).then_some(false)
            }
        }
    }

    pub fn tell(&mut self, constraint: &Constraint) -> bool {
        if let Some(is_accepted) = self.tell_rounded(constraint, None) {
            return is_accepted;
        }
        let mark = self.caught_up().mark();
        let is_accepted = self.exact.tell_exactly(constraint);
        if is_accepted {
            self.exact_marks.push(mark);
            self.events.push(Event::Told(constraint.clone()));
        }
        is_accepted
    }

    pub fn take_fixed(&mut self) -> Vec<(Var, Rational)> {
        let own = self.interior.take_newly_fixed().into_iter();
        let mut fixed =
            Vec::from_iter(own.filter_map(|var| Some((var, self.interior.value(var)?.clone()))));
        if !self.is_in_charge() {
            let others = self.caught_up().take_fixed().into_iter();
            fixed.extend(others.filter(|(var, _)| !self.interior.has_fixed(*var)));
        }
        fixed
    }

    pub fn value(&self, var: Var) -> Option<Rational> {
        match self.is_in_charge() {
            true => self.interior.value(var).cloned(),
            false => {
                ((var.0 as usize) < self.exact.variable_count()).then(|| self.exact.value(var))?
            }
        }
    }

    pub fn ask(&mut self, constraint: &Constraint) -> Option<bool> {
        let mark = self.mark();
        let mut allows = |constraint: &Constraint| (self.tell(constraint), self.undo_to(mark)).0;
        if !allows(constraint) {
            Some(false)
        } else {
            (!allows(&constraint.negation())).then_some(true)
        }
    }

    pub fn supremum(&mut self, sum: &Sum) -> Option<Rational> {
        let proved = self.is_in_charge().then(|| self.interior.supremum(sum)).flatten();
        proved.unwrap_or_else(|| self.caught_up().supremum(sum))
    }

    pub fn mark(&self) -> usize {
        self.base + self.events.len()
    }

    /// `mark` is no earlier than the base.
    pub fn undo_to(&mut self, mark: usize) {
        let count = (mark - self.base).min(self.events.len());
        self.variable_count -=
            self.events.drain(count..).filter(|it| matches!(it, Event::NewVariable)).count();
        self.interior_marks.get(count).into_iter().for_each(|&mark| self.interior.undo_to(mark));
        self.exact_marks.get(count).into_iter().for_each(|&mark| self.exact.undo_to(mark));
        self.interior_marks.truncate(count);
        self.exact_marks.truncate(count);
    }

    pub fn into_base(mut self) -> System {
        self.exact.undo_to(self.base);
        self.exact
    }

    pub fn words(&self) -> usize {
        let terms = self.interior.size() + self.events.len();
        self.exact.words() + 48 * terms
    }
}

/// The least upper bound of a form in a tableau, or `None` within if it has none.
pub fn supremum(tableau: &Tableau, form: &Form) -> Option<Option<Rational>> {
    // Its variables are the distances from the tableau's point, so that rows need no constants.
    let mut program = Program::default();
    for index in 0..tableau.size() as Index {
        let variable = &tableau[index];
        let limit = |side| {
            variable
                .bound(side)
                .filter(|_| !variable.fixed)
                .map(|it| &it.limit - &variable.value().real)
        };
        program.limits.push(Side::BOTH.map(limit));
        if variable.is_basic() && !variable.fixed {
            program.define(
                index,
                variable.row.iter().filter(|term| !tableau[term.0].fixed).cloned().collect(),
            );
        }
    }
    let costs = Vec::from_iter(form.terms.iter().map(|(index, factor)| (*index, -factor)));
    Some(
        proof::infimum(&program, &mut Default::default(), &costs)?
            .map(|least| &form.position.value.real - &least),
    )
}
