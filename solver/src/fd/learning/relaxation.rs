//! A bound on the cost from the linear relaxation, which propagating one constraint at a time cannot find.
//!
//! The rows are added up once, each weighted by its price. Any positive weights give a sum that holds, so rounding them
//! is harmless. That one inequality then keeps variables with high reduced costs where the relaxation has them.

use pumpkin_core::predicates::Predicate;

use super::problem::{Linear, Problem, always};
use super::quantity::{Quantity, Signed, holds_at};
use crate::linear::{Inequality, prices};

/// The simplex may read about so many terms in all.
const BUDGET: usize = 40_000_000;
const LARGEST: usize = 100_000;

impl Problem {
    pub fn add_relaxation(&mut self) -> Option<()> {
        // That of a schedule says next to nothing.
        let cost = self
            .cost
            .as_quantity()
            .filter(|it| it.as_constant().is_none() && self.tasks().is_empty())?;
        let rows = self.linear_rows();
        let size = rows.iter().map(|row| row.terms.len()).sum::<usize>() + self.variable_count();
        (size <= LARGEST).then_some(())?;
        let plain = |sum: &Linear| {
            Vec::from_iter(
                sum.terms.iter().map(|&(it, factor)| (it.var().id(), it.sign() * factor)),
            )
        };
        let inequalities =
            Vec::from_iter(rows.iter().map(|row| -> Inequality { (plain(row), -row.constant) }));
        let ranges = [&[(1, 1)], &self.ranges[..]].concat();
        let prices = prices(&ranges, &inequalities, &plain(&cost.into()), BUDGET / size)?;
        let priced = Vec::from_iter(rows.iter().zip(prices).filter(|it| it.1 > 0.0));
        (priced.len() > 1).then_some(())?;
        let sum = [20, 14, 8]
            .into_iter()
            .find_map(|bits| self.weighted_sum(&priced, f64::from(1 << bits)))?;
        let others = sum.terms.iter().filter(|term| term.0.var() != cost.signed.var());
        self.penalties.extend(others);
        self.require(&[], sum);
        Some(())
    }

    fn weighted_sum(&self, rows: &[(&Linear, f64)], scale: f64) -> Option<Linear> {
        let (mut multiples, mut constant) = (Vec::new(), 0_i64);
        for &(row, price) in rows {
            let weight = (price * scale).round() as i64;
            constant = constant.checked_add(weight.checked_mul(row.constant)?)?;
            for &(signed, factor) in &row.terms {
                multiples.push((Quantity { signed, offset: 0 }, weight.checked_mul(factor)?));
            }
        }
        self.linear(multiples, constant)
    }

    /// Sums that are at most zero.
    fn linear_rows(&self) -> Vec<Linear> {
        let edges = self.edges.iter().filter_map(|edge| {
            let [before, after] =
                [edge.before, edge.after].map(|signed| Quantity { signed, offset: 0 });
            Some((edge.condition, self.difference(before.plus(edge.gap), after)?))
        });
        let conditional = self.inequalities.iter().cloned().chain(edges);
        let rows = conditional.filter_map(|(condition, sum)| self.unconditional(condition, sum));
        rows.chain(self.clauses.iter().filter_map(|clause| self.clause_as_sum(clause))).collect()
    }

    /// Where the condition fails, the sum may be as great as it can be.
    fn unconditional(&self, condition: Predicate, sum: Linear) -> Option<Linear> {
        if condition == always() {
            return Some(sum);
        }
        let terms =
            sum.terms.iter().map(|&(signed, factor)| (Quantity { signed, offset: 0 }, factor));
        let most = (-self.least(&sum.negated())).max(0);
        self.linear(terms.chain([(self.indicator(!condition), -most)]), sum.constant)
    }

    fn clause_as_sum(&self, clause: &[Predicate]) -> Option<Linear> {
        let is_condition =
            |it: &Predicate| self.range_of(it.get_domain()) == (0, 1) && self.truth(*it).is_none();
        clause.iter().all(is_condition).then_some(())?;
        self.linear(clause.iter().map(|&it| (self.indicator(it), -1)), 1)
    }

    /// 1 where a statement about a variable of 0 and 1 holds, and otherwise 0.
    pub fn indicator(&self, statement: Predicate) -> Quantity {
        let variable = Quantity { signed: Signed::of(statement.get_domain()), offset: 0 };
        match self.truth(statement) {
            Some(holds) => Quantity::constant(holds.into()),
            None if holds_at(statement, 1) => variable,
            None => variable.negated().plus(1),
        }
    }
}
