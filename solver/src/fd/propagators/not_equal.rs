//! `x ≠ y + offset`, for two different variables and an offset within the limits of a word.

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::Literal;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct NotEqual {
    pub x: Var,
    pub y: Var,
    pub offset: i64,
}

impl Propagator for NotEqual {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        to(&mut self.x, event::FIXED);
        to(&mut self.y, event::FIXED);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    /// Neither variable is fixed when it is posted, and from then on it runs as an exclusion.
    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let shifted = |bound: Int| &bound + &Int::Word(self.offset);
        let is_apart = store.max(self.x) < shifted(store.min(self.y))
            || store.min(self.x) > shifted(store.max(self.y));
        Ok(if is_apart { Status::Subsumed } else { Status::Fixpoint })
    }

    fn as_exclusion(&self) -> Option<(Var, Var, i64)> {
        Some((self.x, self.y, self.offset))
    }

    fn as_part(&self) -> Option<Part> {
        let sum = Sum::from(self.y).plus(Int::Word(self.offset)).minus(self.x);
        Some(Part::Linear { sum, is_equation: true, truth: Literal::TRUE.is(false) })
    }
}
