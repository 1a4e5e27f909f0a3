//! One list comes no later than another, as words do in a dictionary.

use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, event};
use crate::fd::sum::Sum;
use crate::fd::{Int, Var};

/// The two lists, side by side.
#[derive(Clone)]
pub struct Lexicographic(pub Vec<(Var, Var)>);

impl Lexicographic {
    /// The first pair that may differ, and the least that its two must differ by.
    fn deciding_pair(&self, store: &Store) -> Option<(Var, Var, Int)> {
        let is_equal = |&&(x, y): &&(Var, Var)| {
            store.are_aliases(x, y) || (store.is_fixed(x) && store.value(x) == store.value(y))
        };
        let mut rest = self.0.iter().filter(|pair| !is_equal(pair));
        let &(x, y) = rest.next()?;
        // If what follows can only be in the wrong order, this pair must settle it.
        let mut orders = rest.map(|&(x, y)| store.min(x).cmp(&store.max(y)));
        let is_strict = orders.find(|order| order.is_ne()).is_some_and(|order| order.is_gt());
        Some((x, y, Int::Word(is_strict.into())))
    }
}

impl Propagator for Lexicographic {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.0.iter_mut().flat_map(|(x, y)| [x, y]).for_each(|var| to(var, event::BOUNDS));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Some((x, y, gap)) = self.deciding_pair(store) else { return Ok(Status::Subsumed) };
        store.work += self.0.len() / 8;
        store.at_least(y, &(&store.min(x) + &gap))?;
        store.at_most(x, &(&store.max(y) - &gap))?;
        Ok(Status::subsumed_if(store.max(x) < store.min(y)))
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        if let Some((x, y, gap)) = self.deciding_pair(store) {
            relaxation.at_most(Sum::from(x).plus(gap), y);
        }
    }

    fn as_part(&self) -> Option<Part> {
        Some(Part::Lexicographic(self.0.clone()))
    }
}
