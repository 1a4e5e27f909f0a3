//! No two variables are equal, and each value that is left is in some solution. It is posted with
//! an `AllDifferent`, which deals with the fixed variables before this runs.

use super::assignment::Assignment;
use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::store::{Outcome, Store, event};

#[derive(Clone, Default)]
pub struct Distinct {
    variables: Vec<Var>,
    /// The variables with few enough values to be crowded, and the others.
    tight: Vec<Var>,
    loose: Vec<Var>,
    values: Vec<i64>,
    assignment: Assignment,
}

impl Distinct {
    pub fn new(variables: Vec<Var>) -> Distinct {
        Distinct { variables, ..Distinct::default() }
    }
}

impl Propagator for Distinct {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.variables.iter_mut().for_each(|var| to(var, event::DOMAIN));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Distinct { variables, tight, loose, values, assignment } = self;
        let open = || variables.iter().copied().filter(|&var| !store.is_fixed(var));
        let count = open().count() as u64;
        tight.clear();
        loose.clear();
        for var in open() {
            if store.is_word(var) && store.size(var) < count {
                tight.push(var)
            } else {
                loose.push(var)
            }
        }
        if tight.len() < 2 {
            return Ok(if count < 2 { Status::Subsumed } else { Status::Fixpoint });
        }
        let min = tight.iter().map(|&var| store.low(var)).min().unwrap_or_default();
        let max = tight.iter().map(|&var| store.high(var)).max().unwrap_or_default();
        let is_dense = (max - min) as u64 <= 4 * count;
        values.clear();
        if is_dense {
            values.extend(min..=max);
        } else {
            values.extend(tight.iter().flat_map(|&var| store.values(var)));
            values.sort_unstable();
            values.dedup();
        }
        let index = |value: i64| {
            if is_dense {
                (value - min) as u32
            } else {
                values.partition_point(|&it| it < value) as u32
            }
        };
        assignment.clear();
        assignment.limits.resize(values.len(), (0, 1));
        tight.iter().for_each(|&var| assignment.add_variable(store.values(var).map(index)));
        store.work += assignment.solve()?;
        for (place, &var) in tight.iter().enumerate() {
            assignment
                .unsupported(place)
                .try_for_each(|value| store.exclude(var, values[value]))?;
        }
        for value in assignment.vital() {
            loose.iter().try_for_each(|&var| store.exclude(var, values[value]))?;
        }
        Ok(Status::Active)
    }

    fn cost(&self) -> Cost {
        Cost::Higher
    }
}
