//! Numbers outside the heap: what the reader yields and arithmetic works on.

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
