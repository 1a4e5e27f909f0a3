//! Goals that wait on variables, and are shown with the answer while they do.

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::{Assumptions, unify, waiters, walk};
use entail_constraints::ask::Question;
use entail_constraints::residual::waiting_on;
use entail_constraints::tell::{self, is_known_to_guard};
use entail_heap::{
    Freezer, Frozen, GroundParts, Process, Term, Variable, WalkCache, first_difference,
};
use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use entail_vm::state::Vm;

use super::comparing::undecided_equalities;
use super::{Builtin, Call, Place, attributes, builtin, in_search, inspecting, pure};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure("dif(?Left, ?Right)", "Left and Right are never equal.", dif)
        .reserved(reserved::DIF)
        .placed(Place::Coroutine),
    builtin(
        Effect::Other,
        "freeze(?Variable, 0Goal)",
        "Calls Goal once Variable is bound.",
        |call| call_after(call, call.argument(0).as_variable().into_iter().collect()),
    )
    .placed(Place::Coroutine),
    builtin(
        Effect::Other,
        "when(?Condition, 0Goal)",
        "Calls Goal once Condition holds: nonvar/1, ground/1, ?=/2, with , and ;.",
        |call| {
            let variables = walk(call.store, |walks| blockers(walks, call.arguments[0]))?;
            call_after(call, variables)
        },
    )
    .placed(Place::Coroutine),
    inspecting(
        "copy_term(?Term, -Copy, -Goals)",
        "Copy has new variables with no constraints, and Goals would put those back.",
        |call| {
            if !attributes::reached_from(call.argument(0)).is_empty() {
                return call.continue_in_library(atom!("$copy_described"), call.arguments);
            }
            let goals = residual_goals(call);
            give_copy(call, goals)
        },
    ),
    in_search(
        "$copy_as_answer(?Term, -Copy, -Goals)",
        "The same, but Goals are what the solvers say, with every constraint that is not linear.",
        |call| {
            let (terms, mut waiting) = ([call.argument(0)], call.store.suspended());
            waiting.retain(|process| process.is_nonlinear());
            let goals = call.vm().residual_goals(call.store, &terms, &waiting);
            let goals = call.heap().list(&goals);
            give_copy(&mut call.in_either_store(), goals)
        },
    )
    .with_effect(Effect::Pure),
    inspecting(
        "$copy_lambda(?Term, -Copy)",
        "Copy has new variables with no constraints, and shares what is ground.",
        |call| {
            let copy = walk(call.store, |walks| {
                let mut parts = GroundParts::new(walks);
                let mut share = |term| parts.is_ground(term).then_some(term);
                let (freezer, root) =
                    Freezer::copy(call.arguments[0], waiters::none, Some(&mut share));
                freezer.finish_excerpt(root)
            });
            call.give_new(1, |heap| copy.thaw(heap))
        },
    ),
    inspecting(
        "term_attvars(?Term, -Variables)",
        "Variables are those of Term that have a constraint or a coroutine.",
        |call| {
            let mut seen = rustc_hash::FxHashSet::default();
            let is_new =
                |variable: &Variable| variable.waiters().next().is_some() && seen.insert(*variable);
            let in_attributes = attributes::reached_from(call.argument(0)).into_iter();
            let all = call
                .argument(0)
                .unbounds()
                .chain(in_attributes.filter_map(|it| it.variable.as_variable()));
            let variables: Vec<_> = all.filter(is_new).map(Variable::term).collect();
            call.give_new(1, |heap| heap.list(&variables))
        },
    ),
    inspecting(
        "frozen(?Term, -Goal)",
        "Goal is the conjunction of the goals that wait on Term.",
        |call| {
            let goals = residual_goals(call).expect_list()?.into_iter().rev();
            call.give_new(1, |heap| {
                goals
                    .reduce(|rest, goal| heap.compound(Atom::COMMA, &[goal, rest]))
                    .unwrap_or(Term::TRUE)
            })
        },
    ),
];

fn give_copy(call: &mut Call<'_, Vm>, goals: Term) -> Holds {
    let both = call.store.heap().cons(call.arguments[0], goals);
    let [copy, goals] = call.store.thaw(&Frozen::new(both)).as_cons().unwrap_or([both; 2]);
    Ok(call.give(1, copy)? && call.give(2, goals)?)
}

fn residual_goals(call: &mut Call<'_, Vm>) -> Term {
    let terms = [call.argument(0)];
    let goals = call.vm().residual_goals(call.store, &terms, &waiting_on(&terms, |_| true));
    call.heap().list(&goals)
}

/// A condition with this many parts is checked, once, for a cycle.
const SIZE_THAT_MAY_BE_A_CYCLE: usize = 1000;
/// A variable with more constraints has a summary of them.
const MOST_CONSTRAINTS_READ: usize = 16;

/// The same for two `dif/2`s that are identical, and seldom otherwise.
fn key_of_dif(sides: [Term; 2]) -> u64 {
    let key = |side: Term| match side.resolved() {
        side if side.first_unbound().is_none() => side.structural_hash(),
        side => side.index_key().unwrap_or(side.bits()),
    };
    key(sides[0]).wrapping_mul(31) ^ key(sides[1])
}

/// Whether a variable may have this `dif/2`, and whether it may have a constraint of another kind.
fn may_have(walks: &mut WalkCache, variable: Variable, sides: [Term; 2]) -> (bool, bool) {
    if variable.constraints().nth(MOST_CONSTRAINTS_READ).is_none() {
        return (true, true);
    }
    let summary = walks.summary_of(variable);
    let seen = std::mem::replace(&mut summary.latest, variable.constraints().next());
    for constraint in variable.constraints().take_while(|&it| Some(it) != seen) {
        match constraint.sides_of_dif() {
            Some(sides) => _ = summary.keys.insert(key_of_dif(sides)),
            None => summary.has_others = true,
        }
    }
    (summary.keys.contains(&key_of_dif(sides)), summary.has_others)
}

fn dif(call: &mut Call<'_, Vm>) -> Holds {
    let mut unifier = Assumptions::default();
    let differences =
        walk(call.store, |walks| walks.differences(call.arguments[0], call.arguments[1]));
    if !differences.into_iter().all(|(left, right)| unify(&mut unifier, left, right)) {
        return Ok(true);
    }
    let sides = match unifier.since(0).next() {
        None => return Ok(false),
        // The same constraint, in its simplest form, with two variables in their first order.
        Some((variable, value))
            if unifier.count() == 1
                && !(call.argument(0).is_variable() && call.argument(1).is_variable()) =>
        {
            [variable.term(), value]
        }
        Some(_) => [call.argument(0), call.argument(1)],
    };
    let mut variables: Vec<_> = unifier.variables_since(0).collect();
    variables.sort_unstable();
    variables.dedup();
    if let Some(refusal) = call.solvers().refusal_among(call.store, || variables.clone()) {
        return Err(refusal);
    }
    if is_known_to_guard(call.solvers(), call.store, |_| Question::Differ(sides[0], sides[1])) {
        return Ok(true);
    }
    // A search gives back the constraints that it was given, which must not pile up.
    let is_known = |other: Process| {
        sides.iter().zip(other.arguments()).all(|(&own, &its)| first_difference(own, its).is_none())
    };
    let (may_be_known, _) = walk(call.store, |walks| may_have(walks, variables[0], sides));
    if !(may_be_known && variables[0].constraints().filter(|it| it.runs(call.id)).any(is_known)) {
        let process = waiting_builtin(call.store, call.id, &sides, call.site);
        call.store.constrain(process, &variables);
        let is_solved = |walks: &mut WalkCache, variable: Variable| {
            may_have(walks, variable, sides).1 && variable.constraints().any(Process::is_watcher)
        };
        if walk(call.store, |walks| variables.iter().any(|&it| is_solved(walks, it))) {
            return tell::tell_dif(call.solvers(), call.store, process, call.site);
        }
    }
    Ok(true)
}

/// Calls the second argument, unless there are variables to wait for first.
fn call_after(call: &mut Call<'_, Vm>, mut variables: Vec<Variable>) -> Holds {
    if variables.is_empty() {
        return call.continue_with(call.argument(1));
    }
    variables.sort_unstable();
    variables.dedup();
    let process = waiting_builtin(call.store, call.id, call.arguments, call.site);
    call.store.suspend(process, &variables);
    Ok(true)
}

/// Variables one of which must be bound before a condition holds. There are none if it does.
fn blockers(walks: &mut WalkCache, condition: Term) -> Result<Vec<Variable>, Error> {
    enum Task {
        Visit(Term),
        Both,
        Either,
    }
    let (mut tasks, mut results) = (vec![Task::Visit(condition)], Vec::<Vec<Variable>>::new());
    let mut visits = 0;
    while let Some(task) = tasks.pop() {
        let Task::Visit(term) = task else {
            let (right, left) =
                (results.pop().unwrap_or_default(), results.pop().unwrap_or_default());
            results.push(match task {
                Task::Both if left.is_empty() => right,
                Task::Both => left,
                _ if left.is_empty() || right.is_empty() => Vec::new(),
                _ => [left, right].concat(),
            });
            continue;
        };
        visits += 1;
        if visits == SIZE_THAT_MAY_BE_A_CYCLE && condition.is_cyclic() {
            return Err(Error::domain("when_condition", condition));
        }
        match term.resolved().as_callable() {
            Some((Atom::COMMA, &[left, right])) => {
                tasks.extend([Task::Both, Task::Visit(right), Task::Visit(left)])
            }
            Some((Atom::SEMICOLON, &[left, right])) => {
                tasks.extend([Task::Either, Task::Visit(right), Task::Visit(left)])
            }
            Some((name, &[subject])) if name == atom!("nonvar") => {
                results.push(subject.resolved().as_variable().into_iter().collect())
            }
            Some((name, &[subject])) if name == atom!("ground") => {
                results.push(walks.first_unbound(subject).into_iter().collect())
            }
            Some((name, &[left, right])) if name == atom!("?=") => {
                let (lefts, rights): (Vec<_>, Vec<_>) =
                    walks.differences(left, right).into_iter().unzip();
                results.push(undecided_equalities(&lefts, &rights))
            }
            _ if term.resolved().is_variable() => return Err(Error::instantiation()),
            _ => return Err(Error::domain("when_condition", term)),
        }
    }
    Ok(results.pop().unwrap_or_default())
}
