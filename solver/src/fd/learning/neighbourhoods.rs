//! Smaller problems around a solution, in which most of it is kept and the rest is solved afresh.
//!
//! Of a schedule it is the order of tasks that is kept, so that all can still move earlier.

use super::problem::{Edge, Problem, always};
use super::quantity::{Quantity, holds_at};
use crate::fd::Task;

/// How much larger a neighbourhood is made after one that was searched to its end, and smaller after one that was not.
const GROWTH: f64 = 1.1;
/// No more than this many are free at first.
const FIRST_FREE: f64 = 30.0;

#[derive(Clone, Copy)]
enum Kind {
    /// The tasks that start in one stretch of time are free.
    Window,
    ScatteredTasks,
    /// The variables that are next to each other in the user's list.
    Run,
    ScatteredVariables,
}

pub struct Neighbourhoods {
    tasks: Vec<Task<Quantity>>,
    /// Each with the share that it frees.
    kinds: Vec<(Kind, f64)>,
    latest: usize,
}

impl Neighbourhoods {
    pub fn of(problem: &Problem) -> Neighbourhoods {
        let tasks = problem.tasks();
        let kinds = match tasks.len() {
            0 => [Kind::Run, Kind::ScatteredVariables],
            _ => [Kind::Window, Kind::ScatteredTasks],
        };
        let count = if tasks.is_empty() { problem.decisions.len() } else { tasks.len() };
        let share = (FIRST_FREE / count as f64).min(0.2);
        Neighbourhoods { tasks, kinds: kinds.map(|kind| (kind, share)).into(), latest: 0 }
    }

    /// Notes how the search of the latest has ended, and how much of its budget that took.
    pub fn adapt(&mut self, was_exhausted: bool, used: f64) {
        let share = &mut self.kinds[self.latest].1;
        let growth = if was_exhausted {
            GROWTH.powf(1.0 + 2.0 * (1.0 - 8.0 * used).max(0.0))
        } else {
            GROWTH.recip()
        };
        *share = (*share * growth).clamp(0.001, 0.9);
    }

    pub fn around(
        &mut self,
        problem: &Problem,
        values: &[i32],
        random: &mut fastrand::Rng,
    ) -> Problem {
        self.latest = (self.latest + 1) % self.kinds.len();
        let (kind, share) = self.kinds[self.latest];
        let mut candidates = match kind {
            Kind::Window | Kind::ScatteredTasks => {
                Vec::from_iter(self.tasks.iter().map(|task| task.start))
            }
            Kind::Run | Kind::ScatteredVariables => {
                problem.decisions.iter().map(|&var| var.into()).collect()
            }
        };
        match kind {
            Kind::Window => candidates.sort_by_key(|start| start.value_in(values)),
            Kind::Run => {}
            Kind::ScatteredTasks | Kind::ScatteredVariables => random.shuffle(&mut candidates),
        }
        let count = ((share * candidates.len() as f64) as usize + 2).min(candidates.len());
        // The ends are as likely to be free as the middle.
        let first = random
            .usize(0..=candidates.len())
            .saturating_sub(count / 2)
            .min(candidates.len() - count);
        let mut is_free = vec![false; problem.variable_count()];
        let free = candidates[first..first + count].iter().map(|it| it.signed);
        free.chain(problem.cost.as_quantity().map(|it| it.signed))
            .for_each(|it| is_free[it.index() / 2] = true);
        let is_kept = |quantity: Quantity| !is_free[quantity.signed.index() / 2];
        let mut smaller = problem.clone();
        match kind {
            Kind::Window | Kind::ScatteredTasks => {
                // Tasks of a window stay in it. Scattered ones may go anywhere.
                let least_kept = if matches!(kind, Kind::Window) { 1 } else { 2 };
                keep_orders(&mut smaller, values, is_kept, least_kept)
            }
            Kind::Run | Kind::ScatteredVariables => {
                let kept = candidates.into_iter().filter(|&it| is_kept(it));
                smaller.clauses.extend(kept.map(|it| vec![it.equal_to(it.value_in(values))]));
            }
        }
        smaller
    }
}

/// A pair keeps its order if at least `least_kept` of its tasks are kept.
fn keep_orders(
    problem: &mut Problem,
    values: &[i32],
    is_kept: impl Fn(Quantity) -> bool,
    least_kept: usize,
) {
    let mut machines = vec![None; problem.variable_count()];
    for (number, resource) in problem.resources.iter().enumerate() {
        let mut kept = Vec::from_iter(resource.tasks.iter().filter(|task| is_kept(task.start)));
        kept.sort_by_key(|task| task.start.value_in(values));
        for task in &kept {
            if !resource.is_shared {
                machines[task.start.signed.index() / 2] = Some((number, **task));
            }
            // Those that start after one of these has ended follow by way of that.
            let end = task.end.value_in(values);
            let later = &kept[kept.partition_point(|it| it.start.value_in(values) < end)..];
            let mut first_end = i64::MAX;
            for next in later {
                if next.start.value_in(values) >= first_end {
                    break;
                }
                first_end = first_end.min(next.end.value_in(values));
                problem.edges.push(Edge::new(always(), task.end, next.start));
            }
        }
    }
    problem.is_mostly_ordered = true;
    let Problem { pairs, edges, ranges, .. } = problem;
    pairs.retain(|pair| {
        let [one, other] = pair.tasks;
        if pair.tasks.iter().filter(|task| is_kept(task.start)).count() < least_kept {
            return true;
        }
        let id = pair.is_in_order.get_domain().id() as usize;
        ranges[id - 1] = (values[id], values[id]);
        let [own, others] = pair.tasks.map(|task| machines[task.start.signed.index() / 2]);
        let is_chained = |(task, machine): (&Task<Quantity>, Option<(usize, Task<Quantity>)>)| {
            machine.is_some_and(|it| (it.1.start, it.1.end) == (task.start, task.end))
        };
        if own.map(|it| it.0) != others.map(|it| it.0)
            || !pair.tasks.iter().zip([own, others]).all(is_chained)
        {
            let (first, second) =
                if holds_at(pair.is_in_order, values[id]) { (one, other) } else { (other, one) };
            edges.push(Edge::new(always(), first.end, second.start));
        }
        false
    });
}
