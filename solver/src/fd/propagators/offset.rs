//! `y = factor × x + offset`, for two different variables. Holes carry over, interval by interval.

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::range::Range;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Offset {
    pub y: Var,
    pub factor: Int,
    pub x: Var,
    pub offset: Int,
}

impl Offset {
    pub fn narrow(store: &mut Store, y: Var, factor: &Int, x: Var, offset: &Int) -> Outcome {
        match factor {
            Int::Word(1) => {
                store.follow(y, x, false, offset)?;
                store.follow(x, y, false, &-offset)
            }
            Int::Word(-1) => {
                store.follow(y, x, true, offset)?;
                store.follow(x, y, true, offset)
            }
            _ => {
                let (factor, offset) = (Range::only(factor.clone()), Range::only(offset.clone()));
                store
                    .keep_image(x, y, |range| range.plus(&offset.negated()).divided_by(&factor))?;
                store.keep_image(y, x, |range| range.times(&factor).plus(&offset))
            }
        }
    }
}

impl Propagator for Offset {
    /// A new hole alone wakes only a multiple. SWI-Prolog does the same, and the sizes of domains
    /// decide the order of answers under `ff`.
    fn subscribe(&mut self, to: Subscribe<'_>) {
        let events = if self.offset == Int::ZERO { event::DOMAIN } else { event::BOUNDS };
        to(&mut self.x, events);
        to(&mut self.y, events);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Linear
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        Offset::narrow(store, self.y, &self.factor, self.x, &self.offset)?;
        Ok(match self.factor {
            _ if store.is_fixed(self.x) => Status::Subsumed,
            Int::Word(1 | -1) => Status::Fixpoint,
            _ => Status::Active,
        })
    }

    fn relax(&self, _: &Store, relaxation: &mut Relaxation) {
        relaxation.equal(self.y, Sum::from(self.x).times(&self.factor).plus(self.offset.clone()));
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::equation(
            Sum::from(self.x).times(&self.factor).plus(self.offset.clone()).minus(self.y),
        ))
    }
}
