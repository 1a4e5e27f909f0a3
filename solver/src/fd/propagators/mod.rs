//! The propagators, one to a file. `docs/architecture.md` has the recipe for a new one.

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
mod overload;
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
    overload::Overload,
    parity::Parity,
    plus::Plus,
    precedence::Precedence,
    signal::Signal,
    table::Table,
};
use super::Var;
use super::constraint::{Operand, Poster};
use super::lattice::Relaxation;
use super::model::Part;
use super::store::{Outcome, Store};

/// The constraints whose arguments are integers and lists of them. A row here is all that one needs
/// to be a built-in, in answers and in the reference too. Those with options are read by code of their own.
pub const GLOBALS: &[Global] = &[circuit::GLOBAL];

#[derive(Debug)]
pub struct Global {
    /// `name(*List, ?Integer)`. Any of the integers may be a variable.
    pub signature: &'static str,
    pub summary: &'static str,
    pub(super) post: fn(&mut Poster<'_>, &[Vec<Operand>]) -> Outcome,
}

impl PartialEq for Global {
    fn eq(&self, other: &Global) -> bool {
        self.signature == other.signature
    }
}

impl Global {
    pub fn named(name: &str, arity: usize) -> Option<&'static Global> {
        let has_name = |it: &&Global| it.signature.split('(').next() == Some(name);
        GLOBALS.iter().filter(has_name).find(|it| it.are_lists().count() == arity)
    }

    /// Whether each argument is a list.
    pub fn are_lists(&self) -> impl Iterator<Item = bool> {
        self.signature
            .split(['(', ','])
            .skip(1)
            .map(|argument| argument.trim_start().starts_with('*'))
    }
}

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

/// The first four are the queues, in the order in which they are served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cost {
    Constant,
    Linear,
    Higher,
    /// It only finds sooner what others would. It does not count in the degree of a variable.
    Check,
    /// It keeps its variables apart, and is not queued: [`Propagator::on_fixed`] is called instead.
    Immediate,
    /// It never runs. Waking it is news.
    Signal,
}

/// How much can be known of a propagator from outside, the least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Nature {
    Opaque,
    /// It keeps nothing from one run to the next, so it can be run on any values to test them.
    Test,
    /// Beyond that, [`Propagator::relax`] says all that it does.
    Linear,
}

/// Is given each variable of a propagator, which it may rename, and the events that wake it.
pub(super) type Subscribe<'a> = &'a mut dyn FnMut(&mut Var, u8);

/// Any propagator that is `Clone` has this.
pub(super) trait Duplicate {
    fn duplicate(&self) -> Box<dyn Propagator>;
}

impl<P: Propagator + Clone + 'static> Duplicate for P {
    fn duplicate(&self) -> Box<dyn Propagator> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Propagator> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}

/// It may remove only values that are in no solution, and must fail if its variables are all fixed and
/// the constraint does not hold. So it subscribes at least to the fixing of each. Any may be repeated.
pub(super) trait Propagator: Duplicate + Send {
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

    /// Only a constraint that is not opaque can be forgotten along with its variables.
    fn nature(&self, _store: &Store) -> Nature {
        Nature::Opaque
    }

    /// Adds linear constraints that follow from it, within the present domains. One that moves bounds by
    /// the bounds of others needs this, so that a cycle through it can be settled.
    fn relax(&self, _store: &Store, _relaxation: &mut Relaxation) {}

    /// What it says, for the solver that learns. Without this, that solver's answers are only checked against it.
    fn as_part(&self) -> Option<Part> {
        None
    }
}
