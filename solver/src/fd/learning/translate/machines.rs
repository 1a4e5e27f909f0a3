//! Finds tasks that take turns on a machine, however the user has said so. Their orders are the best choices for a
//! search, and their lengths add up to bounds that no two of them show.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Translator;
use crate::fd::Task;
use crate::fd::learning::problem::{Pair, Problem, Resource, task_of};
use crate::fd::learning::quantity::Quantity;
use crate::fd::model::Part;
use crate::fd::store::Literal;

/// With more tasks than this, giving each two of a resource their order costs more than it saves.
const MOST_ORDERED_TASKS: usize = 200;
/// No task is put on more machines than this.
const MOST_MACHINES: usize = 6;

impl Translator<'_> {
    /// Those that are written as `X + 3 #=< Y #\/ Y + 2 #=< X`.
    pub(super) fn find_written_pairs(&mut self) {
        let model = self.model;
        let definitions = FxHashMap::from_iter(model.parts.iter().filter_map(|part| match part {
            Part::Linear { sum, is_equation: false, truth } if sum.terms.len() == 2 => {
                Some((truth.var, (sum, *truth)))
            }
            _ => None,
        }));
        for part in &model.parts {
            let &Part::Either { left, right, truth: Literal::TRUE } = part else { continue };
            let meaning = |literal: Literal| {
                let (sum, truth) = definitions.get(&literal.var)?;
                let sum = self.linear(sum)?;
                let sum = if *truth == literal { sum } else { sum.negated().plus(1) };
                let [(x, 1), (y, 1)] = sum.terms[..] else { return None };
                let (before, after) =
                    if x.is_negated() { (y, x.negated()) } else { (x, y.negated()) };
                Some((before, sum.constant, after, self.literal(literal)?))
            };
            let (Some((x, gap, y, is_in_order)), Some(other)) = (meaning(left), meaning(right))
            else {
                continue;
            };
            if (other.0, other.2) == (y, x)
                && gap + other.1 > 0
                && self.problem.truth(is_in_order).is_none()
            {
                let is_in_order = self.problem.conjunction(&[is_in_order]);
                let tasks = [(x, gap), (y, other.1)]
                    .map(|(signed, gap)| task_of(Quantity { signed, offset: 0 }, gap));
                self.problem.clause([!is_in_order, !other.3]);
                self.problem.pairs.push(Pair { is_in_order, tasks });
            }
        }
    }
}

impl Problem {
    pub(super) fn keep_apart(&mut self, tasks: [Task<Quantity>; 2]) {
        let is_in_order = self.new_literal();
        self.pairs.push(Pair { is_in_order, tasks });
    }

    pub(super) fn find_machines(&mut self) {
        let machines = self.cliques_of_pairs();
        for place in 0..self.resources.len() {
            let Resource { tasks, limit, .. } = self.resources[place].clone();
            let is_exclusive = |task: &Task<Quantity>| {
                task.usage.as_constant().is_some_and(|it| 2 * it > limit && it <= limit)
            };
            if tasks.len() <= MOST_ORDERED_TASKS && tasks.iter().all(is_exclusive) {
                for (later, &second) in tasks.iter().enumerate() {
                    tasks[..later].iter().for_each(|&first| self.keep_apart([first, second]));
                }
                let tasks = tasks
                    .iter()
                    .map(|&task| Task { usage: Quantity::constant(1), ..task })
                    .collect();
                self.resources[place] = Resource { tasks, limit: 1, is_shared: false };
            }
        }
        self.resources.extend(machines.into_iter().map(|tasks| Resource {
            tasks,
            limit: 1,
            is_shared: false,
        }));
    }

    /// Groups of starts of which each two are kept apart, each with the least length that it has in any of those pairs.
    fn cliques_of_pairs(&self) -> Vec<Vec<Task<Quantity>>> {
        let (mut lengths, mut neighbours) =
            (FxHashMap::default(), FxHashMap::<Quantity, Vec<Quantity>>::default());
        let length = |task: Task<Quantity>| task.duration.as_constant().filter(|&it| it > 0);
        let pairs =
            self.pairs.iter().map(|pair| pair.tasks).filter(|it| it[0].start != it[1].start);
        let pairs =
            Vec::from_iter(pairs.filter(|tasks| tasks.iter().all(|&it| length(it).is_some())));
        for (own, other) in pairs.iter().flat_map(|&[one, other]| [(one, other), (other, one)]) {
            lengths.insert((own.start, other.start), length(own).unwrap_or(0));
            neighbours.entry(own.start).or_default().push(other.start);
        }
        let (mut cliques, mut covered) = (Vec::new(), FxHashSet::default());
        let mut counts = FxHashMap::<Quantity, usize>::default();
        for [one, other] in pairs {
            let is_busy =
                |start: &Quantity| counts.get(start).is_some_and(|&it| it >= MOST_MACHINES);
            if covered.contains(&(one.start, other.start))
                || is_busy(&one.start)
                || is_busy(&other.start)
            {
                continue;
            }
            let mut clique = vec![
                (one.start, lengths[&(one.start, other.start)]),
                (other.start, lengths[&(other.start, one.start)]),
            ];
            let (mut met, mut next) = (FxHashSet::from_iter([one.start, other.start]), 0);
            while let Some(&(member, _)) = clique.get(next) {
                next += 1;
                for &start in
                    neighbours[&member].iter().filter(|&&it| met.insert(it) && !is_busy(&it))
                {
                    self.try_to_join(&mut clique, (start, lengths[&(start, member)]), &lengths);
                }
            }
            for &(start, _) in &clique {
                covered.extend(clique.iter().map(|it| (start, it.0)));
                *counts.entry(start).or_default() += usize::from(clique.len() > 2);
            }
            cliques.extend(
                (clique.len() > 2)
                    .then(|| clique.into_iter().map(|it| task_of(it.0, it.1)).collect()),
            );
        }
        cliques
    }

    /// Two tasks have no pair if their order was known from the start.
    fn try_to_join(
        &self,
        clique: &mut Vec<(Quantity, i64)>,
        (start, length): (Quantity, i64),
        lengths: &FxHashMap<(Quantity, Quantity), i64>,
    ) {
        let ends_before = |(first, length): (Quantity, i64), second| {
            self.bounds(first).1 + length <= self.bounds(second).0
        };
        let with_each = clique.iter().map(|&member| match lengths.get(&(start, member.0)) {
            Some(&own) => Some((own, lengths[&(member.0, start)])),
            None => (ends_before(member, start) || ends_before((start, length), member.0))
                .then_some((length, member.1)),
        });
        if let Some(with_each) = with_each.collect::<Option<Vec<_>>>() {
            clique
                .iter_mut()
                .zip(&with_each)
                .for_each(|(member, it)| member.1 = member.1.min(it.1));
            clique.push((start, with_each.iter().fold(length, |least, it| least.min(it.0))));
        }
    }
}
