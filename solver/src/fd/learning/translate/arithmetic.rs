//! Functions that are not linear. Most become linear constraints under conditions, or products.

use pumpkin_core::predicates::Predicate;

use super::Translator;
use super::variables::word;
use crate::fd::learning::problem::{Global, Linear, always};
use crate::fd::learning::quantity::{Quantity, REACH};
use crate::fd::propagators::Operands;
use crate::fd::{Function, Int};

/// Any function is listed value by value, if its operands have no more pairs of values than this.
const MOST_LISTED: i64 = 1 << 14;
/// A higher power of any number but 0, 1 and -1 is out of reach.
const HIGHEST_POWER: i64 = 30;

impl Translator<'_> {
    pub(super) fn apply(
        &mut self,
        function: Function,
        operands: Operands,
        is_defined: Predicate,
    ) -> Option<()> {
        self.encode(function, operands, is_defined)
            .or_else(|| self.list_values(function, operands, is_defined))
    }

    fn encode(
        &mut self,
        function: Function,
        Operands { x, y, z }: Operands,
        is_defined: Predicate,
    ) -> Option<()> {
        let (x, y, z) = (self.quantity(x)?, self.quantity(y)?, self.quantity(z)?);
        let result = match function {
            Function::Max => return self.greater([x, y], z, is_defined),
            Function::Min => {
                return self.greater([x.negated(), y.negated()], z.negated(), is_defined);
            }
            Function::Abs => return self.greater([x, x.negated()], z, is_defined),
            Function::Quotient | Function::Floor | Function::Mod | Function::Rem => {
                return self.divide(function, [x, y, z], is_defined);
            }
            Function::Multiply if self.problem.truth(is_defined) == Some(true) => {
                return self.require_product([x, y, z]);
            }
            Function::Multiply => self.product(x, y)?,
            Function::Power => {
                let exponent = y.as_constant().filter(|it| (1..=HIGHEST_POWER).contains(it))?;
                (1..exponent).try_fold(x, |power, _| self.product(power, x))?
            }
            _ => return None,
        };
        self.problem.require_zero(&[is_defined], self.problem.difference(result, z)?);
        Some(())
    }

    fn greater(&mut self, [x, y]: [Quantity; 2], z: Quantity, is_defined: Predicate) -> Option<()> {
        let problem = &mut self.problem;
        let (x_less_z, y_less_z) = (problem.difference(x, z)?, problem.difference(y, z)?);
        let is_y = problem.is_at_most_zero(problem.difference(x, y)?);
        for (is_chosen, excess) in [(!is_y, x_less_z), (is_y, y_less_z)] {
            problem.require(&[is_defined, is_chosen], excess.negated());
            problem.require(&[is_defined], excess);
        }
        Some(())
    }

    /// Whether Pumpkin's own propagators can take it.
    pub(super) fn is_in_reach(&self, quantity: Quantity) -> bool {
        let (low, high) = self.problem.bounds(quantity);
        [low, high, quantity.offset].iter().all(|end| end.abs() <= REACH)
    }

    fn require_product(&mut self, quantities: [Quantity; 3]) -> Option<()> {
        let is_in_reach = quantities.iter().all(|&it| self.is_in_reach(it));
        is_in_reach.then(|| self.problem.globals.push(Global::Product(quantities)))
    }

    fn product(&mut self, x: Quantity, y: Quantity) -> Option<Quantity> {
        (self.is_in_reach(x) && self.is_in_reach(y)).then_some(())?;
        let ((a, b), (c, d)) = (self.problem.bounds(x), self.problem.bounds(y));
        let corners = [a * c, a * d, b * c, b * d].into_iter();
        let least = if x == y { corners.clone().min()?.max(0) } else { corners.clone().min()? };
        let product = self.problem.quantity(least, corners.max()?)?;
        self.require_product([x, y, product]).map(|()| product)
    }

    /// `x = quotient × y + rest`, where the rest is nearer to zero than `y` is.
    fn divide(
        &mut self,
        function: Function,
        [x, y, z]: [Quantity; 3],
        is_defined: Predicate,
    ) -> Option<()> {
        let magnitude = |(low, high): (i64, i64)| low.abs().max(high.abs());
        let [dividend, divisor] = [x, y].map(|it| magnitude(self.problem.bounds(it)));
        let (quotient, rest) = match (function, y.as_constant()) {
            (Function::Quotient | Function::Floor, _) => {
                (z, self.problem.quantity(-divisor, divisor)?)
            }
            (_, Some(y)) if y != 0 => {
                let (low, high) = self.problem.bounds(x);
                (
                    self.problem
                        .quantity((low / y).min(high / y) - 1, (low / y).max(high / y) + 1)?,
                    z,
                )
            }
            _ => (self.problem.quantity(-dividend, dividend)?, z),
        };
        let multiple = match y.as_constant() {
            Some(y) => (quotient, y),
            None => {
                let most = dividend + divisor;
                let multiple = self.problem.quantity(-most, most)?;
                // Where it is not defined, the divisor is zero, and so is this.
                self.require_product([quotient, y, multiple])?;
                (multiple, 1)
            }
        };
        let problem = &mut self.problem;
        problem.require_zero(&[is_defined], problem.linear([multiple, (rest, 1), (x, -1)], 0)?);
        let is_rounded_down = matches!(function, Function::Floor | Function::Mod);
        for (x, y, rest) in [(x, y, rest), (x.negated(), y.negated(), rest.negated())] {
            let is_positive = [is_defined, y.at_least(1)];
            problem.require(&is_positive, problem.difference(rest, y)?.plus(1));
            problem.require(&is_positive, problem.difference(rest.negated(), y)?.plus(1));
            let sets_sign = if is_rounded_down { y.at_least(1) } else { x.at_least(0) };
            problem.require(&[is_defined, sets_sign], Linear::from(rest.negated()));
        }
        Some(())
    }

    fn list_values(
        &mut self,
        function: Function,
        Operands { x, y, z }: Operands,
        is_defined: Predicate,
    ) -> Option<()> {
        let [left, right] = [x, y].map(|var| &self.model.domains[&var]);
        (&left.size() * &right.size() <= Int::Word(MOST_LISTED)).then_some(())?;
        let (x, y, z) = (self.quantity(x)?, self.quantity(y)?, self.quantity(z)?);
        for (a, b) in left.values().flat_map(|a| right.values().map(move |b| (a.clone(), b))) {
            let is_huge =
                matches!(function, Function::Power | Function::ShiftLeft | Function::ShiftRight)
                    && b.abs() > Int::Word(1 << 12);
            if !is_huge {
                let value = function.apply(&a, &b).ok().as_ref().and_then(word);
                let result = value.map_or(!always(), |value| z.equal_to(value));
                self.problem.clause([
                    !is_defined,
                    !x.equal_to(word(&a)?),
                    !y.equal_to(word(&b)?),
                    result,
                ]);
            }
        }
        Some(())
    }
}
