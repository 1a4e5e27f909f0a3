//! Constraints over the reals.

use entail_base::error::Holds;
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::store::aside::with_first_solver_step;
use entail_base::store::sealed::with_right_to_tell;
use entail_constraints::ask::Question;
use entail_constraints::atomic::Manner;
use entail_constraints::expression::{self, Stated, conjuncts};
use entail_constraints::tell::{self, is_known_to_guard};
use entail_constraints::watcher::Watcher;
use entail_constraints::{link, reals};
use entail_heap::{Frozen, Term};
use entail_lang::goal::Comparison;
use entail_lang::{Atom, atom};
use entail_vm::atomic::{atomic_conjuncts, tell_at_once};
use entail_vm::state::Vm;

use super::{Builtin, Call, NetworkCall, Place, SearchCall, by_store, inspecting, pure};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure(
        "$watcher(?Value, +Component, +Number)",
        "Tells the solver what its variable has been bound to.",
        |call| {
            let (value, watcher) = (call.argument(0), Watcher::at(call.arguments));
            let solvers = call.solvers();
            Ok(with_right_to_tell(call.store, |store| {
                reals::variable_was_bound(solvers, store, value, watcher, call.site)
            }))
        },
    )
    .reserved(reserved::REAL_WATCHER)
    .placed(Place::Coroutine),
    pure(
        "{}(?Constraints)",
        "Tells a conjunction of = =\\= < > =< >= over the reals, exactly. In a guard it asks.",
        braces,
    )
    .reserved(reserved::BRACES)
    .placed(Place::Coroutine),
    pure("$latch", "Keeps other workers from changing a variable.", |_| Ok(true))
        .reserved(reserved::LATCH),
    pure("$equate(?Left, ?Right)", "The two sides are numbers, and equal.", |call| {
        tell_of_numbers(
            call,
            Stated {
                comparison: Comparison::Equal,
                left: call.argument(0),
                right: call.argument(1),
            },
        )
    }),
    pure("$compare(?Comparison)", "The two sides are numbers, and so compare.", |call| {
        tell_of_numbers(call, Stated::of_term(call.argument(0))?)
    }),
    inspecting(
        "entailed(+Constraints)",
        "Constraints hold in every solution of the store.",
        |call| {
            for conjunct in conjuncts(call.argument(0))? {
                // An ask would take a term that is not arithmetic for a refutation.
                let stated = Stated::of_term(conjunct)?;
                expression::linearise(call.heap(), stated.left)?;
                expression::linearise(call.heap(), stated.right)?;
                if !Question::OfReals(conjunct).is_entailed(call.solvers(), call.store)? {
                    return Ok(false);
                }
            }
            Ok(true)
        },
    ),
    inspecting(
        "sup(?Expression, -Bound)",
        "Bound is the least upper bound of Expression. It fails if there is none.",
        |call| bound(call, false),
    ),
    inspecting(
        "inf(?Expression, -Bound)",
        "Bound is the greatest lower bound of Expression. It fails if there is none.",
        |call| bound(call, true),
    ),
    inspecting(
        "dump(+Variables, ?Names, -Constraints)",
        "Constraints are those on Variables, with Names in their place.",
        dump,
    ),
    by_store(
        "try_tell(+Constraints, -Ok)",
        "Tells all of Constraints and Ok = true, or none of them and Ok = false.",
        try_tell_in_search,
        try_tell_in_network,
    ),
];

fn braces(call: &mut Call<'_, Vm>) -> Holds {
    /// How many conjuncts came before the one that has paused.
    struct Told(usize);
    let (solvers, told) =
        (call.solvers(), call.store.aside().results.take().map_or(0, |Told(count)| count));
    for (index, conjunct) in conjuncts(call.argument(0))?.into_iter().enumerate().skip(told) {
        if is_known_to_guard(solvers, call.store, |_| Question::OfReals(conjunct)) {
            continue;
        }
        let stated = Stated::of_term(conjunct)?;
        match with_first_solver_step(call.store, |store| {
            tell::tell_real(solvers, store, stated, call.site)
        }) {
            Ok(true) => {}
            Err(error) if error.is_pause() => {
                call.store.aside().results.note(Told(index));
                return Err(error);
            }
            refusal => return refusal,
        }
    }
    Ok(true)
}

fn tell_of_numbers(call: &mut Call<'_, Vm>, stated: Stated) -> Holds {
    let solvers = call.solvers();
    with_first_solver_step(call.store, |store| {
        tell::tell_comparison(solvers, store, stated, call.site)
    })
    .or_else(|error| if error.is_type_error() { Ok(false) } else { Err(error) })
}

fn bound(call: &mut Call<'_, Vm>, is_lower: bool) -> Holds {
    let expression = call.argument(0);
    link::share_with_reals(call.solvers(), call.store, &Vec::from_iter(expression.unbounds()))?;
    let expression =
        if is_lower { call.heap().compound(Atom::MINUS, &[expression]) } else { expression };
    let solvers = call.solvers();
    let Some(bound) =
        with_first_solver_step(call.store, |store| reals::supremum(solvers, store, expression))?
    else {
        return Ok(false);
    };
    let bound = call.solvers().real(&if is_lower { -&bound } else { bound });
    call.give_new(1, |heap| heap.number(&bound))
}

fn dump(call: &mut Call<'_, Vm>) -> Holds {
    let (vm, variables) = (call.vm(), call.argument(0));
    variables.expect_list()?;
    let stated = reals::project(&vm.solvers, call.store, variables.unbounds(), |value| {
        vm.solvers.real(value)
    });
    let heap = call.heap();
    let constraints: Vec<_> = stated.into_iter().map(|stated| stated.term(heap)).collect();
    let constraints = heap.list(&constraints);
    let both = Frozen::new(heap.cons(variables, constraints)).thaw_with(heap, |_| Term::NIL);
    let [names, constraints] = both.as_cons().unwrap_or([both; 2]);
    Ok(call.give(1, names)? && call.give(2, constraints)?)
}

fn try_tell_in_search(call: &mut SearchCall<'_, Vm>) -> Holds {
    let goals = atomic_conjuncts(call.code(), &mut call.store.heap, call.arguments[0].resolved())?;
    let goals = call.heap().list(&goals);
    call.continue_in_library(atom!("$try_all"), &[goals, call.argument(1)])
}

fn try_tell_in_network(call: &mut NetworkCall<'_, Vm>) -> Holds {
    let constraints = call.argument(0);
    let refusal = call.solvers().refusal_among(call.store, || constraints.unbounds().collect());
    if refusal.is_none()
        && let Some(is_accepted) =
            tell_at_once(call.vm(), call.store, constraints, Manner::Plain, call.site)
    {
        return call.give_truth(1, is_accepted);
    }
    atomic_conjuncts(call.code(), &mut call.store.heap, constraints)?;
    refusal.map_or_else(|| call.repeat_when_all_have_stopped(call.arguments), Err)
}
