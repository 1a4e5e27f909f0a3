//! `before + gap ≤ after`, for two different variables, with everything within the limits of a word.

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::Literal;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Precedence {
    pub before: Var,
    pub gap: i64,
    pub after: Var,
}

impl Propagator for Precedence {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        to(&mut self.before, event::MIN | event::FIXED);
        to(&mut self.after, event::MAX | event::FIXED);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Linear
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Precedence { before, gap, after } = *self;
        store.raise(after, store.low(before) + gap)?;
        store.lower(before, store.high(after) - gap)?;
        Ok(if store.high(before) + gap <= store.low(after) {
            Status::Subsumed
        } else {
            Status::Fixpoint
        })
    }

    fn relax(&self, _: &Store, relaxation: &mut Relaxation) {
        relaxation.at_most(Sum::from(self.before).plus(Int::Word(self.gap)), self.after);
    }

    fn as_part(&self) -> Option<Part> {
        let sum = Sum::from(self.before).plus(Int::Word(self.gap)).minus(self.after);
        Some(Part::Linear { sum, is_equation: false, truth: Literal::TRUE })
    }
}
