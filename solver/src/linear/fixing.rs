//! Restores the interior point after a change, and fixes the variables that have no room left.
//!
//! Each step returns false on an inconsistency, and leaves it to the caller to undo.

use smallvec::SmallVec;

use super::Rational;
use super::point::{Amount, Position, Side, Value};
use super::simplex::{Goal, Outcome};
use super::tableau::{Index, Tableau, scattered};

/// The variables that may be too close to a bound, or beyond it.
type Suspects = SmallVec<[Index; 4]>;

impl Tableau {
    /// Brings a variable clear of its bounds, given that all the others are.
    pub fn repair(&mut self, index: Index) -> bool {
        self.repair_all(Suspects::from_slice(&[index]))
    }

    fn repair_all(&mut self, mut suspects: Suspects) -> bool {
        while let Some(index) = suspects.pop() {
            let variable = &self[index];
            if variable.fixed {
                continue;
            }
            let Some((side, limit)) = variable.limit_exceeded_by(variable.value()) else {
                continue;
            };
            if let Outcome::Blocked(gradient) =
                self.push(index, side.opposite(), Goal::AtLeastAsFarAs(&limit))
                && !self.fix_at_optimum(index, &limit.real, &gradient, &mut suspects)
            {
                return false;
            }
        }
        true
    }

    /// Fixes a variable to `number`.
    pub fn equate(&mut self, index: Index, number: Rational) -> bool {
        if !self[index].admits(&number) {
            return false;
        }
        self.pivot_on_unbounded(index);
        let goal = Value::exactly(number);
        let mut suspects = Suspects::new();
        let consistent = if !self[index].is_basic() && !self[index].is_bounded() {
            self.fix_independent([(index, goal.real)], &mut suspects)
        } else if let Outcome::Blocked(gradient) = self.push_to(index, &goal) {
            self.fix_at_optimum(index, &goal.real, &gradient, &mut suspects)
        } else if let Some((entering, _)) = self.gradient(index).first() {
            if *entering != index {
                self.exchange(index, *entering);
            }
            self.fix_independent([(index, goal.real)], &mut suspects)
        } else {
            self.set_fixed(index)
        };
        consistent && self.repair_all(suspects)
    }

    pub fn push_to(&mut self, index: Index, goal: &Value) -> Outcome {
        let side = if goal < self[index].value() { Side::Lower } else { Side::Upper };
        self.push(index, side, Goal::Exactly(goal))
    }

    /// Handles a variable that was blocked on its way to `needed`. If only infinitesimals are
    /// missing, it can get there, but just with all that block it exactly on their bounds.
    fn fix_at_optimum(
        &mut self,
        index: Index,
        needed: &Rational,
        gradient: &[(Index, Rational)],
        suspects: &mut Suspects,
    ) -> bool {
        let on_bound = |index: Index| (index, self[index].value().real.clone());
        let is_allowed = |index: Index| self[index].admits(&self[index].value().real);
        if self[index].value().real != *needed
            || !is_allowed(index)
            || !gradient.iter().all(|(blocker, _)| is_allowed(*blocker))
        {
            return false;
        }
        let blockers: SmallVec<[_; 4]> =
            gradient.iter().map(|(blocker, _)| on_bound(*blocker)).collect();
        self.fix_independent(blockers, suspects) && (self[index].fixed || self.set_fixed(index))
    }

    /// Fixes independent variables to numbers, and then whatever that makes constant.
    fn fix_independent(
        &mut self,
        numbers: impl IntoIterator<Item = (Index, Rational)>,
        suspects: &mut Suspects,
    ) -> bool {
        let change_to = |(index, number): (Index, Rational)| {
            let mut change = Position::at_rest(number);
            change.add_scaled(&Rational::from(-1), &self[index].position);
            (index, change)
        };
        let changes: SmallVec<[_; 2]> = numbers.into_iter().map(change_to).collect();
        // A variable comes after those in its row, so finding it constant takes one look at that row.
        for (index, _) in self.displace(changes).iter() {
            let consistent = if self[index].is_basic() {
                self.fix_if_constant(index)
            } else {
                self.set_fixed(index)
            };
            if !consistent {
                return false;
            }
            if !self[index].fixed && self[index].is_bounded() {
                suspects.push(index);
            }
        }
        true
    }

    pub fn fix_if_constant(&mut self, index: Index) -> bool {
        if !self[index].position.drift.is_zero() {
            return true;
        }
        let Some((independent, _)) = self.gradient(index).pop() else {
            return self.set_fixed(index);
        };
        // The drifts cancelled by accident. Stir them, or all that depend on this would be tested too.
        let stir =
            Position { value: Value::ZERO, drift: scattered(index as usize + self.trail_length()) };
        self.displace([(independent, stir)]);
        true
    }
}
