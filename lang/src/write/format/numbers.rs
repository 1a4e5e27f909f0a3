//! The numeric directives. Integers and ratios never pass through a float.

use dashu::base::{Abs, BitTest, UnsignedAbs};
use dashu::integer::IBig;
use dashu::rational::RBig;

use crate::Number;

/// Every digit of a float after this many is zero.
const FLOAT_DIGITS: usize = 1100;

/// `digits` with a point before the last `decimals` of them.
fn with_point(digits: &str, decimals: usize) -> String {
    let mut text = "0".repeat((decimals + 1).saturating_sub(digits.len())) + digits;
    if decimals > 0 {
        text.insert(text.len() - decimals, '.');
    }
    text
}

/// `~d`, `~D` and `~I`: `grouping` is a separator and the number of digits between two.
pub fn integer(value: &IBig, decimals: usize, grouping: Option<(char, usize)>) -> String {
    let plain = with_point(&value.unsigned_abs().to_string(), decimals);
    let whole_digits = plain.find('.').unwrap_or(plain.len());
    let mut text = String::from(if *value < IBig::ZERO { "-" } else { "" });
    for (index, digit) in plain.chars().enumerate() {
        if let Some((separator, size)) = grouping
            && (1..whole_digits).contains(&index)
            && (whole_digits - index).is_multiple_of(size)
        {
            text.push(separator);
        }
        text.push(digit);
    }
    text
}

/// Writes the sign, and leaves a finite size to `unsigned`.
fn signed(number: &Number, unsigned: impl FnOnce() -> String) -> String {
    let (negative, size) = match number {
        Number::Float(value) if value.is_nan() => (false, "nan".into()),
        Number::Float(value) if value.is_infinite() => (*value < 0.0, "inf".into()),
        Number::Float(value) => (value.is_sign_negative(), unsigned()),
        _ => (number.is_negative(), unsigned()),
    };
    if negative { format!("-{size}") } else { size }
}

fn exact_size(number: &Number) -> RBig {
    number.to_ratio().unwrap_or_default().abs()
}

fn scaled(value: &RBig, power_of_ten: isize) -> RBig {
    let factor = RBig::from(IBig::from(10).pow(power_of_ten.unsigned_abs()));
    if power_of_ten < 0 { value / factor } else { value * factor }
}

/// `~f`
pub fn fixed(number: &Number, decimals: usize) -> String {
    signed(number, || match number {
        Number::Float(value) => {
            let computed = decimals.min(FLOAT_DIGITS);
            format!("{:.computed$}", value.abs()) + &"0".repeat(decimals - computed)
        }
        _ => {
            let digits = scaled(&exact_size(number), decimals as isize).round();
            with_point(&digits.to_string(), decimals)
        }
    })
}

/// The first `1 + decimals` digits, rounded, and the power of ten of the first.
fn significant_digits(number: &Number, decimals: usize) -> (String, isize) {
    if let Number::Float(value) = number {
        let computed = decimals.min(FLOAT_DIGITS);
        let text = format!("{:.computed$e}", value.abs());
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let digits = mantissa.replace('.', "") + &"0".repeat(decimals - computed);
        return (digits, exponent.parse().unwrap_or(0));
    }
    if number.is_zero() {
        return ("0".repeat(1 + decimals), 0);
    }
    let size = exact_size(number);
    let bits = size.numerator().bit_len() as f64 - size.denominator().bit_len() as f64;
    // This starts at or below the true exponent, which is the first to give few enough digits.
    let mut exponent = ((bits - 2.0) * std::f64::consts::LOG10_2).floor() as isize;
    loop {
        let digits = scaled(&size, decimals as isize - exponent).round().to_string();
        if digits.len() <= 1 + decimals {
            return (digits, exponent);
        }
        exponent += 1;
    }
}

/// `~e`
pub fn scientific(number: &Number, decimals: usize) -> String {
    signed(number, || {
        let (digits, exponent) = significant_digits(number, decimals);
        format!("{}e{exponent:+03}", with_point(&digits, decimals))
    })
}

/// `~g`, as C's `%g`.
pub fn general(number: &Number, precision: usize) -> String {
    let trimmed = |text: String| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').into()
        } else {
            text
        }
    };
    signed(number, || {
        let decimals = precision.saturating_sub(1);
        let (digits, exponent) = significant_digits(number, decimals);
        match decimals.checked_add_signed(-exponent) {
            Some(decimals) if exponent >= -4 => trimmed(with_point(&digits, decimals)),
            _ => format!("{}e{exponent:+03}", trimmed(with_point(&digits, decimals))),
        }
    })
}
