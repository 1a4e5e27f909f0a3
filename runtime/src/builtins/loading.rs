//! What `stdlib/loading.ent` needs, to obey the declarations of a file that is loaded while the program runs.

use std::path::Path;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::Term;
use entail_lang::program::{Meta, PredicateId, Program};
use entail_lang::{Atom, atom};
use entail_vm::state::Vm;

use super::{Builtin, Call, stateful};

pub const BUILTINS: &[Builtin<Vm>] = &[
    stateful(
        "$import(+Module, +Source, +Name, +Arity, +Alias)",
        "Lets Module call a predicate.",
        |call| {
            let [module, source, name, alias] =
                [0, 1, 2, 4].map(|index| call.argument(index).expect_atom());
            let (module, source, alias) = (module?, source?, alias?);
            let indicator = (name?, call.argument(3).expect_arity()?);
            change_program(call, |program| {
                program.import_predicate(module, source, indicator, alias)
            });
            Ok(true)
        },
    ),
    stateful("$import_library(+Module, +Name)", "It fails if there is no such library.", |call| {
        let (module, name) = (call.argument(0).expect_atom()?, call.argument(1).expect_atom()?);
        let import = |program: &mut Program| {
            program.has_library(name.as_str()).then(|| program.import_library(module, name))
        };
        let Some(operators) = change_program(call, import) else { return Ok(false) };
        for (priority, specifier, name) in operators {
            call.vm().change_operators(|table| table.define(priority, specifier, name));
        }
        Ok(true)
    }),
    stateful("$declare_meta(:Head)", "Obeys meta_predicate for a dynamic predicate.", |call| {
        let marks = call.argument(0).strip_module(Atom::USER).1.expect_compound()?.1;
        let meta = Vec::from_iter(marks.iter().map(|mark| meta(mark.resolved())));
        with_dynamic(call, |program, id| program.declare_meta(id, meta))
    }),
    stateful("$make_incremental(:Head)", "Its changes outdate incremental tables.", |call| {
        with_dynamic(call, Program::make_incremental)
    }),
    stateful("$has_module(+Name)", "The program has that module.", |call| {
        let name = call.argument(0).expect_atom()?;
        Ok(call.code().with_program(|program| program.has_module(name)))
    }),
    stateful(
        "$compiled_text(+File, -Text)",
        "File was loaded with the program, when it had Text.",
        |call| {
            call.environment().permit_files("load", call.argument(0))?;
            let Ok(wanted) = Path::new(&*call.argument(0).expect_text()?).canonicalize() else {
                return Ok(false);
            };
            let text = call.code().with_program(|program| program.text_of_file(&wanted));
            text.map_or(Ok(false), |text| call.give_new(1, |heap| heap.string(&text)))
        },
    ),
];

fn meta(mark: Term) -> Meta {
    match (mark.as_small_int(), mark.as_atom()) {
        (Some(extra @ 0..=9), _) => Meta::Goal(extra as usize),
        (_, Some(Atom::COLON)) => Meta::Module,
        (_, Some(name)) if name == atom!("^") => Meta::Goal(0),
        (_, Some(name)) if name == atom!("//") => Meta::Goal(2),
        _ => Meta::Plain,
    }
}

fn change_program<T>(call: &Call<'_, Vm>, change: impl FnOnce(&mut Program) -> T) -> T {
    call.environment().side_effects.changed_program.raise();
    call.code().with_program(change)
}

fn with_dynamic(call: &mut Call<'_, Vm>, change: impl FnOnce(&mut Program, PredicateId)) -> Holds {
    let (module, head) = call.argument(0).strip_module(Atom::USER);
    let (name, arguments) = head.as_callable().ok_or_else(|| Error::expected("callable", head))?;
    let changed = change_program(call, |program| {
        program.define_dynamic(module, name, arguments.len()).map(|id| change(program, id))
    });
    let refusal = |_| {
        Error::permission(
            "modify",
            "static_procedure",
            call.heap().indicator(name, arguments.len()),
        )
    };
    changed.map(|()| true).map_err(refusal)
}
