//! `truth ⇔ x = y`

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{Literal, Outcome, Store, event};
use crate::fd::sum::Sum;

#[derive(Clone)]
pub struct Equality {
    pub x: Var,
    pub y: Var,
    pub truth: Literal,
    /// It is what keeps two aliases equal, so it cannot take their being aliases as proof.
    pub is_alias: bool,
}

impl Propagator for Equality {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        to(&mut self.x, event::DOMAIN);
        to(&mut self.y, event::DOMAIN);
        to(&mut self.truth.var, event::FIXED);
    }

    fn nature(&self, store: &Store) -> Nature {
        match store.truth(self.truth) {
            // Others rely on it to keep the two equal.
            _ if self.is_alias => Nature::Opaque,
            Some(true) => Nature::Linear,
            _ => Nature::Test,
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Equality { x, y, truth, is_alias } = *self;
        match store.truth(truth) {
            _ if !is_alias && store.are_aliases(x, y) => store.decide(truth, true)?,
            Some(true) => {
                store.equalise(x, y)?;
                return Ok(if store.is_fixed(x) { Status::Subsumed } else { Status::Fixpoint });
            }
            _ if !store.overlap(x, y) => store.decide(truth, false)?,
            Some(false) if let Some(value) = store.value(x) => store.remove(y, &value)?,
            Some(false) if let Some(value) = store.value(y) => store.remove(x, &value)?,
            None if store.is_fixed(x) && store.is_fixed(y) => store.decide(truth, true)?,
            _ => return Ok(Status::Fixpoint),
        }
        Ok(Status::Subsumed)
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        if store.truth(self.truth) == Some(true) {
            relaxation.equal(self.x, self.y);
        }
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Linear {
            sum: Sum::from(self.x).minus(self.y),
            is_equation: true,
            truth: self.truth,
        })
    }
}
