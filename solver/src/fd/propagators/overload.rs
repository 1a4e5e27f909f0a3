//! Tasks that take turns on one machine must fit into every window of time. Other propagators keep each two apart.
//!
//! It only fails, and removes no value, so it changes the order of no answers.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::energy::{Demand, Windows};
use crate::fd::store::{Outcome, Store, event, require};

#[derive(Clone)]
pub struct Overload {
    /// Starts, each with a positive duration.
    tasks: Vec<(Var, i64)>,
    windows: Windows,
}

impl Overload {
    pub fn new(tasks: Vec<(Var, i64)>) -> Overload {
        Overload { windows: Windows::of(tasks.len()), tasks }
    }
}

impl Propagator for Overload {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.tasks.iter_mut().for_each(|task| to(&mut task.0, event::BOUNDS));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        for (demand, &(start, duration)) in self.windows.demands.iter_mut().zip(&self.tasks) {
            let energy = if store.is_word(start) { duration.into() } else { 0 };
            *demand = Demand { start: store.low(start), end: store.high(start) + duration, energy };
        }
        store.work += self.tasks.len();
        require(self.windows.overloaded(1).is_none())?;
        // While this is not so, some two of the tasks have a propagator that is live. So answers show no more than they did.
        Ok(if self.windows.are_apart() { Status::Subsumed } else { Status::Fixpoint })
    }

    fn cost(&self) -> Cost {
        Cost::Check
    }
}
