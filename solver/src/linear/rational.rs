//! Exact rational numbers that stay in machine words while they fit.

use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroI64;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

/// An exact rational number. Dividing by zero panics, as it does for integers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Form);

/// Each number has one form, so equality and hashing are structural.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    /// In lowest terms, with a positive denominator.
    Small(i64, NonZeroI64),
    /// Only what `Small` cannot hold.
    Big(Arc<RBig>),
}

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    pub const ZERO: Rational = Rational(Form::Small(0, UNIT));
    pub const ONE: Rational = Rational(Form::Small(1, UNIT));

    pub fn to_big(&self) -> RBig {
        match &self.0 {
            Form::Small(numerator, UNIT) => RBig::from(*numerator),
            Form::Small(numerator, denominator) => RBig::from_parts(
                IBig::from(*numerator),
                UBig::from(denominator.get().unsigned_abs()),
            ),
            Form::Big(big) => RBig::clone(big),
        }
    }

    /// The number, if it is an integer that fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self.0 {
            Form::Small(integer, UNIT) => Some(integer),
            _ => None,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Form::Small(0, _))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Form::Small(numerator, _) => *numerator < 0,
            Form::Big(big) => *big.numerator() < IBig::ZERO,
        }
    }

    /// Within one part in 2^52 of it, unless that is out of range.
    pub(super) fn to_f64(&self) -> f64 {
        const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
        match &self.0 {
            Form::Small(above, below)
                if above.unsigned_abs().max(below.get().unsigned_abs()) <= EXACT =>
            {
                *above as f64 / below.get() as f64
            }
            _ => self.with_big(|big| big.to_f64().value()),
        }
    }

    pub(super) fn from_f64(number: f64) -> Option<Rational> {
        RBig::try_from(number).ok().map(Rational::from)
    }

    /// What arithmetic on it costs, where that on machine words costs 1.
    #[inline]
    pub(super) fn cost_of_arithmetic(&self) -> usize {
        match &self.0 {
            Form::Small(_, UNIT) => 1,
            Form::Small(..) => 4,
            Form::Big(big) => 16 + 8 * big.denominator().as_words().len(),
        }
    }

    pub(super) fn abs(&self) -> Rational {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub(super) fn floor(&self) -> Rational {
        match &self.0 {
            Form::Small(numerator, denominator) => numerator.div_euclid(denominator.get()).into(),
            Form::Big(big) => RBig::from(big.floor()).into(),
        }
    }

    /// Adds `left * right`.
    #[inline(always)]
    pub(super) fn add_product(&mut self, left: &Rational, right: &Rational) {
        if let (Some(sum), Some(left), Some(right)) = (self.as_i64(), left.as_i64(), right.as_i64())
            && let Some(sum) = left.checked_mul(right).and_then(|product| sum.checked_add(product))
        {
            *self = sum.into();
        } else {
            self.add_any_product(left, right);
        }
    }

    #[inline(never)]
    fn add_any_product(&mut self, left: &Rational, right: &Rational) {
        if !left.is_zero() && !right.is_zero() {
            *self = &*self + &(left * right);
        }
    }

    /// The numerator and the denominator, so wide that a sum of two products cannot overflow.
    #[inline]
    fn small_parts(&self) -> Option<(i128, i128)> {
        match self.0 {
            Form::Small(numerator, denominator) => {
                Some((numerator.into(), denominator.get().into()))
            }
            Form::Big(_) => None,
        }
    }

    fn from_parts(numerator: i128, denominator: i128) -> Rational {
        let numerator = if denominator < 0 { -numerator } else { numerator };
        let denominator = denominator.unsigned_abs();
        if let (Ok(numerator), Ok(denominator)) =
            (i64::try_from(numerator), i64::try_from(denominator))
        {
            if denominator == 1 {
                return numerator.into();
            }
            let divisor = gcd(numerator.unsigned_abs(), denominator.unsigned_abs()).cast_signed();
            let denominator =
                NonZeroI64::new(denominator / divisor).expect("the divisor is not zero");
            return Rational(Form::Small(numerator / divisor, denominator));
        }
        RBig::from_parts(numerator.into(), denominator.into()).into()
    }

    fn with_big<T>(&self, action: impl FnOnce(&RBig) -> T) -> T {
        match &self.0 {
            Form::Small(..) => action(&self.to_big()),
            Form::Big(big) => action(big),
        }
    }

    #[inline(never)]
    fn in_big<T>(&self, other: &Rational, operation: fn(&RBig, &RBig) -> T) -> T {
        self.with_big(|left| other.with_big(|right| operation(left, right)))
    }
}

fn gcd(mut left: u64, mut right: u64) -> u64 {
    while right != 0 {
        (left, right) = (right, left % right);
    }
    left
}

impl Default for Rational {
    #[inline]
    fn default() -> Rational {
        Rational::ZERO
    }
}

impl From<i64> for Rational {
    #[inline]
    fn from(integer: i64) -> Rational {
        Rational(Form::Small(integer, UNIT))
    }
}

impl From<RBig> for Rational {
    fn from(big: RBig) -> Rational {
        let denominator = i64::try_from(big.denominator()).ok().and_then(NonZeroI64::new);
        match (i64::try_from(big.numerator()), denominator) {
            (Ok(numerator), Some(denominator)) => Rational(Form::Small(numerator, denominator)),
            _ => Rational(Form::Big(Arc::new(big))),
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_big(|big| write!(formatter, "{big}"))
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Rational) -> Ordering {
        if let (Some(left), Some(right)) = (self.as_i64(), other.as_i64()) {
            return left.cmp(&right);
        }
        match (self.small_parts(), other.small_parts()) {
            (Some((a, b)), Some((c, d))) => (a * d).cmp(&(c * b)),
            _ => self.in_big(other, RBig::cmp),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Rational) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Implements an operator by its rule for machine integers, for `a/b` and `c/d`, and for big numbers.
macro_rules! operator {
    ($trait:ident, $method:ident, $on_integers:expr, $on_parts:expr) => {
        impl $trait for &Rational {
            type Output = Rational;

            #[inline(always)]
            fn $method(self, other: &Rational) -> Rational {
                #[inline(never)]
                fn in_general(one: &Rational, other: &Rational) -> Rational {
                    let (Some(left), Some(right)) = (one.small_parts(), other.small_parts()) else {
                        return one.in_big(other, |left, right| left.$method(right).into());
                    };
                    let (numerator, denominator) = $on_parts(left, right);
                    Rational::from_parts(numerator, denominator)
                }

                if let (Some(left), Some(right)) = (self.as_i64(), other.as_i64())
                    && let Some(result) = $on_integers(left, right)
                {
                    return result.into();
                }
                in_general(self, other)
            }
        }
    };
}

operator!(Add, add, i64::checked_add, |(a, b), (c, d)| (a * d + c * b, b * d));
operator!(Sub, sub, i64::checked_sub, |(a, b), (c, d)| (a * d - c * b, b * d));
operator!(Mul, mul, i64::checked_mul, |(a, b), (c, d)| (a * c, b * d));
operator!(Div, div, divide_by_unit, |(a, b), (c, d)| (a * d, b * c));

#[inline]
fn divide_by_unit(dividend: i64, divisor: i64) -> Option<i64> {
    if divisor.unsigned_abs() == 1 { dividend.checked_mul(divisor) } else { None }
}

impl Neg for &Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        match self.0 {
            Form::Small(numerator, denominator) if numerator != i64::MIN => {
                Rational(Form::Small(-numerator, denominator))
            }
            _ => (-self.to_big()).into(),
        }
    }
}
