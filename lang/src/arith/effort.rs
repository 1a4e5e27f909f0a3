//! How long arithmetic will take, judged before it is done. An *effort* is roughly a nanosecond. What takes
//! no longer than copying the operands counts as none.

use dashu::base::BitTest;
use dashu::integer::IBig;

use super::Binary;
use crate::Number;

const WORD_BITS: usize = 64;
const DIGITS_PER_WORD: usize = 19;
/// Shorter operands are multiplied word by word.
const WORDS_OF_A_SPLIT_PRODUCT: usize = 64;

/// The length of the longer of a number's numerator and denominator.
fn words(number: &Number) -> usize {
    match number {
        Number::Big(value) => value.bit_len().div_ceil(WORD_BITS),
        Number::Ratio(value) => {
            value.numerator().bit_len().max(value.denominator().bit_len()).div_ceil(WORD_BITS)
        }
        Number::Int(_) | Number::Float(_) => 1,
    }
}

fn product(left: usize, right: usize) -> usize {
    let (longer, shorter) = (left.max(right), left.min(right));
    let per_word = match shorter {
        0..WORDS_OF_A_SPLIT_PRODUCT => shorter,
        _ => WORDS_OF_A_SPLIT_PRODUCT.isqrt() * shorter.isqrt(),
    };
    longer.saturating_mul(per_word)
}

fn division(dividend: usize, divisor: usize) -> usize {
    product((dividend + 1).saturating_sub(divisor), divisor).saturating_mul(3)
}

fn gcd(left: usize, right: usize) -> usize {
    let (longer, shorter) = (left.max(right), left.min(right));
    division(longer, shorter).saturating_add(shorter.saturating_mul(3 * shorter))
}

fn power(base: &Number, exponent: &Number) -> usize {
    // Factors of two are only a shift.
    let odd_bits = |value: &IBig| value.bit_len() - value.trailing_zeros().unwrap_or(0);
    let length = |bits: usize, count: i64| {
        let count = usize::try_from(count.unsigned_abs()).unwrap_or(usize::MAX);
        if bits > 1 { bits.saturating_mul(count) / WORD_BITS } else { 0 }
    };
    let by_squaring = |length: usize| product(length, length / 2);
    match (base, exponent) {
        (Number::Int(base), &Number::Int(count)) if count > 0 => {
            by_squaring(length(odd_bits(&IBig::from(*base)), count))
        }
        (Number::Big(base), &Number::Int(count)) if count > 0 => {
            by_squaring(length(odd_bits(base), count))
        }
        (Number::Ratio(base), &Number::Int(count)) => {
            let above = length(base.numerator().bit_len(), count);
            let below = length(base.denominator().bit_len(), count);
            gcd(above, below).saturating_add(by_squaring(above.max(below)))
        }
        (_, Number::Ratio(exponent)) => {
            let degree = usize::try_from(exponent.denominator()).unwrap_or(usize::MAX);
            let count = i64::try_from(exponent.numerator()).unwrap_or(0);
            let root = division(2 * words(base), words(base)).saturating_mul(8);
            root.saturating_add(by_squaring(length(WORD_BITS * words(base) / degree, count)))
        }
        _ => 0,
    }
}

impl Binary {
    #[inline]
    pub fn effort(self, left: &Number, right: &Number) -> usize {
        match (left, right) {
            (Number::Float(_), _) | (_, Number::Float(_)) => 0,
            _ if matches!(self, Binary::Power | Binary::IntegerPower) => power(left, right),
            (Number::Int(_), Number::Int(_)) => 0,
            _ => self.effort_on_large(left, right),
        }
    }

    fn effort_on_large(self, left: &Number, right: &Number) -> usize {
        let (left_words, right_words) = (words(left), words(right));
        match self {
            _ if !(left.is_integer() && right.is_integer()) => gcd(left_words, right_words),
            Binary::Multiply => product(left_words, right_words),
            Binary::Quotient | Binary::Rem | Binary::Mod | Binary::Div => {
                division(left_words, right_words)
            }
            Binary::Divide | Binary::Rdiv | Binary::Gcd | Binary::Lcm => {
                gcd(left_words, right_words)
            }
            _ => 0,
        }
    }
}

/// To put a ratio of so many words in its lowest terms.
pub fn effort_of_reducing(words: usize) -> usize {
    gcd(words / 2, words / 2)
}

/// To find the digits of a number of so many words.
pub fn effort_of_writing(words: usize) -> usize {
    division(2 * words, words)
}

/// To find the number that so many digits spell.
pub fn effort_of_reading(digits: usize) -> usize {
    product(digits / DIGITS_PER_WORD, digits / DIGITS_PER_WORD)
}
