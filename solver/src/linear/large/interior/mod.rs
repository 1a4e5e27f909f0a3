//! Decides tells in floating point, and proves each verdict.
//!
//! As the tableau does, it keeps a point that satisfies all equations and is clear of every other bound. But it keeps
//! only the point's coordinates in the hull of the equations, and shows with bounds on rounding that the rest are clear.
//! Where the simplex finds no such point, its basis gives an exact sum of the bounds in the way. That shows a
//! contradiction, or that they are all equations.

mod settling;

use super::ball::Ball;
use super::factors::Entries;
use super::hull::{Hull, drift_of, residues};
use super::program::{Limits, Program};
use super::proof;
use super::residue::Residue;
use super::rounded::Rounded;
use crate::linear::direction::collect_terms;
use crate::linear::point::Side;
use crate::linear::tableau::{Index, Terms};
use crate::linear::{Constraint, Rational, Relation, Sum, Var};

/// Why a tell has not been accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setback {
    Inconsistent,
    /// Floating point has found nothing that could be proved.
    Undecided,
}

type Progress = Result<(), Setback>;

fn require(holds: bool) -> Progress {
    if holds { Ok(()) } else { Err(Setback::Inconsistent) }
}

#[derive(Clone, Copy, Debug)]
enum Role {
    Named(Var),
    /// The subject of this row.
    Slack(usize),
}

/// What is known of a variable, apart from its limits. One that has a value has limits only if its equation is in the hull.
#[derive(Clone, Debug, Default)]
struct Status {
    are_strict: [bool; 2],
    excluded: Option<Rational>,
    value: Option<Rational>,
    rounded_limits: [Option<f64>; 2],
}

#[derive(Clone, Debug)]
enum Change {
    Added,
    Changed(Index, Box<(Status, Limits)>),
    Equated,
}

#[derive(Clone, Debug, Default)]
pub struct Interior {
    program: Program,
    rounded: Rounded,
    hull: Hull,
    roles: Vec<Role>,
    statuses: Vec<Status>,
    named: Vec<Index>,
    row_residues: Vec<Entries<Residue>>,
    /// A direction within the hull. A variable that changes along it is not constant.
    drifts: Vec<Residue>,
    are_drifts_current: bool,
    /// It is empty unless it has been shown to be clear of all bounds, apart from those of `unchecked`.
    point: Vec<Ball>,
    unchecked: Vec<Index>,
    /// How far from its limits each variable is kept, as a share of one more than they are when scaled.
    margins: Vec<f64>,
    newly_fixed: Vec<Var>,
    trail: Vec<Change>,
}

impl Interior {
    pub fn new_variable(&mut self) {
        let index = self.add(Role::Named(Var(self.named.len() as u32)));
        self.named.push(index);
    }

    fn add(&mut self, role: Role) -> Index {
        let index = self.program.add_variable();
        let (drift, ball) = match role {
            Role::Named(_) => (Residue::scattered(index as usize), Ball::default()),
            Role::Slack(row) if self.point.is_empty() => {
                (drift_of(&self.row_residues[row], &self.drifts), Ball::default())
            }
            Role::Slack(row) => (
                drift_of(&self.row_residues[row], &self.drifts),
                Ball::of_sum(0.0, &self.program.rows[row].rounded, &self.point),
            ),
        };
        self.are_drifts_current &= drift != Residue(0);
        self.point.extend((!self.point.is_empty()).then_some(ball));
        self.drifts.push(drift);
        self.roles.push(role);
        self.statuses.push(Status::default());
        self.margins.push(settling::first_margin(index));
        self.hull.resize(self.roles.len());
        self.trail.push(Change::Added);
        index
    }

    pub fn value(&self, var: Var) -> Option<&Rational> {
        self.statuses[self.named[var.0 as usize] as usize].value.as_ref()
    }

    pub fn has_fixed(&self, var: Var) -> bool {
        (var.0 as usize) < self.named.len() && self.value(var).is_some()
    }

    pub fn take_newly_fixed(&mut self) -> Vec<Var> {
        std::mem::take(&mut self.newly_fixed)
    }

    /// The terms of a sum that have no value yet, and the rest.
    fn form_of(&self, sum: &Sum) -> (Terms, Rational) {
        let (mut terms, mut constant) = (Terms::new(), sum.constant.clone());
        for (var, factor) in &sum.terms {
            match self.value(*var) {
                Some(value) => constant.add_product(factor, value),
                None => terms.push((self.named[var.0 as usize], factor.clone())),
            }
        }
        collect_terms(&mut terms);
        (terms, constant)
    }

    /// Takes in a constraint, whose verdict [`Interior::settle`] then gives. After a setback the caller must undo.
    pub fn post(&mut self, Constraint { sum, relation }: &Constraint) -> Progress {
        let (terms, constant) = self.form_of(sum);
        let (index, limit, side) = match &terms[..] {
            [] => return require(relation.holds_of(&constant)),
            [(index, factor)] if *relation != Relation::NotEqual => {
                (*index, -&(&constant / factor), Side::Upper.times(factor))
            }
            _ => {
                self.row_residues.push(residues(&terms).ok_or(Setback::Undecided)?);
                self.program.define(self.roles.len() as Index, terms.into_vec());
                (self.add(Role::Slack(self.program.rows.len() - 1)), -&constant, Side::Upper)
            }
        };
        match relation {
            Relation::Equal => return self.equate(index, limit),
            Relation::NotEqual => self.change(index, |status, _| status.excluded = Some(limit)),
            _ => return self.restrict(index, side, limit, *relation == Relation::Less),
        }
        Ok(())
    }

    fn change(&mut self, index: Index, action: impl FnOnce(&mut Status, &mut Limits)) {
        let (status, limits) =
            (&mut self.statuses[index as usize], &mut self.program.limits[index as usize]);
        self.trail.push(Change::Changed(index, Box::new((status.clone(), limits.clone()))));
        action(status, limits);
        status.rounded_limits = limits.each_ref().map(|limit| limit.as_ref().map(Rational::to_f64));
    }

    fn restrict(&mut self, index: Index, side: Side, limit: Rational, is_strict: bool) -> Progress {
        let limits = &self.program.limits[index as usize];
        let is_tighter = |old: &Rational| side.exceeds(old, &limit) || is_strict && *old == limit;
        if !limits[side as usize].as_ref().is_none_or(is_tighter) {
            return Ok(());
        }
        if limits[side.opposite() as usize]
            .as_ref()
            .is_some_and(|facing| !side.exceeds(&limit, facing))
        {
            return require(!is_strict).and_then(|()| self.equate(index, limit));
        }
        self.change(index, |status, limits| {
            (status.are_strict[side as usize], limits[side as usize]) = (is_strict, Some(limit))
        });
        self.unchecked.push(index);
        Ok(())
    }

    fn expand(&self, index: Index) -> (Vec<(Index, Rational)>, Rational) {
        let alone = [(index, Rational::ONE)];
        let terms = match self.roles[index as usize] {
            Role::Named(_) => &alone[..],
            Role::Slack(row) => &self.program.rows[row].terms,
        };
        self.hull.expand(terms, |index| self.statuses[index as usize].value.as_ref())
    }

    fn equate(&mut self, index: Index, value: Rational) -> Progress {
        let (terms, constant) = self.expand(index);
        if terms.is_empty() {
            return require(constant == value).and_then(|()| self.give_value(index, value, false));
        }
        self.hull
            .add(&terms, &(&constant - &value), &self.rounded.scales)
            .ok_or(Setback::Undecided)?;
        self.trail.push(Change::Equated);
        self.are_drifts_current = false;
        self.point.clear();
        self.give_value(index, value, true)
    }

    /// The simplex is not told of a value that follows from the hull, since rounding would make that a contradiction.
    fn give_value(&mut self, index: Index, value: Rational, is_in_hull: bool) -> Progress {
        let (status, limits) =
            (&self.statuses[index as usize], &self.program.limits[index as usize]);
        if let Some(known) = &status.value {
            return require(*known == value);
        }
        let is_within = |side: Side| {
            let is_touchable = !status.are_strict[side as usize];
            limits[side as usize]
                .as_ref()
                .is_none_or(|limit| side.exceeds(limit, &value) || is_touchable && *limit == value)
        };
        require(Side::BOTH.into_iter().all(is_within) && status.excluded.as_ref() != Some(&value))?;
        self.change(index, |status, limits| {
            limits.fill(Some(value.clone()).filter(|_| is_in_hull));
            status.value = Some(value);
        });
        if let Role::Named(var) = self.roles[index as usize] {
            self.newly_fixed.push(var);
        }
        Ok(())
    }

    /// The least upper bound of a sum, or `None` within if it has none.
    pub fn supremum(&mut self, sum: &Sum) -> Option<Option<Rational>> {
        let (mut terms, constant) = self.form_of(sum);
        terms.iter_mut().for_each(|term| term.1 = -&term.1);
        if terms.is_empty() {
            return Some(Some(constant));
        }
        Some(
            proof::infimum(&self.program, &mut self.rounded, &terms)?
                .map(|least| &constant - &least),
        )
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        for change in self.trail.split_off(mark.min(self.trail.len())).into_iter().rev() {
            self.are_drifts_current = false;
            match change {
                Change::Equated => {
                    self.hull.remove_latest();
                    self.point.clear();
                }
                Change::Changed(index, old) => {
                    if let (Role::Named(var), Some(_)) =
                        (self.roles[index as usize], &self.statuses[index as usize].value)
                    {
                        self.newly_fixed.pop_if(|last| *last == var);
                    }
                    (self.statuses[index as usize], self.program.limits[index as usize]) = *old;
                }
                Change::Added => match self.roles.pop() {
                    Some(Role::Slack(_)) => {
                        drop((self.program.rows.pop(), self.row_residues.pop()))
                    }
                    _ => drop(self.named.pop()),
                },
            }
        }
        let count = self.roles.len();
        self.program.limits.truncate(count);
        self.statuses.truncate(count);
        self.drifts.truncate(count);
        self.point.truncate(count);
        self.margins.truncate(count);
        self.unchecked.clear();
        self.hull.resize(count);
        self.rounded.truncate(&self.program);
    }

    /// About how many terms it has.
    pub fn size(&self) -> usize {
        self.roles.len() + self.hull.term_count
    }
}
