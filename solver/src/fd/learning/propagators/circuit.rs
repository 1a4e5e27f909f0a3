//! No path of successors closes before it has visited every place. Places count from 1, and another propagator keeps
//! successors different.

use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{DomainEvents, Priority, PropagationContext, Propagator};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, reason};
use crate::fd::learning::quantity::Quantity;

#[derive(Clone)]
pub struct Circuit {
    successors: Vec<Quantity>,
    code: InferenceCode,
}

impl Circuit {
    pub fn of(successors: &[Quantity], code: InferenceCode) -> Subscribed<Circuit> {
        let events = successors
            .iter()
            .enumerate()
            .map(|(place, it)| (it.signed, DomainEvents::ASSIGN, place));
        Subscribed::new(Circuit { successors: successors.to_vec(), code }, events)
    }
}

impl Propagator for Circuit {
    fn name(&self) -> &str {
        "circuit"
    }

    fn priority(&self) -> Priority {
        Priority::Low
    }

    fn propagate_from_scratch(&self, mut context: PropagationContext) -> PropagationStatusCP {
        let count = self.successors.len();
        let next = Vec::from_iter(self.successors.iter().map(|it| {
            let place = Some(it.low(&context)).filter(|&low| low == it.high(&context))?;
            usize::try_from(place - 1).ok().filter(|&place| place < count)
        }));
        let (mut is_entered, mut is_visited) = (vec![false; count], vec![false; count]);
        next.iter().flatten().for_each(|&place| is_entered[place] = true);
        // What is left after the paths is on cycles.
        for first in (0..count).filter(|&place| !is_entered[place]).chain(0..count) {
            let (mut last, mut steps) = (first, Vec::new());
            while let Some(place) =
                next[last].filter(|_| !std::mem::replace(&mut is_visited[last], true))
            {
                steps.push(self.successors[last].equal_to(place as i64 + 1));
                last = place;
            }
            match steps.len() {
                0 => {}
                length if last == first && length < count => return conflict(steps, &self.code),
                length if next[last].is_none() && length + 1 < count => context.post(
                    !self.successors[last].equal_to(first as i64 + 1),
                    (reason(steps), &self.code),
                )?,
                _ => {}
            }
        }
        Ok(())
    }
}
