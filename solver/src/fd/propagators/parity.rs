//! An even number of three literals hold, so each is the exclusive or of the others.

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Literal, Outcome, Store, event};

#[derive(Clone)]
pub struct Parity(pub [Literal; 3]);

impl Propagator for Parity {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.0.iter_mut().for_each(|literal| to(&mut literal.var, event::FIXED));
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let (last, holds) = match self.0.map(|literal| store.truth(literal)) {
            [_, Some(one), Some(other)] => (0, one != other),
            [Some(one), _, Some(other)] => (1, one != other),
            [Some(one), Some(other), _] => (2, one != other),
            _ => return Ok(Status::Fixpoint),
        };
        store.decide(self.0[last], holds).map(|()| Status::Subsumed)
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Parity(self.0))
    }
}
