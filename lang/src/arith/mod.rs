//! The evaluable functions, on [`Number`]s.
//!
//! They behave as SWI-Prolog's do under its default flags: integers and rationals are exact, a
//! float operand makes the result a float, and `/` on integers gives a float unless it is exact.

mod basic;
mod effort;
mod float;
mod integer;
mod names;
mod order;
mod power;
mod rounding;
mod sine;

pub use effort::{effort_of_reading, effort_of_reducing, effort_of_writing};
pub use names::{Binary, Unary, constant};
pub use order::compare;
pub use sine::sine_and_cosine_for_native_code;
use sine::{cos, sin};

use crate::Number;

/// Why a function has no value.
#[derive(Clone, Debug, PartialEq)]
pub enum ArithError {
    /// An ISO `evaluation_error`: `zero_divisor`, `undefined` or `float_overflow`.
    Evaluation(&'static str),
    /// An operand is not of the type named.
    Type(&'static str, Number),
    /// The result would be too large to compute.
    TooLarge,
}

type Outcome<T = Number> = Result<T, ArithError>;

const ZERO_DIVISOR: ArithError = ArithError::Evaluation("zero_divisor");
const UNDEFINED: ArithError = ArithError::Evaluation("undefined");
const FLOAT_OVERFLOW: ArithError = ArithError::Evaluation("float_overflow");

/// Refuses a result of about this many bits before any memory is claimed for it.
fn check_size(bits: usize) -> Outcome<()> {
    if bits > 1 << 30 { Err(ArithError::TooLarge) } else { Ok(()) }
}

impl Unary {
    pub fn apply(self, operand: &Number) -> Result<Number, ArithError> {
        use rounding::Rounding;
        match self {
            Unary::Negate => Ok(basic::negate(operand)),
            Unary::Plus => Ok(operand.clone()),
            Unary::Abs => Ok(basic::abs(operand)),
            Unary::Sign => Ok(basic::sign(operand)),
            Unary::Succ => integer::successor(operand),
            Unary::BitNot => integer::bit_not(operand),
            Unary::Msb => integer::highest_bit(operand),
            Unary::Lsb => integer::lowest_bit(operand),
            Unary::Popcount => integer::count_ones(operand),
            Unary::Truncate => Rounding::TowardZero.apply(operand),
            Unary::Round | Unary::Integer => Rounding::Nearest.apply(operand),
            Unary::Floor => Rounding::Down.apply(operand),
            Unary::Ceiling => Rounding::Up.apply(operand),
            Unary::Float => float::convert(operand).map(Number::Float),
            Unary::FloatIntegerPart => rounding::integer_part(operand),
            Unary::FloatFractionalPart => rounding::fractional_part(operand),
            Unary::Rational => operand.to_ratio().map(Number::from).ok_or(UNDEFINED),
            Unary::Rationalize => rounding::rationalize(operand),
            Unary::Numerator => Ok(basic::rational(operand)?.into_parts().0.into()),
            Unary::Denominator => basic::denominator(operand),
            Unary::Sqrt => float::unary(operand, f64::sqrt),
            Unary::Exp => float::unary(operand, f64::exp),
            Unary::Log => float::logarithm(operand, f64::ln).map(Number::Float),
            Unary::Log2 => float::logarithm(operand, f64::log2).map(Number::Float),
            Unary::Log10 => float::logarithm(operand, f64::log10).map(Number::Float),
            Unary::Sin => float::unary(operand, sin),
            Unary::Cos => float::unary(operand, cos),
            Unary::Tan => float::unary(operand, f64::tan),
            Unary::Cot if operand.is_zero() => Err(UNDEFINED),
            Unary::Cot => float::unary(operand, |angle| angle.tan().recip()),
            Unary::Asin => float::unary(operand, f64::asin),
            Unary::Acos => float::unary(operand, f64::acos),
            Unary::Atan => float::unary(operand, f64::atan),
            Unary::Acot => float::unary(operand, |value| value.recip().atan()),
            Unary::Sinh => float::unary(operand, f64::sinh),
            Unary::Cosh => float::unary(operand, f64::cosh),
            Unary::Tanh => float::unary(operand, f64::tanh),
            Unary::Asinh => float::unary(operand, float::asinh),
            Unary::Acosh => float::unary(operand, float::acosh),
            Unary::Atanh => float::unary(operand, f64::atanh),
            Unary::Acoth => float::unary(operand, |value| value.recip().atanh()),
        }
    }
}

impl Binary {
    #[inline]
    pub fn apply(self, left: &Number, right: &Number) -> Result<Number, ArithError> {
        if let (Number::Int(left), Number::Int(right)) = (left, right)
            && let Some(result) = self.apply_small(*left, *right)
        {
            return Ok(Number::Int(result));
        }
        self.apply_general(left, right)
    }

    /// The result on machine integers, if it is one too. `None` leaves the case to
    /// [`Binary::apply`].
    #[inline]
    fn apply_small(self, left: i64, right: i64) -> Option<i64> {
        let floor_differs = |remainder: i64| remainder != 0 && (remainder < 0) != (right < 0);
        match self {
            Binary::Add | Binary::Plus => left.checked_add(right),
            Binary::Subtract => left.checked_sub(right),
            Binary::Multiply => left.checked_mul(right),
            Binary::Divide | Binary::Rdiv => (left.checked_rem(right)? == 0).then(|| left / right),
            Binary::Quotient => left.checked_div(right),
            Binary::Rem => left.checked_rem(right),
            Binary::Mod => {
                let remainder = left.checked_rem(right)?;
                Some(if floor_differs(remainder) { remainder + right } else { remainder })
            }
            Binary::Div => Some(left.checked_div(right)? - i64::from(floor_differs(left % right))),
            Binary::Min => Some(left.min(right)),
            Binary::Max => Some(left.max(right)),
            Binary::BitAnd => Some(left & right),
            Binary::BitOr => Some(left | right),
            Binary::BitXor => Some(left ^ right),
            Binary::ShiftLeft => {
                let shifted = left.checked_shl(u32::try_from(right).ok()?)?;
                (shifted >> right == left).then_some(shifted)
            }
            Binary::ShiftRight => (right >= 0).then(|| left >> right.min(63)),
            Binary::Power | Binary::IntegerPower => left.checked_pow(u32::try_from(right).ok()?),
            Binary::Gcd => integer::small_gcd(left, right),
            Binary::Lcm => left
                .checked_div(integer::small_gcd(left, right)?)?
                .checked_mul(right)?
                .checked_abs(),
            _ => None,
        }
    }

    fn apply_general(self, left: &Number, right: &Number) -> Outcome {
        match self {
            Binary::Add | Binary::Plus => basic::add(left, right),
            Binary::Subtract => basic::subtract(left, right),
            Binary::Multiply => basic::multiply(left, right),
            Binary::Divide => basic::divide(left, right),
            Binary::Rdiv => basic::divide_exactly(left, right),
            Binary::Quotient => integer::division(left, right, |left, right| left / right),
            Binary::Rem => integer::division(left, right, |left, right| left % right),
            Binary::Div => integer::division(left, right, integer::floored_quotient),
            Binary::Mod => integer::division(left, right, integer::floored_remainder),
            Binary::Min => Ok(order::min(left, right).clone()),
            Binary::Max => Ok(order::max(left, right).clone()),
            Binary::BitAnd => integer::binary(left, right, |left, right| left & right),
            Binary::BitOr => integer::binary(left, right, |left, right| left | right),
            Binary::BitXor => integer::binary(left, right, |left, right| left ^ right),
            Binary::ShiftLeft => integer::shift_left(left, right),
            Binary::ShiftRight => integer::shift_right(left, right),
            Binary::GetBit => integer::get_bit(left, right),
            Binary::Gcd => integer::binary(left, right, integer::gcd),
            Binary::Lcm => integer::lcm(left, right),
            Binary::Power => power::power(left, right),
            Binary::IntegerPower => power::integer_power(left, right),
            Binary::Log => float::logarithm_in_base(left, right),
            Binary::Atan2 => float::binary(left, right, f64::atan2),
            Binary::CopySign => Ok(basic::copy_sign(left, right)),
            Binary::NextToward => float::binary(left, right, float::next_toward),
        }
    }
}

/// Whether an atom has a value in arithmetic: a constant, or a reading of the clock or of chance.
pub fn is_evaluable_atom(name: crate::Atom) -> bool {
    matches!(name.as_str(), "random_float" | "cputime" | "realtime") || constant(name).is_some()
}
