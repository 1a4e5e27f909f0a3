//! Copies of terms, with goals that will tell their variables what the solvers know.

use entail_base::calls::waiting_builtin;
use entail_base::reserved;
use entail_base::store::waiters;
use entail_heap::{Freezer, Frozen, Site, StandIn, Term};
use entail_lang::program::BuiltinId;

use crate::domains::{self, Gathering};
use crate::state::{SolverStore, Solvers};
use crate::{expression, link, reals};

/// Where a copy is going.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Journey {
    WithinStore,
    /// It takes the constraints along, but no other process.
    IntoSearch,
    /// It leaves the finite-domain constraints that the search was given, which the store has.
    OutOfSearch,
}

pub fn freeze_whole(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    term: Term,
    journey: Journey,
) -> Frozen {
    if term.resolved().is_immediate() {
        return Frozen::new(term);
    }
    let (freezer, root) = freeze(solvers, store, term, journey, None);
    freezer.finish(root)
}

/// Like [`Freezer::copy`].
#[inline]
pub fn freeze<'p>(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    term: Term,
    journey: Journey,
    stand_in: StandIn<'p>,
) -> (Freezer<'p>, u64) {
    let waiters = if journey == Journey::IntoSearch { waiters::constraints } else { waiters::all };
    let (mut freezer, root) = Freezer::copy(term, waiters, stand_in);
    if !freezer.solved.is_empty() {
        include_constraints(solvers, store, &mut freezer, journey);
    }
    (freezer, root)
}

#[inline(never)]
fn include_constraints(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    freezer: &mut Freezer<'_>,
    journey: Journey,
) {
    let include = |store: &mut dyn SolverStore,
                   freezer: &mut Freezer<'_>,
                   id: BuiltinId,
                   arguments: &[Term]| {
        freezer.include(waiting_builtin(store, id, arguments, Site::CALLERS))
    };
    let is_inherited = Term::int((journey == Journey::IntoSearch).into());
    let (mut gathering, mut solved) = (Gathering::default(), Vec::new());
    while !freezer.solved.is_empty() {
        let mut new = std::mem::take(&mut freezer.solved);
        // A projection on the reals would forget that these are whole.
        new.extend(link::whole_companions(solvers, store, &new));
        let records = gathering.reach_from(solvers, store, &new);
        for record in
            records.iter().rev().filter(|it| !(it.is_inherited && journey == Journey::OutOfSearch))
        {
            include(store, freezer, reserved::RETELL, &[record.goal, is_inherited]);
        }
        solved.extend(new);
    }
    for stated in reals::project(solvers, store, solved.into_iter(), expression::exact_number) {
        let constraint = stated.term(store.heap());
        include(store, freezer, reserved::BRACES, &[constraint]);
    }
    // The last to be included are the first to run, and propagators do best with domains.
    for domains::Entry { variable, domain, is_integer } in gathering.entries {
        let domain = domains::domain_term(store.heap(), &domain);
        include(
            store,
            freezer,
            reserved::RESTORE,
            &[variable.term(), domain, Term::int(is_integer.into())],
        );
    }
}
