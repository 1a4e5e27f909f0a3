//! Each variable is the place, from 1, of the next in one tour of them all. It is posted with the
//! propagators that keep them distinct, and only checks that each place can reach every other.
//! Removing more would change the order of answers under `ff` from SWI-Prolog's.

use super::Global;
use super::graph::Graph;
use super::{Cost, Propagator, Status, Subscribe};
use crate::fd::Domain;
use crate::fd::Var;
use crate::fd::constraint::{Operand, Poster};
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, event, require};

pub const GLOBAL: Global = Global {
    signature: "circuit(*Successors)",
    summary: "Each is the place of the next in one tour of them all.",
    post,
};

fn post(poster: &mut Poster<'_>, arguments: &[Vec<Operand>]) -> Outcome {
    let successors = poster.different(&arguments[0], true)?;
    let places = Domain::between(1, successors.len() as i64);
    for (place, &var) in (1..).zip(&successors) {
        poster.solver.store.restrict(var, &places)?;
        if successors.len() > 1 {
            poster.solver.store.exclude(var, place)?;
        }
    }
    poster.solver.add(Circuit::new(successors))
}

#[derive(Clone)]
pub struct Circuit {
    successors: Vec<Var>,
    graph: Graph,
}

impl Circuit {
    pub fn new(successors: Vec<Var>) -> Circuit {
        Circuit { successors, graph: Graph::default() }
    }
}

impl Propagator for Circuit {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.successors.iter_mut().for_each(|var| to(var, event::DOMAIN));
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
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

    fn as_part(&self) -> Option<Part> {
        Some(Part::Circuit(self.successors.clone()))
    }
}
