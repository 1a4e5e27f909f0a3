//! The graph of variables and the propagators that still matter: what is connected, and moving that
//! to another solver.

use rustc_hash::FxHashSet;

use super::propagation::State;
use super::propagators::Cost;
use super::{Origin, Solver, Var};

/// A solver that has had more propagators than this counts only the live ones, once it is compacted.
const MOST_COUNTED: usize = 1 << 16;

/// What a walk has visited, so that it can go on from more variables.
#[derive(Default)]
pub struct Reach {
    variables: FxHashSet<Var>,
    propagators: FxHashSet<u32>,
    origins: FxHashSet<Origin>,
}

impl Solver {
    pub(super) fn propagators_on(&self, var: Var) -> impl Iterator<Item = u32> {
        let list = &self.subscribers[var.index()];
        let queued = list.propagators.iter().filter(|it| it.cost != Cost::Signal);
        queued.map(|it| it.propagator).chain(list.exclusions.all().iter().map(|it| it.propagator))
    }

    /// Whether a propagator may yet remove a value. Those that only keep variables apart are never
    /// marked as subsumed, to spare the trail.
    pub(super) fn is_live(&mut self, id: u32) -> bool {
        let propagator = &self.propagators[id as usize];
        if self.agenda.states[id as usize] == State::Subsumed {
            return false;
        }
        let fewest = if propagator.as_exclusion().is_some() || propagator.cost() == Cost::Immediate
        {
            2
        } else {
            1
        };
        self.variables_of(id).into_iter().filter(|&var| !self.store.is_fixed(var)).count() >= fewest
    }

    /// Adds to `found` the constraints that bear on a variable, directly or not, and that `reach`
    /// has not met.
    pub fn constraints_on(&mut self, var: Var, reach: &mut Reach, found: &mut Vec<Origin>) {
        let mut pending = vec![var];
        while let Some(var) = pending.pop() {
            if self.store.is_fixed(var) || !reach.variables.insert(var) {
                continue;
            }
            for id in Vec::from_iter(self.propagators_on(var)) {
                if reach.propagators.insert(id) && self.is_live(id) {
                    found.extend(
                        Some(self.origins[id as usize]).filter(|&it| reach.origins.insert(it)),
                    );
                    pending.extend(self.variables_of(id));
                }
            }
        }
    }

    /// For each origin, whether it has a propagator that is live.
    pub fn live_origins(&mut self) -> Vec<bool> {
        let mut are_live = vec![false; self.origin_count()];
        for id in 0..self.propagators.len() {
            let origin = self.origins[id].0 as usize;
            are_live[origin] = are_live[origin] || self.is_live(id as u32);
        }
        are_live
    }

    /// Takes in an unrelated solver, whose variables and origins come after its own, in order.
    /// The history is forgotten.
    pub fn absorb(&mut self, other: Solver) {
        let (variables, origins) =
            (vec![true; other.variable_count()], vec![true; other.origin_count()]);
        self.import(other, &variables, &origins);
    }

    /// Drops the origins that are not live, and the variables that are neither `kept` nor needed.
    /// The rest keep their order. Updates `kept`, and returns the same for the origins.
    pub fn compact(&mut self, kept: &mut [bool]) -> Vec<bool> {
        for id in 0..self.propagators.len() as u32 {
            if self.is_live(id) {
                self.variables_of(id).into_iter().for_each(|var| kept[var.index()] = true);
            }
        }
        let (origins, old) = (self.live_origins(), std::mem::take(self));
        kept[Var::ONE.index()] = false;
        let posted = old.posted;
        self.import(old, kept, &origins);
        if posted <= MOST_COUNTED {
            self.posted = posted;
        }
        kept[Var::ONE.index()] = true;
        origins
    }

    fn import(&mut self, mut other: Solver, variables: &[bool], origins: &[bool]) {
        let mut names = vec![Var::ONE; variables.len()];
        for old in (0..variables.len() as u32).map(Var).filter(|var| variables[var.index()]) {
            let new = self.variable_in(&other.domain(old));
            names[old.index()] = new;
            if other.is_integer(old) {
                self.declare_integer(new);
            }
            let representative = other.store.representative(old);
            if variables[representative.index()] {
                self.store.alias(new, names[representative.index()]);
            }
        }
        names[Var::ONE.index()] = Var::ONE;
        let are_live: Vec<_> =
            (0..other.propagators.len() as u32).map(|id| other.is_live(id)).collect();
        let mut live = other
            .propagators
            .into_iter()
            .zip(other.origins)
            .zip(are_live)
            .filter(|it| it.1)
            .peekable();
        for origin in (0..origins.len() as u32).filter(|&origin| origins[origin as usize]) {
            while let Some(((mut propagator, _), _)) = live.next_if(|it| it.0.1 == Origin(origin)) {
                propagator.subscribe(&mut |var, _| *var = names[var.index()]);
                self.attach(propagator);
            }
            self.new_origin();
        }
        self.abandon_propagation();
        self.forget_history();
    }
}
