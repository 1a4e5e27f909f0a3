//! Goals that wait on variables, and are shown with the answer while they do.

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::{Assumptions, unify};
use entail_constraints::ask::Question;
use entail_constraints::residual::waiting_on;
use entail_constraints::tell::{self, is_known_to_guard};
use entail_heap::{Frozen, Term, Variable, first_difference};
use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use entail_vm::state::Vm;

use super::comparing::undecided_equality;
use super::{Builtin, Call, Place, builtin, inspecting, pure};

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
        |call| call_after(call, blockers(call.argument(0))?),
    )
    .placed(Place::Coroutine),
    inspecting(
        "copy_term(?Term, -Copy, -Goals)",
        "Copy has new variables with no constraints, and Goals would put those back.",
        |call| {
            let goals = residual_goals(call);
            let both = call.store.heap().cons(call.arguments[0], goals);
            let [copy, goals] = call.store.thaw(&Frozen::new(both)).as_cons().unwrap_or([both; 2]);
            Ok(call.give(1, copy)? && call.give(2, goals)?)
        },
    ),
    inspecting(
        "term_attvars(?Term, -Variables)",
        "Variables are those of Term that have a constraint or a coroutine.",
        |call| {
            let mut seen = rustc_hash::FxHashSet::default();
            let is_new =
                |variable: &Variable| variable.waiters().next().is_some() && seen.insert(*variable);
            let variables: Vec<_> =
                call.argument(0).unbounds().filter(is_new).map(Variable::term).collect();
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

fn residual_goals(call: &mut Call<'_, Vm>) -> Term {
    let terms = [call.argument(0)];
    let goals = call.vm().residual_goals(call.store, &terms, &waiting_on(&terms, |_| true));
    call.heap().list(&goals)
}

fn dif(call: &mut Call<'_, Vm>) -> Holds {
    let mut unifier = Assumptions::default();
    if !unify(&mut unifier, call.argument(0), call.argument(1)) {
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
    let is_known = |other: entail_heap::Process| {
        sides.iter().zip(other.arguments()).all(|(&own, &its)| first_difference(own, its).is_none())
    };
    if !variables[0].constraints().filter(|other| other.runs(call.id)).any(is_known) {
        let process = waiting_builtin(call.store, call.id, &sides, call.site);
        call.store.constrain(process, &variables);
        if variables.iter().any(|variable| variable.constraints().any(|it| it.is_watcher())) {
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
fn blockers(condition: Term) -> Result<Vec<Variable>, Error> {
    enum Task {
        Visit(Term),
        Both,
        Either,
    }
    if condition.is_cyclic()
        && condition
            .resolved()
            .as_compound()
            .is_some_and(|(name, _)| matches!(name, Atom::COMMA | Atom::SEMICOLON))
    {
        return Err(Error::domain("when_condition", condition));
    }
    let (mut tasks, mut results) = (vec![Task::Visit(condition)], Vec::<Vec<Variable>>::new());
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
                results.push(subject.first_unbound().into_iter().collect())
            }
            Some((name, &[left, right])) if name == atom!("?=") => {
                results.push(undecided_equality(left, right))
            }
            _ if term.resolved().is_variable() => return Err(Error::instantiation()),
            _ => return Err(Error::domain("when_condition", term)),
        }
    }
    Ok(results.pop().unwrap_or_default())
}
