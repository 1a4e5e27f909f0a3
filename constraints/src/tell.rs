//! Tells that must choose a solver, or that need not be made since the store entails them.

use entail_base::arithmetic::evaluate_or_pause;
use entail_base::error::{Error, Holds};
use entail_base::store::aside::with_first_solver_step;
use entail_heap::{Heap, Process, Site};

use crate::ask::Question;
use crate::expression::Stated;
use crate::state::{SolverStore, Solvers};
use crate::{domains, reals};

/// Whether a relation in a guard is about to tell what the store entails. It then need not, and so
/// has the verdict that the guard would have on the constraint itself.
#[inline]
pub fn is_known_to_guard(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    question: impl FnOnce(&mut Heap) -> Question<'static>,
) -> bool {
    store.is_asking() && question(store.heap()).is_entailed(solvers, store).unwrap_or(false)
}

/// Tells the linear solver, unless a variable is sealed.
pub fn tell_real(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    stated: Stated,
    site: Site,
) -> Holds {
    let Some(refusal) = solvers.refusal_among(store, || stated.variables().to_vec()) else {
        return reals::tell(solvers, store, stated, site);
    };
    // A search gives back what it was given, which changes nothing.
    Question::Compare(stated, &[]).is_entailed(solvers, store)?.then_some(true).ok_or(refusal)
}

/// A bare comparison: a test of two values or, if that is allowed, a constraint.
pub fn compare_or_tell(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    stated: Stated,
    may_tell: bool,
    site: Site,
) -> Result<bool, Error> {
    if may_tell && (stated.left.first_unbound().is_some() || stated.right.first_unbound().is_some())
    {
        return with_first_solver_step(store, |store| {
            tell_comparison(solvers, store, stated, site)
        });
    }
    let (left, right) =
        (evaluate_or_pause(store, stated.left)?, evaluate_or_pause(store, stated.right)?);
    Ok(stated.comparison.holds_between(entail_lang::arith::compare(&left, &right)))
}

/// It is over the integers if all its variables have domains, and else over the reals.
pub fn tell_comparison(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    stated: Stated,
    site: Site,
) -> Result<bool, Error> {
    if is_known_to_guard(solvers, store, |_| Question::Compare(stated, &[])) {
        return Ok(true);
    }
    match domains::Reading::of_comparison(store.heap(), stated) {
        Some(reading) => reading.tell(solvers, store, |heap| stated.bare(heap), site),
        None => tell_real(solvers, store, stated, site),
    }
}

/// Tells a new `dif/2` to the solvers that can use it.
pub fn tell_dif(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    dif: Process,
    site: Site,
) -> Result<bool, Error> {
    Ok(reals::tell_dif(solvers, store, dif, site) && domains::tell_dif(solvers, store, dif, site)?)
}
