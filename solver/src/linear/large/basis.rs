//! The inverse of a basis in floating point: its factors as they once were, and the changes since.

use super::factors::{Entries, Factors, minus_product, subtract_multiple};

#[derive(Clone, Debug)]
enum Change {
    /// The column at a place was replaced by one that has this pivot and these other entries, in the old basis.
    Column(usize, f64, Entries<f64>),
    /// A row was added, with these entries at the older places and -1 at its own.
    Row(usize, Entries<f64>),
}

#[derive(Clone, Debug)]
pub struct Inverse {
    factors: Factors<f64>,
    changes: Vec<Change>,
    /// How many of those were pivots, which lose precision.
    pub pivot_count: usize,
}

impl Inverse {
    pub fn new(factors: Factors<f64>) -> Inverse {
        Inverse { factors, changes: Vec::new(), pivot_count: 0 }
    }

    pub fn replace(&mut self, place: usize, column: &[f64]) {
        let others = (0..)
            .zip(column.iter().copied())
            .filter(|it| it.0 as usize != place && it.1.abs() > 1e-14);
        self.changes.push(Change::Column(place, column[place], others.collect()));
        self.pivot_count += 1;
    }

    pub fn add_row(&mut self, place: usize, entries: Entries<f64>) {
        self.changes.push(Change::Row(place, entries));
    }

    /// From a vector by rows to one by places.
    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let mut solution = right.clone();
        self.factors.solve(&mut right, &mut solution);
        for change in &self.changes {
            match change {
                Change::Column(place, pivot, others) => {
                    solution[*place] /= pivot;
                    let factor = solution[*place];
                    subtract_multiple(&mut solution, factor, others);
                }
                Change::Row(place, entries) => {
                    solution[*place] = -minus_product(solution[*place], entries, &solution)
                }
            }
        }
        solution
    }

    /// From a vector by places to one by rows.
    pub fn solve_transposed(&self, mut right: Vec<f64>) -> Vec<f64> {
        for change in self.changes.iter().rev() {
            match change {
                Change::Column(place, pivot, others) => {
                    right[*place] = minus_product(right[*place], others, &right) / pivot
                }
                Change::Row(place, entries) => {
                    right[*place] = -right[*place];
                    let factor = right[*place];
                    subtract_multiple(&mut right, factor, entries);
                }
            }
        }
        let mut solution = right.clone();
        self.factors.solve_transposed(&mut right, &mut solution);
        solution
    }
}
