//! The values of variables, and the bounds on them.

use super::Rational;

/// What can be scaled and summed along rows.
pub trait Amount: Default {
    /// Adds `factor * other`.
    fn add_scaled(&mut self, factor: &Rational, other: &Self);

    /// About what that costs, where it costs 1 with machine words.
    fn weight(&self) -> usize;
}

impl Amount for Rational {
    #[inline]
    fn add_scaled(&mut self, factor: &Rational, other: &Rational) {
        self.add_product(factor, other);
    }

    #[inline]
    fn weight(&self) -> usize {
        self.cost_of_arithmetic()
    }
}

/// The number `real + delta * δ` for a positive infinitesimal δ, hence the lexicographic order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    pub real: Rational,
    pub delta: Rational,
}

impl Value {
    pub const ZERO: Value = Value { real: Rational::ZERO, delta: Rational::ZERO };

    pub fn exactly(real: Rational) -> Value {
        Value { real, delta: Rational::ZERO }
    }

    /// How long it takes to get from here to `goal` at `rate`.
    pub fn time_to(&self, goal: &Value, rate: &Rational) -> Value {
        Value {
            real: &(&goal.real - &self.real) / rate,
            delta: &(&goal.delta - &self.delta) / rate,
        }
    }
}

impl Amount for Value {
    #[inline]
    fn add_scaled(&mut self, factor: &Rational, other: &Value) {
        self.real.add_product(factor, &other.real);
        self.delta.add_product(factor, &other.delta);
    }

    #[inline]
    fn weight(&self) -> usize {
        self.real.weight()
    }
}

/// One variable's share of the current solution and of the direction in which it can drift.
#[derive(Clone, Debug, Default)]
pub struct Position {
    pub value: Value,
    pub drift: Rational,
}

impl Position {
    pub fn at_rest(real: Rational) -> Position {
        Position { value: Value::exactly(real), drift: Rational::ZERO }
    }
}

impl Amount for Position {
    #[inline]
    fn add_scaled(&mut self, factor: &Rational, other: &Position) {
        self.value.add_scaled(factor, &other.value);
        self.drift.add_product(factor, &other.drift);
    }

    #[inline]
    fn weight(&self) -> usize {
        self.value.weight().max(self.drift.weight())
    }
}

/// A side of an interval, and the direction that leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub fn opposite(self) -> Side {
        match self {
            Side::Lower => Side::Upper,
            Side::Upper => Side::Lower,
        }
    }

    /// The direction once it is multiplied by `factor`.
    pub fn times(self, factor: &Rational) -> Side {
        if factor.is_negative() { self.opposite() } else { self }
    }

    pub fn sign(self) -> Rational {
        match self {
            Side::Lower => Rational::from(-1),
            Side::Upper => Rational::ONE,
        }
    }

    /// Whether `number` is further in this direction than `limit`.
    pub fn exceeds<T: Ord>(self, number: &T, limit: &T) -> bool {
        match self {
            Side::Lower => number < limit,
            Side::Upper => number > limit,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub limit: Rational,
    pub strict: bool,
    /// Whether a variable that is not fixed may stand on the limit itself.
    pub may_be_touched: bool,
}

/// The lower and the upper bound, where there are any.
pub type Range = [Option<Bound>; 2];

impl Bound {
    pub fn new(limit: Rational, strict: bool) -> Bound {
        Bound { limit, strict, may_be_touched: false }
    }

    /// The furthest value allowed to a variable that is not fixed.
    pub fn inner_limit(&self, side: Side) -> Value {
        let delta = if self.may_be_touched { Rational::ZERO } else { side.opposite().sign() };
        Value { real: self.limit.clone(), delta }
    }

    pub fn is_tighter_than(&self, other: &Bound, side: Side) -> bool {
        side.exceeds(&other.limit, &self.limit)
            || self.strict && !other.strict && self.limit == other.limit
    }

    pub fn tighter<'b>(
        one: Option<&'b Bound>,
        other: Option<&'b Bound>,
        side: Side,
    ) -> Option<&'b Bound> {
        match (one, other) {
            (Some(one), Some(other)) if other.is_tighter_than(one, side) => Some(other),
            _ => one.or(other),
        }
    }

    /// Makes it the bound of a sum that has one more term, which now stands at `value` and can go as
    /// far as `bound`.
    #[inline]
    pub fn add_move(&mut self, coefficient: &Rational, value: &Rational, bound: &Bound) {
        self.limit.add_product(coefficient, &(&bound.limit - value));
        self.strict |= bound.strict;
    }

    pub fn admits(&self, side: Side, number: &Rational) -> bool {
        if self.strict {
            side.exceeds(&self.limit, number)
        } else {
            !side.exceeds(number, &self.limit)
        }
    }
}
