//! `**` and `^`.

use dashu::base::{BitTest, UnsignedAbs};
use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

use super::integer::integer;
use super::{ArithError, Outcome, UNDEFINED, ZERO_DIVISOR, basic, check_size, float};
use crate::Number;

/// `^`
pub fn integer_power(base: &Number, exponent: &Number) -> Outcome {
    let fractional = base.is_integer()
        && exponent.is_integer()
        && exponent.is_negative()
        && !matches!(base, Number::Int(-1..=1));
    if fractional { Err(ArithError::Type("float", base.clone())) } else { power(base, exponent) }
}

/// `**`
pub fn power(base: &Number, exponent: &Number) -> Outcome {
    match (base, exponent) {
        (Number::Float(_), Number::Int(0)) => Ok(Number::Float(1.0)),
        (Number::Int(1), Number::Ratio(_)) | (_, Number::Int(0)) => Ok(Number::Int(1)),
        _ if base.is_zero() && exponent.is_negative() => Err(ZERO_DIVISOR),
        (_, Number::Float(_)) => float::binary(base, exponent, f64::powf),
        (_, Number::Ratio(exponent)) => rational_power(base, exponent),
        _ => whole_power(base, &*integer(exponent)?),
    }
}

fn is_odd(value: &IBig) -> bool {
    value.trailing_zeros() == Some(0)
}

/// A power of the base's size in floating point, negated if `negative`. The sign is kept apart
/// because rounding the exponent loses its parity.
fn float_power(base: &Number, exponent: f64, negative: bool) -> Outcome {
    let sign = if negative { -1.0 } else { 1.0 };
    float::unary(base, |base| sign * base.abs().powf(exponent))
}

fn whole_power(base: &Number, exponent: &IBig) -> Outcome {
    let (inverse, odd) = (*exponent < IBig::ZERO, is_odd(exponent));
    match base {
        Number::Int(0 | 1) => Ok(base.clone()),
        Number::Int(-1) => Ok(Number::Int(if odd { -1 } else { 1 })),
        Number::Float(value) => {
            float_power(base, exponent.to_f64().value(), odd && value.is_sign_negative())
        }
        Number::Ratio(ratio) => {
            let numerator = raise(ratio.numerator(), exponent)?;
            let denominator = raise(&ratio.denominator().clone().into(), exponent)?;
            let (above, below) =
                if inverse { (denominator, numerator) } else { (numerator, denominator) };
            Ok(RBig::from_parts_signed(above, below).into())
        }
        _ if inverse => {
            let nearest = Number::Float(base.to_f64());
            float_power(&nearest, exponent.to_f64().value(), odd && base.is_negative())
        }
        _ => Ok(raise(&*integer(base)?, exponent)?.into()),
    }
}

/// `base` to the power of the size of `exponent`.
fn raise(base: &IBig, exponent: &IBig) -> Outcome<IBig> {
    let count = usize::try_from(exponent.unsigned_abs()).map_err(|_| ArithError::TooLarge)?;
    let bits_each = base.to_f64().value().abs().log2().min(base.bit_len() as f64);
    check_size((bits_each * count as f64) as usize)?;
    Ok(base.pow(count))
}

/// Exact where the root is.
fn rational_power(base: &Number, exponent: &RBig) -> Outcome {
    let degree = exponent.denominator();
    if base.is_negative() && !degree.bit(0) {
        return Err(UNDEFINED);
    }
    if let Ok(ratio) = basic::rational(base)
        && let Some(above) = exact_root(&ratio.numerator().unsigned_abs(), degree)
        && let Some(below) = exact_root(ratio.denominator(), degree)
    {
        let root = RBig::from_parts(IBig::from_parts(ratio.sign(), above), below);
        return whole_power(&root.into(), exponent.numerator());
    }
    let negative = base.is_negative() && is_odd(exponent.numerator());
    float_power(base, exponent.to_f64().value(), negative)
}

fn exact_root(value: &UBig, degree: &UBig) -> Option<UBig> {
    if *value <= UBig::ONE {
        return Some(value.clone());
    }
    let degree = usize::try_from(degree).ok().filter(|&degree| degree < value.bit_len())?;
    Some(value.nth_root(degree)).filter(|root| root.pow(degree) == *value)
}
