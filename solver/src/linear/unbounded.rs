//! Lets an independent variable without bounds absorb a new constraint.

use smallvec::SmallVec;

use super::Rational;
use super::tableau::{Index, Tableau};

/// How many variables a glance at a neighbourhood may visit.
pub const GLANCE: usize = 64;

type Neighbourhood = SmallVec<[Index; GLANCE]>;

/// The first variables met breadth-first from `start`, itself included, perhaps with repeats.
pub fn glance<Next: Iterator<Item = Index>>(
    start: Index,
    next: impl Fn(Index) -> Next,
) -> Neighbourhood {
    let mut met = Neighbourhood::from_slice(&[start]);
    let mut explored = 0;
    while let Some(&index) = met.get(explored) {
        met.extend(next(index).take(GLANCE - met.len()));
        explored += 1;
    }
    met
}

impl Tableau {
    /// Makes a basic variable independent in place of one without bounds, if it changes with any.
    pub fn pivot_on_unbounded(&mut self, index: Index) -> bool {
        if !self[index].is_basic() {
            return false;
        }
        // When a small group of variables joins a large one, this avoids a walk through the large one.
        if let Some(entering) = self.nearby_unbounded(index) {
            let rates = self.effects([(entering, Rational::ONE)]);
            if rates.iter().any(|(moved, rate)| moved == index && !rate.is_zero()) {
                self.pivot(index, entering, &rates);
                return true;
            }
        }
        let terms = self.expand(&self[index].row, |used| !self[used].has_known_bound());
        let unbounded =
            terms.iter().map(|(used, _)| *used).filter(|used| !self[*used].has_known_bound());
        let Some(entering) = unbounded.min_by_key(|used| self[*used].users.len()) else {
            return false;
        };
        self.exchange(index, entering);
        true
    }

    /// An independent variable without bounds, not far below `index`, on which few others depend.
    fn nearby_unbounded(&self, index: Index) -> Option<Index> {
        let is_unbounded = |used: &Index| !self[*used].fixed && !self[*used].has_known_bound();
        let below =
            glance(index, |user| self[user].row.iter().map(|(used, _)| *used).filter(is_unbounded));
        below.into_iter().find(|used| !self[*used].is_basic() && self.has_few_dependents(*used))
    }

    pub fn has_few_dependents(&self, index: Index) -> bool {
        glance(index, |used| self[used].users.iter().copied()).len() < GLANCE
    }
}
