//! `z = x // y` and `z = x div y`

use super::Operands;
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store};
use crate::fd::sum::Sum;
use crate::fd::{Function, Int};

pub fn narrow(store: &mut Store, function: Function, Operands { x, y, z }: Operands) -> Outcome {
    store.exclude(y, 0)?;
    if x == y {
        return store.fix(z, 1);
    }
    let divide = if function == Function::Floor { Int::floor_div } else { Int::quotient };
    if let Some(divisor) = store.value(y).map(Range::only) {
        store.keep_image(z, x, |range| range.corners(&divisor, divide))?;
        return store.keep_image(x, z, |range| dividends(function, range, &divisor));
    }
    let (divisors, numerators) = (store.range(y), store.range(x));
    let over = |image: &dyn Fn(Range) -> Range| {
        divisors.without_zero().map(image).fold(Range::EMPTY, Range::hull)
    };
    store.narrow(z, &over(&|part| numerators.corners(&part, divide)))?;
    let quotients = store.range(z);
    store.narrow(x, &over(&|part| dividends(function, &quotients, &part)))?;
    // The exact quotient is less than 1 from `z`, so |y| × (|z| - 1) < |x| < |y| × (|z| + 1).
    let (sizes, times) = (store.range(x).magnitudes(), quotients.magnitudes());
    let is_toward_zero = function == Function::Quotient || quotients.min.sign() >= 0;
    let fewest = if is_toward_zero { times.min } else { times.min.previous() };
    let most = if fewest.sign() > 0 { sizes.max.floor_div(&fewest) } else { Int::Infinity };
    let allowed = Range::new(sizes.min.floor_div(&times.max.next()).next(), most);
    store.restrict(y, &[allowed.negated(), allowed].into_iter().collect())?;
    let is_negative = |range: &Range| range.max.sign() < 0;
    match store.range(x) {
        _ if quotients.contains(&Int::ZERO) => Ok(()),
        numerators if numerators.min.sign() < 0 && numerators.max.sign() > 0 => Ok(()),
        numerators if (numerators.min.sign() < 0) == is_negative(&quotients) => store.raise(y, 1),
        _ => store.lower(y, -1),
    }
}

/// What gives one of `quotients` when divided by one of `divisors`, which have one sign.
fn dividends(function: Function, quotients: &Range, divisors: &Range) -> Range {
    if divisors.min.sign() < 0 {
        return dividends(function, quotients, &divisors.negated()).negated();
    }
    let multiples = |quotient: Int| Range::only(quotient).times(divisors);
    let is_toward_zero = function == Function::Quotient;
    let min = if is_toward_zero && quotients.min.sign() <= 0 {
        multiples(quotients.min.previous()).min.next()
    } else {
        multiples(quotients.min.clone()).min
    };
    let max = if is_toward_zero && quotients.max.sign() < 0 {
        multiples(quotients.max.clone()).max
    } else {
        multiples(quotients.max.next()).max.previous()
    };
    Range::new(min, max)
}

pub fn relax(
    store: &Store,
    function: Function,
    Operands { x, y, z }: Operands,
    relaxation: &mut Relaxation,
) {
    let Some(divisor) = store.value(y) else {
        if store.min(x).sign() >= 0 && store.min(y).sign() > 0 {
            relaxation.at_most(Sum::from(z).times(&store.min(y)), x);
        }
        return;
    };
    let (rest, most) = (Sum::from(x).minus(Sum::from(z).times(&divisor)), divisor.abs().previous());
    let sign = if function == Function::Floor { Range::only(divisor) } else { store.range(x) };
    relaxation.at_most(if sign.min.sign() < 0 { -&most } else { Int::ZERO }, rest.clone());
    relaxation.at_most(rest, if sign.max.sign() > 0 { most } else { Int::ZERO });
}
