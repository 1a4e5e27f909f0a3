//! Tells the linear solver, and binds what that fixes.

use std::collections::BTreeMap;

use entail_base::error::Holds;
use entail_base::store::{SharedStore, Store};
use entail_heap::{Process, Site, Term, Variable};
use entail_solver::linear::{Constraint, Relation, Sum, System, Var};
use smallvec::SmallVec;

use crate::changes::{Changes, Places};
use crate::expression::Form;
use crate::implied::real_sides;
use crate::long_steps::{Step, Version};
use crate::state::{RealsAccess, SolverStore, Solvers};
use crate::watcher::{Kind, Watcher};

/// The fixed price of a step covers this much work.
const FREE_WORK: usize = 32;
const MOST_FUEL: usize = 1 << 20;

/// Runs `action` on the one system that has all of `watchers`, or with none, on a new one.
pub(super) fn with_system<T>(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    watchers: &[Watcher],
    action: impl FnOnce(&mut RealsAccess<'_>) -> T,
) -> T {
    store.heap().fuel.pay(32 + 8 * watchers.len());
    let (mut action, mut result) = (Some(action), None);
    store.open_reals(solvers, watchers, &mut |mut access| {
        result = action.take().map(|it| it(&mut access));
        // Where time is virtual, a slice that is long holds nothing up.
        let work = access.reals.system.take_work().min(MOST_FUEL);
        if work > FREE_WORK && access.store.aside().may_pause {
            access.store.heap().fuel.pay(work);
        }
    });
    result.expect("a store runs the action once")
}

/// Tells the constraint that `make` gives for the numbers of `variables`, and then of `others`.
/// Binds the variables that this fixes, and wakes the asks on their component.
pub(super) fn tell(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
    others: &[Watcher],
    site: Site,
    make: impl FnOnce(&[Var]) -> Constraint,
) -> bool {
    matches!(tell_or_pause(solvers, store, variables, others, site, false, make), Ok(true))
}

/// The same. Its only error is the wish for a pause, and it has then told nothing.
pub(super) fn tell_or_pause(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
    others: &[Watcher],
    site: Site,
    may_pause: bool,
    make: impl FnOnce(&[Var]) -> Constraint,
) -> Holds {
    let (mut known, mut watchers) = (SmallVec::<[bool; 8]>::new(), SmallVec::<[Watcher; 4]>::new());
    for watcher in variables.iter().map(|&variable| Kind::Real.watcher(variable)) {
        known.push(watcher.map(|it| watchers.push(it)).is_some());
    }
    watchers.extend_from_slice(others);
    let mut new: SmallVec<[(Variable, Process); 4]> = SmallVec::new();
    let told = with_system(solvers, store, &watchers, |access| {
        let RealsAccess { reals, numbers, component, store } = access;
        let (start, member_count) = (reals.system.mark(), reals.members.len());
        for (place, &variable) in variables.iter().enumerate().filter(|it| !known[it.0]) {
            let (number, process) = reals.add_member(*store, *component, variable, site);
            new.push((variable, process));
            numbers.insert(place, number);
        }
        let (mark, constraint) = (reals.system.mark(), make(numbers));
        let is_accepted = if may_pause {
            let version = Version { component: *component, changes: reals.changes };
            Step { question: || constraint.clone(), to_the_end: System::tell }.take_or_pause(
                *store,
                &mut reals.system,
                version,
                |it| it.tell_briefly(&constraint),
            )
        } else {
            Ok(reals.system.tell(&constraint))
        };
        if is_accepted.is_err() {
            reals.system.undo_to(start);
            reals.members.truncate(member_count);
        }
        is_accepted.map(|it| it.then(|| (reals.take_fixed(), reals.take_signals(mark))))
    });
    let Some((fixed, signals)) = told? else { return Ok(false) };
    new.iter().for_each(|&(variable, process)| store.constrain(process, &[variable]));
    for (variable, value) in fixed {
        // If it is bound already, its watcher is about to compare the two values.
        if let Some(variable) = variable.resolved().as_variable() {
            let value = store.heap().number(&solvers.real(&value));
            store.bind(variable, value);
        }
    }
    signals.into_iter().for_each(|signal| _ = store.unify(signal, Term::TRUE));
    Ok(new.iter().filter(|it| it.0.constraints().nth(1).is_some()).all(|&(variable, _)| {
        solvers.link_if_in_both(store, variable, site);
        equate_rival_watchers(solvers, store, variable, site)
            && Vec::from_iter(variable.constraints())
                .into_iter()
                .all(|it| tell_dif(solvers, store, it, site))
    }))
}

/// Tells linear constraints in one step, if they are consistent and `publish` makes the changes to variables
/// that follow. `None` if it does not.
pub fn tell_all_or_none(
    solvers: &Solvers,
    store: &mut SharedStore,
    forms: &[(Form, Relation)],
    site: Site,
    publish: impl FnOnce(&mut SharedStore, Changes) -> bool,
) -> Option<bool> {
    let mut places = Places::of(Kind::Real, forms.iter().flat_map(|it| it.0.variables()));
    store.heap.fuel.pay(32 + 8 * places.count());
    let told = solvers.with_shared_reals(&places.watchers(), |reals, component, numbers| {
        let (mark, member_count) = (reals.system.mark(), reals.members.len());
        let mut changes = places.fill(numbers, |variable| {
            let (number, watcher) = reals.add_member(store, component, variable, site);
            (number.0, watcher)
        });
        let is_consistent = forms.iter().all(|(form, relation)| {
            let numbers =
                SmallVec::<[_; 4]>::from_iter(form.terms.iter().map(|it| Var(places.number(it.0))));
            reals.system.tell(&Constraint { sum: form.sum(&numbers), relation: *relation })
        });
        if is_consistent {
            for (variable, value) in reals.take_fixed() {
                changes.bind(variable, store.heap.number(&solvers.real(&value)));
            }
            if publish(store, changes) {
                return Ok(reals.take_signals(mark));
            }
        }
        reals.system.undo_to(mark);
        reals.members.truncate(member_count);
        Err((!is_consistent).then_some(false))
    });
    told.map_or_else(
        |verdict| verdict,
        |signals| Some(signals.into_iter().all(|signal| store.unify(signal, Term::TRUE))),
    )
}

/// Two workers may each have given one variable a watcher. The later one sees both.
fn equate_rival_watchers(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variable: Variable,
    site: Site,
) -> bool {
    let watchers: SmallVec<[_; 2]> = Kind::Real.watchers(variable).collect();
    watchers.windows(2).all(|pair| {
        tell(solvers, store, &[], pair, site, |numbers| difference(numbers, Relation::Equal))
    })
}

/// `numbers[0] - numbers[1] relation 0`
pub(super) fn difference(numbers: &[Var], relation: Relation) -> Constraint {
    let terms = smallvec::smallvec![(numbers[0], 1.into()), (numbers[1], (-1).into())];
    Constraint { sum: Sum { terms, constant: 0.into() }, relation }
}

/// A solver can make two variables equal without binding them, so it must know that they differ.
pub fn tell_dif(solvers: &Solvers, store: &mut dyn SolverStore, dif: Process, site: Site) -> bool {
    real_sides(dif).is_none_or(|pair| {
        tell(solvers, store, &[], &pair, site, |numbers| difference(numbers, Relation::NotEqual))
    })
}

/// Gives a variable a place in the solver, with no constraint.
pub fn adopt(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) {
    let trivial = |_: &[Var]| Constraint { sum: Sum::default(), relation: Relation::Equal };
    tell(solvers, store, &[variable], &[], Site::CALLERS, trivial);
}

/// A variable that the next tell to the system of `variable` will bind.
pub fn signal(solvers: &Solvers, store: &mut dyn SolverStore, variable: Variable) -> Option<Term> {
    Some(with_system(solvers, store, &[Kind::Real.watcher(variable)?], |access| access.signal()))
}

/// Some variables by their systems, each lot with any others that a projection onto it would need to be exact.
pub fn by_system(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Vec<Vec<Variable>> {
    let mut systems = BTreeMap::<i64, Vec<Variable>>::new();
    for &variable in variables {
        let Some(watcher) = Kind::Real.watcher(variable) else { continue };
        let (id, needs_all) = with_system(solvers, store, &[watcher], |access| {
            (access.component, access.reals.system.may_have_disequations())
        });
        let is_first = !systems.contains_key(&id);
        let others = if needs_all && is_first {
            companions(solvers, store, &[variable])
        } else {
            Vec::new()
        };
        systems.entry(id).or_default().extend(others.into_iter().chain([variable]));
    }
    systems.into_values().collect()
}

/// The unbound variables of the systems that have any of `variables`.
pub fn companions(
    solvers: &Solvers,
    store: &mut dyn SolverStore,
    variables: &[Variable],
) -> Vec<Variable> {
    let mut watchers: Vec<_> = variables.iter().filter_map(|&it| Kind::Real.watcher(it)).collect();
    watchers.sort_unstable_by_key(|watcher| watcher.component);
    watchers.dedup_by_key(|watcher| watcher.component);
    let members =
        |watcher| with_system(solvers, store, &[watcher], |access| access.reals.members.clone());
    let variable = |member: Term| member.as_process()?.arguments()[0].resolved().as_variable();
    watchers.into_iter().flat_map(members).filter_map(variable).collect()
}
