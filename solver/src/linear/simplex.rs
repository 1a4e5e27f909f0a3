//! The primal simplex: pushes one variable in one direction, while the others stay within bounds.

use std::cmp::Reverse;

use super::Rational;
use super::flow::Flow;
use super::point::{Position, Side, Value};
use super::tableau::{Index, Role, Row, Tableau, Terms};

/// After this many steps without progress, Bland's rule takes over, which cannot cycle.
const PATIENCE: usize = 12;

/// A move that disturbs this many variables is dear enough to be worth making longer than needed.
const DEAR_MOVE: usize = 8;

/// The same for a slack, which is better left against its bound, where it blocks later pushes at no cost.
const DEAR_SLACK_MOVE: usize = 512;

#[derive(Clone, Copy)]
pub enum Goal<'a> {
    Exactly(&'a Value),
    AtLeastAsFarAs(&'a Value),
    Optimum,
}

pub enum Outcome {
    Reached,
    /// It could go on for ever, by moving this independent variable.
    Unbounded(Index),
    /// The optimum falls short. All the variables of this gradient are against their bounds.
    Blocked(Terms),
}

/// Solves `subject = terms` for the variable at `place` in `terms`. No subject stands for a constant.
pub fn solve_for(terms: &[(Index, Rational)], place: usize, subject: Option<Index>) -> Row {
    let (unknown, coefficient) = &terms[place];
    let factor = &Rational::from(-1) / coefficient;
    let mut row = Row::with_capacity(terms.len());
    let others = terms.iter().filter(|(index, _)| index != unknown);
    row.extend(others.map(|(index, coefficient)| (*index, coefficient * &factor)));
    row.extend(subject.map(|index| (index, -&factor)));
    row.sort_unstable_by_key(|(index, _)| *index);
    row
}

impl Tableau {
    /// Moves `target` towards `side`. Its own bounds are ignored, as are bounds already violated.
    /// If the effort is spent, the outcome means nothing, and all must be undone.
    pub fn push(&mut self, target: Index, side: Side, goal: Goal<'_>) -> Outcome {
        let destination = match goal {
            Goal::Exactly(value) | Goal::AtLeastAsFarAs(value) => Some(value),
            Goal::Optimum => None,
        };
        if destination.is_some_and(|value| !side.exceeds(value, self[target].value())) {
            return Outcome::Reached;
        }
        if destination.is_some_and(|value| self.reach_by_nearby_move(target, side, value)) {
            return Outcome::Reached;
        }
        let (mut stalled, mut is_first_step) = (0, true);
        loop {
            if self.effort.is_spent() {
                return Outcome::Blocked(Terms::new());
            }
            let gradient = self.gradient(target);
            self.effort.add(gradient.len());
            if std::mem::take(&mut is_first_step) {
                self.move_many_at_once(target, &gradient, side, destination);
            }
            let Some((entering, slope)) =
                self.choose_entering(target, &gradient, side, stalled >= PATIENCE)
            else {
                return Outcome::Blocked(gradient);
            };
            let heading = side.times(slope).sign();
            let speed = slope * &heading;
            let rates = self.effects([(*entering, heading)]);
            let obstacle = self.first_obstacle(target, &rates, stalled >= PATIENCE);
            let is_clear = |time: &Value| obstacle.as_ref().is_none_or(|(room, _)| time <= room);
            let needed = destination.map(|value| self[target].value().time_to(value, &speed));
            if let Some(needed) = needed.filter(is_clear) {
                if matches!(goal, Goal::AtLeastAsFarAs(_))
                    && self[target].bound(side).is_none()
                    && let Some(time) = self.overshoot(
                        target,
                        &needed,
                        obstacle.map(|(room, _)| room),
                        rates.size(),
                    )
                {
                    self.advance(&rates, time);
                } else {
                    self.advance(&rates, needed);
                    self.pivot(target, *entering, &rates);
                }
                return Outcome::Reached;
            }
            let Some((room, leaving)) = obstacle else { return Outcome::Unbounded(*entering) };
            stalled = if room == Value::ZERO { stalled + 1 } else { 0 };
            self.advance(&rates, room);
            self.pivot(leaving, *entering, &rates);
        }
    }

    /// How long to make a dear move instead, to spare a run of ever tighter bounds one such move each.
    fn overshoot(
        &self,
        target: Index,
        needed: &Value,
        room: Option<Value>,
        disturbed: usize,
    ) -> Option<Value> {
        if disturbed < if self[target].role == Role::Slack { DEAR_SLACK_MOVE } else { DEAR_MOVE } {
            return None;
        }
        let mut time = &(&needed.real.floor() + &Rational::ONE) * &Rational::from(disturbed as i64);
        if let Some(room) = room {
            time = time.min(&room.real / &Rational::from(2));
        }
        (time > needed.real).then(|| Value::exactly(time))
    }

    fn choose_entering<'a>(
        &self,
        target: Index,
        gradient: &'a [(Index, Rational)],
        side: Side,
        by_blands_rule: bool,
    ) -> Option<&'a (Index, Rational)> {
        let movable = gradient.iter().filter(|(index, slope)| {
            let variable = &self[*index];
            *index == target
                || variable
                    .inner_limit(side.times(slope))
                    .is_none_or(|limit| limit != *variable.value())
        });
        if by_blands_rule {
            movable.min_by_key(|(index, _)| *index)
        } else {
            movable.max_by_key(|(_, slope)| slope.abs())
        }
    }

    /// The ratio test: when the first variable meets a bound, and which. A tie goes to the fastest,
    /// whose bound is likeliest to shield the others, or by Bland's rule to the lowest.
    pub fn first_obstacle(
        &self,
        target: Index,
        rates: &Flow<Rational>,
        by_blands_rule: bool,
    ) -> Option<(Value, Index)> {
        let moving = rates.iter().filter(|(index, rate)| *index != target && !rate.is_zero());
        let meetings = moving.filter_map(|(index, rate)| {
            let limit = self[index].inner_limit(Side::Upper.times(rate))?;
            let time = self[index].value().time_to(&limit, rate);
            let speed = if by_blands_rule { Rational::ZERO } else { rate.abs() };
            (time >= Value::ZERO).then_some((time, Reverse(speed), index))
        });
        meetings.min().map(|(time, _, index)| (time, index))
    }

    pub fn advance(&mut self, rates: &Flow<Rational>, time: Value) {
        if time != Value::ZERO {
            let change = Position { value: time, drift: Rational::ZERO };
            for (index, rate) in rates.iter().filter(|(_, rate)| !rate.is_zero()) {
                self.shift(index, rate, &change);
            }
        }
    }

    /// Makes `leaving` independent in place of `entering`, which must be in its gradient.
    pub fn exchange(&mut self, leaving: Index, entering: Index) {
        let dependents = self.effects([(entering, Rational::ZERO)]);
        self.pivot(leaving, entering, &dependents);
    }

    /// An exchange, given the effects of `entering`.
    pub fn pivot(&mut self, leaving: Index, entering: Index, dependents: &Flow<Rational>) {
        if leaving == entering {
            return;
        }
        // Only what depends on `entering` could close a cycle, so the rest stays unexpanded.
        let terms = self.expand(&self[leaving].row, |index| dependents.contains(self, index));
        let place = terms.iter().position(|(index, _)| *index == entering);
        let row = solve_for(&terms, place.expect("a pivot is not zero"), Some(leaving));
        self.set_row(leaving, Row::new());
        self.set_row(entering, row);
    }
}
