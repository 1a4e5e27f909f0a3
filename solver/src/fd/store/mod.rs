//! The variables' domains, and the trail that restores them.
//!
//! A domain that spans at most 128 integers is a bit set, whose lowest bit is its minimum. A wider
//! one is its two bounds, with a list of intervals if it has holes or a bound beyond a word.

mod narrowing;
mod reading;

pub(super) use narrowing::Support;

use super::{Domain, Int};

/// A variable of a [`Solver`](super::Solver). They are numbered densely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    /// Every solver's first variable is the constant 1.
    pub(super) const ONE: Var = Var(0);

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Why a constraint was not added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Inconsistent,
    /// A value that it fixes would not fit in memory.
    TooLarge,
    /// The solver's deadline has passed.
    OutOfTime,
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

#[inline(always)]
pub(super) fn require(holds: bool) -> Outcome {
    if holds { Ok(()) } else { Err(Failure::Inconsistent) }
}

/// A statement that a variable of 0 and 1 is 1, or that it is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Literal {
    pub var: Var,
    pub is_positive: bool,
}

impl Literal {
    pub const TRUE: Literal = Literal::of(Var::ONE);

    pub const fn of(var: Var) -> Literal {
        Literal { var, is_positive: true }
    }

    /// Itself, or its negation.
    pub fn is(self, wanted: bool) -> Literal {
        Literal { is_positive: self.is_positive == wanted, ..self }
    }
}

/// The ways that a domain changes, as bits.
pub(super) mod event {
    pub const MIN: u8 = 1;
    pub const MAX: u8 = 2;
    /// Any value has gone.
    pub const HOLE: u8 = 4;
    pub const FIXED: u8 = 8;
    /// A propagator has been attached.
    pub const CONSTRAINED: u8 = 16;
    pub const BOUNDS: u8 = MIN | MAX | FIXED;
    pub const DOMAIN: u8 = BOUNDS | HOLE;

    /// Those of a change.
    #[inline(always)]
    pub fn of(is_raised: bool, is_lowered: bool, is_fixed: bool) -> u8 {
        HOLE + u8::from(is_raised) * MIN + u8::from(is_lowered) * MAX + u8::from(is_fixed) * FIXED
    }
}

/// Bounds are clamped to plus or minus this, so a few can be added without overflow.
pub(super) const LIMIT: i64 = 1 << 60;
const SET_WIDTH: i64 = u128::BITS as i64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    /// Zero unless the domain is a bit set.
    bits: u128,
    min: i64,
    max: i64,
    /// The cell is on the trail already if this is the store's epoch.
    saved_in: u64,
    var: Var,
    /// Since subscribers were last told.
    events: u8,
    /// The events that anything is subscribed to.
    wanted: u8,
    /// The domain is the part of its list that lies within the bounds.
    has_list: bool,
    is_integer: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Change {
    Cell(Cell),
    /// A value was taken from the variable's list.
    Hole(Var, i64),
    /// Its list was replaced by another.
    List(Var),
    Alias(Var),
    NewVariable,
    NewPropagator,
    NewOrigin,
    NewLabeling,
    Subsumed(u32),
    /// How much news had been read before.
    NewsRead(usize),
}

#[derive(Clone, Default)]
pub(super) struct Store {
    cells: Vec<Cell>,
    lists: Vec<Domain>,
    replaced_lists: Vec<Domain>,
    /// For each variable, one that is known to be equal: itself, or an earlier one.
    aliases: Vec<Var>,
    pub trail: Vec<Change>,
    epoch: u64,
    /// The variables that have events.
    pub changed: Vec<Var>,
    /// What propagation has cost, in runs of a small propagator.
    pub work: usize,
}

impl Store {
    pub fn variable_count(&self) -> usize {
        self.cells.len()
    }

    pub fn add_variable(&mut self) -> Var {
        let var = Var(self.cells.len() as u32);
        self.cells.push(Cell {
            bits: 0,
            min: -LIMIT,
            max: LIMIT,
            saved_in: self.epoch,
            var,
            events: 0,
            wanted: event::FIXED,
            has_list: false,
            is_integer: false,
        });
        self.lists.push(Domain::default());
        self.aliases.push(var);
        self.trail.push(Change::NewVariable);
        var
    }

    /// The length of the trail, which can be returned to.
    #[inline]
    pub fn mark(&mut self) -> usize {
        self.epoch += 1;
        self.trail.len()
    }

    pub fn forget_history(&mut self) {
        self.trail.clear();
        self.replaced_lists.clear();
    }

    /// Takes the latest change above a mark off the trail, having undone the changes of cells that came after it. Those are
    /// nearly all, and are read where they lie, since a copy that is read at once stalls the processor.
    #[inline(always)]
    pub fn undo_cells_and_pop(&mut self, mark: usize) -> Option<Change> {
        let mut length = self.trail.len();
        while length > mark
            && let Change::Cell(cell) = &self.trail[length - 1]
        {
            self.cells[cell.var.index()] = *cell;
            length -= 1;
        }
        self.trail.truncate(length);
        self.trail.pop_if(|_| length > mark)
    }

    /// Undoes a change of its own, which has been taken off the trail.
    #[inline(always)]
    pub fn undo(&mut self, change: &Change) {
        match *change {
            Change::Cell(cell) => self.cells[cell.var.index()] = cell,
            Change::Hole(var, value) => self.lists[var.index()].insert(Int::Word(value)),
            Change::List(var) => {
                self.lists[var.index()] = self.replaced_lists.pop().unwrap_or_default()
            }
            Change::Alias(var) => self.aliases[var.index()] = var,
            _ => _ = (self.cells.pop(), self.lists.pop(), self.aliases.pop()),
        }
    }

    /// The variables that have changed since a mark, some of them more than once.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = Var> {
        self.trail[mark..].iter().filter_map(|change| match change {
            Change::Cell(cell) => Some(cell.var),
            _ => None,
        })
    }

    /// A cell, saved and ready to change.
    #[inline(always)]
    fn edit(&mut self, var: Var) -> &mut Cell {
        let cell = &mut self.cells[var.index()];
        if cell.saved_in != self.epoch {
            self.trail.push(Change::Cell(Cell { events: 0, ..*cell }));
            cell.saved_in = self.epoch;
        }
        cell
    }

    #[inline(always)]
    pub fn announce(&mut self, var: Var, events: u8) {
        let cell = &mut self.cells[var.index()];
        if events & cell.wanted != 0 {
            if cell.events == 0 {
                self.changed.push(var);
            }
            cell.events |= events;
        }
    }

    pub fn listen(&mut self, var: Var, events: u8) {
        if events & !self.cells[var.index()].wanted != 0 {
            self.edit(var).wanted |= events;
        }
    }

    #[inline(always)]
    pub fn take_events(&mut self, var: Var) -> u8 {
        std::mem::take(&mut self.cells[var.index()].events)
    }

    /// A number that is another once the variable's latest change has been undone, whatever follows.
    #[inline(always)]
    pub fn version(&self, var: Var) -> u64 {
        self.cells[var.index()].saved_in
    }

    pub fn is_integer(&self, var: Var) -> bool {
        self.cells[var.index()].is_integer
    }

    pub fn declare_integer(&mut self, var: Var) {
        if !self.is_integer(var) {
            self.edit(var).is_integer = true;
            self.announce(var, event::CONSTRAINED);
        }
    }

    /// The earliest variable that is known to be equal.
    #[inline]
    pub fn representative(&self, mut var: Var) -> Var {
        while self.aliases[var.index()] != var {
            var = self.aliases[var.index()];
        }
        var
    }

    #[inline]
    pub fn are_aliases(&self, one: Var, other: Var) -> bool {
        self.representative(one) == self.representative(other)
    }

    /// Notes that two variables are equal. A propagator must keep them so.
    pub fn alias(&mut self, one: Var, other: Var) {
        let (one, other) = (self.representative(one), self.representative(other));
        if one != other {
            self.aliases[one.max(other).index()] = one.min(other);
            self.trail.push(Change::Alias(one.max(other)));
        }
    }

    pub fn words(&self) -> usize {
        (self.cells.len() * (size_of::<Cell>() + size_of::<Domain>())
            + self.trail.len() * size_of::<Change>())
            / 8
    }
}
