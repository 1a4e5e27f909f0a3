//! The propagators, one to a file. To add one:
//!
//! 1. Implement [`Propagator`]. It may remove only values that are in no solution, and must fail
//!    if its variables are all fixed and the constraint does not hold. Any variable may be repeated.
//! 2. Subscribe it at least to the fixing of each variable.
//! 3. If it moves bounds by the bounds of others, give it a [`Relaxation`], so that a cycle through
//!    it can be settled.
//! 4. Post it from `constraint.rs` or `post/`, and add its plain predicate to `tests/fd/`.

mod absolute;
mod all_different;
mod application;
mod assignment;
mod cardinality;
mod circuit;
mod cumulative;
mod disjunction;
mod disjunctive;
mod distinct;
mod division;
mod element;
mod equality;
mod extremum;
mod graph;
mod lexicographic;
mod linear;
mod lookup;
mod membership;
mod not_equal;
mod offset;
mod parity;
mod plus;
mod power;
mod precedence;
mod product;
mod remainder;
mod signal;
mod table;

pub(super) use self::{
    all_different::AllDifferent,
    application::{Application, Operands},
    cardinality::Cardinality,
    circuit::Circuit,
    cumulative::Cumulative,
    disjunction::Disjunction,
    disjunctive::Disjunctive,
    distinct::Distinct,
    element::Element,
    equality::Equality,
    lexicographic::Lexicographic,
    linear::Linear,
    lookup::Lookup,
    membership::Membership,
    not_equal::NotEqual,
    offset::Offset,
    parity::Parity,
    plus::Plus,
    precedence::Precedence,
    signal::Signal,
    table::Table,
};
use super::Var;
use super::lattice::Relaxation;
use super::store::{Outcome, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    /// Its own changes wake it again.
    Active,
    /// Running it again would find nothing.
    Fixpoint,
    /// It holds whatever values its variables take.
    Subsumed,
}

impl Status {
    #[inline(always)]
    fn subsumed_if(is_subsumed: bool) -> Status {
        if is_subsumed { Status::Subsumed } else { Status::Active }
    }
}

/// The first three are the queues, in the order in which they are served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cost {
    Constant,
    Linear,
    Higher,
    /// It keeps its variables apart, and is not queued: [`Propagator::on_fixed`] is called instead.
    Immediate,
    /// It never runs. Waking it is news.
    Signal,
}

/// Is given each variable of a propagator, which it may rename, and the events that wake it.
pub(super) type Subscribe<'a> = &'a mut dyn FnMut(&mut Var, u8);

pub(super) trait Propagator: Send {
    fn subscribe(&mut self, to: Subscribe<'_>);

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status>;

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn on_fixed(&mut self, _store: &mut Store, _var: Var) -> Outcome {
        Ok(())
    }

    /// `(x, y, offset)`, if it says just that `x` is not `y + offset`.
    fn as_exclusion(&self) -> Option<(Var, Var, i64)> {
        None
    }

    /// Adds linear constraints that follow from it, within the present domains.
    fn relax(&self, _store: &Store, _relaxation: &mut Relaxation) {}
}
