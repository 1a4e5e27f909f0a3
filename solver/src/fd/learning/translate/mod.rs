//! From a model to a problem.
//!
//! A part whose numbers are too large is left out. That loses no solution, so proofs still hold, and whoever gave
//! the model checks each solution.

mod arithmetic;
mod globals;
mod machines;
mod variables;

use pumpkin_core::predicates::Predicate;

use super::problem::{Global, Linear, Problem, always};
use super::quantity::Quantity;
use crate::fd::model::{Model, Part};
use crate::fd::store::Literal;
use crate::fd::{Domain, Var};
use variables::Meanings;

/// Two variables with no more values than this in common are compared value by value.
const FEW_VALUES: i64 = 64;
/// A gap in a domain that is no longer than this is taken out value by value.
const SHORT_GAP: i64 = 8;

struct Translator<'m> {
    model: &'m Model,
    meanings: Meanings,
    problem: Problem,
}

/// The problem of making `cost` least, and the meanings of `shown`.
pub fn translate(
    model: &Model,
    cost: Option<Var>,
    listed: &[Var],
    shown: &[Var],
) -> Option<(Problem, Vec<Linear>)> {
    let mut translator =
        Translator { model, meanings: Meanings::default(), problem: Problem::default() };
    translator.declare_variables(listed)?;
    for part in &model.parts {
        translator.add(part);
    }
    translator.find_written_pairs();
    translator.problem.find_machines();
    let penalties = cost.map(|cost| translator.penalties(cost)).unwrap_or_default();
    let Translator { meanings, mut problem, .. } = translator;
    problem.penalties = penalties.terms;
    problem.cost = cost.map(|cost| meanings[&cost].clone()).unwrap_or_default();
    problem.decisions =
        listed.iter().flat_map(|var| &meanings[var].terms).map(|it| it.0.var()).collect();
    Some((problem, shown.iter().map(|var| meanings[var].clone()).collect()))
}

impl Translator<'_> {
    fn add(&mut self, part: &Part) -> Option<()> {
        match part {
            Part::Linear { sum, is_equation, truth } => {
                let (sum, truth) = (self.linear(sum)?, self.literal(*truth)?);
                if *is_equation {
                    self.reify_equation(truth, sum)
                } else {
                    self.problem.reify(truth, sum)
                }
            }
            Part::Member { var, domain, truth } => {
                let truth = self.literal(*truth)?;
                self.require_member(truth, *var, domain);
                self.require_member(!truth, *var, &domain.complement());
            }
            Part::Either { left, right, truth } => {
                let (left, right, truth) =
                    (self.literal(*left)?, self.literal(*right)?, self.literal(*truth)?);
                self.problem.clause([!truth, left, right]);
                [left, right].into_iter().for_each(|side| self.problem.clause([!side, truth]));
            }
            Part::Parity([x, y, z]) => {
                let (x, y, z) = (self.literal(*x)?, self.literal(*y)?, self.literal(*z)?);
                for clause in [[!x, !y, !z], [!x, y, z], [x, !y, z], [x, y, !z]] {
                    self.problem.clause(clause);
                }
            }
            Part::Application { function, operands, is_defined } => {
                self.apply(*function, *operands, self.literal(*is_defined)?)?
            }
            Part::Different(variables) => self.different(self.quantities(variables)?),
            Part::Element { index, items, value } => self.element(*index, items, *value)?,
            Part::Table { variables, rows, truth } => {
                self.table(&self.quantities(variables)?, rows, self.literal(*truth)?)
            }
            Part::Lexicographic(pairs) => self.lexicographic(pairs)?,
            Part::Cardinality { variables, counts } => {
                self.cardinality(&self.quantities(variables)?, counts)?
            }
            Part::Circuit(successors) => {
                self.problem.globals.push(Global::Circuit(self.quantities(successors)?))
            }
            Part::Apart([one, other]) => {
                self.problem.keep_apart([self.task(one)?, self.task(other)?])
            }
            Part::Cumulative { tasks, limit } => self.cumulative(tasks, limit)?,
        }
        Some(())
    }

    fn literal(&self, Literal { var, is_positive }: Literal) -> Option<Predicate> {
        let is_set = self.quantity(var)?.at_least(1);
        Some(if is_positive { is_set } else { !is_set })
    }

    /// `truth` holds just if the sum is zero.
    fn reify_equation(&mut self, truth: Predicate, sum: Linear) {
        let problem = &mut self.problem;
        if let Some(quantity) = sum.as_quantity() {
            problem.clause([!truth, quantity.equal_to(0)]);
            return problem.clause([truth, !quantity.equal_to(0)]);
        }
        let known = problem.truth(truth);
        if let [(x, 1), (y, 1)] = sum.terms[..] {
            let (x, y) = (
                Quantity { signed: x, offset: sum.constant },
                Quantity { signed: y.negated(), offset: 0 },
            );
            if known == Some(false) {
                return problem.globals.push(Global::Different(vec![x, y]));
            }
            let (one, other) = (problem.bounds(x), problem.bounds(y));
            let (low, high) = (one.0.max(other.0), one.1.min(other.1));
            if high - low < FEW_VALUES {
                for value in low..=high {
                    let (x, y) = (x.equal_to(value), y.equal_to(value));
                    [[truth, !x, !y], [!truth, !x, y], [!truth, x, !y]]
                        .into_iter()
                        .for_each(|it| problem.clause(it));
                }
                return problem.require_zero(&[truth], sum);
            }
        }
        if known == Some(true) {
            return problem.require_zero(&[], sum);
        }
        let sides = [sum.negated(), sum].map(|side| problem.is_at_most_zero(side));
        sides.into_iter().for_each(|side| problem.clause([!truth, side]));
        problem.clause([truth, !sides[0], !sides[1]]);
    }

    /// Where `condition` holds, a variable is in a domain.
    fn require_member(&mut self, condition: Predicate, var: Var, domain: &Domain) {
        let (sum, problem) = (self.meanings[&var].clone(), &mut self.problem);
        let (low, high) = (problem.least(&sum), -problem.least(&sum.negated()));
        for gap in domain.complement().intersection(&Domain::between(low, high)).intervals() {
            let [first, last] = [gap.0, gap.1].map(|end| end.as_word().unwrap_or_default());
            let (excess, shortfall) = (sum.clone().plus(1 - first), sum.negated().plus(last + 1));
            match sum.as_quantity() {
                _ if first == low => problem.require(&[condition], shortfall),
                _ if last == high => problem.require(&[condition], excess),
                Some(quantity) if last - first < SHORT_GAP => (first..=last)
                    .for_each(|value| problem.clause([!condition, !quantity.equal_to(value)])),
                _ => {
                    let [is_below, is_above] =
                        [excess, shortfall].map(|it| problem.is_at_most_zero(it));
                    problem.clause([!condition, is_below, is_above]);
                }
            }
        }
    }

    /// What an equation says that the cost is a sum of.
    fn penalties(&self, cost: Var) -> Linear {
        let meaning = &self.meanings[&cost];
        let [(own, _)] = meaning.terms[..] else { return meaning.clone() };
        let definition = self.problem.inequalities.iter().find(|(condition, sum)| {
            *condition == always() && sum.terms.iter().any(|term| term.0 == own.negated())
        });
        let terms =
            definition.iter().flat_map(|it| &it.1.terms).filter(|term| term.0 != own.negated());
        Linear { terms: terms.chain(&meaning.terms).copied().collect(), constant: 0 }
    }
}
