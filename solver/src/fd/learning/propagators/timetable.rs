//! Moves tasks off the times at which others, wherever they are put, leave too little of a resource.
//!
//! Each move is explained by a single point in time (Schutt, Feydy, Stuckey and Wallace, 2011), which makes clauses that
//! apply again. Ends move as starts do, with time reversed.

use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{DomainEvents, Priority, PropagationContext, Propagator};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, reason};
use crate::fd::Task;
use crate::fd::learning::quantity::Quantity;

/// A task that would need more steps than this to cross a stretch is moved in one.
const MOST_STEPS: i64 = 4;

/// From `start` until just before `end`, at least `height` is used.
#[derive(Clone, Copy, Default)]
struct Stretch {
    start: i64,
    end: i64,
    height: i64,
}

impl Stretch {
    fn reversed(self) -> Stretch {
        Stretch { start: -self.end, end: -self.start, ..self }
    }

    fn covers(self, first: i64, last: i64) -> bool {
        self.start <= first && last < self.end
    }
}

#[derive(Clone)]
pub struct Timetable {
    /// Those that use the most come first, so that reasons have few.
    tasks: Vec<Task<Quantity>>,
    limit: i64,
    /// The part of each task that does not depend on where it is put.
    parts: Vec<Stretch>,
    steps: Vec<(i64, i64)>,
    profile: Vec<Stretch>,
    code: InferenceCode,
}

impl Timetable {
    pub fn of(tasks: &[Task<Quantity>], limit: i64, code: InferenceCode) -> Subscribed<Timetable> {
        let mut tasks = tasks.to_vec();
        tasks.sort_by_key(|task| -task.usage.as_constant().unwrap_or(0));
        let mut watched = Vec::from_iter(
            tasks.iter().flat_map(|it| [it.start, it.end, it.usage]).map(|it| it.signed),
        );
        watched.sort_unstable();
        watched.dedup_by_key(|it| it.var());
        let parts = vec![Stretch::default(); tasks.len()];
        let propagator =
            Timetable { tasks, limit, parts, steps: Vec::new(), profile: Vec::new(), code };
        Subscribed::new(
            propagator,
            watched.into_iter().enumerate().map(|it| (it.1, DomainEvents::BOUNDS, it.0)),
        )
    }

    fn draw_profile(&mut self, context: &PropagationContext) {
        self.steps.clear();
        for (part, task) in self.parts.iter_mut().zip(&self.tasks) {
            *part = Stretch {
                start: task.start.high(context),
                end: task.end.low(context),
                height: task.usage.low(context),
            };
            if part.start < part.end && part.height > 0 {
                self.steps.extend([(part.start, part.height), (part.end, -part.height)]);
            }
        }
        self.steps.sort_unstable_by_key(|step| step.0);
        self.profile.clear();
        let mut height = 0_i128;
        for pair in self.steps.windows(2) {
            height += i128::from(pair[0].1);
            if pair[0].0 < pair[1].0 && height > 0 {
                let height = height.min(i128::from(self.limit) + 1) as i64;
                self.profile.push(Stretch { start: pair[0].0, end: pair[1].0, height });
            }
        }
    }

    /// Why more than `room` is used from `first` to `last`, by others than `excepted`.
    fn users(
        &self,
        first: i64,
        last: i64,
        mut room: i64,
        excepted: Option<usize>,
    ) -> impl Iterator<Item = Predicate> {
        let users = self.tasks.iter().zip(&self.parts).enumerate();
        users
            .filter(move |(place, (_, part))| {
                Some(*place) != excepted && part.covers(first, last) && part.height > 0
            })
            .take_while(move |(_, (_, part))| {
                room -= part.height;
                room + part.height >= 0
            })
            .flat_map(move |(_, (task, part))| {
                [
                    task.start.at_most(first),
                    task.end.at_least(last + 1),
                    task.usage.at_least(part.height),
                ]
            })
    }

    /// Moves a task's start past the stretches that have no room for it, or with time reversed, its end.
    fn push<const IS_REVERSED: bool>(
        &self,
        context: &mut PropagationContext,
        place: usize,
    ) -> PropagationStatusCP {
        let (task, part) = (self.tasks[place], self.parts[place]);
        let (start, end) = if IS_REVERSED {
            (task.end.negated(), task.start.negated())
        } else {
            (task.start, task.end)
        };
        let (room, count) = (self.limit - part.height, self.profile.len());
        let (mut earliest, mut reach) = (start.low(context), end.low(context));
        let passed = match IS_REVERSED {
            true => count - self.profile.partition_point(|it| it.start < -earliest),
            false => self.profile.partition_point(|it| it.end <= earliest),
        };
        for number in passed..count {
            let plain = self.profile[if IS_REVERSED { count - 1 - number } else { number }];
            let stretch = if IS_REVERSED { plain.reversed() } else { plain };
            if stretch.start >= reach {
                break;
            } else if stretch.height <= room || part.covers(plain.start, plain.start) {
                continue;
            }
            while earliest < stretch.end && earliest < reach {
                let first = reach.min(stretch.end) - 1;
                let is_far = stretch.end - first > MOST_STEPS * (reach - earliest);
                let last = if is_far { stretch.end - 1 } else { first };
                let (from, to) = if IS_REVERSED { (-last - 1, -first - 1) } else { (first, last) };
                let own = [end.at_least(first + 1), task.usage.at_least(part.height)];
                let why = reason(self.users(from, to, room, Some(place)).chain(own));
                context.post(start.at_least(last + 1), (why, &self.code))?;
                (earliest, reach) = (start.low(context), end.low(context));
            }
        }
        Ok(())
    }
}

impl Propagator for Timetable {
    fn name(&self) -> &str {
        "timetable"
    }

    fn priority(&self) -> Priority {
        Priority::Low
    }

    fn propagate(&mut self, mut context: PropagationContext) -> PropagationStatusCP {
        self.draw_profile(&context);
        let Some(&highest) = self.profile.iter().max_by_key(|it| it.height) else { return Ok(()) };
        if highest.height > self.limit {
            let middle = highest.start.midpoint(highest.end - 1);
            return conflict(self.users(middle, middle, self.limit, None), &self.code);
        }
        for (place, part) in self.parts.iter().enumerate() {
            if part.height + highest.height > self.limit {
                if self.tasks[place].start.low(&context) < part.start {
                    self.push::<false>(&mut context, place)?;
                }
                if self.tasks[place].end.high(&context) > part.end {
                    self.push::<true>(&mut context, place)?;
                }
            }
        }
        Ok(())
    }

    fn propagate_from_scratch(&self, context: PropagationContext) -> PropagationStatusCP {
        self.clone().propagate(context)
    }
}
