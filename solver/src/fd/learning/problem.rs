//! A model in the few forms that the learning solver propagates. It is plain data, so each thread and each
//! neighbourhood builds a solver of its own from it.

use pumpkin_core::predicates::Predicate;
use pumpkin_core::variables::DomainId;

use super::quantity::{Quantity, REACH, Signed, holds_at};
use crate::fd::Task;

/// The terms of a sum, and its constant, may together be no greater than this.
const GREATEST_SUM: i128 = 1 << 61;

/// Positive multiples of variables, and a constant.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub terms: Vec<(Signed, i64)>,
    pub constant: i64,
}

impl From<Quantity> for Linear {
    fn from(quantity: Quantity) -> Linear {
        match quantity.as_constant() {
            Some(constant) => Linear { terms: Vec::new(), constant },
            None => Linear { terms: vec![(quantity.signed, 1)], constant: quantity.offset },
        }
    }
}

impl Linear {
    pub fn plus(mut self, amount: i64) -> Linear {
        self.constant += amount;
        self
    }

    pub fn negated(&self) -> Linear {
        let terms = self.terms.iter().map(|&(signed, factor)| (signed.negated(), factor)).collect();
        Linear { terms, constant: -self.constant }
    }

    pub fn as_quantity(&self) -> Option<Quantity> {
        match self.terms[..] {
            [] => Some(Quantity::constant(self.constant)),
            [(signed, 1)] => Some(Quantity { signed, offset: self.constant }),
            _ => None,
        }
    }

    pub fn value_in(&self, values: &[i32]) -> i64 {
        let term = |&(signed, factor): &(Signed, i64)| {
            factor * Quantity { signed, offset: 0 }.value_in(values)
        };
        self.constant + self.terms.iter().map(term).sum::<i64>()
    }
}

/// If `condition` holds, `before + gap ≤ after`. A condition is always a bound of a variable of 0 and 1.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub condition: Predicate,
    pub before: Signed,
    pub gap: i64,
    pub after: Signed,
}

impl Edge {
    pub fn new(condition: Predicate, before: Quantity, after: Quantity) -> Edge {
        Edge {
            condition,
            before: before.signed,
            gap: before.offset - after.offset,
            after: after.signed,
        }
    }
}

/// Two tasks that do not overlap: the first is before the second just if `is_in_order`.
#[derive(Clone, Copy)]
pub struct Pair {
    pub is_in_order: Predicate,
    pub tasks: [Task<Quantity>; 2],
}

#[derive(Clone)]
pub struct Resource {
    pub tasks: Vec<Task<Quantity>>,
    pub limit: i64,
    /// Otherwise pairs keep its tasks apart, and it is only checked for overloads.
    pub is_shared: bool,
}

#[derive(Clone)]
pub enum Global {
    Different(Vec<Quantity>),
    Circuit(Vec<Quantity>),
    /// The third is the product of the others. These and the next are all within [`REACH`].
    Product([Quantity; 3]),
    /// The index counts from 0.
    Element {
        index: Quantity,
        items: Vec<Quantity>,
        value: Quantity,
    },
}

#[derive(Clone, Default)]
pub struct Problem {
    /// Those of the variables after the first, which is the constant.
    pub ranges: Vec<(i32, i32)>,
    pub clauses: Vec<Vec<Predicate>>,
    pub edges: Vec<Edge>,
    /// If the condition holds, the sum is at most zero.
    pub inequalities: Vec<(Predicate, Linear)>,
    pub pairs: Vec<Pair>,
    pub resources: Vec<Resource>,
    pub globals: Vec<Global>,
    pub cost: Linear,
    /// The variables that the user has listed.
    pub decisions: Vec<DomainId>,
    /// The terms that the cost is made of. Of several for one variable, the last is the best estimate.
    pub penalties: Vec<(Signed, i64)>,
    /// Whether some ranges were cut down to fit, so that finding no solution proves nothing.
    pub is_clamped: bool,
    /// Whether most tasks have their order, so that looking for overloads would cost more than it saves.
    pub is_mostly_ordered: bool,
}

pub fn always() -> Predicate {
    Predicate::trivially_true()
}

impl Problem {
    pub fn variable_count(&self) -> usize {
        self.ranges.len() + 1
    }

    /// About how many steps it takes to build a solver of it.
    pub fn size(&self) -> usize {
        let terms = self.inequalities.iter().map(|it| it.1.terms.len()).sum::<usize>();
        let tasks = self.resources.iter().map(|it| it.tasks.len()).sum::<usize>();
        let parts =
            self.clauses.len() + self.edges.len() + 2 * self.pairs.len() + self.globals.len();
        self.ranges.len() + terms + tasks + parts
    }

    /// A variable with this range, if it is narrow enough.
    pub fn quantity(&mut self, low: i64, high: i64) -> Option<Quantity> {
        let offset = if -REACH <= low && high <= REACH { 0 } else { low.midpoint(high) };
        (-REACH <= low - offset && high - offset <= REACH).then_some(())?;
        if low == high {
            return Some(Quantity::constant(low));
        }
        self.ranges.push(((low - offset) as i32, (high - offset) as i32));
        Some(Quantity::from(DomainId::new(self.ranges.len() as u32)).plus(offset))
    }

    pub fn new_literal(&mut self) -> Predicate {
        self.ranges.push((0, 1));
        Signed::of(DomainId::new(self.ranges.len() as u32)).at_least(1)
    }

    pub fn range_of(&self, var: DomainId) -> (i32, i32) {
        var.id().checked_sub(1).map_or((1, 1), |place| self.ranges[place as usize])
    }

    pub fn low(&self, signed: Signed) -> i64 {
        let (low, high) = self.range_of(signed.var());
        i64::from(if signed.is_negated() { -high } else { low })
    }

    pub fn bounds(&self, Quantity { signed, offset }: Quantity) -> (i64, i64) {
        (offset + self.low(signed), offset - self.low(signed.negated()))
    }

    pub fn least(&self, sum: &Linear) -> i64 {
        sum.constant
            + sum.terms.iter().map(|&(signed, factor)| factor * self.low(signed)).sum::<i64>()
    }

    /// The sum of some multiples, if no value of it can overflow.
    pub fn linear(
        &self,
        multiples: impl IntoIterator<Item = (Quantity, i64)>,
        constant: i64,
    ) -> Option<Linear> {
        let (mut terms, mut constant) = (Vec::new(), i128::from(constant));
        for (quantity, factor) in multiples {
            let offset = quantity.as_constant().unwrap_or(quantity.offset);
            constant = constant.checked_add(i128::from(factor) * i128::from(offset))?;
            if quantity.as_constant().is_none() {
                terms.push((
                    quantity.signed.var().id(),
                    i128::from(factor) * i128::from(quantity.signed.sign()),
                ));
            }
        }
        terms.sort_unstable();
        let (mut collected, mut magnitude) = (Vec::new(), constant.checked_abs()?);
        for same in terms.chunk_by(|one, other| one.0 == other.0) {
            let (var, factor) =
                (DomainId::new(same[0].0), same.iter().map(|it| it.1).sum::<i128>());
            let (low, high) = self.range_of(var);
            magnitude = magnitude
                .saturating_add(factor.abs().saturating_mul(low.abs().max(high.abs()).into()));
            let signed = if factor < 0 { Signed::of(var).negated() } else { Signed::of(var) };
            collected.extend((factor != 0).then_some((signed, factor.abs() as i64)));
        }
        (magnitude <= GREATEST_SUM)
            .then_some(Linear { terms: collected, constant: constant as i64 })
    }

    pub fn difference(&self, left: Quantity, right: Quantity) -> Option<Linear> {
        self.linear([(left, 1), (right, -1)], 0)
    }

    /// Whether a statement holds throughout the range of its variable, or nowhere in it.
    pub fn truth(&self, statement: Predicate) -> Option<bool> {
        let (low, high) = self.range_of(statement.get_domain());
        let [first, rest @ ..] = [low, high, statement.get_right_hand_side().clamp(low, high)]
            .map(|value| holds_at(statement, value));
        (rest == [first; 2]).then_some(first)
    }

    pub fn clause(&mut self, statements: impl IntoIterator<Item = Predicate>) {
        let mut clause = Vec::from_iter(statements);
        if clause.iter().all(|&it| self.truth(it) != Some(true)) {
            clause.retain(|&it| self.truth(it).is_none());
            self.clauses.push(clause);
        }
    }

    /// A condition that holds just if all of some statements do.
    pub fn conjunction(&mut self, statements: &[Predicate]) -> Predicate {
        let open =
            Vec::from_iter(statements.iter().copied().filter(|&it| self.truth(it) != Some(true)));
        match open[..] {
            [] => return always(),
            _ if open.iter().any(|&it| self.truth(it).is_some()) => return !always(),
            [only] if self.range_of(only.get_domain()) == (0, 1) => {
                let is_set = Signed::of(only.get_domain()).at_least(1);
                return if holds_at(only, 1) { is_set } else { !is_set };
            }
            _ => {}
        }
        let all = self.new_literal();
        open.iter().for_each(|&it| self.clause([!all, it]));
        self.clause(open.iter().map(|&it| !it).chain([all]));
        all
    }

    /// Where all of `conditions` hold, the sum is at most zero.
    pub fn require(&mut self, conditions: &[Predicate], sum: Linear) {
        let unless = conditions.iter().map(|&it| !it);
        match sum.terms[..] {
            _ if self.least(&sum.negated()) >= 0 => {}
            _ if conditions.iter().any(|&it| self.truth(it) == Some(false)) => {}
            _ if self.least(&sum) > 0 => self.clause(unless),
            [(signed, factor)] => {
                self.clause(unless.chain([signed.at_most((-sum.constant).div_euclid(factor))]))
            }
            [(before, 1), (other, 1)] => {
                let condition = self.conjunction(conditions);
                self.edges.push(Edge {
                    condition,
                    before,
                    gap: sum.constant,
                    after: other.negated(),
                });
            }
            _ => {
                let condition = self.conjunction(conditions);
                self.inequalities.push((condition, sum));
            }
        }
    }

    pub fn require_zero(&mut self, conditions: &[Predicate], sum: Linear) {
        self.require(conditions, sum.negated());
        self.require(conditions, sum);
    }

    /// `truth` holds just if the sum is at most zero.
    pub fn reify(&mut self, truth: Predicate, sum: Linear) {
        self.require(&[!truth], sum.negated().plus(1));
        self.require(&[truth], sum);
    }

    /// A statement that the sum is at most zero.
    pub fn is_at_most_zero(&mut self, sum: Linear) -> Predicate {
        if let Some(quantity) = sum.as_quantity() {
            return quantity.at_most(0);
        }
        let truth = self.new_literal();
        self.reify(truth, sum);
        truth
    }

    /// All tasks, each once.
    pub fn tasks(&self) -> Vec<Task<Quantity>> {
        let of_pairs = self.pairs.iter().flat_map(|pair| &pair.tasks);
        let mut is_met = vec![false; self.variable_count()];
        let all = self.resources.iter().flat_map(|it| &it.tasks).chain(of_pairs).copied();
        all.filter(|task| task.start.as_constant().is_none())
            .filter(|task| !std::mem::replace(&mut is_met[task.start.signed.index() / 2], true))
            .collect()
    }
}

pub fn task_of(start: Quantity, duration: i64) -> Task<Quantity> {
    let (end, usage) = (start.plus(duration), Quantity::constant(1));
    Task { start, duration: Quantity::constant(duration), end, usage }
}
