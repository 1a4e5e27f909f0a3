//! What a basis that was found in floating point says exactly, and the exact simplex that repairs one which is not quite right.

use std::cmp::Ordering;

use dashu::integer::{IBig, UBig};
use dashu::rational::{RBig, Relaxed};

use super::lifting::{Fractions, Matrix};
use super::program::{Program, over_one_denominator};
use super::rounded::{NOT_BASIC, Rounded};
use super::simplex::Ending;
use crate::linear::Rational;
use crate::linear::tableau::{Index, Row};

/// Limits are moved outwards by about this share at first, so that the simplex does not stall where many meet.
const PERTURBATION: f64 = 1e-6;

/// A program's integer rows, by columns.
pub struct Exact<'p> {
    program: &'p Program,
    columns: Vec<Vec<(u32, &'p IBig)>>,
}

fn fraction(numerator: IBig, denominator: &UBig) -> Rational {
    RBig::from_parts(numerator, denominator.clone()).into()
}

/// How one of some fractions compares with a number, without the cost of reducing it.
fn compare(fractions: &Fractions, place: usize, number: &Rational) -> Ordering {
    let (numerator, denominator) = number.to_big().into_parts();
    (&fractions.numerators[place] * denominator).cmp(&(numerator * &fractions.denominator))
}

impl<'p> Exact<'p> {
    pub fn of(program: &'p Program) -> Exact<'p> {
        let mut columns = vec![Vec::new(); program.limits.len()];
        for (row, definition) in (0..).zip(&program.rows) {
            definition
                .whole
                .iter()
                .for_each(|(index, entry)| columns[*index as usize].push((row, entry)));
        }
        Exact { program, columns }
    }

    fn matrix(&self, basis: &[Index]) -> Option<Matrix<'_>> {
        Matrix::new(basis.iter().map(|&index| &self.columns[index as usize][..]).collect())
    }

    /// A sum, in terms of the variables that are not basic: a numerator for each variable.
    fn slopes(&self, matrix: &Matrix<'_>, basis: &[Index], sum: &[(Index, Rational)]) -> Fractions {
        let (numerators, denominator) = over_one_denominator(sum.iter().map(|term| &term.1));
        let mut costs = vec![IBig::ZERO; self.columns.len()];
        sum.iter().zip(numerators).for_each(|(term, cost)| costs[term.0 as usize] += cost);
        let prices =
            matrix.solve(&Vec::from_iter(basis.iter().map(|&it| costs[it as usize].clone())), true);
        let slope = |(cost, column): (IBig, &Vec<(u32, &IBig)>)| {
            column.iter().fold(cost * &prices.denominator, |rest, &(row, entry)| {
                rest - entry * &prices.numerators[row as usize]
            })
        };
        Fractions {
            numerators: costs.into_iter().zip(&self.columns).map(slope).collect(),
            denominator: denominator * &prices.denominator,
        }
    }

    /// Terms that the rows make equal to `sum`, and of which none is basic.
    pub fn rewritten(&self, basis: &[Index], sum: &[(Index, Rational)]) -> Option<Row> {
        let Fractions { numerators, denominator } = self.slopes(&self.matrix(basis)?, basis, sum);
        let terms = (0..).zip(numerators).filter(|it| !it.1.is_zero());
        Some(terms.map(|(index, numerator)| (index, fraction(numerator, &denominator))).collect())
    }

    /// The values of the basic variables, given those of the others that are not zero.
    fn basic_values(&self, matrix: &Matrix<'_>, others: &[(usize, &Rational)]) -> Fractions {
        let (numerators, denominator) = over_one_denominator(others.iter().map(|it| it.1));
        let mut right = vec![IBig::ZERO; self.program.rows.len()];
        for ((index, _), value) in others.iter().zip(numerators) {
            self.columns[*index]
                .iter()
                .for_each(|&(row, entry)| right[row as usize] -= entry * &value);
        }
        let values = matrix.solve(&right, false);
        Fractions { denominator: values.denominator * denominator, ..values }
    }

    /// The least value of a sum, or `None` within if it has none. It starts from a basis and the values of the other
    /// variables, and usually finds that they are right. Otherwise it pivots by Bland's rule, which must end.
    fn least(
        &self,
        sum: &[(Index, Rational)],
        mut basis: Vec<Index>,
        mut point: Vec<Rational>,
    ) -> Option<Option<Rational>> {
        let limits = &self.program.limits;
        loop {
            basis.iter().for_each(|&index| point[index as usize] = Rational::ZERO);
            let matrix = self.matrix(&basis)?;
            let values = self.basic_values(
                &matrix,
                &Vec::from_iter(point.iter().enumerate().filter(|it| !it.1.is_zero())),
            );
            let excess = |place: usize| {
                let is_beyond = |side: usize, order| {
                    limits[basis[place] as usize][side]
                        .as_ref()
                        .is_some_and(|it| compare(&values, place, it) == order)
                };
                i64::from(is_beyond(1, Ordering::Greater)) - i64::from(is_beyond(0, Ordering::Less))
            };
            let excesses = Vec::from_iter((0..basis.len()).map(excess));
            let outside = Vec::from_iter(
                basis
                    .iter()
                    .zip(&excesses)
                    .filter(|it| *it.1 != 0)
                    .map(|(&index, &it)| (index, it.into())),
            );
            let slopes = self
                .slopes(&matrix, &basis, if outside.is_empty() { sum } else { &outside })
                .numerators;
            let is_rising = |index: usize| slopes[index] < IBig::ZERO;
            let can_gain = |&index: &usize| {
                !slopes[index].is_zero()
                    && limits[index][usize::from(is_rising(index))].as_ref() != Some(&point[index])
            };
            let Some(entering) = (0..point.len()).find(can_gain) else {
                return outside.is_empty().then(|| Some(value_of(sum, &basis, &values, &point)));
            };
            let heading = Rational::from(if is_rising(entering) { 1 } else { -1 });
            let rates = self.basic_values(&matrix, &[(entering, &heading)]);
            let meetings = (0..basis.len())
                .filter(|&place| !rates.numerators[place].is_zero())
                .filter_map(|place| {
                    let rises = rates.numerators[place] > IBig::ZERO;
                    let side = match excesses[place] {
                        0 => rises,
                        excess if (excess > 0) == rises => return None,
                        excess => excess > 0,
                    };
                    let limit = limits[basis[place] as usize][usize::from(side)].as_ref()?;
                    let room = limit.to_big().relax()
                        - Relaxed::from_parts(
                            values.numerators[place].clone(),
                            values.denominator.clone(),
                        );
                    let rate = Relaxed::from_parts(
                        rates.numerators[place].clone(),
                        rates.denominator.clone(),
                    );
                    Some((room / rate, basis[place], Some(place), limit))
                });
            let own = limits[entering][usize::from(is_rising(entering))].as_ref();
            let own = own.map(|limit| {
                ((limit - &point[entering]).abs().to_big().relax(), entering as Index, None, limit)
            });
            let Some((_, leaving, place, limit)) = meetings.chain(own).min() else {
                return Some(None);
            };
            point[leaving as usize] = limit.clone();
            place.into_iter().for_each(|place| basis[place] = entering as Index);
        }
    }
}

fn value_of(
    sum: &[(Index, Rational)],
    basis: &[Index],
    values: &Fractions,
    point: &[Rational],
) -> Rational {
    let (factors, denominator) = over_one_denominator(sum.iter().map(|term| &term.1));
    let zero = IBig::ZERO;
    let mut numerators = vec![&zero; point.len()];
    basis
        .iter()
        .zip(&values.numerators)
        .for_each(|(&index, value)| numerators[index as usize] = value);
    let basic =
        sum.iter().zip(factors).map(|(term, factor)| factor * numerators[term.0 as usize]).sum();
    let mut total = fraction(basic, &(denominator * &values.denominator));
    sum.iter().for_each(|(index, factor)| total.add_product(factor, &point[*index as usize]));
    total
}

/// The least value of a sum in a program that has a solution, or `None` within if it has none. `rounded` may be in any state.
pub fn infimum(
    program: &Program,
    rounded: &mut Rounded,
    sum: &[(Index, Rational)],
) -> Option<Option<Rational>> {
    rounded.extend(program);
    rounded.rescale(program);
    let mut costs = vec![0.0; program.limits.len()];
    sum.iter().for_each(|(index, cost)| {
        costs[*index as usize] += cost.to_f64() * rounded.scales[*index as usize]
    });
    let greatest = costs.iter().fold(f64::MIN_POSITIVE, |greatest, cost| greatest.max(cost.abs()));
    costs.iter_mut().for_each(|cost| *cost /= greatest);
    let mut random = fastrand::Rng::with_seed(0);
    for perturbation in [PERTURBATION, 0.0] {
        for (index, limits) in program.limits.iter().enumerate() {
            let share =
                if limits[0] == limits[1] { 0.0 } else { perturbation * (1.0 + random.f64()) };
            let [low, high] = [(0, -1.0), (1, 1.0)].map(|(side, outwards): (usize, f64)| {
                let limit = limits[side].as_ref().map(|it| it.to_f64() / rounded.scales[index]);
                limit.map_or(outwards * f64::INFINITY, |limit| {
                    limit + outwards * share * (1.0 + limit.abs())
                })
            });
            rounded.ranges[index] = [low, high];
        }
        if let Ending::Lost = rounded.solve(&costs) {
            return None;
        }
    }
    let exactly = |(index, [low, high]): (usize, &[Option<Rational>; 2])| {
        let (value, range) = (rounded.values[index], rounded.ranges[index]);
        match (low, high) {
            _ if rounded.places[index] != NOT_BASIC => Some(Rational::ZERO),
            (Some(low), _) if value <= range[0] => Some(low.clone()),
            (_, Some(high)) if value >= range[1] => Some(high.clone()),
            _ => {
                let value = Rational::from_f64(rounded.true_value(index))?;
                let value = low.iter().fold(value, |value, low| value.max(low.clone()));
                Some(high.iter().fold(value, |value, high| value.min(high.clone())))
            }
        }
    };
    let point = program.limits.iter().enumerate().map(exactly).collect::<Option<_>>()?;
    Exact::of(program).least(sum, rounded.basis.clone(), point)
}
