//! Asks about numbers: by arithmetic when the values are known, and else of a solver.

use entail_lang::compile::{Expression, Register};
use entail_lang::program::goal::Comparison;
use entail_lang::{Number, arith};
use smallvec::SmallVec;

use super::{Answer, Asker};
use crate::arithmetic::{evaluate, expression_term};
use crate::domains::Reading;
use crate::error::Error;
use crate::reals::{self, Stated};
use crate::solvers::{self, Asked, Kind};
use crate::store::Bindings;
use crate::term::{Term, Variable};

impl Asker<'_, '_> {
    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: &Expression,
        right: &Expression,
    ) -> Answer {
        let operands: SmallVec<[Term; 8]> =
            left.operands().chain(right.operands()).map(|operand| self.value(operand)).collect();
        if operands.iter().any(|term| !term.is_variable() && !term.is_number()) {
            return Ok(Some(false));
        }
        if operands.iter().any(|term| term.is_variable()) {
            let variables = operands.iter().filter_map(|term| term.as_variable());
            // The usual reason to be here is a plain variable, of which no solver can say anything.
            if let Some(plain) = variables.clone().find(|variable| variable.constraint_stamp() == 0)
            {
                self.scratch.stamps.push((plain, 0));
                return Ok(variables.fold(None, |_, variable| self.wait_for(variable.term())));
            }
            let (left, right) = (self.expression_term(left), self.expression_term(right));
            return self.entails(Stated { comparison, left, right });
        }
        let (left, right) = (self.number(left)?, self.number(right)?);
        Ok(Some(comparison.holds_between(arith::compare(&left, &right))))
    }

    /// The expression as a term, under the row's assumptions.
    pub fn expression_term(&mut self, expression: &Expression) -> Term {
        let (assumptions, registers) = (&self.scratch.assumptions, &*self.registers);
        expression_term(self.store.heap(), expression, |operand| {
            assumptions.resolve(registers.value(operand))
        })
    }

    fn number(&mut self, expression: &Expression) -> Result<Number, Error> {
        let term = self.expression_term(expression);
        evaluate(self.store.heap(), term)
    }

    pub(super) fn evaluate(&mut self, result: Register, expression: &Expression) -> Answer {
        self.registers[result] = self.placeholder();
        let term = self.expression_term(expression);
        if let Some(variable) = term.first_unbound() {
            return Ok(self.wait_for(variable.term()));
        }
        match evaluate(self.store.heap(), term) {
            Ok(number) => self.registers[result] = self.store.heap().number(&number),
            Err(error) if error.is_type_error() => return Ok(Some(false)),
            Err(error) => return Err(error),
        }
        Ok(Some(true))
    }

    /// What a solver says of one assumption. Without one, it is undecided.
    pub(super) fn supposed_equal(&mut self, variable: Variable, value: Term) -> Option<bool> {
        let both_are = |kind: Kind| {
            kind.knows(variable) && value.as_variable().is_none_or(|other| kind.knows(other))
        };
        if both_are(Kind::Real) && (value.is_variable() || value.is_number()) {
            let stated =
                Stated { comparison: Comparison::Equal, left: variable.term(), right: value };
            self.entails(stated).unwrap_or(Some(false))
        } else if both_are(Kind::Domain) {
            let Some(reading) = Reading::of_equality(variable, value) else { return Some(false) };
            let asked = reading.ask(self.world, self.store);
            self.answer(asked)
        } else if both_are(Kind::Real) {
            Some(false)
        } else {
            self.wait_for(variable.term()).or(self.wait_for(value))
        }
    }

    fn answer(&mut self, asked: Asked) -> Option<bool> {
        match asked {
            Asked::Decided(holds) => Some(holds),
            Asked::Undecided(variables) => {
                variables.into_iter().fold(None, |_, variable| self.wait_for(variable.term()))
            }
        }
    }

    /// Comes before a solver is asked, so that a first constraint on a variable cannot be missed.
    fn note_constraints(&mut self, variables: impl IntoIterator<Item = Variable>) {
        self.scratch
            .stamps
            .extend(variables.into_iter().map(|variable| (variable, variable.constraint_stamp())));
    }

    fn entails(&mut self, stated: Stated) -> Answer {
        self.note_constraints(stated.variables());
        let asked = solvers::ask_comparison(self.world, self.store, stated)?;
        Ok(self.answer(asked))
    }

    /// A value that is not an integer refutes it.
    pub(super) fn of_domains(&mut self, statement: Term) -> Answer {
        let variables: SmallVec<[_; 4]> = statement.unbounds().collect();
        self.note_constraints(variables.iter().copied());
        let asked = match Reading::of_statement(statement) {
            Ok(reading) => reading.ask(self.world, self.store),
            Err(error) if error.is_instantiation_error() => Asked::Undecided(variables),
            Err(error) if error.is_type_error() || error.is_domain_error() => Asked::Decided(false),
            Err(error) => return Err(error),
        };
        Ok(self.answer(asked))
    }

    /// `{Constraints}`. A value that is not a number refutes it.
    pub(super) fn entails_all(&mut self, constraints: Term) -> Answer {
        let mut answer = Some(true);
        for conjunct in reals::conjuncts(constraints)? {
            let found = if conjunct.is_variable() {
                Ok(self.wait_for(conjunct))
            } else {
                self.entails(Stated::of_term(conjunct)?)
            };
            match found {
                Ok(Some(true)) => {}
                Ok(None) => answer = None,
                Err(error) if !error.is_type_error() => return Err(error),
                _ => return Ok(Some(false)),
            }
        }
        Ok(answer)
    }
}
