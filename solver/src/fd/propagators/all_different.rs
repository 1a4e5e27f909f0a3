//! No two variables are equal: the value of one that is fixed leaves the others.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::model::Part;
use crate::fd::store::{Failure, Outcome, Store, event};

#[derive(Clone)]
pub struct AllDifferent {
    /// Each once. Those whose values have left the others are at the end, the earliest last.
    variables: Vec<Var>,
    /// The versions that those had then, the earliest first. Undoing shows in them, so this needs
    /// no place on the trail.
    settled: Vec<u64>,
}

impl AllDifferent {
    pub fn new(variables: Vec<Var>) -> AllDifferent {
        AllDifferent { variables, settled: Vec::new() }
    }

    /// The variables that are not settled.
    fn open(&mut self, store: &Store) -> &mut [Var] {
        let mut count = self.variables.len() - self.settled.len();
        while self
            .settled
            .pop_if(|version| *version != store.version(self.variables[count]))
            .is_some()
        {
            count += 1;
        }
        &mut self.variables[..count]
    }
}

fn take_value(store: &mut Store, var: Var, others: &[Var]) -> Outcome {
    store.work += 1 + others.len() / 8;
    if store.is_word(var) {
        let value = store.low(var);
        return store.exclude_each(others, |&other| (other, value, 1));
    }
    let value = store.min(var);
    others.iter().try_for_each(|&other| store.remove(other, &value))
}

impl Propagator for AllDifferent {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.variables.iter_mut().for_each(|var| to(var, event::FIXED));
    }

    /// Runs once, for the variables that are fixed already, which it then forgets.
    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        loop {
            let fixed = Vec::from_iter(self.variables.extract_if(.., |var| store.is_fixed(*var)));
            if fixed.is_empty() {
                break;
            }
            // Sorted, since a long list that is only being checked has too many pairs.
            let mut values = Vec::from_iter(fixed.iter().map(|&var| store.min(var)));
            values.sort_unstable();
            if values.windows(2).any(|pair| pair[0] == pair[1]) {
                return Err(Failure::Inconsistent);
            }
            fixed.into_iter().try_for_each(|var| take_value(store, var, &self.variables))?;
        }
        Ok(Status::subsumed_if(self.variables.len() < 2))
    }

    fn cost(&self) -> Cost {
        Cost::Immediate
    }

    fn on_fixed(&mut self, store: &mut Store, var: Var) -> Outcome {
        let open = self.open(store);
        let Some(place) = open.iter().rposition(|&other| other == var) else { return Ok(()) };
        let last = open.len() - 1;
        open.swap(place, last);
        self.settled.push(store.version(var));
        take_value(store, var, &self.variables[..last])
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Different(self.variables.clone()))
    }
}
