//! Signs and the four operations, which take numbers of every type.

use dashu::base::BitTest;
use dashu::integer::IBig;
use dashu::rational::RBig;

use super::{ArithError, Outcome, UNDEFINED, ZERO_DIVISOR, check_size, float, integer};
use crate::Number;

/// An operand that must be an integer or a ratio.
pub fn rational(number: &Number) -> Outcome<RBig> {
    match number {
        Number::Float(_) => Err(ArithError::Type("rational", number.clone())),
        _ => number.to_ratio().ok_or(UNDEFINED),
    }
}

pub fn denominator(number: &Number) -> Outcome {
    Ok(IBig::from(rational(number)?.into_parts().1).into())
}

pub fn negate(number: &Number) -> Number {
    match number {
        Number::Int(i64::MIN) => Number::Big(-IBig::from(i64::MIN)),
        Number::Int(value) => Number::Int(-value),
        Number::Big(value) => (-value).into(),
        Number::Ratio(value) => Number::Ratio(-value),
        Number::Float(value) => Number::Float(-value),
    }
}

fn has_sign_bit(number: &Number) -> bool {
    match number {
        Number::Float(value) => value.is_sign_negative(),
        exact => exact.is_negative(),
    }
}

pub fn abs(number: &Number) -> Number {
    copy_sign(number, &Number::Int(1))
}

pub fn copy_sign(size: &Number, sign: &Number) -> Number {
    if has_sign_bit(size) == has_sign_bit(sign) { size.clone() } else { negate(size) }
}

pub fn sign(number: &Number) -> Number {
    match number {
        Number::Int(value) => Number::Int(value.signum()),
        Number::Float(0.0) => Number::Float(0.0),
        Number::Float(value) => Number::Float(value.signum()),
        _ => Number::Int(if number.is_negative() { -1 } else { 1 }),
    }
}

fn either_is_float(left: &Number, right: &Number) -> bool {
    matches!(left, Number::Float(_)) || matches!(right, Number::Float(_))
}

/// The length in bits of the longer of a number's numerator and denominator.
fn length(number: &Number) -> usize {
    match number {
        Number::Big(value) => value.bit_len(),
        Number::Ratio(value) => value.numerator().bit_len().max(value.denominator().bit_len()),
        Number::Int(_) | Number::Float(_) => 64,
    }
}

pub fn check_product_size(left: &Number, right: &Number) -> Outcome<()> {
    check_size(length(left) + length(right))
}

/// Applies an operation in the narrowest type that holds both operands.
#[inline]
fn in_common_type(
    left: &Number,
    right: &Number,
    on_floats: impl FnOnce(f64, f64) -> f64,
    on_integers: impl FnOnce(&IBig, &IBig) -> IBig,
    on_ratios: impl FnOnce(RBig, RBig) -> RBig,
) -> Outcome {
    if either_is_float(left, right) {
        float::binary(left, right, on_floats)
    } else if left.is_integer() && right.is_integer() {
        integer::binary(left, right, on_integers)
    } else {
        // Even a sum of ratios multiplies their parts.
        check_product_size(left, right)?;
        Ok(on_ratios(rational(left)?, rational(right)?).into())
    }
}

pub fn add(left: &Number, right: &Number) -> Outcome {
    in_common_type(left, right, |x, y| x + y, |x, y| x + y, |x, y| x + y)
}

pub fn subtract(left: &Number, right: &Number) -> Outcome {
    in_common_type(left, right, |x, y| x - y, |x, y| x - y, |x, y| x - y)
}

pub fn multiply(left: &Number, right: &Number) -> Outcome {
    check_product_size(left, right)?;
    in_common_type(left, right, |x, y| x * y, |x, y| x * y, |x, y| x * y)
}

/// `/`
pub fn divide(left: &Number, right: &Number) -> Outcome {
    let inexact = either_is_float(left, right);
    if right.is_zero() {
        return Err(if inexact && left.is_zero() { UNDEFINED } else { ZERO_DIVISOR });
    }
    match (left, right) {
        _ if inexact => float::binary(left, right, |x, y| x / y),
        (&Number::Int(x), &Number::Int(y)) if x.wrapping_rem(y) != 0 => {
            Ok(Number::Float(x as f64 / y as f64))
        }
        // Rounding the exact quotient serves operands that are beyond the range of floats too.
        _ => match divide_exactly(left, right)? {
            ratio @ Number::Ratio(_) if left.is_integer() && right.is_integer() => {
                float::convert(&ratio).map(Number::Float)
            }
            quotient => Ok(quotient),
        },
    }
}

/// `rdiv`
pub fn divide_exactly(left: &Number, right: &Number) -> Outcome {
    if !(left.is_integer() && right.is_integer()) {
        check_product_size(left, right)?;
    }
    let (dividend, divisor) = (rational(left)?, rational(right)?);
    if divisor.is_zero() { Err(ZERO_DIVISOR) } else { Ok((dividend / divisor).into()) }
}
