//! Of two tasks, each a start and a duration, one ends before the other starts.

use super::{Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Disjunctive(pub [(Var, Int); 2]);

impl Disjunctive {
    /// The start and duration of the task that must be first, and the start of the other.
    fn order(&self, store: &Store) -> Option<(Var, &Int, Var)> {
        let [one, other] = &self.0;
        [(one, other), (other, one)]
            .into_iter()
            .find(|(first, second)| &store.min(second.0) + &second.1 > store.max(first.0))
            .map(|(first, second)| (first.0, &first.1, second.0))
    }
}

impl Propagator for Disjunctive {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.0.iter_mut().for_each(|task| to(&mut task.0, event::BOUNDS));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Some((first, duration, second)) = self.order(store) else {
            // Either order is possible, so if both are fixed, both hold.
            return Ok(Status::subsumed_if(self.0.iter().all(|task| store.is_fixed(task.0))));
        };
        store.at_least(second, &(&store.min(first) + duration))?;
        store.at_most(first, &(&store.max(second) - duration))?;
        Ok(Status::subsumed_if(&store.max(first) + duration <= store.min(second)))
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        if let Some((first, duration, second)) = self.order(store) {
            relaxation.at_most(Sum::from(first).plus(duration.clone()), second);
        }
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Apart(self.0.clone()))
    }
}
