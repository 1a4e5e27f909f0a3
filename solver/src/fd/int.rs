//! Integers of any size, and the two infinities that bound them.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use dashu::base::{BitTest, Gcd, Sign, UnsignedAbs};
use dashu::integer::IBig;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Int {
    NegativeInfinity,
    Word(i64),
    /// Never fits a word.
    Big(Arc<IBig>),
    Infinity,
}

use Int::{Big, Infinity, NegativeInfinity, Word};

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(value: i64) -> Int {
        Word(value)
    }
}

impl From<IBig> for Int {
    fn from(value: IBig) -> Int {
        i64::try_from(&value).map_or_else(|_| Big(Arc::new(value)), Word)
    }
}

impl Int {
    pub const ZERO: Int = Word(0);
    pub const ONE: Int = Word(1);

    #[inline]
    pub fn as_word(&self) -> Option<i64> {
        if let Word(value) = self { Some(*value) } else { None }
    }

    /// The value of one that is finite.
    pub fn to_big(&self) -> IBig {
        match self {
            Big(value) => IBig::clone(value),
            _ => self.as_word().expect("it is finite").into(),
        }
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        matches!(self, Word(_) | Big(_))
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn sign(&self) -> i64 {
        match self {
            Word(value) => value.signum(),
            NegativeInfinity => -1,
            Big(value) if value.sign() == Sign::Negative => -1,
            _ => 1,
        }
    }

    pub fn abs(&self) -> Int {
        if self.sign() < 0 { -self } else { self.clone() }
    }

    pub(super) fn is_odd(&self) -> bool {
        match self {
            Big(value) => value.trailing_zeros() == Some(0),
            _ => self.as_word().is_some_and(|value| value & 1 == 1),
        }
    }

    /// How many bits its magnitude has, or none if it is infinite.
    pub(super) fn bits(&self) -> usize {
        match self {
            Word(value) => value.unsigned_abs().bit_len(),
            Big(value) => (&**value).unsigned_abs().bit_len(),
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn next(&self) -> Int {
        self + &Int::ONE
    }

    #[inline]
    pub(super) fn previous(&self) -> Int {
        self - &Int::ONE
    }

    fn infinity(sign: i64) -> Int {
        [NegativeInfinity, Int::ZERO, Infinity][(sign + 1) as usize].clone()
    }

    /// Rounded toward zero. The divisor is not zero, and an infinite one gives zero.
    #[inline]
    pub(super) fn quotient(&self, divisor: &Int) -> Int {
        match (self, divisor) {
            (Word(left), Word(right)) if let Some(result) = left.checked_div(*right) => {
                Word(result)
            }
            _ if !divisor.is_finite() => Int::ZERO,
            _ if !self.is_finite() => Int::infinity(self.sign() * divisor.sign()),
            _ => (self.to_big() / divisor.to_big()).into(),
        }
    }

    /// Rounded down. An infinite divisor stands for one that is large enough.
    #[inline]
    pub(super) fn floor_div(&self, divisor: &Int) -> Int {
        let quotient = self.quotient(divisor);
        let is_rounded_up = self.sign() * divisor.sign() < 0 && &quotient * divisor != *self;
        if is_rounded_up { quotient.previous() } else { quotient }
    }

    #[inline]
    pub(super) fn ceiling_div(&self, divisor: &Int) -> Int {
        -&(-self).floor_div(divisor)
    }

    /// The remainder that has the divisor's sign. Both are finite.
    pub(super) fn modulo(&self, divisor: &Int) -> Int {
        self - &(&self.floor_div(divisor) * divisor)
    }

    pub(super) fn exact_div(&self, divisor: &Int) -> Option<Int> {
        Some(self.quotient(divisor)).filter(|quotient| quotient * divisor == *self)
    }

    pub(super) fn gcd(&self, other: &Int) -> Int {
        match (self, other) {
            (Word(0), only) | (only, Word(0)) => only.abs(),
            (Word(1 | -1), _) | (_, Word(1 | -1)) => Int::ONE,
            _ => IBig::from(self.to_big().gcd(other.to_big())).into(),
        }
    }

    #[cold]
    fn add_generally(&self, other: &Int) -> Int {
        match (self.is_finite(), other.is_finite()) {
            (true, true) => (self.to_big() + other.to_big()).into(),
            (true, false) => other.clone(),
            (false, _) => self.clone(),
        }
    }

    #[cold]
    fn multiply_generally(&self, other: &Int) -> Int {
        if self.is_finite() && other.is_finite() {
            (self.to_big() * other.to_big()).into()
        } else {
            Int::infinity(self.sign() * other.sign())
        }
    }

    fn compare_generally(&self, other: &Int) -> Ordering {
        let rank = |value: &Int| match value {
            Word(_) => 0,
            Big(_) => value.sign(),
            _ => 2 * value.sign(),
        };
        match (self, other) {
            (Big(left), Big(right)) => left.cmp(right),
            _ => rank(self).cmp(&rank(other)),
        }
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (self, other) {
            (Word(left), Word(right)) => left.cmp(right),
            _ => self.compare_generally(other),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Of two infinities the left wins. Bounds of one side are added, so they never differ.
impl Add for &Int {
    type Output = Int;

    #[inline]
    fn add(self, other: &Int) -> Int {
        match (self, other) {
            (Word(left), Word(right)) if let Some(sum) = left.checked_add(*right) => Word(sum),
            _ => self.add_generally(other),
        }
    }
}

impl Sub for &Int {
    type Output = Int;

    #[inline]
    fn sub(self, other: &Int) -> Int {
        match (self, other) {
            (Word(left), Word(right)) if let Some(result) = left.checked_sub(*right) => {
                Word(result)
            }
            _ => self.add_generally(&-other),
        }
    }
}

/// Zero times an infinity is zero.
impl Mul for &Int {
    type Output = Int;

    #[inline]
    fn mul(self, other: &Int) -> Int {
        match (self, other) {
            (Word(left), Word(right)) if let Some(result) = left.checked_mul(*right) => {
                Word(result)
            }
            _ => self.multiply_generally(other),
        }
    }
}

impl Neg for &Int {
    type Output = Int;

    #[inline]
    fn neg(self) -> Int {
        self * &Word(-1)
    }
}
