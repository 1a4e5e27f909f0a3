//! `truth ⇔` the variables are a row, by simple tabular reduction.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Literal, Outcome, Store, Support, event};
use crate::fd::{Rows, Var};

#[derive(Clone)]
pub struct Table {
    variables: Vec<Var>,
    rows: Rows,
    /// The rows that are still possible come first. Any order of them serves, so undoing leaves it.
    order: Vec<u32>,
    /// Its upper bound is how many those are.
    possible: Var,
    truth: Literal,
}

impl Table {
    /// `possible` is a new variable, from -1 to the number of rows.
    pub fn new(variables: Vec<Var>, rows: Rows, possible: Var, truth: Literal) -> Table {
        let firsts: Vec<_> = variables
            .iter()
            .map(|var| variables.iter().position(|it| it == var).unwrap_or_default())
            .collect();
        let agrees = |&row: &u32| {
            let row = &rows[row as usize];
            firsts.iter().zip(row).all(|(&first, value)| row[first] == *value)
        };
        Table {
            order: (0..rows.len() as u32).filter(agrees).collect(),
            variables,
            rows,
            possible,
            truth,
        }
    }

    /// Returns how many rows are left.
    fn drop_impossible_rows(&mut self, store: &mut Store) -> Outcome<usize> {
        let (mut place, mut count) = (0, self.order.len().min(store.high(self.possible) as usize));
        store.work += count / 2;
        while place < count {
            let row = &self.rows[self.order[place] as usize];
            if self.variables.iter().zip(row).all(|(&var, value)| store.contains(var, value)) {
                place += 1;
            } else {
                count -= 1;
                self.order.swap(place, count);
            }
        }
        store.lower(self.possible, count as i64).map(|()| count)
    }
}

impl Propagator for Table {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.variables.iter_mut().for_each(|var| to(var, event::DOMAIN));
        to(&mut self.truth.var, event::FIXED);
        to(&mut self.possible, 0);
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let count = self.drop_impossible_rows(store)?;
        let rows = || self.order[..count].iter().map(|&row| &self.rows[row as usize]);
        let open = |store: &Store| {
            let mut open = self.variables.iter().enumerate().filter(|it| !store.is_fixed(*it.1));
            let first = open.next();
            (first, open.any(|other| first.is_some_and(|first| first.1 != other.1)))
        };
        match (store.truth(self.truth), open(store)) {
            _ if count == 0 => store.decide(self.truth, false)?,
            (_, (None, _)) => store.decide(self.truth, true)?,
            (Some(true), _) => {
                for (column, &var) in self.variables.iter().enumerate() {
                    if !store.is_fixed(var) {
                        let mut support = Support::of(var);
                        rows().for_each(|row| support.add_value(store, &row[column]));
                        support.enforce(store)?;
                    }
                }
                return Ok(if open(store).1 { Status::Fixpoint } else { Status::Subsumed });
            }
            (Some(false), (Some((column, &var)), false)) => {
                rows().try_for_each(|row| store.remove(var, &row[column]))?
            }
            _ => return Ok(Status::Fixpoint),
        }
        Ok(Status::Subsumed)
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Table {
            variables: self.variables.clone(),
            rows: self.rows.clone(),
            truth: self.truth,
        })
    }
}
