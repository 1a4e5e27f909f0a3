//! `z = |x|`, with holes.

use super::Operands;
use crate::fd::lattice::Relaxation;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store};
use crate::fd::sum::Sum;
use crate::fd::{Domain, Int};

pub fn narrow(store: &mut Store, Operands { x, z, .. }: Operands) -> Outcome {
    store.raise(z, 0)?;
    if store.low(x) >= 0 || store.high(x) <= 0 {
        let is_mirrored = store.low(x) < 0;
        store.follow(z, x, is_mirrored, &Int::ZERO)?;
        return store.follow(x, z, is_mirrored, &Int::ZERO);
    }
    store.keep_image(z, x, Range::magnitudes)?;
    let sizes = store.domain(z);
    store.restrict(x, &Domain::union_of([sizes.map(Range::negated), sizes]))
}

pub fn relax(Operands { x, z, .. }: Operands, relaxation: &mut Relaxation) {
    let shortfalls = [Sum::from(x).minus(z), Sum::from(x).negated().minus(z)];
    shortfalls.iter().for_each(|shortfall| relaxation.at_most(shortfall.clone(), Int::ZERO));
    relaxation.one_is_zero(shortfalls);
}
