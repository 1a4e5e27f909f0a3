//! What a solver knows of a `dif/2`, and so which waiting processes say nothing new.

use entail_base::roles::Roles;
use entail_heap::{Process, Term, Variable};
use smallvec::SmallVec;

use crate::watcher::{Kind, Watcher};

/// The watchers of the two sides of a `dif/2`, if both are variables that a solver knows.
pub fn real_sides(dif: Process) -> Option<SmallVec<[Watcher; 4]>> {
    let [left, right] = dif.sides_of_dif()?;
    Kind::Real.watcher_of_each(&[left.as_variable()?, right.as_variable()?])
}

/// The variable of a `dif/2` and its other side, if the solver can keep those apart.
pub fn domain_sides(dif: Process) -> Option<(Variable, Term)> {
    let [left, right] = dif.sides_of_dif()?;
    let has_domain =
        |term: Term| term.as_variable().filter(|&variable| Kind::Domain.knows(variable));
    let (variable, other) =
        has_domain(left).map(|it| (it, right)).or_else(|| Some((has_domain(right)?, left)))?;
    (!other.is_variable() || has_domain(other).is_some()).then_some((variable, other))
}

/// Whether an answer or a copy leaves it out, because the solvers' constraints say it all.
pub fn is_implied(process: Process) -> bool {
    let is_in_domain = || domain_sides(process).is_some_and(|(_, other)| !other.is_variable());
    process.is_watcher() || process.is_hook() || real_sides(process).is_some() || is_in_domain()
}
