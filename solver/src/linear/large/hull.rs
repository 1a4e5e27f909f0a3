//! The equations of a system, solved exactly: each defines one variable in terms of those that were still independent
//! when it came. The independent variables are thus coordinates, and any values of them satisfy all the equations.

use std::collections::BTreeMap;

use super::ball::Ball;
use super::factors::{Entries, Field, minus_product};
use super::residue::Residue;
use crate::linear::Rational;
use crate::linear::simplex::solve_for;
use crate::linear::tableau::{Index, Row};

/// The variable that an equation is solved for has at least this share of its greatest scaled factor.
const THRESHOLD: f64 = 0.1;
const INDEPENDENT: u32 = u32::MAX;

#[derive(Clone, Debug)]
struct Solved {
    subject: Index,
    terms: Row,
    constant: Rational,
    rounded: (Entries<f64>, f64),
    residues: Entries<Residue>,
}

#[derive(Clone, Debug, Default)]
pub struct Hull {
    solved: Vec<Solved>,
    /// For each variable, the place of its equation.
    places: Vec<u32>,
    /// How many equations mention each variable.
    uses: Vec<u32>,
    pub term_count: usize,
}

pub fn residues(terms: &[(Index, Rational)]) -> Option<Entries<Residue>> {
    terms.iter().map(|(index, factor)| Some((*index, Residue::of(factor)?))).collect()
}

/// How a sum changes along some drifts.
pub fn drift_of(terms: &[(Index, Residue)], drifts: &[Residue]) -> Residue {
    Residue(0).minus(minus_product(Residue(0), terms, drifts))
}

impl Hull {
    pub fn resize(&mut self, count: usize) {
        self.places.resize(count, INDEPENDENT);
        self.uses.resize(count, 0);
    }

    /// A sum in terms of independent variables, and its constant. Values that are known spare some of the work.
    pub fn expand<'v>(
        &self,
        terms: &[(Index, Rational)],
        value_of: impl Fn(Index) -> Option<&'v Rational>,
    ) -> (Row, Rational) {
        let (mut pending, mut constant) =
            (BTreeMap::<(u32, Index), Rational>::new(), Rational::ZERO);
        let (mut terms, mut factor) = (terms, Rational::ONE);
        loop {
            for (index, own) in terms {
                match value_of(*index) {
                    Some(value) if !value.is_zero() => {
                        constant.add_product(&(&factor * own), value)
                    }
                    Some(_) => {}
                    None => pending
                        .entry((self.places[*index as usize], *index))
                        .or_default()
                        .add_product(&factor, own),
                }
            }
            let Some(next) = pending.first_entry().filter(|it| it.key().0 != INDEPENDENT) else {
                break;
            };
            let solved = &self.solved[next.key().0 as usize];
            factor = next.remove();
            terms = if factor.is_zero() { &[] } else { &solved.terms };
            constant.add_product(&factor, &solved.constant);
        }
        (
            pending
                .into_iter()
                .filter(|it| !it.1.is_zero())
                .map(|((_, index), it)| (index, it))
                .collect(),
            constant,
        )
    }

    /// Adds that some independent terms and a constant make zero.
    pub fn add(
        &mut self,
        terms: &[(Index, Rational)],
        constant: &Rational,
        scales: &[f64],
    ) -> Option<()> {
        let size = |(index, factor): &(Index, Rational)| {
            factor.to_f64().abs() * scales.get(*index as usize).unwrap_or(&1.0)
        };
        let least = THRESHOLD * terms.iter().map(size).fold(0.0, f64::max);
        let fit = (0..terms.len()).rev().filter(|&place| size(&terms[place]) >= least);
        let place = fit.min_by_key(|&place| self.uses[terms[place].0 as usize])?;
        let (subject, constant) = (terms[place].0, -&(constant / &terms[place].1));
        let terms = solve_for(terms, place, None);
        let rounded =
            (terms.iter().map(|(index, it)| (*index, it.to_f64())).collect(), constant.to_f64());
        let residues = residues(&terms)?;
        terms.iter().for_each(|term| self.uses[term.0 as usize] += 1);
        self.term_count += terms.len();
        self.places[subject as usize] = self.solved.len() as u32;
        self.solved.push(Solved { subject, terms, constant, rounded, residues });
        Some(())
    }

    pub fn remove_latest(&mut self) {
        if let Some(Solved { subject, terms, .. }) = self.solved.pop() {
            terms.iter().for_each(|term| self.uses[term.0 as usize] -= 1);
            self.term_count -= terms.len();
            self.places[subject as usize] = INDEPENDENT;
        }
    }

    /// The dependent variables, each after those that it depends on.
    pub fn subjects(&self) -> impl Iterator<Item = Index> {
        self.solved.iter().rev().map(|it| it.subject)
    }

    /// Gives the dependent variables the drifts that follow from those of the others.
    pub fn complete_drifts(&self, drifts: &mut [Residue]) {
        for solved in self.solved.iter().rev() {
            drifts[solved.subject as usize] = drift_of(&solved.residues, drifts);
        }
    }

    /// The same for a point. Variables whose values are known are left alone.
    pub fn complete_point(&self, point: &mut [Ball], is_known: impl Fn(Index) -> bool) {
        for Solved { subject, rounded: (terms, constant), .. } in
            self.solved.iter().rev().filter(|it| !is_known(it.subject))
        {
            point[*subject as usize] = Ball::of_sum(*constant, terms, point);
        }
    }

    pub fn complete_exactly(&self, point: &mut [Rational]) {
        for Solved { subject, terms, constant, .. } in self.solved.iter().rev() {
            let mut value = constant.clone();
            terms
                .iter()
                .for_each(|(index, factor)| value.add_product(factor, &point[*index as usize]));
            point[*subject as usize] = value;
        }
    }
}
