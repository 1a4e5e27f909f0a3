//! Constraints on many variables.

use std::collections::BTreeMap;

use pumpkin_core::predicates::Predicate;

use super::Translator;
use super::variables::word;
use crate::fd::learning::problem::{Global, Resource, always, task_of};
use crate::fd::learning::quantity::Quantity;
use crate::fd::sum::Sum;
use crate::fd::{Int, Rows, Task, Var};

/// With more variables than this, saying that each value is taken would cost more than it saves.
const LONGEST_PERMUTATION: usize = 200;

impl Translator<'_> {
    pub(super) fn different(&mut self, items: Vec<Quantity>) {
        let bounds = items.iter().map(|&item| self.problem.bounds(item));
        let (low, high) = bounds
            .reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))
            .unwrap_or_default();
        if high - low + 1 == items.len() as i64 && items.len() <= LONGEST_PERMUTATION {
            (low..=high)
                .for_each(|value| self.problem.clause(items.iter().map(|it| it.equal_to(value))));
        }
        self.problem.globals.push(Global::Different(items));
    }

    pub(super) fn element(&mut self, index: Var, items: &[Sum], value: Var) -> Option<()> {
        let (index, value) = (self.quantity(index)?.plus(-1), self.quantity(value)?);
        let items: Vec<_> =
            items.iter().map(|it| self.linear(it)?.as_quantity()).collect::<Option<_>>()?;
        let is_in_reach = items.iter().chain([&index, &value]).all(|&it| self.is_in_reach(it));
        for (place, &item) in (0..).zip(&items) {
            if !is_in_reach || item.as_constant().is_some() {
                self.problem
                    .require_zero(&[index.equal_to(place)], self.problem.difference(item, value)?);
            }
        }
        self.problem.globals.extend(is_in_reach.then_some(Global::Element { index, items, value }));
        Some(())
    }

    pub(super) fn table(&mut self, items: &[Quantity], rows: &Rows, truth: Predicate) {
        let problem = &mut self.problem;
        let as_statements = |row: &[Int]| -> Option<Vec<Predicate>> {
            let statements =
                items.iter().zip(row).map(|(item, value)| Some(item.equal_to(word(value)?)));
            statements.map(|it| it.filter(|&it| problem.truth(it) != Some(false))).collect()
        };
        let rows = Vec::from_iter(rows.iter().filter_map(|row| as_statements(row)));
        for row in &rows {
            problem.clause(row.iter().map(|&it| !it).chain([truth]));
        }
        if problem.truth(truth) == Some(false) {
            return;
        }
        let taken = Vec::from_iter(rows.iter().map(|row| problem.conjunction(row)));
        problem.clause(taken.iter().copied().chain([!truth]));
        for column in 0..items.len() {
            let mut supports = BTreeMap::new();
            for (row, &is_taken) in rows.iter().zip(&taken) {
                let value = row[column];
                supports
                    .entry(value.get_right_hand_side())
                    .or_insert_with(|| vec![!truth, !value])
                    .push(is_taken);
            }
            supports.into_values().for_each(|clause| problem.clause(clause));
        }
    }

    pub(super) fn lexicographic(&mut self, pairs: &[(Var, Var)]) -> Option<()> {
        let mut is_tied = always();
        for &(x, y) in pairs {
            let excess = self.linear(&Sum::from(x).minus(y))?;
            let is_no_less = self.problem.is_at_most_zero(excess.negated());
            self.problem.require(&[is_tied], excess);
            is_tied = self.problem.conjunction(&[is_tied, is_no_less]);
        }
        Some(())
    }

    pub(super) fn cardinality(&mut self, items: &[Quantity], counts: &[(Int, Var)]) -> Option<()> {
        for (key, count) in counts {
            let (key, mut multiples) = (word(key)?, vec![(self.quantity(*count)?, -1)]);
            for item in items {
                let is_key = self.problem.conjunction(&[item.equal_to(key)]);
                multiples.push((self.problem.indicator(is_key), 1));
            }
            self.problem.require_zero(&[], self.problem.linear(multiples, 0)?);
        }
        Some(())
    }

    pub(super) fn task(&self, (start, duration): &(Var, Int)) -> Option<Task<Quantity>> {
        Some(task_of(self.quantity(*start)?, word(duration)?))
    }

    pub(super) fn cumulative(&mut self, tasks: &[Task<Var>], limit: &Int) -> Option<()> {
        let translated = |task: &Task<Var>| {
            let [start, duration, end, usage] =
                [task.start, task.duration, task.end, task.usage].map(|it| self.quantity(it));
            Some(Task { start: start?, duration: duration?, end: end?, usage: usage? })
        };
        let tasks: Vec<_> = tasks.iter().map(translated).collect::<Option<_>>()?;
        self.problem.resources.push(Resource { tasks, limit: word(limit)?, is_shared: true });
        Some(())
    }
}
