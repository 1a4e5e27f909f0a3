//! `z = x × y`

use super::{Offset, Operands, Status};
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

pub fn narrow(store: &mut Store, Operands { x, y, z }: Operands) -> Outcome<Status> {
    for (factor, other) in [(x, y), (y, x)] {
        match store.value(factor) {
            Some(Int::Word(0)) => return store.fix(z, 0).map(|()| Status::Subsumed),
            Some(Int::Word(1)) if other == z => return Ok(Status::Subsumed),
            Some(_) if other == z => return store.fix(z, 0).map(|()| Status::Subsumed),
            Some(factor) => {
                return Offset::narrow(store, z, &factor, other, &Int::ZERO)
                    .map(|()| Status::Active);
            }
            None => {}
        }
    }
    store.narrow(z, &store.range(x).times(&store.range(y)))?;
    if !store.has(x, 0) && !store.has(y, 0) {
        store.exclude(z, 0)?;
    }
    narrow_factor(store, x, y, z)?;
    narrow_factor(store, y, x, z)?;
    Ok(Status::Active)
}

fn narrow_factor(store: &mut Store, factor: Var, other: Var, product: Var) -> Outcome {
    if !store.has(product, 0) {
        store.exclude(factor, 0)?;
    } else if store.has(other, 0) {
        return Ok(());
    }
    if other == product {
        return store.fix(factor, 1);
    }
    let (own, products) = (store.range(factor), store.range(product));
    let parts = store.range(other).without_zero().map(|part| products.divided_by(&part).meet(&own));
    store.narrow(factor, &parts.fold(Range::EMPTY, Range::hull))
}

/// McCormick's envelope: the product of the distances from two bounds has a known sign.
pub fn relax(store: &Store, Operands { x, y, z }: Operands, relaxation: &mut Relaxation) {
    let bounds =
        |var| [(store.min(var), 1), (store.max(var), -1)].into_iter().filter(|it| it.0.is_finite());
    for (a, sign) in bounds(x) {
        for (b, other_sign) in bounds(y) {
            let distances = Sum::from(z)
                .minus(Sum::from(x).times(&b))
                .minus(Sum::from(y).times(&a))
                .plus(&a * &b);
            relaxation.at_most(Int::ZERO, distances.times(&Int::Word(sign * other_sign)));
        }
    }
}
