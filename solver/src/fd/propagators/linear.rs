//! `truth ⇔ sum = 0` or `truth ⇔ sum ≤ 0`, by bounds. The sum has each variable once.

use super::{Cost, Nature, Offset, Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{LIMIT, Literal, Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Linear {
    pub sum: Sum,
    pub is_equation: bool,
    pub truth: Literal,
    /// Whether [`Linear::fits_words`] held when it was attached, and so always will.
    pub is_small: bool,
}

/// The numbers that one run computes with.
trait Scalar: Clone + Ord {
    fn of(value: &Int) -> Self;
    fn into_int(self) -> Int;
    fn bounds(store: &Store, var: Var) -> (Self, Self);
    fn is_finite(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// Makes `coefficient × var` at most `limit`.
    fn cap(store: &mut Store, var: Var, coefficient: &Self, limit: &Self) -> Outcome;
}

impl Scalar for i64 {
    #[inline(always)]
    fn of(value: &Int) -> i64 {
        value.as_word().unwrap_or_default()
    }
    fn into_int(self) -> Int {
        self.into()
    }
    #[inline(always)]
    fn bounds(store: &Store, var: Var) -> (i64, i64) {
        (store.low(var), store.high(var))
    }
    fn is_finite(&self) -> bool {
        true
    }
    fn plus(&self, other: &i64) -> i64 {
        self + other
    }
    fn minus(&self, other: &i64) -> i64 {
        self - other
    }
    fn times(&self, other: &i64) -> i64 {
        self * other
    }
    #[inline(always)]
    fn cap(store: &mut Store, var: Var, coefficient: &i64, limit: &i64) -> Outcome {
        let bound =
            if coefficient.abs() == 1 { *limit } else { limit.div_euclid(coefficient.abs()) };
        if *coefficient > 0 { store.lower(var, bound) } else { store.raise(var, -bound) }
    }
}

impl Scalar for Int {
    fn of(value: &Int) -> Int {
        value.clone()
    }
    fn into_int(self) -> Int {
        self
    }
    fn bounds(store: &Store, var: Var) -> (Int, Int) {
        (store.min(var), store.max(var))
    }
    fn is_finite(&self) -> bool {
        Int::is_finite(self)
    }
    fn plus(&self, other: &Int) -> Int {
        self + other
    }
    fn minus(&self, other: &Int) -> Int {
        self - other
    }
    fn times(&self, other: &Int) -> Int {
        self * other
    }
    fn cap(store: &mut Store, var: Var, coefficient: &Int, limit: &Int) -> Outcome {
        let bound = limit.floor_div(&coefficient.abs());
        if coefficient.sign() > 0 {
            store.at_most(var, &bound)
        } else {
            store.at_least(var, &-&bound)
        }
    }
}

/// One end of the sum's range: its finite parts, and how many are infinite.
struct End<N> {
    finite: N,
    infinite: usize,
}

impl<N: Scalar> End<N> {
    #[inline(always)]
    fn add(&mut self, part: &N) {
        if part.is_finite() { self.finite = self.finite.plus(part) } else { self.infinite += 1 }
    }

    #[inline(always)]
    fn value(&self) -> Option<&N> {
        (self.infinite == 0).then_some(&self.finite)
    }

    /// Its value without one of its parts, if that is finite.
    #[inline(always)]
    fn without(&self, part: &N) -> Option<N> {
        if part.is_finite() {
            self.value().map(|total| total.minus(part))
        } else {
            (self.infinite == 1).then(|| self.finite.clone())
        }
    }
}

/// What one pass over the terms finds.
struct Survey<N> {
    least: End<N>,
    greatest: End<N>,
    /// How many variables are not fixed, and the places of the last two.
    open: usize,
    last_open: [usize; 2],
}

#[inline(always)]
fn term_bounds<N: Scalar>(store: &Store, (var, coefficient): &(Var, Int)) -> (N, N) {
    let (coefficient, (min, max)) = (N::of(coefficient), N::bounds(store, *var));
    let (one, other) = (coefficient.times(&min), coefficient.times(&max));
    if one <= other { (one, other) } else { (other, one) }
}

impl Linear {
    /// Whether no step of a run could overflow a word.
    pub fn fits_words(&self, store: &Store) -> bool {
        let size =
            |value: &Int| value.as_word().map_or(f64::INFINITY, |value| (value as f64).abs());
        let parts = self.sum.terms.iter().map(|(var, coefficient)| {
            size(coefficient) * store.low(*var).abs().max(store.high(*var).abs()).max(1) as f64
        });
        parts.sum::<f64>() + size(&self.sum.constant) < (LIMIT / 2) as f64
    }

    #[inline(always)]
    fn survey<N: Scalar>(&self, store: &Store) -> Survey<N> {
        let end = || End { finite: N::of(&self.sum.constant), infinite: 0 };
        let mut survey = Survey { least: end(), greatest: end(), open: 0, last_open: [0; 2] };
        for (place, term) in self.sum.terms.iter().enumerate() {
            let (least, greatest) = term_bounds::<N>(store, term);
            survey.least.add(&least);
            survey.greatest.add(&greatest);
            if least != greatest {
                survey.open += 1;
                survey.last_open = [place, survey.last_open[0]];
            }
        }
        survey
    }

    /// The constant and the fixed terms, given that those at `open` are all the others.
    fn fixed_part<N: Scalar>(&self, store: &Store, survey: &Survey<N>, open: &[usize]) -> Int {
        let parts = open.iter().map(|&place| term_bounds::<N>(store, &self.sum.terms[place]).0);
        parts
            .filter(N::is_finite)
            .fold(survey.least.finite.clone(), |rest, part| rest.minus(&part))
            .into_int()
    }

    /// The only variable that is open, and the value of it that makes the sum zero.
    fn root<N: Scalar>(&self, store: &Store, survey: &Survey<N>) -> (Var, Option<Int>) {
        let (var, coefficient) = &self.sum.terms[survey.last_open[0]];
        (*var, (-&self.fixed_part(store, survey, &survey.last_open[..1])).exact_div(coefficient))
    }

    #[inline(always)]
    fn run<N: Scalar>(&self, store: &mut Store) -> Outcome<Status> {
        let (survey, zero) = (self.survey::<N>(store), N::of(&Int::ZERO));
        let is_positive = survey.least.value().is_some_and(|least| *least > zero);
        let greatest = survey.greatest.value();
        let verdict = match self.is_equation {
            _ if is_positive => Some(false),
            false => greatest.is_some_and(|greatest| *greatest <= zero).then_some(true),
            true if greatest.is_some_and(|greatest| *greatest < zero) => Some(false),
            true => (survey.open == 0).then_some(true),
        };
        if let Some(holds) = verdict {
            return store.decide(self.truth, holds).map(|()| Status::Subsumed);
        }
        match (store.truth(self.truth), self.is_equation) {
            (truth, true) if survey.open == 1 => self.last_variable(store, &survey, truth),
            (Some(true), true) => self.equate(store, &survey),
            (Some(holds), false) => {
                let limit = N::of(&Int::Word(i64::from(!holds)));
                self.narrow(store, &survey, holds.then_some(&limit), (!holds).then_some(&limit))?;
                Ok(if survey.open == 1 { Status::Subsumed } else { Status::Fixpoint })
            }
            _ => Ok(Status::Fixpoint),
        }
    }

    fn last_variable<N: Scalar>(
        &self,
        store: &mut Store,
        survey: &Survey<N>,
        truth: Option<bool>,
    ) -> Outcome<Status> {
        let (var, root) = self.root(store, survey);
        match (root.filter(|root| store.contains(var, root)), truth) {
            (None, _) => store.decide(self.truth, false)?,
            (Some(root), Some(true)) => store.assign(var, &root)?,
            (Some(root), Some(false)) => store.remove(var, &root)?,
            (Some(_), None) => return Ok(Status::Fixpoint),
        }
        Ok(Status::Subsumed)
    }

    #[inline(always)]
    fn equate<N: Scalar>(&self, store: &mut Store, survey: &Survey<N>) -> Outcome<Status> {
        let [(y, a), (x, b)] = survey.last_open.map(|place| &self.sum.terms[place]);
        if let (2, Int::Word(1 | -1), Int::Word(1 | -1)) = (survey.open, a, b) {
            let offset = -&(a * &self.fixed_part(store, survey, &survey.last_open));
            Offset::narrow(store, *y, &-&(a * b), *x, &offset)?;
            return Ok(if store.is_fixed(*x) { Status::Subsumed } else { Status::Fixpoint });
        }
        let zero = N::of(&Int::ZERO);
        self.narrow(store, survey, Some(&zero), Some(&zero))?;
        Ok(Status::Active)
    }

    /// Keeps the sum at most `ceiling` and at least `floor`.
    #[inline(always)]
    fn narrow<N: Scalar>(
        &self,
        store: &mut Store,
        survey: &Survey<N>,
        ceiling: Option<&N>,
        floor: Option<&N>,
    ) -> Outcome {
        for term @ (var, coefficient) in &self.sum.terms {
            let (least, greatest) = term_bounds::<N>(store, term);
            if let Some(limit) =
                ceiling.and_then(|it| Some(it.minus(&survey.least.without(&least)?)))
                && limit < greatest
            {
                N::cap(store, *var, &N::of(coefficient), &limit)?;
            }
            if let Some(limit) =
                floor.and_then(|it| Some(it.minus(&survey.greatest.without(&greatest)?)))
                && limit > least
            {
                let zero = N::of(&Int::ZERO);
                N::cap(store, *var, &zero.minus(&N::of(coefficient)), &zero.minus(&limit))?;
            }
        }
        Ok(())
    }
}

impl Propagator for Linear {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        let truth = (self.truth.var == Var::ONE).then_some(self.truth.is_positive);
        let is_short = self.sum.terms.len() <= 2;
        for (var, coefficient) in &mut self.sum.terms {
            to(
                var,
                match (truth, self.is_equation) {
                    (Some(false), true) => event::FIXED,
                    (None, true) if is_short => event::DOMAIN,
                    (Some(holds), false) if holds == (coefficient.sign() > 0) => {
                        event::MIN | event::FIXED
                    }
                    (Some(_), false) => event::MAX | event::FIXED,
                    _ => event::BOUNDS,
                },
            );
        }
        to(&mut self.truth.var, event::FIXED);
    }

    fn nature(&self, store: &Store) -> Nature {
        match (store.truth(self.truth), self.is_equation) {
            (Some(true), _) | (Some(false), false) => Nature::Linear,
            _ => Nature::Test,
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        store.work += self.sum.terms.len() / 4;
        if self.is_small || self.fits_words(store) {
            self.run::<i64>(store)
        } else {
            self.run::<Int>(store)
        }
    }

    fn cost(&self) -> Cost {
        if self.sum.terms.len() <= 3 { Cost::Constant } else { Cost::Linear }
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        match (store.truth(self.truth), self.is_equation) {
            (Some(true), true) => relaxation.equal(self.sum.clone(), Int::ZERO),
            (Some(true), false) => relaxation.at_most(self.sum.clone(), Int::ZERO),
            (Some(false), false) => relaxation.at_most(Int::ONE, self.sum.clone()),
            _ => {}
        }
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Linear {
            sum: self.sum.clone(),
            is_equation: self.is_equation,
            truth: self.truth,
        })
    }
}
