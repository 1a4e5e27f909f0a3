//! The store's constraints on some variables, as terms: for answers, and for copies.

use entail_heap::{Heap, Term, Variable};
use entail_lang::goal::Comparison;
use entail_lang::{Atom, Number, atom};
use entail_solver::linear::{Constraint, Rational, Relation};
use rustc_hash::{FxHashMap, FxHashSet};

use super::systems::with_system;
use crate::expression::Stated;
use crate::state::{SolverStore, Solvers};
use crate::watcher::Kind;

/// What the store says of `variables`, with each constraint solved for the latest that it has.
/// `number` gives the form of each coefficient.
pub fn project(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: impl Iterator<Item = Variable>,
    number: impl Fn(&Rational) -> Number,
) -> Vec<Stated> {
    let mut seen = FxHashSet::default();
    let reals = variables
        .filter_map(|variable| Some((variable, Kind::Real.watcher(variable)?)))
        .filter(|real| seen.insert(real.0));
    let (variables, watchers): (Vec<_>, Vec<_>) = reals.unzip();
    if variables.is_empty() {
        return Vec::new();
    }
    let (constraints, numbers) = with_system(solvers, store, &watchers, |access| {
        (access.reals.system.project(&access.numbers), access.numbers.clone())
    });
    let positions: FxHashMap<_, _> = numbers.into_iter().zip(0..).collect();
    let solve = |Constraint { sum, relation }: Constraint| {
        let mut terms: Vec<_> = sum
            .terms
            .into_iter()
            .map(|(number, coefficient)| (positions[&number], coefficient))
            .collect();
        terms.sort_by_key(|term: &(usize, _)| term.0);
        let (subject, divisor) = terms.pop()?;
        let comparison = match (relation, divisor.is_negative()) {
            (Relation::Equal, _) => Comparison::Equal,
            (Relation::NotEqual, _) => Comparison::NotEqual,
            (Relation::Less, false) => Comparison::Less,
            (Relation::Less, true) => Comparison::Greater,
            (Relation::AtMost, false) => Comparison::LessOrEqual,
            (Relation::AtMost, true) => Comparison::GreaterOrEqual,
        };
        let moved = |value: &Rational| -&(value / &divisor);
        let parts = terms
            .iter()
            .map(|(position, coefficient)| (moved(coefficient), Some(variables[*position].term())));
        let right = sum_term(store.heap(), parts.chain([(moved(&sum.constant), None)]), &number);
        // For one variable: its value, its lower bounds, its upper bounds, what it is not.
        let rank = [2, 1, 2, 1, 0, 3][comparison as usize];
        Some((
            (subject, rank, terms.len()),
            Stated { comparison, left: variables[subject].term(), right },
        ))
    };
    let mut solved: Vec<_> = constraints.into_iter().filter_map(solve).collect();
    solved.sort_by_key(|constraint| constraint.0);
    solved.into_iter().map(|constraint| constraint.1).collect()
}

/// `2*X-Y+3`, from coefficients, each with its variable unless it is the constant.
fn sum_term(
    heap: &mut Heap,
    parts: impl Iterator<Item = (Rational, Option<Term>)>,
    number: impl Fn(&Rational) -> Number,
) -> Term {
    let mut sum = None;
    for (coefficient, variable) in parts.filter(|part| !part.0.is_zero()) {
        let is_subtracted = sum.is_some() && coefficient.is_negative();
        let coefficient = if is_subtracted { -&coefficient } else { coefficient };
        let factor = heap.number(&number(&coefficient));
        let part = match (variable, coefficient.as_i64()) {
            (None, _) => factor,
            (Some(variable), Some(1)) => variable,
            (Some(variable), Some(-1)) => heap.compound(Atom::MINUS, &[variable]),
            (Some(variable), _) => heap.compound(atom!("*"), &[factor, variable]),
        };
        sum = Some(sum.map_or(part, |sum| {
            heap.compound(if is_subtracted { Atom::MINUS } else { Atom::PLUS }, &[sum, part])
        }));
    }
    sum.unwrap_or_else(|| heap.number(&number(&Rational::default())))
}
