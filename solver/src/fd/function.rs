//! The functions that expressions may use, on values.

use dashu::base::{BitTest, UnsignedAbs};

use super::Int;
use super::store::{Failure, Outcome};

/// No value may have more bits than this.
const MOST_BITS: usize = 1 << 30;

/// One that takes a single operand ignores the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero.
    Quotient,
    /// Rounds down.
    Floor,
    /// Has a value only where it is whole.
    Ratio,
    Mod,
    Rem,
    Min,
    Max,
    Power,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Negate,
    Abs,
    Sign,
    BitNot,
    HighestBit,
    LowestBit,
    BitCount,
}

impl Function {
    pub fn is_unary(self) -> bool {
        self as u8 >= Function::Negate as u8
    }

    /// It is inconsistent where it has no value.
    pub fn apply(self, x: &Int, y: &Int) -> Outcome<Int> {
        use Function::*;
        Ok(match self {
            Add => x + y,
            Subtract => x - y,
            Multiply if x.bits() + y.bits() > MOST_BITS => return Err(Failure::TooLarge),
            Multiply => x * y,
            Quotient | Floor | Ratio | Mod | Rem if y.sign() == 0 => {
                return Err(Failure::Inconsistent);
            }
            Quotient => x.quotient(y),
            Floor => x.floor_div(y),
            Ratio => x.exact_div(y).ok_or(Failure::Inconsistent)?,
            Mod => x.modulo(y),
            Rem => x - &(&x.quotient(y) * y),
            Min => x.min(y).clone(),
            Max => x.max(y).clone(),
            Power => power(x, y, MOST_BITS)?,
            ShiftLeft => shift(x, y)?,
            ShiftRight => shift(x, &-y)?,
            BitAnd => (x.to_big() & y.to_big()).into(),
            BitOr => (x.to_big() | y.to_big()).into(),
            BitXor => (x.to_big() ^ y.to_big()).into(),
            Negate => -x,
            Abs => x.abs(),
            Sign => x.sign().into(),
            BitNot => (-x).previous(),
            HighestBit | LowestBit if x.sign() <= 0 => return Err(Failure::Inconsistent),
            BitCount if x.sign() < 0 => return Err(Failure::Inconsistent),
            HighestBit => (x.to_big().bit_len() as i64 - 1).into(),
            LowestBit => (x.to_big().trailing_zeros().unwrap_or(0) as i64).into(),
            BitCount => (x.to_big().unsigned_abs().count_ones() as i64).into(),
        })
    }
}

/// It is too large if it would have more than about `most_bits`.
pub(super) fn power(base: &Int, exponent: &Int, most_bits: usize) -> Outcome<Int> {
    match (base, exponent.sign()) {
        (Int::Word(1), _) | (_, 0) => return Ok(Int::ONE),
        (Int::Word(-1), _) => return Ok(if exponent.is_odd() { base.clone() } else { Int::ONE }),
        (_, -1) => return Err(Failure::Inconsistent),
        (Int::Word(0), _) => return Ok(Int::ZERO),
        _ => {}
    }
    let exponent = exponent.as_word().and_then(|exponent| u32::try_from(exponent).ok());
    let exponent = exponent
        .filter(|&exponent| {
            base.is_finite() && (base.bits() - 1).saturating_mul(exponent as usize) <= most_bits
        })
        .ok_or(Failure::TooLarge)?;
    let word = base.as_word().and_then(|base| base.checked_pow(exponent));
    Ok(word.map_or_else(|| base.to_big().pow(exponent as usize).into(), Int::Word))
}

fn shift(value: &Int, places: &Int) -> Outcome<Int> {
    let count = places.abs().as_word().map_or(usize::MAX, |count| count as usize);
    match places.sign() {
        _ if value.sign() == 0 => Ok(Int::ZERO),
        -1 => Ok((value.to_big() >> count.min(value.bits() + 1)).into()),
        _ if count > MOST_BITS => Err(Failure::TooLarge),
        _ => Ok((value.to_big() << count).into()),
    }
}
