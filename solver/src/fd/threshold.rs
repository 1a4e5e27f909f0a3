//! A linear comparison, as a place on the line of its sum's values.

use smallvec::SmallVec;

use super::store::{LIMIT, Store};
use super::sum::Sum;
use super::{Comparison, Formula, Function, Int, Node, Operand, Var};

/// Sorted by variable. The coefficients have no common divisor, and the first is positive.
pub(super) type Terms = SmallVec<[(Var, Int); 3]>;

/// A statement about a sum, or its negation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Threshold {
    pub number: Int,
    /// It says that the sum is at most the number, and otherwise that it is equal.
    pub is_bound: bool,
}

/// The left side of a linear comparison less its right side.
fn difference_of(formula: &Formula, variables: &[Var]) -> Option<(Sum, Comparison)> {
    let (&Node::Compare(comparison), sides) = formula.nodes().split_last()? else { return None };
    let mut sums = SmallVec::<[Sum; 3]>::new();
    for node in sides {
        let sum = match node {
            Node::Operand(Operand::Variable(index)) => Sum::from(variables[*index]),
            Node::Operand(Operand::Constant(value)) => Sum::from(value.clone()),
            Node::Apply(Function::Negate) => sums.pop()?.negated(),
            Node::Apply(Function::Add) => sums.pop()?.plus(sums.pop()?),
            Node::Apply(Function::Subtract) => sums.pop()?.negated().plus(sums.pop()?),
            Node::Apply(Function::Multiply) => match (sums.pop()?, sums.pop()?) {
                (factor, sum) | (sum, factor) if factor.terms.is_empty() => {
                    sum.times(&factor.constant)
                }
                _ => return None,
            },
            _ => return None,
        };
        sums.push(sum);
    }
    Some((sums.pop()?.negated().plus(sums.pop()?), comparison))
}

impl Sum {
    /// Its least and its greatest value within the bounds.
    pub fn extremes(&self, store: &Store) -> [Int; 2] {
        [-1, 1].map(|sign| {
            self.terms.iter().fold(self.constant.clone(), |total, (var, coefficient)| {
                let bound =
                    if coefficient.sign() == sign { store.max(*var) } else { store.min(*var) };
                &total + &(coefficient * &bound)
            })
        })
    }
}

/// The answer to an ask, if it is a linear inequality that the bounds decide.
pub(super) fn verdict_of_bounds(
    store: &Store,
    formula: &Formula,
    variables: &[Var],
) -> Option<bool> {
    use {Node::Operand as Leaf, Operand::*};
    let (&Node::Compare(comparison), sides) = formula.nodes().split_last()? else { return None };
    (!matches!(comparison, Comparison::Equal | Comparison::NotEqual)).then_some(())?;
    let (extremes, limit) = match sides {
        [Leaf(Variable(place)), Leaf(Constant(limit))] => {
            ([store.min(variables[*place]), store.max(variables[*place])], limit)
        }
        _ => (difference_of(formula, variables)?.0.collected().extremes(store), &Int::ZERO),
    };
    let [least, greatest] = extremes.map(|it| comparison.holds(&it, limit));
    (least == greatest).then_some(least)
}

/// The variable and its least and greatest values, if a formula only bounds one within the limits of a word.
#[inline]
pub(super) fn as_bounds(formula: &Formula, variables: &[Var]) -> Option<(Var, i64, i64)> {
    use {Node::Operand as Leaf, Operand::*};
    let word = |number: &Int| number.as_word().filter(|it| it.unsigned_abs() < LIMIT as u64 - 1);
    let (place, min, max) = match formula.nodes() {
        [Leaf(Variable(place)), Node::In(domain)] if domain.ranges().len() == 1 => {
            (place, word(domain.min())?, word(domain.max())?)
        }
        [Leaf(Variable(place)), Leaf(Constant(limit)), Node::Compare(comparison)] => {
            match comparison {
                Comparison::Less => (place, -LIMIT, word(limit)? - 1),
                Comparison::AtMost => (place, -LIMIT, word(limit)?),
                Comparison::Greater => (place, word(limit)? + 1, LIMIT),
                Comparison::AtLeast => (place, word(limit)?, LIMIT),
                Comparison::Equal | Comparison::NotEqual => return None,
            }
        }
        _ => return None,
    };
    Some((variables[*place], min, max))
}

impl Threshold {
    pub fn of(formula: &Formula, variables: &[Var]) -> Option<(Terms, Threshold)> {
        use Comparison::*;
        let (sum, comparison) = difference_of(formula, variables)?;
        let is_bound = !matches!(comparison, Equal | NotEqual);
        let mut sum = sum.collected();
        if matches!(comparison, Less | AtLeast) {
            sum = sum.plus(Int::ONE);
        }
        if sum.terms.first()?.1.sign() < 0 {
            sum = sum.negated().plus(if is_bound { Int::ONE } else { Int::ZERO });
        }
        let Sum { terms, constant } = sum.reduced(!is_bound)?;
        Some((terms, Threshold { number: -&constant, is_bound }))
    }

    /// Its operands are the places of the terms.
    pub fn formula(&self, terms: &Terms) -> Formula {
        let mut formula = Formula::default();
        for (place, (_, coefficient)) in terms.iter().enumerate() {
            formula.push(Node::Operand(Operand::Constant(coefficient.clone())));
            formula.push(Node::Operand(Operand::Variable(place)));
            formula.push(Node::Apply(Function::Multiply));
            if place > 0 {
                formula.push(Node::Apply(Function::Add));
            }
        }
        formula.push(Node::Operand(Operand::Constant(self.number.clone())));
        formula.push(Node::Compare(if self.is_bound {
            Comparison::AtMost
        } else {
            Comparison::Equal
        }));
        formula
    }
}
