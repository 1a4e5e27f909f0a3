//! The functions that take only integers.

use std::borrow::Cow;

use dashu::base::{Abs, BitTest, Gcd, UnsignedAbs};
use dashu::integer::{IBig, UBig};

use super::{ArithError, Binary, Outcome, ZERO_DIVISOR, basic, check_size};
use crate::Number;

/// An operand that must be an integer. A small `IBig` needs no allocation.
pub fn integer(number: &Number) -> Outcome<Cow<'_, IBig>> {
    match number {
        Number::Int(value) => Ok(Cow::Owned(IBig::from(*value))),
        Number::Big(value) => Ok(Cow::Borrowed(value)),
        _ => Err(ArithError::Type("integer", number.clone())),
    }
}

fn natural(number: &Number) -> Outcome<UBig> {
    UBig::try_from(integer(number)?.into_owned())
        .map_err(|_| ArithError::Type("not_less_than_zero", number.clone()))
}

fn positive(number: &Number) -> Outcome<UBig> {
    let value = UBig::try_from(integer(number)?.into_owned()).ok();
    value
        .filter(|value| !value.is_zero())
        .ok_or_else(|| ArithError::Type("not_less_than_one", number.clone()))
}

pub fn successor(number: &Number) -> Outcome {
    integer(number)?;
    Binary::Add.apply(number, &Number::Int(1))
}

pub fn bit_not(number: &Number) -> Outcome {
    Ok((!&*integer(number)?).into())
}

pub fn highest_bit(number: &Number) -> Outcome {
    Ok(Number::Int(positive(number)?.bit_len() as i64 - 1))
}

pub fn lowest_bit(number: &Number) -> Outcome {
    Ok(Number::Int(positive(number)?.trailing_zeros().unwrap_or(0) as i64))
}

pub fn count_ones(number: &Number) -> Outcome {
    Ok(Number::Int(natural(number)?.count_ones() as i64))
}

pub fn get_bit(number: &Number, index: &Number) -> Outcome {
    let (bits, index) = (natural(number)?, natural(index)?);
    Ok(Number::Int(usize::try_from(index).is_ok_and(|index| bits.bit(index)).into()))
}

pub fn binary(left: &Number, right: &Number, apply: impl FnOnce(&IBig, &IBig) -> IBig) -> Outcome {
    Ok(apply(&*integer(left)?, &*integer(right)?).into())
}

pub fn division(left: &Number, right: &Number, apply: fn(&IBig, &IBig) -> IBig) -> Outcome {
    let (dividend, divisor) = (integer(left)?, integer(right)?);
    if divisor.is_zero() { Err(ZERO_DIVISOR) } else { Ok(apply(&dividend, &divisor).into()) }
}

pub fn floored_remainder(dividend: &IBig, divisor: &IBig) -> IBig {
    let remainder = dividend % divisor;
    if remainder.is_zero() || remainder.sign() == divisor.sign() {
        remainder
    } else {
        remainder + divisor
    }
}

pub fn floored_quotient(dividend: &IBig, divisor: &IBig) -> IBig {
    (dividend - floored_remainder(dividend, divisor)) / divisor
}

pub fn small_gcd(left: i64, right: i64) -> Option<i64> {
    let (mut left, mut right) = (left.unsigned_abs(), right.unsigned_abs());
    while right != 0 {
        (left, right) = (right, left % right);
    }
    i64::try_from(left).ok()
}

pub fn gcd(left: &IBig, right: &IBig) -> IBig {
    if left.is_zero() && right.is_zero() { IBig::ZERO } else { left.gcd(right).into() }
}

pub fn lcm(left: &Number, right: &Number) -> Outcome {
    basic::check_product_size(left, right)?;
    binary(left, right, |left, right| {
        if left.is_zero() { IBig::ZERO } else { (left / gcd(left, right) * right).abs() }
    })
}

pub fn shift_left(number: &Number, distance: &Number) -> Outcome {
    shift(number, distance, !distance.is_negative())
}

pub fn shift_right(number: &Number, distance: &Number) -> Outcome {
    shift(number, distance, distance.is_negative())
}

fn shift(number: &Number, distance: &Number, leftward: bool) -> Outcome {
    let value = integer(number)?;
    let distance = usize::try_from((&*integer(distance)?).unsigned_abs()).unwrap_or(usize::MAX);
    if value.is_zero() {
        Ok(Number::Int(0))
    } else if leftward {
        check_size(value.bit_len().saturating_add(distance))?;
        Ok((&*value << distance).into())
    } else if distance > value.bit_len() {
        Ok(Number::Int(-i64::from(number.is_negative())))
    } else if number.is_negative() {
        // The complement is not negative, so shifting it rounds down whatever the representation.
        Ok((!(!&*value >> distance)).into())
    } else {
        Ok((&*value >> distance).into())
    }
}
