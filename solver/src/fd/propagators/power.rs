//! `z = x ^ y`. A negative exponent needs a base of 1 or -1.

use dashu::base::UnsignedAbs;
use dashu::integer::IBig;

use super::Operands;
use crate::fd::function::power;
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store};
use crate::fd::sum::Sum;
use crate::fd::{Domain, Int};

/// A bound with more bits than this is not worth computing.
const MOST_BITS: usize = 1 << 14;

/// The powers of natural numbers, or a range around them where those are too large.
fn powers(bases: &Range, exponents: &Range) -> Range {
    let least = power(&bases.min, &exponents.min, MOST_BITS);
    Range::new(
        least.unwrap_or_else(|_| (IBig::ONE << MOST_BITS).into()),
        power(&bases.max, &exponents.max, MOST_BITS).unwrap_or(Int::Infinity),
    )
}

/// The natural numbers whose power is within `sizes`, which are natural too.
fn roots(sizes: &Range, exponent: &Int) -> Range {
    let floor = |value: &Int| match exponent.as_word() {
        _ if !value.is_finite() || value.sign() <= 0 => value.clone(),
        Some(2) if let Some(value) = value.as_word() => value.isqrt().into(),
        Some(exponent) if (exponent as usize) < value.bits() => {
            IBig::from(value.to_big().unsigned_abs().nth_root(exponent as usize)).into()
        }
        _ => Int::ONE,
    };
    Range::new(floor(&sizes.min.previous()).next(), floor(&sizes.max))
}

/// The greatest exponent with which a base of 2 or more gives at most `value`, which is finite.
fn logarithm(value: &Int, base: &Int) -> i64 {
    if value.sign() <= 0 {
        return -1;
    }
    value.to_big().unsigned_abs().ilog(&base.to_big().unsigned_abs()) as i64
}

pub fn narrow(store: &mut Store, operands @ Operands { x, y, z }: Operands) -> Outcome {
    if !store.has(x, 1) && !store.has(x, -1) {
        store.raise(y, 0)?;
    } else if store.high(y) < 0 {
        store.restrict(x, &[Int::Word(-1), Int::ONE].into_iter().collect())?;
    }
    if !store.has(z, 0) && store.low(y) > 0 {
        store.exclude(x, 0)?;
    } else if !store.has(x, 0) {
        store.exclude(z, 0)?;
    }
    if !store.has(z, 1) {
        store.exclude(y, 0)?;
        store.exclude(x, 1)?;
    }
    match store.value(y) {
        Some(Int::Word(0)) => store.fix(z, 1),
        Some(Int::Word(1)) => store.equalise(x, z),
        Some(exponent) if exponent.sign() > 0 => with_exponent(store, operands, &exponent),
        _ => with_any_exponent(store, operands),
    }
}

fn with_exponent(store: &mut Store, Operands { x, z, .. }: Operands, exponent: &Int) -> Outcome {
    let exponents = Range::only(exponent.clone());
    // Each sign is a case of its own, in which the function is monotone.
    let halves =
        |range: Range| [range.meet(&Range::from(0)), range.negated().meet(&Range::from(0))];
    let map = |half: &Range, image: &dyn Fn(&Range) -> Range| {
        if half.is_empty() { Range::EMPTY } else { image(half) }
    };
    let [above, below] =
        halves(store.range(x)).map(|half| map(&half, &|half| powers(half, &exponents)));
    store.narrow(z, &above.hull(if exponent.is_odd() { below.negated() } else { below }))?;
    let [above, below] =
        halves(store.range(z)).map(|half| map(&half, &|half| roots(half, exponent)));
    let below = if exponent.is_odd() { below.negated() } else { above.negated() };
    store.restrict(x, &Domain::from_iter([below, above]))
}

fn with_any_exponent(store: &mut Store, Operands { x, y, z }: Operands) -> Outcome {
    let (bases, exponents) = (store.range(x).magnitudes(), store.range(y).meet(&Range::from(0)));
    // Powers of 0 fall from 1 to 0, and a negative exponent gives 1 or -1.
    let mut sizes = Range::new(Int::ZERO, Int::ONE);
    if !exponents.is_empty() {
        let natural = powers(&bases, &exponents);
        sizes = if bases.min.sign() > 0 { natural } else { sizes.hull(natural) };
    }
    let mirrored = if store.low(x) < 0 { sizes.negated() } else { Range::EMPTY };
    store.restrict(z, &Domain::from_iter([mirrored, sizes]))?;
    let sizes = store.range(z).magnitudes();
    if sizes.max.is_finite() && bases.min > Int::ONE {
        store.lower(y, logarithm(&sizes.max, &bases.min))?;
    }
    if sizes.min > Int::ONE && bases.max > Int::ONE {
        let least =
            if bases.max.is_finite() { logarithm(&sizes.min.previous(), &bases.max) } else { 0 };
        store.raise(y, least + 1)?;
    }
    if store.low(y) > 0 {
        let most = roots(&sizes, &store.min(y)).max;
        store.narrow(x, &Range::new(-&most, most))?;
    }
    Ok(())
}

pub fn relax(store: &Store, Operands { x, y, z }: Operands, relaxation: &mut Relaxation) {
    let (base, exponent) = (store.min(x), store.value(y));
    let is_even = exponent.as_ref().is_some_and(|it| !it.is_odd());
    if store.low(y) > 0 && (base.sign() >= 0 || is_even) {
        relaxation.at_most(x, z);
    }
    if store.low(y) > 0 && store.high(x) <= 0 && exponent.is_some() && !is_even {
        relaxation.at_most(z, x);
    }
    if base > Int::ONE {
        relaxation.at_most(Sum::from(y).plus(Int::ONE), z);
        if store.low(y) > 1 {
            relaxation.at_most(Sum::from(x).times(&base), z);
        }
    }
}
