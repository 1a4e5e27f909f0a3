//! Propagators that explain what they do, for the constraints that take most of the time.
//!
//! Pumpkin has its own for most of these. Ours take sums beyond 32 bits and tasks of varying length, give weaker
//! reasons, which make more general clauses, and run all precedences as one graph.

mod circuit;
mod different;
mod inequality;
mod overload;
mod precedences;
mod product;
mod timetable;
mod watchdog;

pub use self::{
    circuit::Circuit, different::Different, inequality::Inequality, overload::Overload,
    precedences::Precedences, product::Product, timetable::Timetable, watchdog::Watchdog,
};
use pumpkin_core::predicates::{Predicate, PropositionalConjunction};
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{
    DomainEvents, EventsToRegister, LocalId, Propagator, PropagatorConstructor,
    PropagatorConstructorContext, PropagatorSpec, RuntimeCheckers,
};
use pumpkin_core::state::{PropagationStatusCP, propagator_conflict};

use super::quantity::Signed;

/// A propagator with the events that wake it, each under a number of its own choosing.
pub struct Subscribed<P> {
    events: EventsToRegister,
    propagator: P,
}

impl<P> Subscribed<P> {
    fn new(
        propagator: P,
        events: impl IntoIterator<Item = (Signed, DomainEvents, usize)>,
    ) -> Subscribed<P> {
        let mut registered = EventsToRegister::empty();
        for (signed, events, number) in
            events.into_iter().filter(|it| it.0.var() != Signed::ONE.var())
        {
            registered.add(&signed.var(), events, LocalId::from(number as u32));
        }
        Subscribed { events: registered, propagator }
    }
}

impl<P: Propagator + Clone> PropagatorConstructor for Subscribed<P> {
    type PropagatorImpl = P;

    fn create(self, _: PropagatorConstructorContext) -> PropagatorSpec<P> {
        PropagatorSpec {
            registration: self.events,
            checkers: RuntimeCheckers::empty(),
            propagator: self.propagator,
        }
    }
}

/// Leaves out what is said of constants.
fn reason(statements: impl IntoIterator<Item = Predicate>) -> PropositionalConjunction {
    statements.into_iter().filter(|it| it.get_domain() != Signed::ONE.var()).collect()
}

fn conflict(
    statements: impl IntoIterator<Item = Predicate>,
    code: &InferenceCode,
) -> PropagationStatusCP {
    propagator_conflict(reason(statements), code)
}

/// Most reasons are never asked for, so only a number and a value are kept of each.
fn pack(number: usize, value: i64) -> u64 {
    (number as u64) << 32 | u64::from(value as i32 as u32)
}

fn unpack(code: u64) -> (usize, i64) {
    ((code >> 32) as usize, (code as i32).into())
}
