//! Linear claims that can be withdrawn in any order, and questions that hold while the claims entail them.
//!
//! Each constraint is a bound on a *line*, the values of one direction. A question's bounds are *thresholds*,
//! kept in order, so when the extent of a line changes, only those that it has passed are looked at.

mod lines;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::conflict::minimal_conflict;
use super::direction::Direction;
use super::point::Side;
use super::{Constraint, Rational, Relation, Sum};
use lines::{Extent, Limit, Lines, end_number};

type Limits = SmallVec<[Limit; 2]>;

struct Question {
    limits: Limits,
    /// How many of them are not entailed, or are false in themselves.
    unmet: usize,
    is_reported_to_hold: bool,
}

/// The owner numbers the variables, the claims and the questions, and may use a number again once nothing has
/// it. No constraint may be a disequation.
#[derive(Default)]
pub struct Retractable {
    lines: Lines,
    claims: FxHashMap<usize, Limits>,
    questions: FxHashMap<usize, Question>,
    /// The questions that may have started or stopped holding.
    stirred: BTreeSet<usize>,
    footprint: Vec<u32>,
}

fn meets(extent: Option<&Extent>, threshold: &Extent) -> bool {
    extent.is_some_and(|extent| extent <= threshold)
}

impl Retractable {
    /// `None` if one of the constraints is false in itself.
    fn limits_of(&mut self, constraints: &[Constraint]) -> Option<Limits> {
        self.lines.drop_unused();
        let mut limits = Limits::new();
        for Constraint { sum, relation } in constraints {
            debug_assert_ne!(*relation, Relation::NotEqual);
            let Some((direction, scale)) = Direction::of(sum) else {
                relation.holds_of(&sum.constant).then_some(())?;
                continue;
            };
            let (line, side) = (self.lines.line_of(direction), Side::Upper.times(&scale));
            let number = -&(&sum.constant / &scale.abs());
            if *relation == Relation::Equal {
                let extent = Extent { number: -&number, is_attained: true };
                limits.push(Limit { line, side: side.opposite(), extent });
            }
            let extent = Extent { number, is_attained: *relation != Relation::Less };
            limits.push(Limit { line, side, extent });
        }
        limits.sort_unstable();
        limits
            .dedup_by(|looser, tighter| (looser.line, looser.side) == (tighter.line, tighter.side));
        Some(limits)
    }

    fn constraints_of(&self, limits: &[Limit]) -> Vec<Constraint> {
        let constraint = |Limit { line, side, extent }: &Limit| {
            let terms = self.lines.lines[*line].direction.0.iter();
            let terms =
                terms.map(|(var, coefficient)| (*var, coefficient * &side.sign())).collect();
            let relation = Relation::inequality(!extent.is_attained);
            Constraint { sum: Sum { terms, constant: -&extent.number }, relation }
        };
        limits.iter().map(constraint).collect()
    }

    /// Holds all of a claim, or none of it. It then gives held claims that contradict it, all of which are needed.
    pub fn hold(&mut self, claim: usize, constraints: &[Constraint]) -> Result<(), Vec<usize>> {
        let limits = self.limits_of(constraints).ok_or(Vec::new())?;
        let Err(mut rivals) = self.lines.impose(claim, &limits) else {
            self.claims.insert(claim, limits);
            return Ok(());
        };
        rivals.retain(|rival| *rival != claim);
        rivals.sort_unstable();
        rivals.dedup();
        // The bounds that block the simplex are a minimal conflict. A claim on several lines may bring others.
        let is_on_one_line = |limits: &Limits| limits.iter().all(|it| it.line == limits[0].line);
        let is_minimal = constraints.len() == 1
            && rivals.iter().all(|rival| is_on_one_line(&self.claims[rival]));
        if is_minimal {
            return Err(rivals);
        }
        let suspects = rivals.into_iter().map(|it| (it, self.constraints_of(&self.claims[&it])));
        Err(minimal_conflict(constraints, suspects))
    }

    pub fn withdraw(&mut self, claim: usize) {
        for limit in self.claims.remove(&claim).iter().flatten() {
            self.lines.lift(claim, limit);
        }
    }

    /// Starts to follow a conjunction, which is taken not to hold until [`Retractable::take_changes`] says so.
    pub fn observe(&mut self, question: usize, constraints: &[Constraint]) {
        let limits = self.limits_of(constraints);
        let mut unmet = usize::from(limits.is_none());
        for Limit { line, side, extent } in limits.iter().flatten() {
            let end = &mut self.lines.lines[*line].ends[*side as usize];
            if end.thresholds.is_empty() {
                self.lines.footprints.doubt(end_number(*line, *side));
            }
            end.thresholds.insert((extent.clone(), question));
            unmet += usize::from(!meets(end.extent.as_ref(), extent));
        }
        let limits = limits.unwrap_or_default();
        self.questions.insert(question, Question { limits, unmet, is_reported_to_hold: false });
        self.stirred.insert(question);
    }

    pub fn stop_observing(&mut self, question: usize) {
        self.stirred.remove(&question);
        let limits = self.questions.remove(&question).map(|it| it.limits);
        for Limit { line, side, extent } in limits.into_iter().flatten() {
            let end = &mut self.lines.lines[line].ends[side as usize];
            end.thresholds.remove(&(extent, question));
            if end.thresholds.is_empty() {
                self.lines.footprints.remove(end_number(line, side));
            }
        }
    }

    /// Reports each question that has started or stopped holding since the last call, with whether it holds.
    pub fn take_changes(&mut self, mut report: impl FnMut(usize, bool)) {
        self.lines.commit();
        while let Some(number) = self.lines.footprints.take_doubtful() {
            let (line, side) = (number / 2, Side::BOTH[number % 2]);
            self.footprint.clear();
            let new = self.lines.extent(line, side, &mut self.footprint);
            self.lines.footprints.set(number, &mut self.footprint);
            self.move_end(line, side, new);
        }
        while let Some(id) = self.stirred.pop_first() {
            if let Some(question) = self.questions.get_mut(&id)
                && question.is_reported_to_hold != (question.unmet == 0)
            {
                question.is_reported_to_hold = question.unmet == 0;
                report(id, question.is_reported_to_hold);
            }
        }
    }

    /// Counts the thresholds that an end passes on its way to a new extent.
    fn move_end(&mut self, line: usize, side: Side, new: Option<Extent>) {
        let end = &mut self.lines.lines[line].ends[side as usize];
        let old = std::mem::replace(&mut end.extent, new.clone());
        let is_tighter = new.as_ref().is_some_and(|new| !meets(old.as_ref(), new));
        let (Some(tight), loose) = (if is_tighter { (new, old) } else { (old, new) }) else {
            return;
        };
        let passed = end.thresholds.range((tight, 0)..);
        for (_, id) in passed.take_while(|(threshold, _)| !meets(loose.as_ref(), threshold)) {
            if let Some(question) = self.questions.get_mut(id) {
                question.unmet = if is_tighter { question.unmet - 1 } else { question.unmet + 1 };
                self.stirred.insert(*id);
            }
        }
    }

    /// The greatest lower and the least upper bound of a sum, where it has them.
    pub fn bounds(&mut self, sum: &Sum) -> [Option<Rational>; 2] {
        let Some((direction, scale)) = Direction::of(sum) else {
            return [Some(sum.constant.clone()), Some(sum.constant.clone())];
        };
        self.lines.drop_unused();
        let line = self.lines.line_of(direction);
        Side::BOTH.map(|side| {
            let extent = self.lines.extent(line, side.times(&scale), &mut Vec::new())?;
            Some(&sum.constant + &(&(&extent.number * &scale.abs()) * &side.sign()))
        })
    }

    /// Roughly how many machine words it occupies.
    pub fn words(&self) -> usize {
        self.lines.words() + (self.claims.len() + self.questions.len()) * size_of::<Question>() / 4
    }
}
