//! What the glue of the two solvers has in common.
//!
//! A constrained variable has a *watcher*: a constraint process that names the variable's component
//! and its number there, and tells the solver when the variable is bound. An undecided ask waits on
//! a *signal*, a variable that a later tell binds, so nothing polls.

pub mod component;
pub mod copy;
pub mod link;
mod registry;
mod watcher;

use entail_heap::{Collector, Process, Site, Term, Variable};
use smallvec::SmallVec;

use crate::arithmetic::evaluate;
use crate::ask::Question;
use crate::domains::{self, Domains};
use crate::error::Error;
use crate::reals::{self, Reals, Stated};
use crate::roles::Roles;
use crate::store::Store;
use crate::world::World;

pub use registry::Registry;
pub use watcher::{Kind, Watcher};

/// The solvers of the shared store.
#[derive(Default)]
pub struct Components {
    pub reals: Registry<Reals>,
    pub domains: Registry<Domains>,
}

impl Components {
    pub fn are_unused(&self) -> bool {
        self.reals.is_unused() && self.domains.is_unused()
    }

    /// Every variable that a solver has, as it was when it got its watcher.
    pub fn variables(&self) -> Vec<Term> {
        let mut watchers = Vec::new();
        self.reals.for_each(|reals| watchers.extend_from_slice(&reals.members));
        self.domains.for_each(|domains| watchers.extend_from_slice(&domains.members));
        watchers
            .into_iter()
            .filter_map(|watcher| Some(watcher.as_process()?.arguments()[0]))
            .collect()
    }

    /// Frees the components whose watchers a collection has not reached, and updates the others.
    /// Returns how many words those take.
    pub fn sweep(&self, collector: &mut Collector<'_>) -> usize {
        domains::keep_constraints(&self.domains, collector);
        self.domains.sweep(|id, domains| domains.follow_collection(id, collector))
            + self.reals.sweep(|id, reals| reals.follow_collection(id, collector))
    }
}

/// What an ask has found. An undecided one may be decided when one of the variables is bound.
pub enum Asked {
    Decided(bool),
    Undecided(SmallVec<[Variable; 4]>),
}

/// A bare comparison: a test of two values or, if that is allowed, a constraint.
pub fn compare_or_tell(
    world: &World,
    store: &mut dyn Store,
    stated: Stated,
    may_tell: bool,
    site: Site,
) -> Result<bool, Error> {
    if may_tell && (stated.left.first_unbound().is_some() || stated.right.first_unbound().is_some())
    {
        return tell_comparison(world, store, stated, site);
    }
    let (left, right) =
        (evaluate(store.heap(), stated.left)?, evaluate(store.heap(), stated.right)?);
    Ok(stated.comparison.holds_between(entail_lang::arith::compare(&left, &right)))
}

/// It is over the integers if all its variables have domains, and else over the reals.
pub fn tell_comparison(
    world: &World,
    store: &mut dyn Store,
    stated: Stated,
    site: Site,
) -> Result<bool, Error> {
    if crate::rules::guards::is_known_to_guard(world, store, |_| Question::Compare(stated, &[])) {
        return Ok(true);
    }
    match domains::Reading::of_comparison(store.heap(), stated) {
        Some(reading) => reading.tell(world, store, |heap| stated.bare(heap), site),
        None => reals::tell(world, store, stated, site),
    }
}

/// Tells a new `dif/2` to the solvers that can use it.
pub fn tell_dif(
    world: &World,
    store: &mut dyn Store,
    dif: Process,
    site: Site,
) -> Result<bool, Error> {
    Ok(reals::tell_dif(world, store, dif, site) && domains::tell_dif(world, store, dif, site)?)
}

/// Whether an answer or a copy leaves it out, because the solvers' constraints say it all.
pub fn is_implied(process: Process) -> bool {
    process.is_watcher()
        || process.is_hook()
        || reals::is_disequation(process)
        || domains::is_in_domain(process)
}
