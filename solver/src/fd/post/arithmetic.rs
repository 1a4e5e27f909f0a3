//! Expressions, and comparisons of them.

use super::{Claim, Compiler, Statement};
use crate::fd::propagators::{Application, Operands};
use crate::fd::range::Range;
use crate::fd::store::{Failure, Literal, Outcome};
use crate::fd::sum::Sum;
use crate::fd::{Comparison, Connective, Domain, Function, Int, Var};

pub enum Value {
    Sum(Sum),
    /// A function that is not linear, whose result has no variable yet.
    Applied(Function, Box<[Sum; 2]>),
}

impl Compiler<'_> {
    pub fn apply(&mut self, function: Function, left: Value, right: Value) -> Outcome<Value> {
        let (left, right) = (self.sum(left)?, self.sum(right)?);
        Ok(Value::Sum(match function {
            Function::Add => left.plus(right),
            Function::Subtract => left.minus(right),
            Function::Negate => left.negated(),
            Function::BitNot => left.negated().minus(Int::ONE),
            _ => {
                let store = &self.solver.store;
                return self.apply_to_sums(
                    function,
                    left.simplified(store),
                    right.simplified(store),
                );
            }
        }))
    }

    fn apply_to_sums(&mut self, function: Function, left: Sum, right: Sum) -> Outcome<Value> {
        let applied = |function, left, right| Value::Applied(function, Box::new([left, right]));
        Ok(match (function, left.as_constant(), right.as_constant()) {
            (_, Some(x), Some(y)) => match function.apply(x, y) {
                Err(Failure::Inconsistent) => self.need(false.into()).map(|_| Value::Sum(left))?,
                value => Value::Sum(value?.into()),
            },
            (Function::Multiply, Some(factor), _) => Value::Sum(right.clone().times(factor)),
            (Function::Multiply, _, Some(factor)) => Value::Sum(left.times(factor)),
            (Function::Multiply, ..) if left == right => {
                applied(Function::Power, left, Int::Word(2).into())
            }
            (Function::Sign, ..) => {
                let capped = applied(Function::Min, left, Int::ONE.into());
                applied(Function::Max, self.sum(capped)?, Int::Word(-1).into())
            }
            (
                Function::ShiftLeft | Function::ShiftRight,
                _,
                Some(places @ Int::Word(-4096..4096)),
            ) => {
                let scale = Function::ShiftLeft.apply(&Int::ONE, &places.abs())?;
                if (function == Function::ShiftLeft) == (places.sign() > 0) {
                    Value::Sum(left.times(&scale))
                } else {
                    applied(Function::Floor, left, scale.into())
                }
            }
            (Function::Ratio, ..) => {
                let rest = self.sum(applied(Function::Mod, left.clone(), right.clone()))?;
                let is_whole = self.linear(rest, true);
                self.need(is_whole)?;
                applied(Function::Floor, left, right)
            }
            _ => applied(function, left, right),
        })
    }

    /// Makes the comparison depend on a condition, and returns that as a literal.
    fn need(&mut self, condition: Claim) -> Outcome<Literal> {
        if self.is_plain {
            return self.enforce(condition, Literal::TRUE).map(|()| Literal::TRUE);
        }
        let literal = self.literal(condition)?;
        self.conditions.push(literal.into());
        Ok(literal)
    }

    pub fn sum(&mut self, value: Value) -> Outcome<Sum> {
        match value {
            Value::Sum(sum) => Ok(sum),
            Value::Applied(function, operands) => {
                let result = self.solver.new_variable();
                self.post_application(function, *operands, result).map(|()| result.into())
            }
        }
    }

    /// A variable that is equal to a value.
    pub fn variable(&mut self, value: Value) -> Outcome<Var> {
        let sum = self.sum(value)?;
        if let Some(var) = sum.as_variable() {
            return Ok(var);
        }
        if let Some(constant) = sum.as_constant() {
            return Ok(self.solver.variable_in(&Domain::only(constant.clone())));
        }
        let var = self.solver.new_variable();
        self.solver.post_linear(sum.minus(var), true, Literal::TRUE).map(|()| var)
    }

    fn post_application(&mut self, function: Function, [x, y]: [Sum; 2], z: Var) -> Outcome {
        let (x, y) = (self.variable(Value::Sum(x))?, self.variable(Value::Sum(y))?);
        let member = |var, domain: Domain| Claim::from(Statement::Member(var, domain));
        let condition = match function {
            Function::Quotient | Function::Floor | Function::Mod | Function::Rem => {
                member(y, Domain::only(Int::ZERO)).is(false)
            }
            Function::HighestBit | Function::LowestBit => member(x, Range::from(1).into()),
            Function::BitCount => member(x, Range::from(0).into()),
            // Its propagator keeps it defined.
            Function::Power if self.is_plain => true.into(),
            Function::Power => {
                let units = [Int::Word(-1), Int::ONE].into_iter().collect();
                self.either(member(y, Range::from(0).into()), member(x, units))?
            }
            _ => true.into(),
        };
        let is_defined = self.need(condition)?;
        self.solver.add(Application { function, operands: Operands { x, y, z }, is_defined })
    }

    pub fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Outcome<Claim> {
        let (left, right) = match (left, right, comparison) {
            (Value::Applied(function, operands), other, Comparison::Equal)
            | (other, Value::Applied(function, operands), Comparison::Equal)
                if self.is_plain =>
            {
                let result = self.variable(other)?;
                return self.post_application(function, *operands, result).map(|()| true.into());
            }
            (Value::Applied(Function::Abs, operands), Value::Sum(size), Comparison::NotEqual)
            | (Value::Sum(size), Value::Applied(Function::Abs, operands), Comparison::NotEqual)
                if self.is_plain && size.as_constant().is_some_and(|size| size.sign() >= 0) =>
            {
                let [inner, _] = *operands;
                self.solver.post_linear(
                    inner.clone().plus(size.clone()),
                    true,
                    Literal::TRUE.is(false),
                )?;
                (inner, size)
            }
            (left, right, _) => (self.sum(left)?, self.sum(right)?),
        };
        let claim = match comparison {
            Comparison::Equal => self.linear(left.minus(right), true),
            Comparison::NotEqual => self.linear(left.minus(right), true).is(false),
            Comparison::AtMost => self.linear(left.minus(right), false),
            Comparison::Greater => self.linear(left.minus(right), false).is(false),
            Comparison::AtLeast => self.linear(right.minus(left), false),
            Comparison::Less => self.linear(right.minus(left), false).is(false),
        };
        let mut conditions = std::mem::take(&mut self.conditions).into_iter();
        conditions
            .try_fold(claim, |claim, condition| self.connect(Connective::And, condition, claim))
    }

    fn linear(&self, sum: Sum, is_equation: bool) -> Claim {
        let Some(sum) = sum.simplified(&self.solver.store).reduced(is_equation) else {
            return false.into();
        };
        let (var, coefficient) = match &sum.terms[..] {
            [] => {
                return (sum.constant == Int::ZERO || (!is_equation && sum.constant.sign() < 0))
                    .into();
            }
            [only] => only,
            _ => return Statement::Linear { sum, is_equation }.into(),
        };
        let root = -&(&sum.constant * coefficient);
        let members = match coefficient.sign() {
            _ if is_equation => Range::only(root),
            1 => Range::up_to(root),
            _ => Range::from(root),
        };
        Statement::Member(*var, members.into()).into()
    }
}
