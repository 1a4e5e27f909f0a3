//! `truth ⇔ left ∨ right`

use super::{Nature, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Literal, Outcome, Store, event};

#[derive(Clone)]
pub struct Disjunction {
    pub left: Literal,
    pub right: Literal,
    pub truth: Literal,
}

impl Propagator for Disjunction {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        for literal in [&mut self.left, &mut self.right, &mut self.truth] {
            to(&mut literal.var, event::FIXED);
        }
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Disjunction { left, right, truth } = *self;
        match [left, right, truth].map(|literal| store.truth(literal)) {
            [Some(true), ..] | [_, Some(true), _] => store.decide(truth, true)?,
            [Some(false), Some(false), _] => store.decide(truth, false)?,
            [.., Some(false)] => {
                store.decide(left, false).and_then(|()| store.decide(right, false))?
            }
            [Some(false), None, Some(true)] => store.decide(right, true)?,
            [None, Some(false), Some(true)] => store.decide(left, true)?,
            _ => return Ok(Status::Fixpoint),
        }
        Ok(Status::Subsumed)
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Either { left: self.left, right: self.right, truth: self.truth })
    }
}
