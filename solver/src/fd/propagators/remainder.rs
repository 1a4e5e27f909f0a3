//! `z = x mod y`, which has the sign of `y`, and `z = x rem y`, which has that of `x`.

use super::Operands;
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store, require};
use crate::fd::sum::Sum;
use crate::fd::{Function, Int};

pub fn narrow(store: &mut Store, function: Function, Operands { x, y, z }: Operands) -> Outcome {
    store.exclude(y, 0)?;
    require(y != z)?;
    if x == y {
        return store.fix(z, 0);
    }
    let (dividends, divisors) = (store.range(x), store.range(y));
    let most = divisors.magnitudes().max.previous();
    let mut allowed = if function == Function::Mod {
        Range::new(divisors.min.next().min(Int::ZERO), divisors.max.previous().max(Int::ZERO))
    } else {
        Range::new(-&most, most)
    };
    if function == Function::Rem || (dividends.min.sign() >= 0 && divisors.min.sign() > 0) {
        allowed = allowed.meet(&dividends.clone().hull(Range::only(Int::ZERO)));
    }
    store.narrow(z, &allowed)?;
    let remainders = store.range(z);
    let signed = if function == Function::Mod { y } else { x };
    let margin = Int::Word((function == Function::Mod).into());
    if remainders.min.sign() > 0 {
        store.at_least(signed, &(&remainders.min + &margin))?;
    } else if remainders.max.sign() < 0 {
        store.at_most(signed, &(&remainders.max - &margin))?;
    }
    let Some(divisor) = store.value(y) else { return Ok(()) };
    let (modulus, dividends) = (divisor.abs(), store.range(x));
    // Where the remainders have one sign they are distinct residues, so a bound can skip to the next.
    if remainders.min.sign() >= 0 || remainders.max.sign() <= 0 {
        let skip = |distance: Int| {
            let past = distance.modulo(&modulus);
            if past <= &remainders.max - &remainders.min { Int::ZERO } else { &modulus - &past }
        };
        if dividends.min.is_finite() {
            store.at_least(x, &(&dividends.min + &skip(&dividends.min - &remainders.min)))?;
        }
        if dividends.max.is_finite() {
            store.at_most(x, &(&dividends.max - &skip(&remainders.max - &dividends.max)))?;
        }
    }
    let divide = if function == Function::Mod { Int::floor_div } else { Int::quotient };
    let quotient = divide(&store.min(x), &divisor);
    if quotient.is_finite() && quotient == divide(&store.max(x), &divisor) {
        let multiple = &quotient * &divisor;
        store.follow(z, x, false, &-&multiple)?;
        store.follow(x, z, false, &multiple)?;
    }
    Ok(())
}

pub fn relax(store: &Store, Operands { x, y, z }: Operands, relaxation: &mut Relaxation) {
    if let Some(divisor) = store.value(y) {
        let multiple = Sum::from(relaxation.new_variable()).times(&divisor);
        relaxation.equal(x, multiple.plus(z));
    }
    if store.min(y).sign() > 0 {
        relaxation.at_most(Sum::from(z).plus(Int::ONE), y);
        if store.min(x).sign() >= 0 {
            relaxation.at_most(z, x);
        }
    }
}
