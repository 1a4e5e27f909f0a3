//! Ends a propagation that creeps through wide domains, and would fill the memory with its reasons.
//!
//! Pumpkin stops propagating only at a conflict, so this reports a false one, and marks the solver as spoilt.

use std::rc::Rc;

use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{
    DomainEvents, EnqueueDecision, LocalId, NotificationContext, OpaqueDomainEvent, Priority,
    PropagationContext, Propagator,
};
use pumpkin_core::state::PropagationStatusCP;
use pumpkin_core::variables::DomainId;

use super::{Subscribed, conflict};
use crate::fd::learning::problem::Problem;
use crate::fd::learning::quantity::Signed;
use crate::fd::learning::tally::Tally;

/// A narrower variable cannot creep for long.
const WIDE: i32 = 1 << 16;
/// How many moves of bounds may follow from one choice.
const MOST_MOVES: usize = 1 << 20;

#[derive(Clone)]
pub struct Watchdog {
    moves: usize,
    /// The work that had been done when those began.
    since: u64,
    latest: Signed,
    tally: Rc<Tally>,
    code: InferenceCode,
}

impl Watchdog {
    pub fn of(problem: &Problem, tally: Rc<Tally>, code: InferenceCode) -> Subscribed<Watchdog> {
        let wide = (1..).zip(&problem.ranges).filter(|(_, (low, high))| high - low >= WIDE);
        let watched = wide.map(|(id, _)| Signed::of(DomainId::new(id)));
        let propagator = Watchdog { moves: 0, since: 0, latest: Signed::ONE, tally, code };
        Subscribed::new(propagator, watched.map(|it| (it, DomainEvents::BOUNDS, it.index())))
    }
}

impl Propagator for Watchdog {
    fn name(&self) -> &str {
        "watchdog"
    }

    fn priority(&self) -> Priority {
        Priority::High
    }

    fn notify(
        &mut self,
        _: NotificationContext,
        moved: LocalId,
        _: OpaqueDomainEvent,
    ) -> EnqueueDecision {
        if std::mem::replace(&mut self.since, self.tally.work()) != self.since {
            self.moves = 0;
        }
        (self.moves, self.latest) = (self.moves + 1, Signed(moved.unpack()));
        if self.moves > MOST_MOVES { EnqueueDecision::Enqueue } else { EnqueueDecision::Skip }
    }

    fn propagate_from_scratch(&self, context: PropagationContext) -> PropagationStatusCP {
        if self.moves <= MOST_MOVES {
            return Ok(());
        }
        self.tally.is_spoilt.set(true);
        conflict(
            [self.latest, self.latest.negated()].map(|it| it.at_least(it.low(&context))),
            &self.code,
        )
    }
}
