//! Stands for an undecided ask: any change to its variables may decide that.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::store::{Outcome, Store, event};

#[derive(Clone)]
pub struct Signal(pub Vec<Var>);

impl Propagator for Signal {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.0.iter_mut().for_each(|var| to(var, event::DOMAIN | event::CONSTRAINED));
    }

    fn propagate(&mut self, _: &mut Store) -> Outcome<Status> {
        Ok(Status::Fixpoint)
    }

    fn cost(&self) -> Cost {
        Cost::Signal
    }
}
