//! The solver's state, and the trailed primitives through which it changes.

use std::cell::Cell;
use std::mem;

use smallvec::SmallVec;

use super::journal::Effort;
use super::point::{Amount, Bound, Position, Range, Side, Value};
use super::{Rational, Var};

/// The number of a variable in the tableau, where slacks count too.
pub type Index = u32;

/// Terms sorted by variable, without repeats or zeros.
pub type Row = Vec<(Index, Rational)>;

/// A row that is usually short and short-lived.
pub type Terms = SmallVec<[(Index, Rational); 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Named(Var),
    Slack,
    /// The slack of a disequation.
    NonZero,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub role: Role,
    pub position: Position,
    /// Empty unless the variable is basic. It means nothing once the variable is fixed.
    pub row: Row,
    /// The variables whose rows mention this one.
    pub users: SmallVec<[Index; 4]>,
    pub fixed: bool,
    bounds: Range,
    implied: Range,
    /// Scratch space: the variable's place in the latest flow in each direction.
    pub places: [Cell<u32>; 2],
}

impl Variable {
    pub fn value(&self) -> &Value {
        &self.position.value
    }

    pub fn is_basic(&self) -> bool {
        !self.row.is_empty()
    }

    pub fn is_bounded(&self) -> bool {
        self.bounds.iter().any(Option::is_some)
    }

    pub fn bound(&self, side: Side) -> Option<&Bound> {
        self.bounds[side as usize].as_ref()
    }

    /// The tighter of its own bound and its implied one.
    pub fn known_bound(&self, side: Side) -> Option<&Bound> {
        Bound::tighter(self.bound(side), self.implied[side as usize].as_ref(), side)
    }

    /// If so, it changes with no independent variable that lacks bounds.
    pub fn has_known_bound(&self) -> bool {
        self.is_bounded() || self.implied.iter().any(Option::is_some)
    }

    pub fn inner_limit(&self, side: Side) -> Option<Value> {
        self.bound(side).map(|bound| bound.inner_limit(side))
    }

    /// The side on which `value` would not be clear of the bounds, and the limit there.
    pub fn limit_exceeded_by(&self, value: &Value) -> Option<(Side, Value)> {
        Side::BOTH.into_iter().find_map(|side| {
            let limit = self.inner_limit(side)?;
            side.exceeds(value, &limit).then_some((side, limit))
        })
    }

    /// Whether the variable may be fixed to `number`.
    pub fn admits(&self, number: &Rational) -> bool {
        let within = |side| self.bound(side).is_none_or(|bound| bound.admits(side, number));
        within(Side::Lower)
            && within(Side::Upper)
            && !(self.role == Role::NonZero && number.is_zero())
    }
}

/// A change, with what it replaced.
#[derive(Clone, Debug)]
enum Change {
    Added,
    Moved(Index, Position),
    Defined(Index, Row),
    Bounded(Index, Side, Option<Bound>),
    Implied(Index, Side, Option<Bound>),
    Fixed(Index),
    /// A constraint on it was told, which need not have changed it.
    Mentioned(Index),
}

#[derive(Clone, Debug, Default)]
pub struct Tableau {
    variables: Vec<Variable>,
    /// Where each `Var` is among the variables.
    named: SmallVec<[Index; 4]>,
    /// Those fixed and not yet reported, oldest first.
    newly_fixed: Vec<Var>,
    trail: Vec<Change>,
    term_count: usize,
    pub effort: Effort,
}

impl std::ops::Index<Index> for Tableau {
    type Output = Variable;

    #[inline]
    fn index(&self, index: Index) -> &Variable {
        &self.variables[index as usize]
    }
}

/// A scattered positive number, so that drifts seldom cancel by accident.
pub fn scattered(seed: usize) -> Rational {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    Rational::from((mixed >> 52).cast_signed() + 1)
}

impl Tableau {
    pub fn named_count(&self) -> usize {
        self.named.len()
    }

    /// How many variables it has, slacks included.
    pub fn size(&self) -> usize {
        self.variables.len()
    }

    pub fn term_count(&self) -> usize {
        self.term_count
    }

    pub fn index_of(&self, var: Var) -> Index {
        self.named[var.0 as usize]
    }

    /// Adds an independent variable without bounds.
    pub fn add(&mut self, role: Role, value: Value) -> Index {
        let index = self.variables.len() as Index;
        self.variables.push(Variable {
            role,
            position: Position { value, drift: scattered(index as usize) },
            row: Row::new(),
            users: SmallVec::new(),
            fixed: false,
            bounds: [None, None],
            implied: [None, None],
            places: Default::default(),
        });
        if let Role::Named(_) = role {
            self.named.push(index);
        }
        self.record(Change::Added);
        index
    }

    /// Adds a basic variable, given the position of what it stands for.
    pub fn add_basic(&mut self, role: Role, row: Row, position: Position) -> Index {
        let index = self.add(role, Value::ZERO);
        self.variables[index as usize].position = position;
        self.replace_row(index, row);
        index
    }

    /// Moves this variable alone, by `factor * change`.
    pub fn shift(&mut self, index: Index, factor: &Rational, change: &Position) {
        self.effort.add(factor.weight().max(change.weight()));
        self.record(Change::Moved(index, self[index].position.clone()));
        self.variables[index as usize].position.add_scaled(factor, change);
    }

    pub fn set_row(&mut self, index: Index, row: Row) {
        let old = self.replace_row(index, row);
        self.record(Change::Defined(index, old));
    }

    #[inline(always)]
    pub fn set_bound(&mut self, index: Index, side: Side, bound: impl Into<Option<Bound>>) {
        let place = &mut self.variables[index as usize].bounds[side as usize];
        let old = mem::replace(place, bound.into());
        self.record(Change::Bounded(index, side, old));
    }

    #[inline(always)]
    pub fn set_implied(&mut self, index: Index, side: Side, bound: Bound) {
        let old = self.variables[index as usize].implied[side as usize].replace(bound);
        self.record(Change::Implied(index, side, old));
    }

    pub fn mention(&mut self, index: Index) {
        self.record(Change::Mentioned(index));
    }

    /// The variables that have been moved or constrained since the trail had this length, with repeats.
    pub fn touched_since(&self, length: usize) -> impl Iterator<Item = Index> {
        self.trail[length..].iter().filter_map(|change| match change {
            Change::Moved(index, _)
            | Change::Bounded(index, ..)
            | Change::Fixed(index)
            | Change::Mentioned(index) => Some(*index),
            Change::Added | Change::Defined(..) | Change::Implied(..) => None,
        })
    }

    /// Fixes a variable where it stands, and says whether that value is allowed.
    pub fn set_fixed(&mut self, index: Index) -> bool {
        self.variables[index as usize].fixed = true;
        if let Role::Named(var) = self[index].role {
            self.newly_fixed.push(var);
        }
        self.record(Change::Fixed(index));
        self[index].admits(&self[index].value().real)
    }

    pub fn has_newly_fixed(&self) -> bool {
        !self.newly_fixed.is_empty()
    }

    pub fn take_newly_fixed(&mut self) -> Vec<Var> {
        mem::take(&mut self.newly_fixed)
    }

    fn replace_row(&mut self, index: Index, row: Row) -> Row {
        let old = mem::take(&mut self.variables[index as usize].row);
        for (used, _) in &old {
            let users = &mut self.variables[*used as usize].users;
            if let Some(place) = users.iter().rposition(|user| *user == index) {
                users.swap_remove(place);
            }
        }
        for (used, _) in &row {
            self.variables[*used as usize].users.push(index);
        }
        self.term_count = self.term_count + row.len() - old.len();
        self.variables[index as usize].row = row;
        old
    }

    #[inline(always)]
    fn record(&mut self, change: Change) {
        if self.trail.capacity() == 0 {
            // Enough for a small tell or ask, without growing step by step.
            self.trail.reserve(16);
        }
        self.trail.push(change);
    }

    pub fn trail_length(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, length: usize) {
        while self.trail.len() > length
            && let Some(change) = self.trail.pop()
        {
            match change {
                Change::Added => self.remove_last(),
                Change::Moved(index, old) => self.variables[index as usize].position = old,
                Change::Defined(index, old) => drop(self.replace_row(index, old)),
                Change::Bounded(index, side, old) => {
                    self.variables[index as usize].bounds[side as usize] = old
                }
                Change::Implied(index, side, old) => {
                    self.variables[index as usize].implied[side as usize] = old
                }
                Change::Mentioned(_) => {}
                Change::Fixed(index) => {
                    let variable = &mut self.variables[index as usize];
                    variable.fixed = false;
                    self.newly_fixed.pop_if(|var| variable.role == Role::Named(*var));
                }
            }
        }
    }

    fn remove_last(&mut self) {
        self.replace_row(self.variables.len() as Index - 1, Row::new());
        if let Some(Variable { role: Role::Named(_), .. }) = self.variables.pop() {
            self.named.pop();
        }
    }

    pub fn forget_trail(&mut self) {
        // A large tableau keeps its buffer for the next tell. Small ones are too many for that.
        if self.trail.capacity() <= self.variables.len() {
            self.trail.clear();
        } else {
            self.trail = Vec::new();
        }
    }

    /// Appends the variables of `other`, and returns what was added to the numbers of its `Var`s.
    pub fn absorb(&mut self, other: Tableau) -> u32 {
        let (index_offset, var_offset) = (self.variables.len() as Index, self.named.len() as u32);
        self.variables.extend(other.variables.into_iter().map(|mut variable| {
            if let Role::Named(var) = &mut variable.role {
                var.0 += var_offset;
            }
            variable.row.iter_mut().for_each(|(used, _)| *used += index_offset);
            variable.users.iter_mut().for_each(|user| *user += index_offset);
            variable
        }));
        self.named.extend(other.named.iter().map(|index| index + index_offset));
        self.newly_fixed.extend(other.newly_fixed.iter().map(|var| Var(var.0 + var_offset)));
        self.term_count += other.term_count;
        var_offset
    }

    pub fn words(&self) -> usize {
        let bytes = self.variables.len() * size_of::<Variable>()
            + self.term_count * (size_of::<(Index, Rational)>() + size_of::<Index>())
            + self.trail.len() * size_of::<Change>();
        bytes / size_of::<usize>()
    }
}
