//! From floats and ratios to integers and simpler ratios.

use dashu::rational::RBig;

use super::{Outcome, UNDEFINED, float};
use crate::Number;

#[derive(Clone, Copy)]
pub enum Rounding {
    TowardZero,
    /// A half goes away from zero.
    Nearest,
    Down,
    Up,
}

impl Rounding {
    pub fn apply(self, number: &Number) -> Outcome {
        match number {
            Number::Int(_) | Number::Big(_) => Ok(number.clone()),
            Number::Ratio(value) => Ok(Number::from(match self {
                Rounding::TowardZero => value.trunc(),
                Rounding::Nearest => value.round(),
                Rounding::Down => value.floor(),
                Rounding::Up => value.ceil(),
            })),
            Number::Float(value) => whole_float(match self {
                Rounding::TowardZero => value.trunc(),
                Rounding::Nearest => value.round(),
                Rounding::Down => value.floor(),
                Rounding::Up => value.ceil(),
            }),
        }
    }
}

fn whole_float(value: f64) -> Outcome {
    if value.abs() < i64::MAX as f64 {
        Ok(Number::Int(value as i64))
    } else {
        Number::Float(value).to_ratio().map(Number::from).ok_or(UNDEFINED)
    }
}

pub fn integer_part(number: &Number) -> Outcome {
    match number {
        Number::Float(_) => float::unary(number, f64::trunc),
        _ => Rounding::TowardZero.apply(number),
    }
}

pub fn fractional_part(number: &Number) -> Outcome {
    match number {
        Number::Int(_) | Number::Big(_) => Ok(Number::Int(0)),
        Number::Ratio(value) => Ok(value.fract().into()),
        Number::Float(_) => float::unary(number, |value| value.fract().copysign(value)),
    }
}

pub fn rationalize(number: &Number) -> Outcome {
    let Number::Float(value) = *number else { return Ok(number.clone()) };
    if value.fract() == 0.0 {
        return whole_float(value);
    }
    // What rounds to a float lies between the midpoints to its neighbours.
    let exact = |value: f64| RBig::try_from(value).map_err(|_| UNDEFINED);
    let midpoint = |neighbour| Ok((exact(value)? + exact(neighbour)?) / RBig::from(2));
    Ok(RBig::simplest_in(midpoint(value.next_down())?, midpoint(value.next_up())?).into())
}
