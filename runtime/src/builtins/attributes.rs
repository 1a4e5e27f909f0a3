//! The attributes of variables. `stdlib/attributes.ent` has the rest.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::roles::shown_goal;
use entail_constraints::residual::waiting_on;
use entail_heap::Term;
use entail_lang::program::Effect::Pure;
use entail_vm::search::attributes::Attribute;
use entail_vm::state::Vm;

use super::{Builtin, Place, SearchCall, by_store, in_search, inspecting};

pub const BUILTINS: &[Builtin<Vm>] = &[
    by_store(
        "$attribute(?Variable, +Module, +Cell)",
        "Calls the hook of an attribute whose variable has been bound.",
        |call| {
            Attribute::new(call.arguments).resume(call.store, call.site);
            Ok(true)
        },
        |call| Err(Error::permission("share", "attribute", call.argument(1))),
    )
    .with_effect(Pure)
    .reserved(reserved::ATTRIBUTE)
    .placed(Place::Coroutine),
    in_search(
        "put_attr(?Variable, +Module, ?Value)",
        "Gives Variable the attribute Value of Module, until backtracking.",
        |call| {
            call.argument(1).expect_atom()?;
            put(call, call.argument(1), call.argument(2))
        },
    )
    .with_effect(Pure)
    .replaceable(),
    inspecting(
        "get_attr(?Variable, +Module, ?Value)",
        "Variable has the attribute Value of Module.",
        |call| {
            let module = Term::atom(call.argument(1).expect_atom()?);
            let found = call.argument(0).as_variable().and_then(|it| Attribute::find(it, module));
            found.map_or(Ok(false), |attribute| call.give(2, attribute.value()))
        },
    )
    .replaceable(),
    in_search(
        "del_attr(?Variable, +Module)",
        "Removes the attribute of Module, if there is one.",
        |call| {
            let module = Term::atom(call.argument(1).expect_atom()?);
            let found = call.argument(0).as_variable().and_then(|it| Attribute::find(it, module));
            Ok(found.is_none_or(|attribute| attribute.remove(call.store)))
        },
    )
    .with_effect(Pure)
    .replaceable(),
    inspecting(
        "attvar(?Term)",
        "Term is a variable with an attribute, a constraint or a coroutine.",
        |call| Ok(call.argument(0).as_variable().is_some_and(|it| it.waiters().next().is_some())),
    )
    .replaceable(),
    inspecting(
        "$attribute_modules(?Variable, -Modules)",
        "Those whose attributes it has.",
        |call| {
            let all = call.argument(0).as_variable().into_iter().flat_map(Attribute::all);
            let mut modules = Vec::from_iter(all.map(|it| it.module));
            modules.reverse();
            call.give_new(1, |heap| heap.list(&modules))
        },
    ),
    inspecting("$attributes_reached(?Term, -Pairs)", "Each is [Variable|Module].", |call| {
        let reached = reached_from(call.argument(0));
        let pairs =
            Vec::from_iter(reached.iter().map(|it| call.heap().cons(it.variable, it.module)));
        call.give_new(1, |heap| heap.list(&pairs))
    }),
    in_search(
        "$show_goal(?Variable, ?Goal)",
        "Has answers show Goal while Variable is unbound.",
        |call| put(call, shown_goal(), call.argument(1)),
    )
    .with_effect(Pure),
];

fn put(call: &mut SearchCall<'_, Vm>, module: Term, value: Term) -> Holds {
    let variable =
        call.argument(0).as_variable().ok_or_else(|| Error::uninstantiation(call.argument(0)))?;
    if let Some(refusal) = call.solvers().refusal_among(call.store, || vec![variable]) {
        return Err(refusal);
    }
    Attribute::put(call.store, variable, module, value, call.site);
    Ok(true)
}

/// The attributes on the variables of a term, and on those that their attributes and constraints have.
pub(super) fn reached_from(term: Term) -> Vec<Attribute> {
    let all = waiting_on(&[term], |_| true).into_iter().filter_map(Attribute::of_process);
    all.filter(|it| it.module != shown_goal()).collect()
}
