//! Pumpkin's variables have 32 bits. Here one is seen through a sign and an offset, which gives a narrow range anywhere in 64.

use pumpkin_core::predicates::{Predicate, PredicateType};
use pumpkin_core::propagation::{DomainEvents, ReadDomains};
use pumpkin_core::variables::DomainId;

/// No variable goes further from zero, so that the difference of two fits too.
pub const REACH: i64 = (1 << 30) - 1;

/// A variable or its negation. An upper bound is thus the lower bound of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signed(pub u32);

fn clamped(value: i64) -> i32 {
    value.clamp(-REACH - 1, REACH + 1) as i32
}

impl Signed {
    /// Pumpkin's first variable is the constant 1.
    pub const ONE: Signed = Signed(0);

    pub fn of(var: DomainId) -> Signed {
        Signed(2 * var.id())
    }

    /// What a statement about a bound is a lower bound of.
    pub fn raised_by(bound: Predicate) -> Signed {
        Signed(2 * bound.get_domain().id() + u32::from(bound.is_upper_bound_predicate()))
    }

    pub fn var(self) -> DomainId {
        DomainId::new(self.0 / 2)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn negated(self) -> Signed {
        Signed(self.0 ^ 1)
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn sign(self) -> i64 {
        if self.is_negated() { -1 } else { 1 }
    }

    /// The events that raise its lower bound.
    pub fn rising(self) -> DomainEvents {
        if self.is_negated() { DomainEvents::UPPER_BOUND } else { DomainEvents::LOWER_BOUND }
    }

    #[inline]
    pub fn low(self, domains: &impl ReadDomains) -> i64 {
        let var = self.var();
        i64::from(if self.is_negated() {
            -domains.upper_bound(&var)
        } else {
            domains.lower_bound(&var)
        })
    }

    pub fn low_at(self, domains: &impl ReadDomains, position: usize) -> i64 {
        i64::from(match self.is_negated() {
            true => -domains.upper_bound_at_trail_position(&self.var(), position),
            false => domains.lower_bound_at_trail_position(&self.var(), position),
        })
    }

    #[inline]
    pub fn high(self, domains: &impl ReadDomains) -> i64 {
        -self.negated().low(domains)
    }

    #[inline]
    pub fn at_least(self, value: i64) -> Predicate {
        let kind =
            if self.is_negated() { PredicateType::UpperBound } else { PredicateType::LowerBound };
        Predicate::new(self.var(), kind, clamped(self.sign() * value))
    }

    #[inline]
    pub fn at_most(self, value: i64) -> Predicate {
        self.negated().at_least(-value)
    }
}

/// `signed + offset`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    pub signed: Signed,
    pub offset: i64,
}

impl From<DomainId> for Quantity {
    fn from(var: DomainId) -> Quantity {
        Quantity { signed: Signed::of(var), offset: 0 }
    }
}

impl Quantity {
    pub fn constant(value: i64) -> Quantity {
        Quantity { signed: Signed::ONE, offset: value - 1 }
    }

    pub fn as_constant(self) -> Option<i64> {
        (self.signed.var() == Signed::ONE.var()).then(|| self.signed.sign() + self.offset)
    }

    pub fn plus(self, amount: i64) -> Quantity {
        Quantity { offset: self.offset + amount, ..self }
    }

    pub fn negated(self) -> Quantity {
        Quantity { signed: self.signed.negated(), offset: -self.offset }
    }

    #[inline]
    pub fn low(self, domains: &impl ReadDomains) -> i64 {
        self.signed.low(domains) + self.offset
    }

    #[inline]
    pub fn high(self, domains: &impl ReadDomains) -> i64 {
        self.signed.high(domains) + self.offset
    }

    /// Its value, given that of each variable.
    pub fn value_in(self, values: &[i32]) -> i64 {
        self.signed.sign() * i64::from(values[self.signed.index() / 2]) + self.offset
    }

    #[inline]
    pub fn at_least(self, value: i64) -> Predicate {
        self.signed.at_least(value - self.offset)
    }

    #[inline]
    pub fn at_most(self, value: i64) -> Predicate {
        self.signed.at_most(value - self.offset)
    }

    pub fn equal_to(self, value: i64) -> Predicate {
        let value = self.signed.sign() * (value - self.offset);
        Predicate::new(self.signed.var(), PredicateType::Equal, clamped(value))
    }
}

/// Whether a statement holds where its variable has this value.
pub fn holds_at(statement: Predicate, value: i32) -> bool {
    let bound = statement.get_right_hand_side();
    match statement.get_predicate_type() {
        PredicateType::LowerBound => value >= bound,
        PredicateType::UpperBound => value <= bound,
        PredicateType::Equal => value == bound,
        PredicateType::NotEqual => value != bound,
    }
}
