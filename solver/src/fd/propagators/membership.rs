//! `truth ⇔ var ∈ domain`

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Literal, Outcome, Store, event};
use crate::fd::{Domain, Var};

#[derive(Clone)]
pub struct Membership {
    pub var: Var,
    pub domain: Domain,
    pub truth: Literal,
}

impl Propagator for Membership {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        let is_bound = self.domain.ranges().len() == 1
            && self.domain.min().is_finite() != self.domain.max().is_finite();
        to(&mut self.var, if is_bound { event::BOUNDS } else { event::DOMAIN });
        to(&mut self.truth.var, event::FIXED);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let var = self.var;
        match (store.truth(self.truth), self.domain.as_single()) {
            (Some(true), Some(value)) => store.assign(var, value)?,
            (Some(false), Some(value)) => store.remove(var, value)?,
            (None, Some(value)) if !store.contains(var, value) => {
                store.decide(self.truth, false)?
            }
            (None, Some(_)) if !store.is_fixed(var) => return Ok(Status::Fixpoint),
            (Some(true), None) => store.restrict(var, &self.domain)?,
            (Some(false), None) => store.restrict(var, &self.domain.complement())?,
            (None, _) => match store.lies_in(var, &self.domain) {
                Some(holds) => store.decide(self.truth, holds)?,
                None => return Ok(Status::Fixpoint),
            },
        }
        Ok(Status::Subsumed)
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Member { var: self.var, domain: self.domain.clone(), truth: self.truth })
    }
}
