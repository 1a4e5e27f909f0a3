//! Global variables, and assigning to an argument.

use std::sync::Arc;

use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::store::Store;
use entail_heap::{Frozen, Term};
use entail_lang::Atom;
use entail_vm::search::{Search, Slot};

use super::{Builtin, SearchCall, in_search};

pub const BUILTINS: &[Builtin<Environment>] = &[
    in_search(
        "nb_setval(+Name, ++Value)",
        "Keeps a copy of Value under Name, for every search.",
        |call| {
            let name = call.argument(0).expect_atom()?;
            call.environment().side_effects.changed_program.raise();
            call.environment().globals().insert(name, Arc::new(Frozen::new(call.argument(1))));
            set_local(call.store, name, None);
            Ok(true)
        },
    ),
    in_search(
        "b_setval(+Name, ?Value)",
        "Keeps Value under Name, in this search and until backtracking.",
        |call| {
            let (name, value) = (call.argument(0).expect_atom()?, call.argument(1));
            set_local(call.store, name, Some(value));
            Ok(true)
        },
    ),
    in_search("nb_getval(+Name, -Value)", "Value is kept under Name.", get),
    in_search("b_getval(+Name, -Value)", "The same as nb_getval/2.", get),
    in_search("nb_current(?Name, ?Value)", "Value is kept under Name, if anything is.", current),
    in_search("nb_delete(+Name)", "Forgets what is kept under Name.", |call| {
        let name = call.argument(0).expect_atom()?;
        call.environment().side_effects.changed_program.raise();
        call.environment().globals().remove(&name);
        set_local(call.store, name, None);
        Ok(true)
    }),
    in_search(
        "setarg(+Index, +Term, ?Value)",
        "Puts Value at Index in Term, until backtracking.",
        |call| set_argument(call, true),
    ),
    in_search(
        "nb_setarg(+Index, +Term, ?Value)",
        "Puts a copy of Value at Index in Term, for good.",
        |call| set_argument(call, false),
    ),
];

/// The variables that `b_setval/2` has set, as `[Name|Value]`.
fn locals(search: &Search) -> impl Iterator<Item = [Term; 2]> + use<> {
    search
        .slot(Slot::Globals)
        .expect_list()
        .unwrap_or_default()
        .into_iter()
        .filter_map(Term::as_cons)
}

fn set_local(search: &mut Search, name: Atom, value: Option<Term>) {
    if value.is_some() || search.slot(Slot::Globals) != Term::NIL {
        let others = locals(search).filter(|[other, _]| *other != Term::atom(name));
        let pairs: Vec<_> = others
            .chain(value.map(|value| [Term::atom(name), value]))
            .map(|[name, value]| search.heap.cons(name, value))
            .collect();
        let list = search.heap.list(&pairs);
        search.set_slot(Slot::Globals, list);
    }
}

fn value_of(call: &mut SearchCall<'_, Environment>, name: Atom) -> Result<Option<Term>, Error> {
    let local =
        locals(&*call.store).find(|[other, _]| *other == Term::atom(name)).map(|[_, value]| value);
    let environment = call.environment();
    let shared = || environment.globals().get(&name).cloned();
    Ok(local.or_else(|| shared().map(|value| call.store.thaw(&value))))
}

fn get(call: &mut SearchCall<'_, Environment>) -> Holds {
    let value = value_of(call, call.argument(0).expect_atom()?)?;
    call.give(1, value.ok_or_else(|| Error::existence("variable", call.argument(0)))?)
}

fn current(call: &mut SearchCall<'_, Environment>) -> Holds {
    if let Some(name) = call.argument(0).as_atom() {
        return value_of(call, name)?.map_or(Ok(false), |value| call.give(1, value));
    }
    let mut names: Vec<_> = call.environment().globals().keys().copied().collect();
    names.extend(locals(&*call.store).filter_map(|[name, _]| name.as_atom()));
    names.sort();
    names.dedup();
    let mut rows = Vec::new();
    for name in names {
        rows.extend(value_of(call, name)?.map(|value| [Term::atom(name), value]));
    }
    call.give_each([call.argument(0), call.argument(1)], &rows)
}

fn set_argument(call: &mut SearchCall<'_, Environment>, is_undone: bool) -> Holds {
    let (term, mut value) = (call.argument(1), call.argument(2));
    let arity = term.expect_compound()?.1.len();
    let Some(index) =
        call.argument(0).expect_count()?.checked_sub(1).filter(|&index| index < arity)
    else {
        return Ok(false);
    };
    let search = &mut *call.store;
    if !is_undone && !value.is_immediate() {
        value = search.thaw(&Frozen::new(value));
        search.pin_heap();
    }
    search.trail.set_argument(&search.heap, term, index, value, is_undone);
    Ok(true)
}
