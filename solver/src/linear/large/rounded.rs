//! A program in floating point, scaled, with a basis and a point that last from one solving to the next.
//! Nothing that is found here is believed until it has been proved.

use super::basis::Inverse;
use super::factors::{Entries, Factors, subtract_multiple};
use super::program::Program;
use crate::linear::tableau::Index;

pub const NOT_BASIC: u32 = u32::MAX;

#[derive(Clone, Debug, Default)]
pub struct Rounded {
    /// Scaled, and with -1 in the row of which the variable is the subject.
    pub columns: Vec<Entries<f64>>,
    /// A variable's true value is its scale times its value here.
    pub scales: Vec<f64>,
    pub values: Vec<f64>,
    pub ranges: Vec<[f64; 2]>,
    pub basis: Vec<Index>,
    /// Where each variable is in the basis.
    pub places: Vec<u32>,
    subjects: Vec<Index>,
    pub inverse: Option<Inverse>,
    /// How many rows it had when it was last scaled.
    scaled_rows: usize,
}

/// A power of two, so that scaling by it rounds nothing, near the geometric mean of the extremes of some sizes.
fn typical(sizes: impl Iterator<Item = f64>) -> f64 {
    let (least, most) =
        sizes.fold((f64::INFINITY, 0.0_f64), |(least, most), it| (least.min(it), most.max(it)));
    let mean = (least.sqrt() * most.sqrt()).log2().round().exp2();
    if mean.is_normal() { mean } else { 1.0 }
}

impl Rounded {
    /// Takes in the variables and rows that a program has gained. The subject of each row becomes basic.
    pub fn extend(&mut self, program: &Program) {
        let count = program.limits.len();
        self.columns.resize(count, Vec::new());
        self.scales.resize(count, 1.0);
        self.values.resize(count, 0.0);
        self.ranges.resize(count, [f64::NEG_INFINITY, f64::INFINITY]);
        self.places.resize(count, NOT_BASIC);
        for row in self.subjects.len()..program.rows.len() {
            let definition = &program.rows[row];
            let sizes = definition
                .rounded
                .iter()
                .map(|&(index, it)| it.abs() * self.scales[index as usize]);
            self.scales[definition.subject as usize] = typical(sizes);
            let entries = self.enter_row(program, row);
            self.values[definition.subject as usize] =
                entries.iter().map(|it| it.1 * self.values[it.0 as usize]).sum();
            let basic = entries.into_iter().map(|(index, it)| (self.places[index as usize], it));
            let basic = basic.filter(|it| it.0 != NOT_BASIC).collect();
            self.inverse.iter_mut().for_each(|inverse| inverse.add_row(row, Vec::clone(&basic)));
            self.places[definition.subject as usize] = self.basis.len() as u32;
            self.basis.push(definition.subject);
            self.subjects.push(definition.subject);
        }
        if program.rows.len() > self.scaled_rows + self.scaled_rows / 2 {
            self.rescale(program);
        }
    }

    /// Puts a row into the columns, and returns it as scaled.
    fn enter_row(&mut self, program: &Program, row: usize) -> Entries<f64> {
        let (definition, scales) = (&program.rows[row], &self.scales);
        let scaled = |&(index, it): &(Index, f64)| {
            (index, it * scales[index as usize] / scales[definition.subject as usize])
        };
        let entries = Vec::from_iter(definition.rounded.iter().map(scaled));
        for &(index, value) in entries.iter().chain(&[(definition.subject, -1.0)]) {
            self.columns[index as usize].push((row as u32, value));
        }
        entries
    }

    pub fn rescale(&mut self, program: &Program) {
        self.values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        let mut uses = vec![Vec::new(); self.scales.len()];
        for definition in &program.rows {
            definition
                .rounded
                .iter()
                .for_each(|it| uses[it.0 as usize].push((definition.subject, it.1.abs())));
        }
        self.subjects.iter().for_each(|&subject| uses[subject as usize].clear());
        self.scales.fill(1.0);
        for round in 0..4 {
            for (index, uses) in uses.iter().enumerate().filter(|it| round > 0 && !it.1.is_empty())
            {
                self.scales[index] = 1.0
                    / typical(uses.iter().map(|&(subject, it)| it / self.scales[subject as usize]));
            }
            for definition in &program.rows {
                let sizes = definition
                    .rounded
                    .iter()
                    .map(|&(index, it)| it.abs() * self.scales[index as usize]);
                self.scales[definition.subject as usize] = typical(sizes);
            }
        }
        self.values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value /= scale);
        self.columns.iter_mut().for_each(Vec::clear);
        (0..program.rows.len()).for_each(|row| drop(self.enter_row(program, row)));
        (self.scaled_rows, self.inverse) = (program.rows.len(), None);
    }

    /// Drops what a program has lost.
    pub fn truncate(&mut self, program: &Program) {
        let (count, rows) = (program.limits.len(), program.rows.len());
        self.columns.truncate(count);
        self.scales.truncate(count);
        self.values.truncate(count);
        self.places.truncate(count);
        if rows < self.subjects.len() {
            self.columns.iter_mut().for_each(|column| column.retain(|it| (it.0 as usize) < rows));
            self.subjects.truncate(rows);
            self.basis.retain(|&index| (index as usize) < count);
            self.scaled_rows = self.scaled_rows.min(rows);
            self.factorise();
        }
    }

    /// Factorises the basis afresh. If it is singular, subjects of rows take the place of some of it.
    pub fn factorise(&mut self) {
        for attempt in 0..3 {
            let columns = self.basis.iter().map(|&index| &self.columns[index as usize][..]);
            let singular = match Factors::of(self.subjects.len(), columns) {
                Ok(factors) => {
                    self.inverse = Some(Inverse::new(factors));
                    break;
                }
                Err(singular) => singular,
            };
            singular.columns.iter().rev().for_each(|&place| _ = self.basis.swap_remove(place));
            self.basis.extend(singular.rows.iter().map(|&row| self.subjects[row]));
            if attempt > 0 {
                (self.basis, self.inverse) = (self.subjects.clone(), None);
            }
        }
        self.places.fill(NOT_BASIC);
        (0..).zip(&self.basis).for_each(|(place, &index)| self.places[index as usize] = place);
    }

    /// Brings the other variables within their ranges, and gives the basic ones the values that follow.
    pub fn recompute(&mut self) -> Option<()> {
        let mut right = vec![0.0; self.basis.len()];
        for index in (0..self.values.len()).filter(|&index| self.places[index] == NOT_BASIC) {
            self.values[index] =
                self.values[index].max(self.ranges[index][0]).min(self.ranges[index][1]);
            subtract_multiple(&mut right, self.values[index], &self.columns[index]);
        }
        for (&index, value) in self.basis.iter().zip(self.inverse.as_ref()?.solve(right)) {
            self.values[index as usize] = Some(value).filter(|it| it.is_finite())?;
        }
        Some(())
    }

    pub fn true_value(&self, index: usize) -> f64 {
        self.values[index] * self.scales[index]
    }
}
