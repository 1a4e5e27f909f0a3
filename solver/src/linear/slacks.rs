//! The slack of each inequality, so that a parallel one only moves a bound.

use rustc_hash::FxHashMap;

use super::Rational;
use super::tableau::{Index, Row};

/// No more than this many of the latest are compared one by one.
const MOST_COMPARED: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Slacks {
    /// Oldest first, each with the place in `terms` where its own end.
    slacks: Vec<(Index, usize)>,
    terms: Row,
    /// The places of the first ones, by their terms over the first coefficient. It catches up when it is needed,
    /// which for constraints on new variables is never.
    by_direction: FxHashMap<Row, usize>,
    hashed: usize,
}

fn direction(terms: &[(Index, Rational)]) -> Row {
    terms.iter().map(|(index, coefficient)| (*index, coefficient / &terms[0].1)).collect()
}

fn are_parallel(one: &[(Index, Rational)], other: &[(Index, Rational)]) -> bool {
    one.len() == other.len()
        && one.iter().zip(other).all(|(a, b)| a.0 == b.0)
        && one.iter().zip(other).skip(1).all(|(a, b)| &a.1 * &other[0].1 == &b.1 * &one[0].1)
}

impl Slacks {
    fn terms_at(&self, place: usize) -> &[(Index, Rational)] {
        let start = place.checked_sub(1).map_or(0, |before| self.slacks[before].1);
        &self.terms[start..self.slacks[place].1]
    }

    pub fn push(&mut self, slack: Index, terms: &[(Index, Rational)]) {
        self.terms.extend_from_slice(terms);
        self.slacks.push((slack, self.terms.len()));
    }

    /// The multiple of a slack that some sorted terms change as.
    pub fn find(&mut self, terms: &[(Index, Rational)]) -> Option<(Index, Rational)> {
        // A slack is newer than all its variables.
        let newest = terms.last()?.0;
        let latest =
            (0..self.slacks.len()).rev().take_while(|place| self.slacks[*place].0 > newest);
        let mut latest = latest.enumerate();
        let place = match latest
            .find(|it| it.0 == MOST_COMPARED || are_parallel(self.terms_at(it.1), terms))?
        {
            (MOST_COMPARED, _) => {
                for place in
                    std::mem::replace(&mut self.hashed, self.slacks.len())..self.slacks.len()
                {
                    self.by_direction.insert(direction(self.terms_at(place)), place);
                }
                *self.by_direction.get(&direction(terms))?
            }
            (_, place) => place,
        };
        Some((self.slacks[place].0, &terms[0].1 / &self.terms_at(place)[0].1))
    }

    /// Drops those that a tableau of this size no longer has.
    #[inline]
    pub fn truncate(&mut self, size: usize) {
        while self.slacks.last().is_some_and(|(slack, _)| *slack as usize >= size) {
            let place = self.slacks.len() - 1;
            if place < self.hashed {
                self.by_direction.remove(&direction(self.terms_at(place)));
                self.hashed = place;
            }
            self.slacks.pop();
            self.terms.truncate(self.slacks.last().map_or(0, |last| last.1));
        }
    }

    pub fn words(&self) -> usize {
        2 * self.slacks.len() + 3 * self.terms.len() + 12 * self.hashed
    }
}
