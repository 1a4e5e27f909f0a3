//! A sparse pool of constraints from which variables are eliminated, by Gauss and by Fourier-Motzkin.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::ops::Range;

use super::redundancy::without_redundancy;
use super::{Rational, Relation};

/// A constraint over a pool's variables, whose terms are cheap to change one at a time.
#[derive(Clone)]
pub struct Fact {
    /// Without zeros.
    pub terms: BTreeMap<usize, Rational>,
    pub constant: Rational,
    pub relation: Relation,
}

impl Fact {
    /// Adds the multiple of `other` that cancels `variable`, which both must mention.
    pub fn cancel(&mut self, variable: usize, other: &Fact) {
        let factor = -&(&self.terms[&variable] / &other.terms[&variable]);
        self.constant.add_product(&factor, &other.constant);
        self.terms.remove(&variable);
        for (term, coefficient) in other.terms.iter().filter(|(term, _)| **term != variable) {
            let sum = self.terms.entry(*term).or_default();
            sum.add_product(&factor, coefficient);
            if sum.is_zero() {
                self.terms.remove(term);
            }
        }
    }
}

/// A satisfiable set of facts, so one without variables is true and can be dropped.
pub struct Pool {
    facts: Vec<Option<Fact>>,
    fact_count: usize,
    /// For each variable, the places of the facts that mention it.
    occurrences: Vec<BTreeSet<usize>>,
    /// The size at which to look through the whole pool for redundancy.
    crowded_size: usize,
}

impl Pool {
    pub fn new(variable_count: usize, facts: Vec<Fact>) -> Pool {
        let occurrences = vec![BTreeSet::new(); variable_count];
        let mut pool = Pool { facts: Vec::new(), fact_count: 0, occurrences, crowded_size: 0 };
        facts.into_iter().for_each(|fact| pool.insert(fact));
        pool
    }

    fn insert(&mut self, fact: Fact) {
        if !fact.terms.is_empty() {
            for variable in fact.terms.keys() {
                self.occurrences[*variable].insert(self.facts.len());
            }
            self.facts.push(Some(fact));
            self.fact_count += 1;
        }
    }

    fn remove(&mut self, place: usize) -> Option<Fact> {
        let fact = self.facts[place].take()?;
        for variable in fact.terms.keys() {
            self.occurrences[*variable].remove(&place);
        }
        self.fact_count -= 1;
        Some(fact)
    }

    pub fn remove_if(&mut self, condition: impl Fn(&Fact) -> bool) -> Vec<Fact> {
        let is_chosen = |place: &usize| self.facts[*place].as_ref().is_some_and(&condition);
        let places: Vec<_> = (0..self.facts.len()).filter(is_chosen).collect();
        places.into_iter().filter_map(|place| self.remove(place)).collect()
    }

    fn mentioning(&self, variable: usize) -> impl Iterator<Item = (usize, &Fact)> {
        self.occurrences[variable]
            .iter()
            .filter_map(|place| Some((*place, self.facts[*place].as_ref()?)))
    }

    /// Eliminates a variable by the shortest equation that mentions it, and returns that equation.
    pub fn solve(&mut self, variable: usize) -> Option<Fact> {
        let equations =
            self.mentioning(variable).filter(|(_, fact)| fact.relation == Relation::Equal);
        let (place, _) = equations.min_by_key(|(_, fact)| fact.terms.len())?;
        let equation = self.remove(place)?;
        for place in self.occurrences[variable].clone() {
            let Some(fact) = &mut self.facts[place] else { continue };
            fact.cancel(variable, &equation);
            for changed in equation.terms.keys() {
                if fact.terms.contains_key(changed) {
                    self.occurrences[*changed].insert(place);
                } else {
                    self.occurrences[*changed].remove(&place);
                }
            }
            if fact.terms.is_empty() {
                self.remove(place);
            }
        }
        Some(equation)
    }

    /// Eliminates as many of the variables as the equations can.
    pub fn solve_all(&mut self, variables: Range<usize>) {
        // Substituting in equations lengthens them, which is worse than rewriting a bound.
        let cost = |pool: &Pool, variable: usize| {
            let weight =
                |(_, fact): (_, &Fact)| if fact.relation == Relation::Equal { 2 } else { 1 };
            pool.mentioning(variable).map(weight).sum()
        };
        self.cheapest_first(variables, cost, |pool, variable| drop(pool.solve(variable)));
    }

    /// Eliminates variables that only inequalities mention.
    pub fn combine_all(&mut self, variables: Range<usize>) {
        self.postpone_thinning();
        self.cheapest_first(variables, Pool::combinations, Pool::combine);
    }

    /// How many pairs of a lower and an upper bound a variable has.
    fn combinations(&self, variable: usize) -> usize {
        let lower = self
            .mentioning(variable)
            .filter(|(_, fact)| fact.terms[&variable].is_negative())
            .count();
        lower * (self.occurrences[variable].len() - lower)
    }

    /// Costs change as variables go, so each is checked again when its turn comes.
    fn cheapest_first(
        &mut self,
        variables: Range<usize>,
        cost: fn(&Pool, usize) -> usize,
        eliminate: fn(&mut Pool, usize),
    ) {
        let mut queue: BinaryHeap<_> =
            variables.map(|variable| Reverse((cost(self, variable), variable))).collect();
        while let Some(Reverse((expected, variable))) = queue.pop() {
            match cost(self, variable) {
                actual if actual > expected => queue.push(Reverse((actual, variable))),
                _ => eliminate(self, variable),
            }
        }
    }

    /// Replaces the bounds on a variable by the comparisons of each lower one with each upper one.
    fn combine(&mut self, variable: usize) {
        let places = self.occurrences[variable].clone();
        let mut facts: Vec<_> = places.into_iter().filter_map(|place| self.remove(place)).collect();
        let is_lower = |fact: &Fact| fact.terms[&variable].is_negative();
        if facts.iter().all(is_lower) || !facts.iter().any(is_lower) {
            return;
        }
        if facts.len() > 3 {
            facts = without_redundancy(facts);
        }
        let (lower_bounds, upper_bounds): (Vec<_>, Vec<_>) = facts.into_iter().partition(is_lower);
        for lower in &lower_bounds {
            for upper in &upper_bounds {
                let mut comparison = lower.clone();
                comparison.cancel(variable, upper);
                if upper.relation == Relation::Less {
                    comparison.relation = Relation::Less;
                }
                self.insert(comparison);
            }
        }
        if self.fact_count >= self.crowded_size {
            let all = self.remove_if(|_| true);
            self.facts.clear();
            without_redundancy(all).into_iter().for_each(|fact| self.insert(fact));
            self.postpone_thinning();
        }
    }

    fn postpone_thinning(&mut self) {
        self.crowded_size = self.fact_count + self.fact_count / 4 + 4;
    }
}
