//! No two variables are equal: the value of one that is fixed leaves the others.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::store::{Outcome, Store, event};

/// It has each variable once, in order.
pub struct AllDifferent(pub Vec<Var>);

impl Propagator for AllDifferent {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.0.iter_mut().for_each(|var| to(var, event::FIXED));
    }

    /// Runs once, for the variables that are fixed already, which it then forgets.
    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        while let Some(place) = self.0.iter().position(|&var| store.is_fixed(var)) {
            let var = self.0.remove(place);
            self.on_fixed(store, var)?;
        }
        Ok(Status::subsumed_if(self.0.len() < 2))
    }

    fn cost(&self) -> Cost {
        Cost::Immediate
    }

    fn on_fixed(&mut self, store: &mut Store, var: Var) -> Outcome {
        store.work += 1 + self.0.len() / 8;
        if store.is_word(var) {
            let (value, place) =
                (store.low(var), self.0.binary_search(&var).unwrap_or_else(|place| place));
            let (before, after) = self.0.split_at(place);
            let after = after.strip_prefix(&[var]).unwrap_or(after);
            return [before, after]
                .iter()
                .try_for_each(|others| store.exclude_each(others, |&other| (other, value, 1)));
        }
        let (value, mut others) = (store.min(var), self.0.iter().filter(|&&other| other != var));
        others.try_for_each(|&other| store.remove(other, &value))
    }
}
