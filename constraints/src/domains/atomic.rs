//! Tells several constraints to the shared store in one step. `crate::atomic` has the rules.

use entail_base::store::{SharedStore, Store};
use entail_heap::{Site, Term};
use entail_solver::fd::Var;
use smallvec::SmallVec;

use super::Reading;
use super::read::read_goal;
use super::state::take_news;
use crate::changes::{Changes, Manner, Places};
use crate::state::{Solvers, WORK_PER_FUEL};
use crate::watcher::Kind;

/// The constraints that a goal stands for, unless it is wrong or would unify too.
pub fn read_without_telling(store: &mut SharedStore, goal: Term) -> Option<Vec<Reading>> {
    let (name, arguments) = goal.as_compound()?;
    let unifies = match name.as_str() {
        "#=" => arguments.iter().all(|side| side.resolved().is_variable()),
        other => other == "element",
    };
    (!unifies).then_some(())?;
    let mut readings = Vec::new();
    let is_read = read_goal(store, name, arguments, &mut |_, reading| {
        readings.push(reading);
        Ok(true)
    });
    matches!(is_read, Ok(true)).then_some(readings)
}

/// Tells constraints, each with its goal, if they are consistent and `publish` makes the changes to variables
/// that follow. `None` if it does not.
pub fn tell_all_or_none(
    solvers: &Solvers,
    store: &mut SharedStore,
    readings: &[(Reading, Term)],
    manner: Manner,
    site: Site,
    publish: impl FnOnce(&mut SharedStore, Changes) -> bool,
) -> Option<bool> {
    let variables = readings.iter().flat_map(|it| &it.0.variables).map(|it| it.0);
    variables.clone().all(|variable| !Kind::Real.knows(variable)).then_some(())?;
    let mut places = Places::of(Kind::Domain, variables.clone());
    let mut signals = Vec::new();
    let verdict = solvers.with_shared_domains(&places.watchers(), |domains, component, numbers| {
        if manner == Manner::Unconnected
            && numbers.iter().any(|&number| domains.solver.degree(Var(number)) > 0)
        {
            return None;
        }
        let mark = domains.solver.mark();
        let mut changes = places.fill(numbers, |variable| {
            let (var, watcher) = domains.add_member(store, component, variable, site);
            (var.0, watcher)
        });
        let mut verdict = readings.iter().try_fold(true, |holds, (reading, goal)| {
            let numbers = reading.variables.iter().map(|it| Var(places.number(it.0)));
            Some(
                holds
                    && reading
                        .post(domains, &SmallVec::<[_; 4]>::from_iter(numbers), || *goal)
                        .ok()?,
            )
        });
        store.heap.fuel.pay(4 + places.count() + domains.solver.take_work() / WORK_PER_FUEL);
        let is_connected = |it| domains.solver.degree(Var(places.number(it))) > 0;
        if matches!(manner, Manner::Certain | Manner::Trial) && variables.clone().any(is_connected)
        {
            verdict = verdict.filter(|is_accepted| !is_accepted);
        }
        if verdict == Some(true) {
            let (bindings, origins) = take_news(domains, &mut store.heap);
            bindings.into_iter().for_each(|(variable, value, _)| changes.bind(variable, value));
            if publish(store, changes) {
                origins
                    .into_iter()
                    .for_each(|origin| domains.follow_signal(origin, |it| signals.push(it)));
                return verdict;
            }
            verdict = None;
        }
        domains.undo_to(mark);
        verdict
    });
    signals.into_iter().for_each(|signal| _ = store.unify(signal, Term::TRUE));
    verdict
}
