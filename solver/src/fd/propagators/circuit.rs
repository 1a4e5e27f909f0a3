//! Each variable is the place, from 1, of the next in one tour of them all. It is posted with the
//! propagators that keep them distinct.

use super::graph::Graph;
use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::store::{Outcome, Store, event, require};

pub struct Circuit {
    successors: Vec<Var>,
    graph: Graph,
}

impl Circuit {
    pub fn new(successors: Vec<Var>) -> Circuit {
        Circuit { successors, graph: Graph::default() }
    }

    /// A path that is short of the whole tour may not close.
    fn keep_paths_open(&self, store: &mut Store) -> Outcome {
        let count = self.successors.len();
        let next: Vec<_> = self
            .successors
            .iter()
            .map(|&var| store.is_fixed(var).then(|| store.low(var) as usize - 1))
            .collect();
        let mut is_start = vec![true; count];
        next.iter().flatten().for_each(|&place| is_start[place] = false);
        for start in (0..count).filter(|&place| is_start[place]) {
            let path = std::iter::successors(Some(start), |&place| next[place]).take(count);
            if let Some((_, end)) = path.enumerate().last().filter(|(steps, _)| steps + 1 < count) {
                store.exclude(self.successors[end], start as i64 + 1)?;
            }
        }
        Ok(())
    }
}

impl Propagator for Circuit {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.successors.iter_mut().for_each(|var| to(var, event::DOMAIN));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        self.keep_paths_open(store)?;
        self.graph.clear();
        for &var in &self.successors {
            self.graph.add_node(store.values(var).map(|place| place as u32 - 1));
        }
        store.work += self.graph.size() / 4;
        self.graph.find_components();
        require(self.graph.components.windows(2).all(|pair| pair[0] == pair[1]))?;
        Ok(Status::subsumed_if(self.successors.iter().all(|&var| store.is_fixed(var))))
    }

    fn cost(&self) -> Cost {
        Cost::Higher
    }
}
