//! An estimate of how much each constraint of a linear program adds to its least cost.

use super::program::Program;
use super::rounded::Rounded;
use super::simplex::Ending;
use crate::linear::tableau::Index;

/// A sum of multiples of variables, and the most that it may be.
pub type Inequality = (Vec<(Index, i64)>, i64);

/// A factor for each row, such that their weighted sum bounds `cost` about as well as all of them do. They are in floating
/// point, and prove nothing by themselves. `None` if it has no solution, or takes more than so many steps.
pub fn prices(
    ranges: &[(i32, i32)],
    rows: &[Inequality],
    cost: &[(Index, i64)],
    most_steps: usize,
) -> Option<Vec<f64>> {
    let (mut program, mut rounded) = (Program::default(), Rounded::default());
    ranges.iter().for_each(|_| _ = program.add_variable());
    for (terms, _) in rows {
        let slack = program.add_variable();
        program
            .define(slack, terms.iter().map(|&(index, factor)| (index, factor.into())).collect());
    }
    rounded.extend(&program);
    let mut random = fastrand::Rng::with_seed(0);
    // A little slack, which differs for each row, keeps the simplex from stalling.
    let of_rows =
        rows.iter().map(|row| (f64::NEG_INFINITY, row.1 as f64 + 1e-4 * (1.0 + random.f64())));
    let limits = ranges.iter().map(|&(low, high)| (f64::from(low), f64::from(high))).chain(of_rows);
    rounded.ranges = limits
        .zip(&rounded.scales)
        .map(|((low, high), scale)| [low / scale, high / scale])
        .collect();
    let mut costs = vec![0.0; program.limits.len()];
    cost.iter().for_each(|&(index, factor)| {
        costs[index as usize] = factor as f64 * rounded.scales[index as usize]
    });
    matches!(rounded.solve_within(&costs, most_steps), Ending::Solved).then_some(())?;
    let prices = rounded
        .inverse
        .as_ref()?
        .solve_transposed(rounded.basis.iter().map(|&it| costs[it as usize]).collect());
    Some(
        prices
            .iter()
            .zip(&rounded.scales[ranges.len()..])
            .map(|(price, scale)| -price / scale)
            .collect(),
    )
}
