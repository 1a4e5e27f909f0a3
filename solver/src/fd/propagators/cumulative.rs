//! At no time do tasks use more than a limit, by the profile of what they must use, and no window of time is overloaded.
//! Other propagators tie each end to its start and duration, which is positive.
//!
//! It remembers the bounds that it last saw, and redraws and refits only what differs. Undoing is then just one more difference.

use std::collections::BTreeMap;

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::energy::{Demand, Windows};
use crate::fd::model::Part;
use crate::fd::store::{LIMIT, Outcome, Store, event, require};
use crate::fd::{Int, Task, Var};

#[derive(Clone)]
pub struct Cumulative {
    tasks: Vec<Task<Var>>,
    limit: Int,
    seen: Vec<Seen>,
    /// Where compulsory parts begin or end: how many do, and how the height changes.
    steps: BTreeMap<Int, (usize, Int)>,
    profile: Vec<Stretch>,
    windows: Windows,
    /// The work that a run counts as. That decides when a creep is cut short, and so can decide a verdict.
    work: usize,
}

/// A stretch of time, up to `end`, in which at least `height` is used.
#[derive(Clone, Default, PartialEq)]
struct Stretch {
    start: Int,
    end: Int,
    height: Int,
}

#[derive(Clone, Default, PartialEq)]
struct Bounds {
    /// The time during which the task runs wherever it is put, which may be none.
    compulsory: Stretch,
    earliest: Int,
    latest: Int,
    duration: Int,
    most_usage: Int,
}

#[derive(Clone, Default)]
struct Seen {
    bounds: Bounds,
    /// Whether the profile is known to leave those as they are.
    fits: bool,
}

impl Bounds {
    fn of(store: &Store, task: &Task<Var>) -> Bounds {
        Bounds {
            compulsory: Stretch {
                start: store.max(task.start),
                end: store.min(task.end),
                height: store.min(task.usage),
            },
            earliest: store.min(task.start),
            latest: store.max(task.end),
            duration: store.min(task.duration),
            most_usage: store.max(task.usage),
        }
    }
}

impl Cumulative {
    pub fn new(tasks: Vec<Task<Var>>, limit: Int, keeps_first_strength: bool) -> Cumulative {
        let count = tasks.len();
        Cumulative {
            tasks,
            limit,
            seen: vec![Seen::default(); count],
            steps: BTreeMap::new(),
            profile: Vec::new(),
            windows: Windows::of(count),
            work: if keeps_first_strength { count.pow(2) / 2 } else { 4 * count },
        }
    }

    fn draw(&mut self, part: &Stretch, is_added: bool) {
        for (time, change) in [(&part.start, part.height.clone()), (&part.end, -&part.height)] {
            let (count, sum) = self.steps.entry(time.clone()).or_default();
            (*count, *sum) = if is_added {
                (*count + 1, &*sum + &change)
            } else {
                (*count - 1, &*sum - &change)
            };
            if *count == 0 {
                self.steps.remove(time);
            }
        }
    }

    /// Brings the profile up to date, and notes the tasks that may no longer fit it.
    fn look(&mut self, store: &Store) {
        let mut redrawn: Option<(Int, Int)> = None;
        for place in 0..self.tasks.len() {
            let bounds = Bounds::of(store, &self.tasks[place]);
            if bounds == self.seen[place].bounds {
                continue;
            }
            let new = bounds.compulsory.clone();
            let old = std::mem::replace(&mut self.seen[place], Seen { bounds, fits: false })
                .bounds
                .compulsory;
            for (part, is_added) in [(&old, false), (&new, true)]
                .into_iter()
                .filter(|it| old != new && it.0.start < it.0.end)
            {
                self.draw(part, is_added);
                let (start, end) =
                    redrawn.unwrap_or_else(|| (part.start.clone(), part.end.clone()));
                redrawn = Some((start.min(part.start.clone()), end.max(part.end.clone())));
            }
        }
        let Some((start, end)) = redrawn else { return };
        self.seen
            .iter_mut()
            .for_each(|it| it.fits &= it.bounds.latest <= start || end <= it.bounds.earliest);
        let mut height = Int::ZERO;
        self.profile.clear();
        self.profile.extend(self.steps.iter().zip(self.steps.keys().skip(1)).map(
            |((start, step), end)| {
                height = &height + &step.1;
                Stretch { start: start.clone(), end: end.clone(), height: height.clone() }
            },
        ));
    }

    /// Moves a task off the stretches that have no room for it.
    fn fit(&self, store: &mut Store, task: &Task<Var>, own: &Stretch) -> Outcome {
        let is_own = |stretch: &Stretch| own.start <= stretch.start && stretch.end <= own.end;
        let (room, duration) = (&self.limit - &own.height, store.min(task.duration));
        let is_full = |stretch: &Stretch| stretch.height > room && !is_own(stretch);
        let after =
            |time: &Int| &self.profile[self.profile.partition_point(|it| it.end <= *time)..];
        for stretch in after(&store.min(task.start)) {
            let start = store.min(task.start);
            if (&start + &duration).max(own.end.clone()) <= stretch.start {
                break;
            } else if is_full(stretch) && start < stretch.end {
                store.at_least(task.start, &stretch.end)?;
            }
        }
        let latest = store.max(task.end);
        for stretch in
            self.profile[..self.profile.partition_point(|it| it.start < latest)].iter().rev()
        {
            let end = store.max(task.end);
            if (&end - &duration).min(own.start.clone()) >= stretch.end {
                break;
            } else if is_full(stretch) && end > stretch.start {
                store.at_most(task.end, &stretch.start)?;
            }
        }
        let highest =
            after(&own.start).iter().take_while(|it| is_own(it)).map(|it| &it.height).max();
        store.at_most(task.usage, &(&self.limit - &(highest.unwrap_or(&own.height) - &own.height)))
    }

    /// The tasks that must lie within a window of time may not need more than that holds.
    fn check_energy(&mut self, store: &mut Store) -> Outcome {
        let small = |value: &Int| value.as_word().filter(|it| (-LIMIT..LIMIT).contains(it));
        let mut are_small = true;
        for (demand, task) in self.windows.demands.iter_mut().zip(&self.tasks) {
            let numbers = [
                store.min(task.start),
                store.max(task.end),
                store.min(task.duration),
                store.min(task.usage),
            ];
            *demand = match numbers.each_ref().map(small) {
                [Some(start), Some(end), Some(duration), Some(usage)] => {
                    Demand { start, end, energy: i128::from(duration) * i128::from(usage) }
                }
                _ => {
                    are_small &= !numbers.iter().all(Int::is_finite);
                    Demand::default()
                }
            };
        }
        match small(&self.limit).filter(|&limit| are_small && limit >= 0) {
            Some(limit) => require(self.windows.overloaded(limit).is_none()),
            None => self.check_energy_of_any_size(store),
        }
    }

    fn check_energy_of_any_size(&self, store: &mut Store) -> Outcome {
        let window = |task: &Task<Var>| {
            (
                store.min(task.start),
                store.max(task.end),
                &store.min(task.duration) * &store.min(task.usage),
            )
        };
        let mut windows = Vec::from_iter(
            self.tasks.iter().map(window).filter(|it| it.0.is_finite() && it.1.is_finite()),
        );
        windows.sort_unstable_by(|one, other| one.1.cmp(&other.1));
        store.work += (windows.len().pow(2) / 2).saturating_sub(self.work);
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
        let is_open = |task: &Task<Var>| {
            [task.start, task.end, task.usage].into_iter().any(|var| !store.is_fixed(var))
        };
        let open =
            Vec::from_iter((0..self.tasks.len()).filter(|&place| is_open(&self.tasks[place])));
        self.look(store);
        require(self.profile.iter().all(|stretch| stretch.height <= self.limit))?;
        store.work += self.work;
        for &place in &open {
            let (task, Seen { bounds, fits }) = (&self.tasks[place], &self.seen[place]);
            // Tasks may share a variable, so fitting one may have moved another.
            if !fits || Bounds::of(store, task) != *bounds {
                self.fit(store, task, &bounds.compulsory)?;
                self.seen[place].fits = Bounds::of(store, task) == *bounds;
            }
        }
        self.check_energy(store)?;
        Ok(Status::subsumed_if(open.is_empty()))
    }

    fn cost(&self) -> Cost {
        Cost::Higher
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Cumulative { tasks: self.tasks.clone(), limit: self.limit.clone() })
    }
}
