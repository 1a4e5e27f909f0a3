//! Global variables, and assigning to an argument.

use std::sync::Arc;

use entail_base::environment::Global;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::store::Store;
use entail_heap::{Frozen, Term};
use entail_lang::{Atom, HeldAtom, atom};
use entail_vm::search::{Search, Slot};
use entail_vm::state::Vm;

use super::{Builtin, SearchCall, in_search};

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search(
        "nb_setval(+Name, ++Value)",
        "Keeps a copy of Value under Name, for every search.",
        |call| {
            let name = call.argument(0).expect_atom()?;
            call.environment().note_change_of_global(name);
            let value = Arc::new(Frozen::new(call.argument(1)));
            let charge =
                call.vm().charge_for_storing(8 * value.words() + 2 * size_of::<Global>())?;
            call.environment()
                .globals()
                .insert(name, Global { name: HeldAtom::of(name), value, charge });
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
        call.environment().note_change_of_global(name);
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

fn value_of(call: &mut SearchCall<'_, Vm>, name: Atom) -> Result<Option<Term>, Error> {
    let local =
        locals(&*call.store).find(|[other, _]| *other == Term::atom(name)).map(|[_, value]| value);
    let environment = call.environment();
    let shared = || environment.globals().get(&name).map(|global| global.value.clone());
    Ok(local.or_else(|| shared().map(|value| call.store.thaw(&value))))
}

fn get(call: &mut SearchCall<'_, Vm>) -> Holds {
    let value = value_of(call, call.argument(0).expect_atom()?)?;
    call.give(1, value.ok_or_else(|| Error::existence("variable", call.argument(0)))?)
}

fn current(call: &mut SearchCall<'_, Vm>) -> Holds {
    if let Some(name) = call.argument(0).as_atom() {
        return value_of(call, name)?.map_or(Ok(false), |value| call.give(1, value));
    }
    let held = Vec::from_iter(call.environment().globals().values().map(|it| it.name.clone()));
    let mut names = Vec::from_iter(held.into_iter().map(|name| call.heap().atoms.hold(name)));
    names.extend(locals(&*call.store).filter_map(|[name, _]| name.as_atom()));
    names.sort();
    names.dedup();
    let mut rows = Vec::new();
    for name in names {
        rows.extend(value_of(call, name)?.map(|value| [Term::atom(name), value]));
    }
    call.give_each([call.argument(0), call.argument(1)], &rows)
}

fn set_argument(call: &mut SearchCall<'_, Vm>, is_undone: bool) -> Holds {
    let (term, value) = (call.argument(1), call.argument(2));
    let arity = term.expect_compound()?.1.len();
    let Some(index) =
        call.argument(0).expect_count()?.checked_sub(1).filter(|&index| index < arity)
    else {
        return Ok(false);
    };
    if call.store.assign(term, index, value, is_undone) {
        return Ok(true);
    }
    let (name, arguments) =
        (if is_undone { atom!("setarg") } else { atom!("nb_setarg") }, call.arguments);
    call.continue_in_library(name, arguments)
}
