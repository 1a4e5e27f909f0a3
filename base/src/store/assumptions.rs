//! Bindings that are only supposed, to find out what the store implies.

use entail_heap::{Term, Variable};
use rustc_hash::FxHashMap;

use super::{Bindings, unify};
use crate::roles::Roles;

#[derive(Default)]
pub struct Assumptions {
    values: FxHashMap<Variable, Term>,
    order: Vec<Variable>,
}

impl Assumptions {
    pub fn count(&self) -> usize {
        self.order.len()
    }

    pub fn keep_first(&mut self, count: usize) {
        for variable in self.order.drain(count..) {
            self.values.remove(&variable);
        }
    }

    /// The assumptions after the first `count`, in order.
    pub fn since(&self, count: usize) -> impl Iterator<Item = (Variable, Term)> + '_ {
        self.order[count..].iter().map(|variable| (*variable, self.values[variable]))
    }

    /// The variables whose binding could confirm or refute the assumptions after the first `count`.
    pub fn variables_since(&self, count: usize) -> impl Iterator<Item = Variable> + '_ {
        self.since(count)
            .flat_map(|(variable, value)| [variable].into_iter().chain(value.as_variable()))
    }

    /// Whether two terms are equal with no further assumption.
    fn imply_equal(&mut self, left: Term, right: Term) -> bool {
        let count = self.count();
        let is_implied = unify(self, left, right) && self.count() == count;
        self.keep_first(count);
        is_implied
    }

    /// Whether a `dif/2` that watches `variable` forbids what is assumed.
    fn violate_constraint_on(&mut self, variable: Variable) -> bool {
        variable
            .constraints()
            .filter(|process| process.sides_of_dif().is_some())
            .any(|dif| self.imply_equal(dif.arguments()[0], dif.arguments()[1]))
    }

    /// Supposes two terms equal. False if the store refutes that.
    pub fn suppose_equal(&mut self, left: Term, right: Term) -> bool {
        let count = self.count();
        unify(self, left, right)
            && (count..self.count()).all(|index| !self.violate_constraint_on(self.order[index]))
    }
}

impl Bindings for Assumptions {
    fn resolve(&self, term: Term) -> Term {
        let mut term = term.resolved();
        while let Some(value) = term.as_variable().and_then(|variable| self.values.get(&variable)) {
            term = value.resolved();
        }
        term
    }

    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        self.values.insert(variable, value);
        self.order.push(variable);
        true
    }
}
