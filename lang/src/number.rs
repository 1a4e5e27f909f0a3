//! Numbers outside the heap: what the reader yields and arithmetic works on.

use std::fmt;

use dashu::base::Sign;
use dashu::integer::IBig;
use dashu::rational::RBig;

/// A number in its smallest form: `Big` never fits an `i64`, and `Ratio` is never whole.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Big(IBig),
    Ratio(RBig),
    Float(f64),
}

impl From<IBig> for Number {
    fn from(value: IBig) -> Number {
        i64::try_from(&value).map_or_else(|_| Number::Big(value), Number::Int)
    }
}

impl From<RBig> for Number {
    fn from(value: RBig) -> Number {
        if value.is_int() { value.into_parts().0.into() } else { Number::Ratio(value) }
    }
}

impl Number {
    /// The nearest float, which is infinite if the number is beyond their range.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::Big(value) => value.to_f64().value(),
            Number::Ratio(value) => value.to_f64().value(),
            Number::Float(value) => *value,
        }
    }

    /// The exact value. Infinities and NaN have none.
    pub fn to_ratio(&self) -> Option<RBig> {
        match self {
            Number::Int(value) => Some(RBig::from(*value)),
            Number::Big(value) => Some(RBig::from(value.clone())),
            Number::Ratio(value) => Some(value.clone()),
            Number::Float(value) => RBig::try_from(*value).ok(),
        }
    }

    /// A fraction's digits with a point, if there are finitely many.
    pub fn exact_decimal(&self) -> Option<String> {
        let Number::Ratio(value) = self else { return None };
        let mut rest = value.denominator().clone();
        let places = [2u8, 5]
            .map(|prime| rest.remove(&prime.into()).unwrap_or(0))
            .into_iter()
            .max()
            .filter(|_| rest.is_one())?;
        let scaled = value.numerator() * IBig::from(10).pow(places) / value.denominator();
        let digits = scaled.to_string();
        let digits = digits.trim_start_matches('-');
        let padded = "0".repeat((places + 1).saturating_sub(digits.len())) + digits;
        let (whole, fraction) = padded.split_at(padded.len() - places);
        Some(format!("{}{whole}.{fraction}", if self.is_negative() { "-" } else { "" }))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Number::Int(_) | Number::Big(_))
    }

    /// Whether the number is below zero, which `-0.0` is not.
    pub fn is_negative(&self) -> bool {
        match self {
            Number::Int(value) => *value < 0,
            Number::Big(value) => value.sign() == Sign::Negative,
            Number::Ratio(value) => value.sign() == Sign::Negative,
            Number::Float(value) => *value < 0.0,
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Number::Int(0) | Number::Float(0.0))
    }
}

/// The shortest text that reads back as the same number.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Int(value) => write!(formatter, "{value}"),
            Number::Big(value) => write!(formatter, "{value}"),
            Number::Ratio(value) => {
                write!(formatter, "{}r{}", value.numerator(), value.denominator())
            }
            Number::Float(value) => write_float(formatter, *value),
        }
    }
}

fn write_float(formatter: &mut fmt::Formatter<'_>, value: f64) -> fmt::Result {
    let (size, whole) = (value.abs(), value.fract() == 0.0);
    if value.is_nan() {
        formatter.write_str("1.5NaN")
    } else if value.is_infinite() {
        formatter.write_str(if value < 0.0 { "-1.0Inf" } else { "1.0Inf" })
    } else if whole && size < 1e15 {
        write!(formatter, "{value}.0")
    } else if !whole && size >= 1e-4 {
        write!(formatter, "{value}")
    } else {
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e').ok_or(fmt::Error)?;
        let fraction = if mantissa.contains('.') { "" } else { ".0" };
        let sign = if whole { "+" } else { "" };
        write!(formatter, "{mantissa}{fraction}e{sign}{exponent}")
    }
}
