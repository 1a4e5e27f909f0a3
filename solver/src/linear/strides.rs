//! Short cuts for the simplex, each of whose own steps costs as much as the whole gradient is long.

use super::Rational;
use super::point::{Amount, Position, Side, Value};
use super::tableau::{Index, Tableau};
use super::unbounded::{GLANCE, glance};

/// How many nearby variables are tried.
const MOST_TRIES: usize = 4;

/// A shorter gradient is followed one variable at a time.
const LONG_GRADIENT: usize = 16;

impl Tableau {
    /// Takes a variable at the end of a long chain of rows to `destination` by moving one close to it,
    /// if one has the room.
    pub fn reach_by_nearby_move(&mut self, target: Index, side: Side, destination: &Value) -> bool {
        if self.size() < GLANCE || !self[target].is_basic() {
            return false;
        }
        let below = glance(target, |user| {
            self[user].row.iter().map(|(used, _)| *used).filter(|used| !self[*used].fixed)
        });
        if below.len() < GLANCE {
            return false;
        }
        let independent = below.into_iter().filter(|used| !self[*used].is_basic());
        let found = independent.take(MOST_TRIES).find_map(|entering| {
            self.has_few_dependents(entering).then_some(())?;
            let rates = self.effects([(entering, Rational::ONE)]);
            let (_, slope) =
                rates.iter().find(|(moved, rate)| *moved == target && !rate.is_zero())?;
            let heading = side.times(slope).sign();
            let needed = self[target].value().time_to(destination, &(slope * &heading));
            let rates = self.effects([(entering, heading)]);
            let obstacle = self.first_obstacle(target, &rates, false);
            obstacle.is_none_or(|(room, _)| needed <= room).then_some((rates, needed))
        });
        found.map(|(rates, time)| self.advance(&rates, time)).is_some()
    }

    /// Moves all of a long gradient to its bounds in one go, as far as that stays short of
    /// `destination`, unless some other bound is in the way.
    pub fn move_many_at_once(
        &mut self,
        target: Index,
        gradient: &[(Index, Rational)],
        side: Side,
        destination: Option<&Value>,
    ) {
        if gradient.len() < LONG_GRADIENT {
            return;
        }
        let mut reached = self[target].value().clone();
        let moves = gradient.iter().filter_map(|(index, slope)| {
            let limit = self[*index].inner_limit(side.times(slope))?;
            let change = self[*index].value().time_to(&limit, &Rational::ONE);
            let mut further = reached.clone();
            further.add_scaled(slope, &change);
            let is_short = destination.is_none_or(|value| side.exceeds(value, &further));
            (is_short && side.exceeds(&further, &reached)).then(|| {
                reached = further;
                (*index, Position { value: change, drift: Rational::ZERO })
            })
        });
        let (moves, start) = (Vec::from_iter(moves), self.trail_length());
        let is_blocked = self.displace(moves).iter().any(|(moved, _)| {
            moved != target && self[moved].limit_exceeded_by(self[moved].value()).is_some()
        });
        if is_blocked {
            self.undo_to(start);
        }
    }
}
