//! After a change: finds the variables that have become constant, and a point that is clear of all other bounds.

use super::{Interior, Progress, Role, Setback, require};
use crate::linear::Rational;
use crate::linear::large::ball::Ball;
use crate::linear::large::hull::drift_of;
use crate::linear::large::proof::Exact;
use crate::linear::large::residue::Residue;
use crate::linear::large::simplex::{Ending, TOLERANCE};
use crate::linear::tableau::{Index, Row};

const FIRST_MARGIN: f64 = 1e-5;
/// How often floating point may fail to make progress in one tell.
const MOST_RETRIES: usize = 24;

/// Margins differ, so that few bounds meet in one point and the simplex does not stall.
pub fn first_margin(index: Index) -> f64 {
    FIRST_MARGIN * (1.0 + fastrand::Rng::with_seed(index.into()).f64())
}

impl Interior {
    /// With a limit on the steps of the simplex, it also leaves undecided what would need an exact proof.
    pub fn settle(&mut self, most_steps: Option<usize>) -> Progress {
        let mut retries = 0..MOST_RETRIES;
        loop {
            self.fix_constants()?;
            let unchecked = std::mem::take(&mut self.unchecked);
            if !self.point.is_empty()
                && unchecked.into_iter().all(|index| self.is_clear(index as usize))
            {
                return Ok(());
            }
            self.point.clear();
            self.rounded.extend(&self.program);
            self.set_ranges();
            let ending = match most_steps {
                Some(most) => self.rounded.solve_within(&[], most),
                None => self.rounded.solve(&[]),
            };
            let has_progressed = match ending {
                Ending::Solved if self.prove_point() => return Ok(()),
                _ if most_steps.is_some() => return Err(Setback::Undecided),
                Ending::Infeasible(outside) => self.heed_obstacle(&outside)?,
                Ending::Solved => false,
                Ending::Unbounded | Ending::Lost => return Err(Setback::Undecided),
            };
            if !has_progressed {
                retries.next().ok_or(Setback::Undecided)?;
                self.rounded.rescale(&self.program);
            }
        }
    }

    fn fix_constants(&mut self) -> Progress {
        if std::mem::replace(&mut self.are_drifts_current, true) {
            return Ok(());
        }
        for &index in &self.named {
            let is_fixed = self.statuses[index as usize].value.is_some();
            self.drifts[index as usize] =
                if is_fixed { Residue(0) } else { Residue::scattered(index as usize) };
        }
        self.hull.complete_drifts(&mut self.drifts);
        let is_open = |index: Index| self.statuses[index as usize].value.is_none();
        for (definition, residues) in
            self.program.rows.iter().zip(&self.row_residues).filter(|it| is_open(it.0.subject))
        {
            self.drifts[definition.subject as usize] = drift_of(residues, &self.drifts);
        }
        let dependent = self.hull.subjects().chain(self.program.rows.iter().map(|it| it.subject));
        for index in Vec::from_iter(
            dependent.filter(|&it| self.drifts[it as usize] == Residue(0) && is_open(it)),
        ) {
            if let (terms, constant) = self.expand(index)
                && terms.is_empty()
            {
                self.give_value(index, constant, false)?;
            }
        }
        Ok(())
    }

    fn set_ranges(&mut self) {
        for (index, status) in self.statuses.iter().enumerate() {
            let [low, high] =
                status.rounded_limits.map(|limit| Some(limit? / self.rounded.scales[index]));
            let most = if status.value.is_some() {
                0.0
            } else {
                (high.unwrap_or(f64::INFINITY) - low.unwrap_or(f64::NEG_INFINITY)) / 4.0
            };
            let margin = |limit: f64| (self.margins[index] * (1.0 + limit.abs())).min(most);
            self.rounded.ranges[index] = [
                low.map_or(f64::NEG_INFINITY, |it| it + margin(it)),
                high.map_or(f64::INFINITY, |it| it - margin(it)),
            ];
        }
    }

    fn is_clear(&self, index: usize) -> bool {
        let (status, ball) = (&self.statuses[index], self.point[index]);
        let [low, high] = status.rounded_limits.map(|limit| limit.map(Ball::around));
        status.value.is_some()
            || low.is_none_or(|it| it.is_below(ball)) && high.is_none_or(|it| ball.is_below(it))
    }

    /// Whether the simplex's coordinates are those of a point that is clear of all bounds.
    fn prove_point(&mut self) -> bool {
        let value_of = |index: usize| self.statuses[index].value.as_ref();
        let coordinate = |index: usize| match (self.roles[index], value_of(index)) {
            (Role::Named(_), Some(value)) => Ball::around(value.to_f64()),
            _ => Ball { centre: self.rounded.true_value(index), radius: 0.0 },
        };
        let mut point = Vec::from_iter((0..self.roles.len()).map(coordinate));
        self.hull.complete_point(&mut point, |index| value_of(index as usize).is_some());
        for definition in
            self.program.rows.iter().filter(|it| value_of(it.subject as usize).is_none())
        {
            point[definition.subject as usize] = Ball::of_sum(0.0, &definition.rounded, &point);
        }
        self.point = point;
        if (0..self.roles.len()).all(|index| self.is_clear(index))
            || self.prove_point_exactly().is_some()
        {
            return true;
        }
        self.point.clear();
        false
    }

    /// For when long chains of equations have made the bounds on rounding too wide.
    fn prove_point_exactly(&mut self) -> Option<()> {
        let coordinates =
            (0..self.roles.len()).map(|index| Rational::from_f64(self.rounded.true_value(index)));
        let mut point: Vec<_> = coordinates.collect::<Option<_>>()?;
        self.hull.complete_exactly(&mut point);
        let mut is_clear = true;
        for index in (0..self.roles.len()).filter(|&index| self.statuses[index].value.is_none()) {
            if let Role::Slack(row) = self.roles[index] {
                let mut value = Rational::ZERO;
                self.program.rows[row]
                    .terms
                    .iter()
                    .for_each(|(used, it)| value.add_product(it, &point[*used as usize]));
                point[index] = value;
            }
            let ([low, high], value) = (&self.program.limits[index], &point[index]);
            self.point[index] = Ball::around(value.to_f64());
            if !low.iter().all(|low| low < value) || !high.iter().all(|high| value < high) {
                is_clear = false;
                self.margins[index] *= 16.0;
            }
        }
        is_clear.then_some(())
    }

    /// Acts on variables that the simplex could not bring clear of their limits. Whether that has fixed any.
    fn heed_obstacle(&mut self, outside: &[(Index, i64)]) -> Result<bool, Setback> {
        let scale = |index: Index| {
            Rational::from_f64(self.rounded.scales[index as usize]).unwrap_or(Rational::ONE)
        };
        let excess = Row::from_iter(
            outside.iter().map(|&(index, sign)| (index, &Rational::from(sign) / &scale(index))),
        );
        let Some(mut zero) = Exact::of(&self.program).rewritten(&self.rounded.basis, &excess)
        else {
            return Ok(false);
        };
        // The rows make these terms add up to zero, so their least values cannot add up to more.
        zero.extend(excess.iter().map(|(index, factor)| (*index, -factor)));
        let least_at = |(index, factor): &(Index, Rational)| {
            self.program.limits[*index as usize][usize::from(factor.is_negative())].clone()
        };
        let Some(limits) = zero.iter().map(least_at).collect::<Option<Vec<_>>>() else {
            return Ok(false);
        };
        let mut room = Rational::ZERO;
        zero.iter().zip(&limits).for_each(|(term, limit)| room.add_product(&-&term.1, limit));
        require(!room.is_negative())?;
        let open = zero
            .into_iter()
            .zip(limits)
            .filter(|it| self.statuses[it.0.0 as usize].value.is_none());
        let open = Vec::from_iter(open);
        if room.is_zero() {
            let has_any = !open.is_empty();
            return open
                .into_iter()
                .try_for_each(|((index, _), limit)| self.equate(index, limit))
                .map(|()| has_any);
        }
        // There is room, but less than the margins take.
        let (share, mut has_narrowed) = (room.to_f64() / (16 * open.len()) as f64, false);
        for ((index, factor), limit) in open {
            let (index, size) =
                (index as usize, self.rounded.scales[index as usize] + limit.to_f64().abs());
            let margin = (share / factor.to_f64().abs() / size).max(4.0 * TOLERANCE);
            has_narrowed |= margin < 0.5 * self.margins[index];
            self.margins[index] = self.margins[index].min(margin);
        }
        Ok(has_narrowed)
    }
}
