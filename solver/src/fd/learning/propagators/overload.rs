//! The tasks that must lie within a window of time may not need more of a resource than that holds.

use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{PropagationContext, Propagator};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict};
use crate::fd::Task;
use crate::fd::energy::{Demand, Windows};
use crate::fd::learning::quantity::Quantity;

#[derive(Clone)]
pub struct Overload {
    tasks: Vec<Task<Quantity>>,
    limit: i64,
    windows: Windows,
    code: InferenceCode,
}

impl Overload {
    pub fn of(tasks: &[Task<Quantity>], limit: i64, code: InferenceCode) -> Subscribed<Overload> {
        let watched =
            tasks.iter().flat_map(|it| [it.start, it.end.negated(), it.duration, it.usage]);
        let events =
            watched.enumerate().map(|(number, it)| (it.signed, it.signed.rising(), number));
        Subscribed::new(
            Overload { tasks: tasks.to_vec(), limit, windows: Windows::of(tasks.len()), code },
            events,
        )
    }
}

impl Propagator for Overload {
    fn name(&self) -> &str {
        "overload"
    }

    fn propagate(&mut self, context: PropagationContext) -> PropagationStatusCP {
        for (demand, task) in self.windows.demands.iter_mut().zip(&self.tasks) {
            let energy =
                i128::from(task.duration.low(&context)) * i128::from(task.usage.low(&context));
            *demand =
                Demand { start: task.start.low(&context), end: task.end.high(&context), energy };
        }
        let Some(window) = self.windows.overloaded(self.limit) else { return Ok(()) };
        // The widest window that is still overloaded makes the most general clause.
        let length = ((window.energy - 1) / i128::from(self.limit.max(1))).min(1 << 32) as i64;
        let end = window.end.max(window.start + length);
        let is_within =
            |it: &Demand| it.energy > 0 && it.start >= window.start && it.end <= window.end;
        let within = self.tasks.iter().zip(&self.windows.demands).filter(|it| is_within(it.1));
        let statements = within.flat_map(|(task, _)| {
            let [duration, usage] =
                [task.duration, task.usage].map(|it| it.at_least(it.low(&context)));
            [task.start.at_least(window.start), task.end.at_most(end), duration, usage]
        });
        conflict(statements, &self.code)
    }

    fn propagate_from_scratch(&self, context: PropagationContext) -> PropagationStatusCP {
        self.clone().propagate(context)
    }
}
