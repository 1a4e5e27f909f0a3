//! Numbers as they are written, without a sign.

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

use super::quoted::{self, Escape};
use super::token::Flaw;
use crate::Number;

/// A number's value if that needs no allocation, or else how to get it from the token's text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numeral {
    Small(i64),
    Float(f64),
    Big { radix: u32, prefix_length: u32 },
    Rational,
}

impl Numeral {
    pub fn value(self, token: &str, negative: bool) -> Number {
        let signed = |magnitude: UBig| if negative { -magnitude } else { IBig::from(magnitude) };
        match self {
            Numeral::Small(value) => Number::Int(if negative { -value } else { value }),
            Numeral::Float(value) => Number::Float(if negative { -value } else { value }),
            Numeral::Big { radix, prefix_length } => {
                signed(magnitude(&token[prefix_length as usize..], radix)).into()
            }
            Numeral::Rational => {
                let (above, below) = token.split_once('r').expect("a rational has an `r`");
                RBig::from_parts(signed(magnitude(above, 10)), magnitude(below, 10)).into()
            }
        }
    }
}

/// The rational that a float's token spells. Infinity, NaN and absurd exponents have none.
pub fn exact_decimal(token: &str) -> Option<RBig> {
    let token = token.replace('_', "");
    let (mantissa, exponent) = token.split_once(['e', 'E']).unwrap_or((&token, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = UBig::from_str_radix(&[whole, fraction].concat(), 10).ok()?;
    let exponent = isize::from(exponent.parse::<i16>().ok()?) - fraction.len() as isize;
    let scale = UBig::from(10_u8).pow(exponent.unsigned_abs());
    Some(if exponent < 0 {
        RBig::from_parts(digits.into(), scale)
    } else {
        RBig::from(digits * scale)
    })
}

fn magnitude(digits: &str, radix: u32) -> UBig {
    UBig::from_str_radix(&digits.replace('_', ""), radix).expect("the digits have been scanned")
}

/// The number whose first digit is at `start`, and its end.
pub fn scan(text: &str, start: usize) -> (Result<Numeral, Flaw>, usize) {
    let rest = &text[start..];
    let (whole, length) = integer(rest, 0, 10);
    let with_radix = |radix: u32| {
        let (numeral, end) = integer(rest, length + 1, radix);
        if end > length + 1 { (Ok(numeral), end) } else { (Ok(whole), length) }
    };
    let (numeral, length) = match (&rest.as_bytes()[..length], rest.as_bytes().get(length), whole) {
        (b"0", Some(b'\''), _) => character_code(rest, start),
        (b"0", Some(b'x'), _) => with_radix(16),
        (b"0", Some(b'o'), _) => with_radix(8),
        (b"0", Some(b'b'), _) => with_radix(2),
        (_, Some(b'\''), Numeral::Small(radix @ 2..=36)) => with_radix(radix as u32),
        (_, Some(b'r'), _) => match integer(rest, length + 1, 10) {
            (_, end) if end == length + 1 => (Ok(whole), length),
            (Numeral::Small(0), end) => (Err(Flaw::ZeroDenominator), end),
            (_, end) => (Ok(Numeral::Rational), end),
        },
        (_, Some(b'.' | b'e' | b'E'), _) => float(rest, length).unwrap_or((Ok(whole), length)),
        _ => (Ok(whole), length),
    };
    (numeral, start + length)
}

/// The digits from `start` on, in groups that `_` joins, and their end.
fn integer(text: &str, start: usize, radix: u32) -> (Numeral, usize) {
    let bytes = text.as_bytes();
    let digit_at = |position: usize| char::from(*bytes.get(position)?).to_digit(radix);
    let (mut value, mut end) = (Some(0_i64), start);
    loop {
        if let Some(digit) = digit_at(end) {
            value = value.and_then(|v| v.checked_mul(radix.into())?.checked_add(digit.into()));
        } else if end == start || bytes.get(end) != Some(&b'_') || digit_at(end + 1).is_none() {
            let big = Numeral::Big { radix, prefix_length: start as u32 };
            return (value.map_or(big, Numeral::Small), end);
        }
        end += 1;
    }
}

/// `0'c`, which lies at `offset` in the file.
fn character_code(text: &str, offset: usize) -> (Result<Numeral, Flaw>, usize) {
    let rest = &text[2..];
    let (character, length) = match rest.chars().next() {
        None | Some('\n') => (Err(Flaw::MissingCharacter), 0),
        Some('\\') => match quoted::escape(rest) {
            (Escape::Character(character), length) => (Ok(character), length),
            (_, length) => (Err(Flaw::BadEscape(offset as u32 + 2)), length),
        },
        Some('\'') if rest.starts_with("''") => (Ok('\''), 2),
        Some(character) => (Ok(character), character.len_utf8()),
    };
    (character.map(|character| Numeral::Small(u32::from(character).into())), 2 + length)
}

/// `None` if neither a fraction nor an exponent follows the whole part.
fn float(text: &str, whole_length: usize) -> Option<(Result<Numeral, Flaw>, usize)> {
    let digits_end = |start: usize| {
        let count = text[start..].bytes().take_while(u8::is_ascii_digit).count();
        (count > 0).then_some(start + count)
    };
    let mut end = whole_length;
    if text[end..].starts_with('.') {
        end = digits_end(end + 1)?;
        if text[end..].starts_with("Inf") && &text[..end] == "1.0" {
            return Some((Ok(Numeral::Float(f64::INFINITY)), end + 3));
        }
        if text[end..].starts_with("NaN") && text.starts_with("1.") {
            return Some((Ok(Numeral::Float(f64::NAN)), end + 3));
        }
    }
    if text[end..].starts_with(['e', 'E']) {
        let sign_length = usize::from(text[end + 1..].starts_with(['+', '-']));
        end = digits_end(end + 1 + sign_length).unwrap_or(end);
    }
    if end == whole_length {
        return None;
    }
    let digits = &text[..end];
    let value: f64 = digits.parse().or_else(|_| digits.replace('_', "").parse()).ok()?;
    Some((
        if value.is_finite() { Ok(Numeral::Float(value)) } else { Err(Flaw::FloatOverflow) },
        end,
    ))
}
