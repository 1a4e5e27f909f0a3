//! `x + y + offset = z`, for three different variables, with everything within the limits of a word.

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Plus {
    pub x: Var,
    pub y: Var,
    pub offset: i64,
    pub z: Var,
}

impl Propagator for Plus {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        [&mut self.x, &mut self.y, &mut self.z].into_iter().for_each(|var| to(var, event::BOUNDS));
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Linear
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Plus { x, y, offset, z } = *self;
        let is_fixed = |var| store.low(var) == store.high(var);
        // With one fixed, the other two have domains of the same shape.
        let (one, other, is_mirrored, distance) = if is_fixed(x) {
            (y, z, false, store.low(x) + offset)
        } else if is_fixed(y) {
            (x, z, false, store.low(y) + offset)
        } else if is_fixed(z) {
            (x, y, true, store.low(z) - offset)
        } else {
            return self.narrow_bounds(store);
        };
        store.follow(other, one, is_mirrored, &Int::Word(distance))?;
        store.follow(
            one,
            other,
            is_mirrored,
            &Int::Word(if is_mirrored { distance } else { -distance }),
        )?;
        Ok(if store.low(one) == store.high(one) { Status::Subsumed } else { Status::Fixpoint })
    }

    fn relax(&self, _: &Store, relaxation: &mut Relaxation) {
        relaxation.equal(Sum::from(self.x).plus(self.y).plus(Int::Word(self.offset)), self.z);
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::equation(
            Sum::from(self.x).plus(self.y).plus(Int::Word(self.offset)).minus(self.z),
        ))
    }
}

impl Plus {
    #[inline(always)]
    fn narrow_bounds(&self, store: &mut Store) -> Outcome<Status> {
        let Plus { x, y, offset, z } = *self;
        // A pass is a fixpoint unless a bound has jumped a hole, or a variable has been fixed.
        let (min, max) = (store.low(x) + store.low(y), store.high(x) + store.high(y));
        let mut is_exact = narrow(store, z, min + offset, max + offset)?;
        let (min, max) = (store.low(z) - offset, store.high(z) - offset);
        is_exact &= narrow(store, x, min - store.high(y), max - store.low(y))?;
        is_exact &= narrow(store, y, min - store.high(x), max - store.low(x))?;
        Ok(if is_exact { Status::Fixpoint } else { Status::Active })
    }
}

#[inline(always)]
fn narrow(store: &mut Store, var: Var, min: i64, max: i64) -> Outcome<bool> {
    let wanted = (min.max(store.low(var)), max.min(store.high(var)));
    store.raise(var, min)?;
    store.lower(var, max)?;
    Ok(wanted == (store.low(var), store.high(var)) && wanted.0 != wanted.1)
}
