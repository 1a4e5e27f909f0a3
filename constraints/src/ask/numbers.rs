//! Asks about numbers: by arithmetic when the values are known, and else of each solver that has a say.

use entail_base::arithmetic::{evaluate, evaluate_or_pause};
use entail_base::error::Error;
use entail_base::profile::{Phase, during};
use entail_heap::{Term, Variable};
use entail_lang::goal::Comparison;
use entail_lang::{Number, arith};
use smallvec::SmallVec;

use super::{Answer, Evaluator, both};
use crate::domains::{self, Reading};
use crate::expression::{self, Stated};
use crate::reals;
use crate::watcher::Kind;

/// A value of the wrong type refutes an ask.
fn refuted_by_types(answer: Answer) -> Answer {
    answer.or_else(|error| if error.is_type_error() { Ok(Some(false)) } else { Err(error) })
}

impl Evaluator<'_> {
    /// What the operands of a bare comparison settle by themselves, as they usually do if they are
    /// not all numbers.
    pub fn screen_operands(&mut self, operands: &[Term]) -> Option<Option<bool>> {
        if operands.iter().any(|term| !term.is_variable() && !term.is_number()) {
            return Some(Some(false));
        }
        let variables = operands.iter().filter_map(|term| term.as_variable());
        // No solver can say anything of a plain variable.
        let plain = variables.clone().find(|variable| variable.constraint_stamp() == 0)?;
        self.notes.stamps.push((plain, 0));
        Some(variables.fold(None, |_, variable| self.wait_for(variable.term())))
    }

    pub(super) fn compare(&mut self, stated: Stated, operands: &[Term]) -> Answer {
        if let Some(answer) = self.screen_operands(operands) {
            return Ok(answer);
        }
        if let Some(answer) = during(Phase::Asking, || self.of_plain_reals(stated)) {
            return Ok(answer);
        }
        if stated.left.first_unbound().or(stated.right.first_unbound()).is_some() {
            return refuted_by_types(during(Phase::Asking, || self.of_solvers(&[stated])));
        }
        let (left, right) = (self.evaluate(stated.left)?, self.evaluate(stated.right)?);
        Ok(Some(stated.comparison.holds_between(arith::compare(&left, &right))))
    }

    fn evaluate(&mut self, expression: Term) -> Result<Number, Error> {
        match self.notes.may_pause {
            true => evaluate_or_pause(self.store, expression),
            false => evaluate(self.store.heap(), expression),
        }
    }

    /// A short cut for a small comparison of variables that only the linear solver has a say in.
    #[inline]
    fn of_plain_reals(&mut self, stated: Stated) -> Option<Option<bool>> {
        let small = stated.small_form();
        let linear = small.as_ref().filter(|it| !it.0.terms.is_empty())?;
        let mut watchers = SmallVec::<[_; 4]>::new();
        for &(variable, _) in &linear.0.terms {
            self.notes.stamps.push((variable, variable.constraint_stamp()));
            watchers.push(Kind::Real.watcher(variable).filter(|_| !Kind::Domain.knows(variable))?);
        }
        let asked = reals::ask_linear(self.solvers, self.store, linear, &watchers);
        Some(self.answer(asked))
    }

    /// The value of an expression, once it is ground. Without one, there is the answer of its ask.
    pub fn value_of(&mut self, expression: Term) -> Result<Result<Term, Option<bool>>, Error> {
        if let Some(variable) = expression.first_unbound() {
            return Ok(Err(self.wait_for(variable.term())));
        }
        match self.evaluate(expression) {
            Ok(number) => Ok(Ok(self.store.heap().number(&number))),
            Err(error) => refuted_by_types(Err(error)).map(Err),
        }
    }

    pub(super) fn of_reals(&mut self, constraints: Term) -> Answer {
        let (mut answer, mut stated) = (Some(true), SmallVec::<[Stated; 2]>::new());
        for conjunct in expression::conjuncts(constraints)? {
            match conjunct.is_variable() {
                true => answer = self.wait_for(conjunct),
                false => stated.push(Stated::of_term(conjunct)?),
            }
        }
        Ok(both(answer, refuted_by_types(during(Phase::Asking, || self.of_solvers(&stated)))?))
    }

    /// A conjunction of comparisons.
    fn of_solvers(&mut self, conjuncts: &[Stated]) -> Answer {
        let mut undecided = SmallVec::<[Stated; 2]>::new();
        for &stated in conjuncts {
            let variables = stated.variables();
            self.note_constraints(variables.iter().copied());
            let asked = Reading::of_comparison(self.store.heap(), stated)
                .map(|it| it.ask(self.solvers, self.store));
            match asked.and_then(|asked| self.answer(asked)) {
                Some(false) => return Ok(Some(false)),
                // The reading lacks a variable that cancels, and that might be an atom.
                Some(true) if self.are_integers(&variables) => {}
                _ => undecided.push(stated),
            }
        }
        let asked = reals::ask(self.solvers, self.store, &undecided)?;
        Ok(self.answer(asked))
    }

    /// If they are not yet known to be, this waits for that.
    fn are_integers(&mut self, variables: &[Variable]) -> bool {
        let is_integer = |variable| domains::is_integer(self.solvers, self.store, variable);
        let Some(other) = variables.iter().copied().map(is_integer).position(|it| !it) else {
            return true;
        };
        self.wait_for(variables[other].term());
        domains::signal(self.solvers, self.store, variables[other])
            .map(|signal| self.wait_for(signal));
        // Another worker may have made it one before there was a signal.
        domains::is_integer(self.solvers, self.store, variables[other])
            && self.are_integers(&variables[other + 1..])
    }

    /// A value that is not an integer refutes it.
    pub(super) fn of_domains(&mut self, statement: Term) -> Answer {
        let variables: SmallVec<[_; 4]> = statement.unbounds().collect();
        self.note_constraints(variables.iter().copied());
        let asked = match Reading::of_statement(statement) {
            Ok(reading) => reading.ask(self.solvers, self.store),
            Err(error) if error.is_instantiation_error() => {
                return Ok(variables.into_iter().fold(None, |_, it| self.wait_for(it.term())));
            }
            Err(error) if error.is_domain_error() => return Ok(Some(false)),
            Err(error) => return refuted_by_types(Err(error)),
        };
        let answer = self.answer(asked);
        let Some(stated) = as_comparison(statement)
            .filter(|_| answer.is_none() && variables.iter().any(|&it| Kind::Real.knows(it)))
        else {
            return Ok(answer);
        };
        // What holds of the reals holds of the integers among them.
        let asked = reals::ask(self.solvers, self.store, &[stated]).ok();
        Ok(asked
            .and_then(|asked| self.answer(asked))
            .filter(|holds| !holds || self.are_integers(&variables)))
    }
}

/// `#<` and its kin as the comparisons that they are on integers. Against an atom, there is none.
fn as_comparison(statement: Term) -> Option<Stated> {
    let (name, &[left, right]) = statement.resolved().as_compound()? else { return None };
    let comparison = match name.as_str().strip_prefix('#')? {
        "=" => Comparison::Equal,
        "\\=" => Comparison::NotEqual,
        other => Comparison::arithmetic(other)?,
    };
    [left, right].iter().all(|side| side.resolved().as_atom().is_none()).then_some(Stated {
        comparison,
        left,
        right,
    })
}
