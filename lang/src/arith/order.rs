//! Exact comparison.

use std::cmp::Ordering;

use crate::Number;

/// Compares by exact value, across types. `None` if either is not a number (NaN).
#[inline]
pub fn compare(left: &Number, right: &Number) -> Option<Ordering> {
    match (left, right) {
        (Number::Int(left), Number::Int(right)) => Some(left.cmp(right)),
        (Number::Float(left), Number::Float(right)) => left.partial_cmp(right),
        (exact, Number::Float(float)) => compare_with_float(exact, *float),
        (Number::Float(float), exact) => compare_with_float(exact, *float).map(Ordering::reverse),
        _ => compare_exact(left, right),
    }
}

fn compare_with_float(exact: &Number, float: f64) -> Option<Ordering> {
    match exact {
        _ if !float.is_finite() => 0.0.partial_cmp(&float),
        // Rounding keeps order, so only a tie needs a closer look; and then the float is whole.
        Number::Int(value) => (*value as f64)
            .partial_cmp(&float)
            .map(|order| order.then_with(|| i128::from(*value).cmp(&(float as i128)))),
        _ => compare_exact(exact, &Number::Float(float)),
    }
}

fn compare_exact(left: &Number, right: &Number) -> Option<Ordering> {
    Some(match (left, right) {
        (Number::Big(left), Number::Big(right)) => left.cmp(right),
        (Number::Big(left), Number::Int(right)) => left.cmp(&(*right).into()),
        (Number::Int(_), Number::Big(_)) => compare_exact(right, left)?.reverse(),
        (Number::Ratio(left), Number::Ratio(right)) => left.cmp(right),
        _ => left.to_ratio()?.cmp(&right.to_ratio()?),
    })
}

pub fn min<'a>(left: &'a Number, right: &'a Number) -> &'a Number {
    extreme(left, right, Ordering::Less)
}

pub fn max<'a>(left: &'a Number, right: &'a Number) -> &'a Number {
    extreme(left, right, Ordering::Greater)
}

/// NaN is contagious, `-0.0` is below the other zeros, and any other tie goes to a float.
fn extreme<'a>(left: &'a Number, right: &'a Number, wanted: Ordering) -> &'a Number {
    let is_minus_zero = |number: &Number| number.is_zero() && number.to_f64().is_sign_negative();
    let order = compare(left, right)
        .map(|order| order.then_with(|| is_minus_zero(right).cmp(&is_minus_zero(left))));
    let left_wins = match order {
        None => left.to_f64().is_nan(),
        Some(Ordering::Equal) => matches!(left, Number::Float(_)),
        Some(order) => order == wanted,
    };
    if left_wins { left } else { right }
}
