//! The searches of guards that have outlasted a slice, by their goals.

use std::collections::VecDeque;

use entail_heap::{Excerpt, Frozen, Roots, SharedRoots, Term, Visitor, first_difference};
use rustc_hash::FxHashMap;

use crate::search::Parked;

/// A guard may have several long searches, and asks each again until the last has ended.
const MOST_RESULTS_KEPT: usize = 64;

#[derive(Default)]
pub struct LongGuards {
    running: SharedRoots<FxHashMap<Frozen, Vec<Running>>>,
    /// The latest first.
    results: SharedRoots<VecDeque<Ended>>,
}

#[derive(Roots)]
struct Running {
    borrowed: Vec<Term>,
    search: Parked,
}

#[derive(Roots)]
struct Ended {
    goal: Excerpt,
    answer: Option<Excerpt>,
}

fn are_identical(lefts: &[Term], rights: &[Term]) -> bool {
    lefts.iter().zip(rights).all(|(&left, &right)| first_difference(left, right).is_none())
}

impl LongGuards {
    /// A result may depend on the database.
    pub fn forget_results(&self) {
        self.results.lock().clear();
    }

    /// A goal's answer or the lack of one, if that is known.
    pub fn result(&self, goal: &Excerpt) -> Option<Option<Excerpt>> {
        let is_for_goal = |it: &&Ended| {
            it.goal.frozen == goal.frozen && are_identical(&it.goal.fillings, &goal.fillings)
        };
        self.results.lock().iter().find(is_for_goal).map(|ended| ended.answer.clone())
    }

    pub fn take_search(&self, goal: &Excerpt) -> Option<Parked> {
        let mut running = self.running.lock();
        let alike = running.get_mut(&goal.frozen)?;
        let place = alike.iter().position(|it| are_identical(&it.borrowed, &goal.fillings))?;
        let search = alike.swap_remove(place).search;
        if alike.is_empty() {
            running.remove(&goal.frozen);
        }
        Some(search)
    }

    pub fn put_aside(&self, goal: Excerpt, search: Parked) {
        let running = Running { borrowed: goal.fillings, search };
        self.running.lock().entry(goal.frozen).or_default().push(running);
    }

    pub fn remember(&self, goal: Excerpt, answer: Option<Excerpt>) {
        let mut results = self.results.lock();
        results.truncate(MOST_RESULTS_KEPT - 1);
        results.push_front(Ended { goal, answer });
    }

    /// Shows what they have borrowed, and returns how many words it has read to find that.
    pub fn visit(&self, visitor: &mut impl Visitor) -> usize {
        self.results.lock().visit(visitor);
        let mut running = self.running.lock();
        running.visit(visitor);
        let searches = running.values_mut().flatten().map(|it| &mut it.search);
        searches.map(|it| it.enter_as_caller(|search| search.visit_borrowed(visitor))).sum()
    }

    /// For when the shared heap has been put back as it was.
    pub fn clear(&self) {
        self.forget_results();
        self.running.lock().clear();
    }
}
