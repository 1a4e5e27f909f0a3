//! What a search has told its system, and how dear that has been. From this a [`Layer`](super::large::Layer) is made,
//! when exact pivots have cost more than that would have.

use std::cell::Cell;

use super::Constraint;

/// A layer takes about one unit of effort for each this many terms of the system at each tell,
const TERMS_PER_EFFORT: usize = 2;
/// and this many units for each term to be made.
const EFFORT_TO_MAKE: usize = 16;
const LEAST_ALLOWANCE: usize = 2000;
/// A system with fewer constraints is never dear for long.
const FEWEST_CONSTRAINTS: usize = 32;

/// What a tableau's arithmetic has cost, in operations on machine words.
#[derive(Clone, Debug, Default)]
pub struct Effort {
    spent: Cell<usize>,
    most: Option<usize>,
}

impl Effort {
    pub fn up_to(most: Option<usize>) -> Effort {
        Effort { spent: Cell::new(0), most }
    }

    #[inline]
    pub fn add(&self, amount: usize) {
        self.spent.set(self.spent.get().wrapping_add(amount));
    }

    pub fn spent(&self) -> usize {
        self.spent.get()
    }

    pub fn is_spent(&self) -> bool {
        self.most.is_some_and(|most| self.spent.get() > most)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// Each with the system's mark before it.
    told: Vec<(usize, Constraint)>,
    term_count: usize,
    /// How much more the latest tells have cost than they would have in a layer.
    debt: usize,
    /// How many times a layer could not be made. Each doubles the wait.
    failures: u32,
    /// For tests: a layer is made at the first tell.
    pub is_eager: bool,
}

impl Journal {
    pub fn note(&mut self, mark: usize, constraint: &Constraint) {
        self.term_count += constraint.sum.terms.len();
        self.told.push((mark, constraint.clone()));
    }

    pub fn pay(&mut self, effort: &Effort) {
        self.debt =
            (self.debt + effort.spent.get()).saturating_sub(self.term_count / TERMS_PER_EFFORT);
    }

    /// What the next step may take, before it is time for a layer.
    pub fn allowance(&self) -> Option<usize> {
        let most = (LEAST_ALLOWANCE + EFFORT_TO_MAKE * self.term_count) << self.failures.min(24);
        (self.told.len() >= FEWEST_CONSTRAINTS).then_some(most.saturating_sub(self.debt))
    }

    pub fn term_count(&self) -> usize {
        self.term_count
    }

    pub fn told(&self) -> impl Iterator<Item = &Constraint> {
        self.told.iter().map(|it| &it.1)
    }

    pub fn note_attempt(&mut self, is_made: bool) {
        (self.debt, self.failures) = (0, self.failures + u32::from(!is_made));
    }

    #[inline]
    pub fn undo_to(&mut self, mark: usize) {
        while let Some((_, undone)) = self.told.pop_if(|it| it.0 >= mark) {
            self.term_count -= undone.sum.terms.len();
        }
    }

    pub fn words(&self) -> usize {
        16 * self.told.len() + 3 * self.term_count
    }
}
