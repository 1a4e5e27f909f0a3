//! Functions computed in floating point.
//!
//! A result that is NaN is an error. So is an infinite one, unless an operand was infinite too.

use std::f64::consts::LN_2;

use dashu::base::BitTest;
use dashu::integer::IBig;

use super::{FLOAT_OVERFLOW, Outcome, UNDEFINED, basic};
use crate::Number;

#[inline]
pub fn convert(number: &Number) -> Outcome<f64> {
    match number {
        Number::Float(value) => Ok(*value),
        Number::Int(value) => Ok(*value as f64),
        _ => Some(number.to_f64()).filter(|value| value.is_finite()).ok_or(FLOAT_OVERFLOW),
    }
}

#[inline]
fn checked(result: f64, operands: &[f64]) -> Outcome {
    if result.is_finite() {
        Ok(Number::Float(result))
    } else if result.is_nan() {
        Err(UNDEFINED)
    } else if operands.iter().any(|operand| operand.is_infinite()) {
        Ok(Number::Float(result))
    } else {
        Err(FLOAT_OVERFLOW)
    }
}

#[inline]
pub fn unary(operand: &Number, apply: impl FnOnce(f64) -> f64) -> Outcome {
    let operand = convert(operand)?;
    checked(apply(operand), &[operand])
}

#[inline]
pub fn binary(left: &Number, right: &Number, apply: impl FnOnce(f64, f64) -> f64) -> Outcome {
    let (left, right) = (convert(left)?, convert(right)?);
    checked(apply(left, right), &[left, right])
}

/// Applies `log`, also to exact numbers that are beyond the range of floats.
pub fn logarithm(number: &Number, log: fn(f64) -> f64) -> Outcome<f64> {
    let of_integer = |value: &IBig| {
        let excess = value.bit_len().saturating_sub(1000);
        log((value >> excess).to_f64().value()) + excess as f64 * log(2.0)
    };
    let nearest = number.to_f64();
    if number.is_negative() || number.is_zero() || nearest.is_nan() {
        return Err(UNDEFINED);
    }
    Ok(match number {
        Number::Big(value) if !nearest.is_normal() => of_integer(value),
        Number::Ratio(value) if !nearest.is_normal() => {
            of_integer(value.numerator()) - of_integer(&value.denominator().clone().into())
        }
        _ => log(nearest),
    })
}

pub fn logarithm_in_base(base: &Number, number: &Number) -> Outcome {
    let natural = |number| logarithm(number, f64::ln).map(Number::Float);
    basic::divide(&natural(number)?, &natural(base)?)
}

/// Past this, the inverse hyperbolic functions equal `ln(2x)`. The standard library's compute
/// `2x` first, which may overflow.
const HUGE: f64 = 1e300;

pub fn asinh(value: f64) -> f64 {
    if value.abs() > HUGE { (value.abs().ln() + LN_2).copysign(value) } else { value.asinh() }
}

pub fn acosh(value: f64) -> f64 {
    if value > HUGE { value.ln() + LN_2 } else { value.acosh() }
}

pub fn next_toward(from: f64, to: f64) -> f64 {
    match from.partial_cmp(&to) {
        Some(std::cmp::Ordering::Less) => from.next_up(),
        Some(std::cmp::Ordering::Greater) => from.next_down(),
        Some(std::cmp::Ordering::Equal) => to,
        None => f64::NAN,
    }
}
