//! Gives each variable of a model its meaning in the problem.
//!
//! One that differs from another by a constant shares that one's variable. One that is too wide stands for the sum that
//! an equation makes it equal to. Failing that, its range is cut down.

use rustc_hash::FxHashMap;

use super::Translator;
use crate::fd::learning::problem::{Linear, always};
use crate::fd::learning::quantity::{Quantity, REACH};
use crate::fd::model::Part;
use crate::fd::store::{LIMIT, Literal};
use crate::fd::sum::Sum;
use crate::fd::{Domain, Int, Var};

/// Equations are in the order of telling, so a few passes find nearly every chain of definitions.
const MOST_PASSES: usize = 8;
/// A chain of longer definitions would take quadratic space.
const LONGEST_DEFINITION: usize = 4096;

pub type Meanings = FxHashMap<Var, Linear>;

/// Offsets are kept so small that a few can be added.
pub fn word(value: &Int) -> Option<i64> {
    value.as_word().filter(|value| value.unsigned_abs() < LIMIT as u64)
}

/// As much of a domain as a variable can span, as near to zero as can be.
fn clamped(domain: &Domain) -> Option<(i64, i64)> {
    let (low, high) = (domain.min().clone().max(Int::Word(-REACH)), domain.max().clone());
    let high = word(&high.min(&low + &Int::Word(2 * REACH - 1)))?;
    let high = if word(&low)? <= 0 { high.min(REACH) } else { high };
    Some((word(&domain.min().clone().max(Int::Word(high - 2 * REACH + 1)))?, high))
}

impl Translator<'_> {
    /// `None` if some variable has no value that fits a word.
    pub(super) fn declare_variables(&mut self, listed: &[Var]) -> Option<()> {
        let model = self.model;
        let equations = Vec::from_iter(model.parts.iter().filter_map(|part| match part {
            Part::Linear { sum, is_equation: true, truth: Literal::TRUE } => Some(sum),
            _ => None,
        }));
        let mut shifts = FxHashMap::<Var, Vec<&Sum>>::default();
        for &sum in equations.iter().filter(|sum| sum.terms.len() == 2) {
            if sum.terms.iter().all(|term| term.1.abs() == Int::ONE) {
                sum.terms.iter().for_each(|term| shifts.entry(term.0).or_default().push(sum));
            }
        }
        for &var in &model.variables {
            let domain = &model.domains[&var];
            if !self.meanings.contains_key(&var)
                && let Some(range) = word(domain.min()).zip(word(domain.max()))
            {
                self.declare(var, range, &shifts);
            }
        }
        for variables in [listed, &model.variables] {
            for _ in 0..MOST_PASSES {
                if equations.iter().filter_map(|sum| self.define_by(sum)).count() == 0 {
                    break;
                }
            }
            for &var in variables {
                if !self.meanings.contains_key(&var) {
                    self.problem.is_clamped = true;
                    self.declare(var, clamped(&model.domains[&var])?, &shifts)?;
                }
            }
        }
        model.variables.iter().for_each(|&var| self.confine(var));
        Some(())
    }

    fn declare(
        &mut self,
        var: Var,
        (low, high): (i64, i64),
        shifts: &FxHashMap<Var, Vec<&Sum>>,
    ) -> Option<()> {
        self.meanings.insert(var, self.problem.quantity(low, high)?.into());
        let mut pending = vec![var];
        while let Some(var) = pending.pop() {
            pending.extend(
                shifts.get(&var).into_iter().flatten().filter_map(|sum| self.define_by(sum)),
            );
        }
        Some(())
    }

    /// Solves an equation for the one variable in it that has no meaning yet.
    fn define_by(&mut self, equation: &Sum) -> Option<Var> {
        let mut unknown = equation.terms.iter().filter(|term| !self.meanings.contains_key(&term.0));
        let (var, factor) = unknown.next().filter(|term| term.1.abs() == Int::ONE)?;
        unknown.next().is_none().then_some(())?;
        let rest = equation.clone().times(&-factor).plus(*var).collected();
        let meaning = self.linear(&rest).filter(|it| it.terms.len() <= LONGEST_DEFINITION)?;
        self.meanings.insert(*var, meaning);
        Some(*var)
    }

    /// Keeps a variable within its domain.
    fn confine(&mut self, var: Var) {
        let model = self.model;
        self.require_member(always(), var, &model.domains[&var]);
    }

    pub(super) fn linear(&self, sum: &Sum) -> Option<Linear> {
        let (mut multiples, mut constant) = (Vec::new(), sum.constant.clone());
        for (var, factor) in &sum.terms {
            let meaning = self.meanings.get(var)?;
            constant = &constant + &(factor * &Int::Word(meaning.constant));
            for &(signed, own) in &meaning.terms {
                multiples
                    .push((Quantity { signed, offset: 0 }, factor.as_word()?.checked_mul(own)?));
            }
        }
        self.problem.linear(multiples, constant.as_word()?)
    }

    pub(super) fn quantity(&self, var: Var) -> Option<Quantity> {
        self.meanings[&var].as_quantity()
    }

    pub(super) fn quantities(&self, variables: &[Var]) -> Option<Vec<Quantity>> {
        variables.iter().map(|&var| self.quantity(var)).collect()
    }
}
