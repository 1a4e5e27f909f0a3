//! Opens the finite-domain solver, and reads what it wants bound.

use entail_heap::{Heap, Term};
use entail_solver::fd::{Int, News, Origin};
use smallvec::SmallVec;

use super::values::{atom_of, int_term};
use crate::state::{Binding, Domains, DomainsAccess, SolverStore, Solvers, WORK_PER_FUEL};
use crate::watcher::Watcher;

/// Runs `action` on the one solver that has all of `watchers`, or with none, on a new one.
#[inline]
pub(super) fn with_solver<T>(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    watchers: &[Watcher],
    action: impl FnOnce(DomainsAccess<'_>) -> T,
) -> T {
    let (mut action, mut result) = (Some(action), None);
    store.open_domains(solvers, watchers, &mut |DomainsAccess {
                                                    domains,
                                                    numbers,
                                                    component,
                                                    store,
                                                }| {
        result = action.take().map(|it| it(DomainsAccess { domains, numbers, component, store }));
        store.heap().fuel.pay(4 + watchers.len() + domains.solver.take_work() / WORK_PER_FUEL);
    });
    result.expect("a store runs the action once")
}

/// The variables that the solver has fixed, with their values, and its signals.
pub(super) fn take_news(
    domains: &mut Domains,
    heap: &mut Heap,
) -> (SmallVec<[Binding; 8]>, SmallVec<[Origin; 2]>) {
    let (mut bindings, mut signals) = (SmallVec::new(), SmallVec::new());
    domains.solver.take_news(|solver, news| match news {
        News::Signal(origin) => signals.push(origin),
        News::Fixed(var) => {
            if let Some(watcher) =
                domains.members.get(var.0 as usize).and_then(|it| it.as_process())
            {
                let value = solver.value(var).unwrap_or(Int::ZERO);
                let name = atom_of(&value).filter(|_| !solver.is_integer(var));
                let value = name.map_or_else(|| int_term(heap, &value), Term::atom);
                bindings.push((watcher.arguments()[0], value, var.0));
            }
        }
    });
    (bindings, signals)
}

/// What must be bound because of the solver's news.
pub(super) fn take_bindings(domains: &mut Domains, heap: &mut Heap) -> SmallVec<[Binding; 8]> {
    let (mut bindings, signals) = take_news(domains, heap);
    for origin in signals {
        domains.follow_signal(origin, |signal| bindings.push((signal, Term::TRUE, 0)));
    }
    bindings
}
