//! The tableau of a [`Retractable`](super::Retractable): a variable for each direction, whose bounds are the
//! tightest that are claimed. Loosening a bound leaves the point a solution, so withdrawing costs no search.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use slab::Slab;

use crate::linear::direction::Direction;
use crate::linear::footprints::Footprints;
use crate::linear::point::{Amount, Bound, Position, Side, Value};
use crate::linear::simplex::{Goal, Outcome};
use crate::linear::tableau::{Index, Role, Row, Tableau};
use crate::linear::{Rational, Var};

/// So many variables of the tableau may be unused, however few are in use.
const FEWEST_UNUSED: usize = 64;

/// How far a direction may go on one side. It is negated on the lower, so the lesser is the tighter on both.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    pub number: Rational,
    pub is_attained: bool,
}

/// A bound on a line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Limit {
    pub line: usize,
    pub side: Side,
    pub extent: Extent,
}

/// One side of a line.
#[derive(Default)]
pub struct End {
    claims: BTreeSet<(Extent, usize)>,
    /// The bounds that questions ask about, each with its question.
    pub thresholds: BTreeSet<(Extent, usize)>,
    /// How far it could go when the thresholds were last compared with that. `None` is without end.
    pub extent: Option<Extent>,
}

pub struct Line {
    pub direction: Direction,
    index: Index,
    pub ends: [End; 2],
}

#[derive(Default)]
pub struct Lines {
    tableau: Tableau,
    pub lines: Slab<Line>,
    by_direction: FxHashMap<Direction, usize>,
    /// The line of each of the tableau's variables.
    by_index: Vec<usize>,
    /// With this many lines, the unused ones are worth dropping.
    crowded_size: usize,
    /// Of the extents, by [`end_number`].
    pub footprints: Footprints,
}

pub fn end_number(line: usize, side: Side) -> usize {
    2 * line + side as usize
}

fn unit(var: Var) -> Direction {
    Direction(smallvec::smallvec![(var, Rational::ONE)])
}

impl Line {
    fn bound(&self, side: Side) -> Option<Bound> {
        let (Extent { number, is_attained }, _) = self.ends[side as usize].claims.first()?;
        let limit = number * &side.sign();
        Some(Bound { limit, strict: !is_attained, may_be_touched: *is_attained })
    }

    fn is_used(&self) -> bool {
        self.ends.iter().any(|end| !end.claims.is_empty() || !end.thresholds.is_empty())
    }
}

impl Lines {
    pub fn line_of(&mut self, direction: Direction) -> usize {
        if let Some(line) = self.by_direction.get(&direction) {
            return *line;
        }
        if direction.0.len() > 1 {
            direction.0.iter().for_each(|(var, _)| _ = self.line_of(unit(*var)));
        }
        let line = Line { direction: direction.clone(), index: 0, ends: Default::default() };
        let line = self.lines.insert(line);
        self.by_direction.insert(direction, line);
        self.give_variable(line, Value::ZERO);
        line
    }

    /// The lines of its quantities must have theirs. `value` is for one that is a quantity itself.
    fn give_variable(&mut self, line: usize, value: Value) {
        let terms = &self.lines[line].direction.0;
        let index = if terms.len() == 1 {
            self.tableau.add(Role::Slack, value)
        } else {
            let (mut row, mut position) = (Row::with_capacity(terms.len()), Position::default());
            for (var, coefficient) in terms {
                let used = self.lines[self.by_direction[&unit(*var)]].index;
                position.add_scaled(coefficient, &self.tableau[used].position);
                row.push((used, coefficient.clone()));
                self.tableau.mention(used);
            }
            row.sort_unstable_by_key(|(used, _)| *used);
            self.tableau.add_basic(Role::Slack, row, position)
        };
        self.lines[line].index = index;
        self.by_index.push(line);
    }

    /// Adds a claim's limits, or none of them. It then gives claims that they contradict, perhaps itself too.
    pub fn impose(&mut self, claim: usize, limits: &[Limit]) -> Result<(), Vec<usize>> {
        let start = self.tableau.trail_length();
        let imposed = limits.iter().try_for_each(|limit| self.impose_one(claim, limit));
        if imposed.is_err() {
            limits.iter().for_each(|limit| _ = self.remove_claim(claim, limit));
            self.tableau.undo_to(start);
        }
        imposed
    }

    fn impose_one(&mut self, claim: usize, limit: &Limit) -> Result<(), Vec<usize>> {
        let (line, side) = (&mut self.lines[limit.line], limit.side);
        let claims = &mut line.ends[side as usize].claims;
        let is_tightest = claims.first().is_none_or(|(tightest, _)| limit.extent < *tightest);
        claims.insert((limit.extent.clone(), claim));
        let Some(bound) = line.bound(side).filter(|_| is_tightest) else { return Ok(()) };
        let (index, furthest) = (line.index, bound.inner_limit(side));
        let facing = self.tableau[index].inner_limit(side.opposite());
        if facing.is_some_and(|facing| side.exceeds(&facing, &furthest)) {
            return Err(Vec::from_iter(self.claimant(index, side.opposite())));
        }
        self.tableau.set_bound(index, side, bound);
        match self.tableau.push(index, side.opposite(), Goal::AtLeastAsFarAs(&furthest)) {
            Outcome::Blocked(gradient) => Err(gradient
                .iter()
                .filter_map(|(blocker, slope)| {
                    self.claimant(*blocker, side.opposite().times(slope))
                })
                .collect()),
            _ => Ok(()),
        }
    }

    fn claimant(&self, index: Index, side: Side) -> Option<usize> {
        let line = &self.lines[self.by_index[index as usize]];
        line.ends[side as usize].claims.first().map(|(_, claim)| *claim)
    }

    /// Says whether that has loosened the line's bound.
    fn remove_claim(&mut self, claim: usize, limit: &Limit) -> bool {
        let claims = &mut self.lines[limit.line].ends[limit.side as usize].claims;
        claims.remove(&(limit.extent.clone(), claim));
        claims.first().is_none_or(|(tightest, _)| limit.extent < *tightest)
    }

    pub fn lift(&mut self, claim: usize, limit: &Limit) {
        if self.remove_claim(claim, limit) {
            let line = &self.lines[limit.line];
            self.tableau.set_bound(line.index, limit.side, line.bound(limit.side));
        }
    }

    /// Puts in doubt the extents that the changes so far may have moved.
    pub fn commit(&mut self) {
        self.footprints.touch(self.tableau.touched_since(0));
        self.tableau.forget_trail();
    }

    /// How far a line can go, if not without end. Adds to `footprint` the variables that this rests on.
    pub fn extent(
        &mut self,
        line: usize,
        side: Side,
        footprint: &mut Vec<Index>,
    ) -> Option<Extent> {
        let (index, start) = (self.lines[line].index, self.tableau.trail_length());
        let own_limit = self.tableau[index].inner_limit(side);
        let goal = own_limit.as_ref().map_or(Goal::Optimum, Goal::AtLeastAsFarAs);
        let outcome = self.tableau.push(index, side, goal);
        footprint.extend(self.tableau.touched_since(start).chain([index]));
        match &outcome {
            Outcome::Reached => {}
            Outcome::Blocked(gradient) => footprint.extend(gradient.iter().map(|(it, _)| *it)),
            Outcome::Unbounded(entering) => footprint
                .extend(self.tableau.effects([(*entering, Rational::ONE)]).iter().map(|it| it.0)),
        }
        let Value { real, delta } = self.tableau[index].value();
        let extent = Extent { number: real * &side.sign(), is_attained: delta.is_zero() };
        self.tableau.undo_to(start);
        (!matches!(outcome, Outcome::Unbounded(_))).then_some(extent)
    }

    /// Now and then, makes the tableau anew at the same point, without the lines that are not in use.
    pub fn drop_unused(&mut self) {
        if self.lines.len() < self.crowded_size.max(FEWEST_UNUSED) {
            return;
        }
        let used = self.lines.iter().filter(|(_, line)| line.is_used());
        let quantities = BTreeSet::from_iter(used.flat_map(|it| &it.1.direction.0).map(|it| it.0));
        self.lines.retain(|_, line| {
            line.is_used()
                || matches!(line.direction.0[..], [(var, _)] if quantities.contains(&var))
        });
        self.by_direction.retain(|_, line| self.lines.contains(*line));
        let old = std::mem::take(&mut self.tableau);
        (self.by_index, self.footprints) = Default::default();
        let mut order = Vec::from_iter(self.lines.iter().map(|(line, _)| line));
        order.sort_by_key(|line| self.lines[*line].direction.0.len() > 1);
        for line in order {
            self.give_variable(line, old[self.lines[line].index].value().clone());
            for side in Side::BOTH {
                self.tableau.set_bound(self.lines[line].index, side, self.lines[line].bound(side));
                if !self.lines[line].ends[side as usize].thresholds.is_empty() {
                    self.footprints.doubt(end_number(line, side));
                }
            }
        }
        self.crowded_size = 2 * self.lines.len();
    }

    pub fn words(&self) -> usize {
        self.tableau.words() + self.lines.len() * size_of::<Line>() / 2 + self.footprints.words()
    }
}
