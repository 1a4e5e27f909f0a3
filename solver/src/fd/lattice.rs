//! What linear reasoning says of some propagators: equations are solved over the integers, and
//! what is left is given to the simplex.

use dashu::rational::RBig;
use rustc_hash::FxHashMap;

use super::range::Range;
use super::store::{Outcome, Store, require};
use super::sum::Sum;
use super::{Int, Var};
use crate::linear::{self, Rational, Relation, System};

/// How many combinations of choices are tried.
const MOST_CASES: usize = 64;
/// Equations times rows, beyond which equations are taken over the reals.
const MOST_ELIMINATION_WORK: usize = 1 << 22;
/// Beyond this many variables, only consistency is checked.
const MOST_BOUNDED_VARIABLES: usize = 24;

/// Linear consequences of some propagators.
#[derive(Clone)]
pub(super) struct Relaxation {
    /// Each is zero.
    equations: Vec<Sum>,
    /// Each is at most zero.
    inequalities: Vec<Sum>,
    /// Of each list, one is zero.
    choices: Vec<Vec<Sum>>,
    next_variable: u32,
}

impl Relaxation {
    pub fn new(store: &Store) -> Relaxation {
        let next_variable = store.variable_count() as u32;
        Relaxation { equations: vec![], inequalities: vec![], choices: vec![], next_variable }
    }

    /// An integer that the store does not have.
    pub fn new_variable(&mut self) -> Var {
        self.next_variable += 1;
        Var(self.next_variable - 1)
    }

    pub fn equal(&mut self, left: impl Into<Sum>, right: impl Into<Sum>) {
        self.equations.push(left.into().minus(right).collected());
    }

    pub fn at_most(&mut self, left: impl Into<Sum>, right: impl Into<Sum>) {
        self.inequalities.push(left.into().minus(right).collected());
    }

    pub fn one_is_zero(&mut self, sums: impl IntoIterator<Item = Sum>) {
        self.choices.push(sums.into_iter().map(Sum::collected).collect());
    }

    /// Its equations and inequalities, as sums that are each at most zero.
    pub fn into_inequalities(mut self) -> Vec<Sum> {
        self.inequalities
            .extend(self.equations.into_iter().flat_map(|it| [it.clone().negated(), it]));
        self.inequalities
    }

    /// Adds the store's bounds of its variables, and returns those.
    fn add_bounds(&mut self, store: &Store) -> Vec<Var> {
        let sums =
            self.equations.iter().chain(&self.inequalities).chain(self.choices.iter().flatten());
        let mut variables: Vec<_> = sums.flat_map(|sum| &sum.terms).map(|term| term.0).collect();
        variables.retain(|var| var.index() < store.variable_count());
        variables.sort_unstable();
        variables.dedup();
        for &var in &variables {
            match store.range(var) {
                Range { min, max } if min == max => self.equal(var, min),
                Range { min, max } => {
                    self.inequalities.extend(min.is_finite().then(|| Sum::from(min).minus(var)));
                    self.inequalities.extend(max.is_finite().then(|| Sum::from(var).minus(max)));
                }
            }
        }
        variables
    }

    /// Whether something within the store's bounds may satisfy it.
    pub fn has_solution(mut self, store: &Store) -> bool {
        if self.holds_at(store, Store::min) || self.holds_at(store, Store::max) {
            return true;
        }
        self.add_bounds(store);
        self.cases().any(|case| case.bounds(&[]).is_some())
    }

    /// Whether a corner of the bounds satisfies it, as one does where all constraints are differences.
    fn holds_at(&self, store: &Store, corner: fn(&Store, Var) -> Int) -> bool {
        let value = |sum: &Sum| {
            sum.terms.iter().try_fold(sum.constant.clone(), |total, (var, coefficient)| {
                let bound = (var.index() < store.variable_count())
                    .then(|| corner(store, *var))
                    .filter(Int::is_finite)?;
                Some(&total + &(coefficient * &bound))
            })
        };
        let is_zero = |sum: &Sum| value(sum) == Some(Int::ZERO);
        self.equations.iter().all(is_zero)
            && self
                .inequalities
                .iter()
                .all(|sum| value(sum).is_some_and(|value| value <= Int::ZERO))
            && self.choices.iter().all(|choice| choice.iter().any(is_zero))
    }

    /// Narrows the store's bounds to what follows, or fails if nothing could satisfy it.
    pub fn enforce(mut self, store: &mut Store) -> Outcome {
        let mut variables = self.add_bounds(store);
        variables.retain(|&var| !store.is_fixed(var));
        if variables.len() > MOST_BOUNDED_VARIABLES {
            variables.clear();
        }
        let cases = self.cases().filter_map(|case| case.bounds(&variables));
        let hulls = cases.reduce(|hulls, ranges| {
            hulls.into_iter().zip(ranges).map(|it| it.0.hull(it.1)).collect()
        });
        require(hulls.is_some())?;
        variables
            .iter()
            .zip(hulls.unwrap_or_default())
            .try_for_each(|(&var, range)| store.narrow(var, &range))
    }

    /// One for each combination of the choices, of as many as can be afforded.
    fn cases(mut self) -> impl Iterator<Item = Relaxation> {
        let (mut choices, mut count) = (std::mem::take(&mut self.choices), 1);
        choices.retain(|choice| {
            let is_affordable = count * choice.len() <= MOST_CASES;
            count *= if is_affordable { choice.len() } else { 1 };
            is_affordable
        });
        (0..count).map(move |mut number| {
            let mut case = self.clone();
            for choice in &choices {
                case.equations.push(choice[number % choice.len()].clone());
                number /= choice.len();
            }
            case
        })
    }

    /// The range of each of `variables`, unless there is no solution.
    fn bounds(mut self, variables: &[Var]) -> Option<Vec<Range>> {
        let mut forms: Vec<Sum> = variables.iter().map(|&var| var.into()).collect();
        if self.equations.len() * (self.equations.len() + self.inequalities.len())
            <= MOST_ELIMINATION_WORK
        {
            self.eliminate_equations(&mut forms)?;
        }
        let mut simplex = Simplex::default();
        for (sums, relation) in
            [(self.equations, Relation::Equal), (self.inequalities, Relation::AtMost)]
        {
            for sum in sums {
                let sum = simplex.sum(&sum.reduced(relation == Relation::Equal)?);
                simplex.system.tell(&linear::Constraint { sum, relation }).then_some(())?;
            }
        }
        let range = |form: Sum| {
            Range::new(-&simplex.greatest(form.clone().negated()), simplex.greatest(form))
        };
        forms.into_iter().map(range).map(|range| (!range.is_empty()).then_some(range)).collect()
    }

    /// Changes variables, as Euclid's algorithm would, until each equation can be solved for one.
    fn eliminate_equations(&mut self, forms: &mut [Sum]) -> Option<()> {
        while let Some(equation) = self.equations.pop() {
            let equation = equation.reduced(true)?;
            let Some((pivot, least)) =
                equation.terms.iter().min_by_key(|term| term.1.abs()).cloned()
            else {
                (equation.constant == Int::ZERO).then_some(())?;
                continue;
            };
            // What to add to the pivot. With a unit coefficient, that removes it.
            let mut shift = equation.clone();
            shift.terms.iter_mut().for_each(|term| term.1 = -&term.1.quotient(&least));
            shift.constant = -&shift.constant.quotient(&least);
            if least.abs() != Int::ONE {
                shift.terms.retain(|term| term.0 != pivot);
                self.equations.push(equation);
            }
            for sum in self.equations.iter_mut().chain(&mut self.inequalities).chain(&mut *forms) {
                if let Ok(place) = sum.terms.binary_search_by_key(&pivot, |term| term.0) {
                    let added = shift.clone().times(&sum.terms[place].1);
                    *sum = std::mem::take(sum).plus(added).collected();
                }
            }
        }
        Some(())
    }
}

#[derive(Default)]
struct Simplex {
    system: System,
    numbers: FxHashMap<Var, linear::Var>,
}

impl Simplex {
    fn sum(&mut self, sum: &Sum) -> linear::Sum {
        let rational = |value: &Int| {
            value.as_word().map_or_else(|| RBig::from(value.to_big()).into(), Rational::from)
        };
        let mut number =
            |var| *self.numbers.entry(var).or_insert_with(|| self.system.new_variable());
        let terms =
            sum.terms.iter().map(|(var, coefficient)| (number(*var), rational(coefficient)));
        linear::Sum { terms: terms.collect(), constant: rational(&sum.constant) }
    }

    /// An upper bound of a sum of integers, which takes only every so many values.
    fn greatest(&mut self, mut form: Sum) -> Int {
        let (constant, step) = (std::mem::take(&mut form.constant), form.divisor().max(Int::ONE));
        let sum = self.sum(&form);
        let Some(supremum) = self.system.supremum(&sum) else { return Int::Infinity };
        &(&Int::from(supremum.to_big().floor()).floor_div(&step) * &step) + &constant
    }
}
