//! The primal simplex in floating point. While some variables are out of their ranges, it makes the sum of those
//! excesses least, and after that the cost. A variable that is not basic may stand anywhere in its range.

use super::factors::minus_product;
use super::rounded::{NOT_BASIC, Rounded};
use crate::linear::tableau::Index;

/// How far out of its range a variable may be, as a share of one more than its limit.
pub const TOLERANCE: f64 = 1e-9;
/// A smaller rate of change is taken for none.
const LEAST_SLOPE: f64 = 1e-10;
const LEAST_RATE: f64 = 1e-9;
const PIVOTS_BETWEEN_FACTORINGS: usize = 50;
/// It gives up after this many steps for each variable.
const PATIENCE: usize = 40;

pub enum Ending {
    /// All are within their ranges, and the cost is least.
    Solved,
    /// These are out of their ranges, those with -1 below them, and cannot come nearer.
    Infeasible(Vec<(Index, i64)>),
    Unbounded,
    Lost,
}

fn leeway(limit: f64) -> f64 {
    TOLERANCE * (1.0 + limit.abs())
}

struct Step {
    length: f64,
    /// The place of the basic variable that stops it, and the limit at which that does.
    leaving: Option<(usize, f64)>,
}

impl Rounded {
    /// -1 below its range, 1 above, and otherwise 0.
    fn excess(&self, index: Index) -> i64 {
        let (value, [low, high]) = (self.values[index as usize], self.ranges[index as usize]);
        i64::from(value > high + leeway(high)) - i64::from(value < low - leeway(low))
    }

    /// `costs` has one for each variable, or is empty if any point will do.
    pub fn solve(&mut self, costs: &[f64]) -> Ending {
        self.solve_within(costs, PATIENCE * self.values.len() + 100)
    }

    pub fn solve_within(&mut self, costs: &[f64], most_steps: usize) -> Ending {
        self.iterate(costs, most_steps).unwrap_or(Ending::Lost)
    }

    fn iterate(&mut self, costs: &[f64], most_steps: usize) -> Option<Ending> {
        let mut weights = vec![1.0; self.values.len()];
        // The row of the last pivot, which corrects the weights as they are next read.
        let mut last_row = None;
        for number in 0..most_steps {
            let is_worn =
                self.inverse.as_ref().is_none_or(|it| it.pivot_count >= PIVOTS_BETWEEN_FACTORINGS);
            if is_worn {
                self.factorise();
            }
            if is_worn || number == 0 {
                self.recompute()?;
            }
            let mut basic_costs =
                Vec::from_iter(self.basis.iter().map(|&index| self.excess(index) as f64));
            let is_feasible = basic_costs.iter().all(|&it| it == 0.0);
            if is_feasible && costs.is_empty() {
                return Some(Ending::Solved);
            } else if is_feasible {
                basic_costs = self.basis.iter().map(|&index| costs[index as usize]).collect();
            }
            let prices = self.inverse.as_ref()?.solve_transposed(basic_costs);
            let own_costs = if is_feasible { costs } else { &[] };
            let Some((entering, heading)) =
                self.choose_entering(own_costs, &prices, &mut weights, last_row.take())
            else {
                let outside = self
                    .basis
                    .iter()
                    .map(|&index| (index, self.excess(index)))
                    .filter(|it| it.1 != 0);
                return Some(if is_feasible {
                    Ending::Solved
                } else {
                    Ending::Infeasible(outside.collect())
                });
            };
            let mut column = vec![0.0; self.basis.len()];
            self.columns[entering].iter().for_each(|&(row, value)| column[row as usize] = value);
            let column = self.inverse.as_ref()?.solve(column);
            let step = self.longest_step(entering, heading, &column);
            if step.length.is_infinite() {
                return is_feasible.then_some(Ending::Unbounded);
            }
            if let Some((place, _)) = step.leaving {
                let mut unit = vec![0.0; self.basis.len()];
                unit[place] = weights[entering].sqrt() / column[place];
                last_row = Some(self.inverse.as_ref()?.solve_transposed(unit));
                weights[self.basis[place] as usize] = 1.0;
            }
            self.take_step(entering, heading, &column, step)?;
        }
        None
    }

    /// The variable whose move gains most for its length, by Harris's Devex weights, and whether it goes up.
    fn choose_entering(
        &self,
        costs: &[f64],
        prices: &[f64],
        weights: &mut [f64],
        last_row: Option<Vec<f64>>,
    ) -> Option<(usize, f64)> {
        let (mut best, mut best_gain) = (None, 0.0);
        for (index, column) in self.columns.iter().enumerate() {
            let (value, [low, high]) = (self.values[index], self.ranges[index]);
            if self.places[index] != NOT_BASIC || low == high {
                continue;
            }
            if let Some(row) = &last_row {
                weights[index] = weights[index].max(minus_product(0.0, column, row).powi(2));
            }
            let slope = minus_product(costs.get(index).copied().unwrap_or(0.0), column, prices);
            let can_gain =
                slope < -LEAST_SLOPE && value < high || slope > LEAST_SLOPE && value > low;
            if can_gain && slope * slope > best_gain * weights[index] {
                (best, best_gain) =
                    (Some((index, -slope.signum())), slope * slope / weights[index]);
            }
        }
        if best.is_some_and(|(index, _)| weights[index] > 1e8) {
            weights.fill(1.0);
        }
        best
    }

    /// Harris's ratio test: of the variables that would stop it within the tolerance, the fastest, for a sound pivot.
    fn longest_step(&self, entering: usize, heading: f64, column: &[f64]) -> Step {
        let meetings = column.iter().enumerate().filter(|it| it.1.abs() > LEAST_RATE).filter_map(
            |(place, entry)| {
                let (index, rate) = (self.basis[place], -heading * entry);
                let side = match self.excess(index) {
                    0 => rate > 0.0,
                    excess if (excess > 0) == (rate > 0.0) => return None,
                    excess => excess > 0,
                };
                let limit = Some(self.ranges[index as usize][usize::from(side)])
                    .filter(|it| it.is_finite())?;
                Some((place, limit, (limit - self.values[index as usize]) / rate, rate.abs()))
            },
        );
        let longest = meetings.clone().fold(f64::INFINITY, |longest, (_, limit, time, speed)| {
            longest.min(time + 0.5 * leeway(limit) / speed)
        });
        let own_room =
            (self.ranges[entering][usize::from(heading > 0.0)] - self.values[entering]).abs();
        match meetings.filter(|it| it.2 <= longest).max_by(|one, other| one.3.total_cmp(&other.3)) {
            Some((place, limit, time, _)) if time < own_room => {
                Step { length: time.max(0.0), leaving: Some((place, limit)) }
            }
            _ => Step { length: own_room, leaving: None },
        }
    }

    fn take_step(
        &mut self,
        entering: usize,
        heading: f64,
        column: &[f64],
        step: Step,
    ) -> Option<()> {
        for (&index, entry) in self.basis.iter().zip(column) {
            self.values[index as usize] -= heading * step.length * entry;
        }
        let Some((place, limit)) = step.leaving else {
            self.values[entering] = self.ranges[entering][usize::from(heading > 0.0)];
            return Some(());
        };
        let leaving = std::mem::replace(&mut self.basis[place], entering as Index) as usize;
        self.values[entering] += heading * step.length;
        self.values[leaving] = limit;
        (self.places[entering], self.places[leaving]) = (place as u32, NOT_BASIC);
        self.inverse.as_mut().map(|inverse| inverse.replace(place, column))
    }
}
