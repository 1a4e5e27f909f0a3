//! No two are equal: the value of one that is fixed leaves the others.

use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{
    DomainEvents, EnqueueDecision, ExplanationContext, LazyExplanation, LocalId,
    NotificationContext, OpaqueDomainEvent, Priority, PropagationContext, Propagator,
};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, pack, unpack};
use crate::fd::learning::quantity::Quantity;

#[derive(Clone)]
pub struct Different {
    items: Vec<Quantity>,
    /// The places of those that may have been fixed since it last ran.
    fixed: Vec<usize>,
    reason: [Predicate; 1],
    code: InferenceCode,
}

impl Different {
    pub fn of(items: &[Quantity], code: InferenceCode) -> Subscribed<Different> {
        let (fixed, reason) = ((0..items.len()).collect(), [Predicate::trivially_true()]);
        let events =
            items.iter().enumerate().map(|(place, it)| (it.signed, DomainEvents::ASSIGN, place));
        Subscribed::new(Different { items: items.to_vec(), fixed, reason, code }, events)
    }
}

impl Propagator for Different {
    fn name(&self) -> &str {
        "different"
    }

    fn priority(&self) -> Priority {
        Priority::High
    }

    fn notify(
        &mut self,
        _: NotificationContext,
        place: LocalId,
        _: OpaqueDomainEvent,
    ) -> EnqueueDecision {
        self.fixed.push(place.unpack() as usize);
        EnqueueDecision::Enqueue
    }

    fn synchronise(&mut self, _: NotificationContext<'_>) {
        self.fixed.clear();
    }

    fn propagate(&mut self, mut context: PropagationContext) -> PropagationStatusCP {
        while let Some(place) = self.fixed.pop() {
            let item = self.items[place];
            let value = item.low(&context);
            if value < item.high(&context) {
                continue;
            }
            for (_, other) in self.items.iter().enumerate().filter(|it| it.0 != place) {
                match (other.low(&context), other.high(&context)) {
                    bounds if bounds == (value, value) => {
                        return conflict([item.equal_to(value), other.equal_to(value)], &self.code);
                    }
                    (low, high) if low <= value && value <= high => {
                        context.post(!other.equal_to(value), pack(place, value - item.offset))?
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn propagate_from_scratch(&self, context: PropagationContext) -> PropagationStatusCP {
        Different { fixed: (0..self.items.len()).collect(), ..self.clone() }.propagate(context)
    }

    fn lazy_explanation(&mut self, code: u64, _: ExplanationContext) -> LazyExplanation<'_> {
        let (place, value) = unpack(code);
        self.reason = [self.items[place].equal_to(value + self.items[place].offset)];
        LazyExplanation { predicates: &self.reason, inference_code: self.code.clone() }
    }
}
