//! Each variable is one of some keys, and each key is the value of as many as its count says.

use super::assignment::Assignment;
use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Cardinality {
    variables: Vec<Var>,
    /// The counts are from 0 to the number of variables.
    counts: Vec<(Int, Var)>,
    /// Without it, each key is only counted by itself.
    assignment: Option<Assignment>,
}

impl Cardinality {
    pub fn new(variables: Vec<Var>, counts: Vec<(Int, Var)>, is_by_flow: bool) -> Cardinality {
        Cardinality { variables, counts, assignment: is_by_flow.then(Assignment::default) }
    }

    fn count(&self, store: &mut Store, key: &Int, count: Var) -> Outcome {
        let (mut certain, mut possible) = (0, 0);
        for &var in self.variables.iter().filter(|&&var| store.contains(var, key)) {
            certain += i64::from(store.is_fixed(var));
            possible += 1;
        }
        store.raise(count, certain)?;
        store.lower(count, possible)?;
        let (is_full, needs_all) = (store.high(count) == certain, store.low(count) == possible);
        if is_full == needs_all {
            return Ok(());
        }
        // Chosen first, since a variable may be repeated, or be a count.
        let open: Vec<_> = self
            .variables
            .iter()
            .filter(|&&var| !store.is_fixed(var) && store.contains(var, key))
            .collect();
        open.into_iter().try_for_each(|&var| {
            if is_full { store.remove(var, key) } else { store.assign(var, key) }
        })
    }
}

impl Propagator for Cardinality {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.variables.iter_mut().for_each(|var| to(var, event::DOMAIN));
        self.counts.iter_mut().for_each(|count| to(&mut count.1, event::BOUNDS));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let is_last_run = self.variables.iter().all(|&var| store.is_fixed(var));
        store.work += self.variables.len() * self.counts.len() / 8;
        self.counts.iter().try_for_each(|(key, count)| self.count(store, key, *count))?;
        if let Some(assignment) = self.assignment.as_mut().filter(|_| !is_last_run) {
            assignment.clear();
            assignment.limits.extend(
                self.counts.iter().map(|it| (store.low(it.1) as u32, store.high(it.1) as u32)),
            );
            for &var in &self.variables {
                let keys = (0..).zip(&self.counts);
                assignment
                    .add_variable(keys.filter(|(_, it)| store.contains(var, &it.0)).map(|it| it.0));
            }
            store.work += assignment.solve()?;
            for (place, &var) in self.variables.iter().enumerate() {
                assignment
                    .unsupported(place)
                    .try_for_each(|key| store.remove(var, &self.counts[key].0))?;
            }
        }
        Ok(Status::subsumed_if(is_last_run))
    }

    fn cost(&self) -> Cost {
        Cost::Higher
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Cardinality { variables: self.variables.clone(), counts: self.counts.clone() })
    }
}
