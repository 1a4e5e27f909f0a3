//! At no time do tasks use more than a limit, by the profile of what they must use. Other
//! propagators tie each end to its start and duration, which is positive.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::store::{Outcome, Store, event, require};
use crate::fd::{Int, Task, Var};

pub struct Cumulative {
    pub tasks: Vec<Task<Var>>,
    pub limit: Int,
}

/// A stretch of time, up to `end`, in which at least `height` is used.
struct Stretch {
    start: Int,
    end: Int,
    height: Int,
}

/// The time during which a task runs wherever it is put, which may be none.
fn compulsory_part(store: &Store, task: &Task<Var>) -> Stretch {
    Stretch {
        start: store.max(task.start),
        end: store.min(task.end),
        height: store.min(task.usage),
    }
}

fn profile(parts: &[Stretch]) -> Vec<Stretch> {
    let mut steps: Vec<_> = parts
        .iter()
        .filter(|part| part.start < part.end)
        .flat_map(|part| [(&part.start, part.height.clone()), (&part.end, -&part.height)])
        .collect();
    steps.sort_unstable_by(|one, other| one.0.cmp(other.0));
    let mut height = Int::ZERO;
    let stretches = steps.windows(2).filter_map(|pair| {
        height = &height + &pair[0].1;
        (pair[0].0 < pair[1].0).then(|| Stretch {
            start: pair[0].0.clone(),
            end: pair[1].0.clone(),
            height: height.clone(),
        })
    });
    stretches.collect()
}

impl Cumulative {
    /// Moves a task off the stretches that have no room for it.
    fn fit(
        &self,
        store: &mut Store,
        task: &Task<Var>,
        own: &Stretch,
        profile: &[Stretch],
    ) -> Outcome {
        let is_own = |stretch: &Stretch| own.start <= stretch.start && stretch.end <= own.end;
        let room = &self.limit - &own.height;
        let full = || profile.iter().filter(|stretch| stretch.height > room && !is_own(stretch));
        let duration = store.min(task.duration);
        for stretch in full() {
            let start = store.min(task.start);
            if start < stretch.end && (&start + &duration).max(own.end.clone()) > stretch.start {
                store.at_least(task.start, &stretch.end)?;
            }
        }
        for stretch in full().rev() {
            let end = store.max(task.end);
            if end > stretch.start && (&end - &duration).min(own.start.clone()) < stretch.end {
                store.at_most(task.end, &stretch.start)?;
            }
        }
        let highest =
            profile.iter().filter(|stretch| is_own(stretch)).map(|stretch| &stretch.height).max();
        store.at_most(task.usage, &(&self.limit - &(highest.unwrap_or(&own.height) - &own.height)))
    }

    /// The tasks that must lie within a window of time may not need more than that holds.
    fn check_energy(&self, store: &Store) -> Outcome {
        let mut windows: Vec<_> = self
            .tasks
            .iter()
            .map(|task| {
                (
                    store.min(task.start),
                    store.max(task.end),
                    &store.min(task.duration) * &store.min(task.usage),
                )
            })
            .filter(|window| window.0.is_finite() && window.1.is_finite())
            .collect();
        windows.sort_unstable_by(|one, other| one.1.cmp(&other.1));
        for (start, ..) in &windows {
            let mut energy = Int::ZERO;
            for (_, end, needed) in windows.iter().filter(|window| window.0 >= *start) {
                energy = &energy + needed;
                require(energy <= &(end - start) * &self.limit)?;
            }
        }
        Ok(())
    }
}

impl Propagator for Cumulative {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        for Task { start, duration, end, usage } in &mut self.tasks {
            [start, duration, end, usage].into_iter().for_each(|var| to(var, event::BOUNDS));
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let is_fixed = |task: &Task<Var>| {
            [task.start, task.end, task.usage].into_iter().all(|var| store.is_fixed(var))
        };
        let open: Vec<_> =
            (0..self.tasks.len()).filter(|&place| !is_fixed(&self.tasks[place])).collect();
        let parts: Vec<_> = self.tasks.iter().map(|task| compulsory_part(store, task)).collect();
        let profile = profile(&parts);
        require(profile.iter().all(|stretch| stretch.height <= self.limit))?;
        store.work += self.tasks.len().pow(2) / 2;
        open.iter()
            .try_for_each(|&place| self.fit(store, &self.tasks[place], &parts[place], &profile))?;
        self.check_energy(store)?;
        Ok(Status::subsumed_if(open.is_empty()))
    }

    fn cost(&self) -> Cost {
        Cost::Higher
    }
}
