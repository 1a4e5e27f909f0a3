//! `z = min(x, y)` and `z = max(x, y)`, by bounds.

use super::Operands;
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store};
use crate::fd::sum::Sum;
use crate::fd::{Function, Int};

pub fn narrow(store: &mut Store, function: Function, Operands { x, y, z }: Operands) -> Outcome {
    // A minimum is the mirror image of a maximum.
    let facing = |range: Range| if function == Function::Max { range } else { range.negated() };
    let (left, right) = (facing(store.range(x)), facing(store.range(y)));
    let greatest =
        Range::new((&left.min).max(&right.min).clone(), (&left.max).max(&right.max).clone());
    store.narrow(z, &facing(greatest))?;
    let result = facing(store.range(z));
    for (operand, own, rival) in [(x, &left, &right), (y, &right, &left)] {
        if rival.max < result.min || rival.max <= own.min || x == y {
            store.equalise(operand, z)?;
        } else {
            store.narrow(operand, &facing(Range::up_to(result.max.clone())))?;
        }
    }
    Ok(())
}

pub fn relax(function: Function, Operands { x, y, z }: Operands, relaxation: &mut Relaxation) {
    let sign = Int::Word(if function == Function::Max { 1 } else { -1 });
    let shortfalls = [x, y].map(|operand| Sum::from(operand).minus(z).times(&sign));
    shortfalls.iter().for_each(|shortfall| relaxation.at_most(shortfall.clone(), Int::ZERO));
    relaxation.one_is_zero(shortfalls);
}
