//! Adding, finding and removing clauses, and asking about predicates.

use std::sync::Arc;

use entail_base::database::{Clause, Table};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::goal::{as_body, is_control};
use entail_heap::{Frozen, Term};
use entail_lang::program::{Kind, Meta, Origin, Predicate};
use entail_lang::{Atom, atom};
use entail_vm::code::Source;
use entail_vm::search::Action;
use entail_vm::state::Vm;

use super::{Builtin, Call, SearchCall, in_search, stateful};

pub const BUILTINS: &[Builtin<Vm>] = &[
    stateful("assertz(++:Clause)", "Adds Clause after the others of its predicate.", |call| {
        assert(call, false).map(|_| true)
    }),
    stateful("assert(++:Clause)", "The same as assertz/1.", |call| {
        assert(call, false).map(|_| true)
    }),
    stateful(
        "$assert(++:Clause, +AtFront, -Key)",
        "Key is [Module|Birth], and finds it again.",
        |call| {
            let (module, birth) = assert(call, call.argument(1) == Term::TRUE)?;
            call.give_new(2, |heap| heap.cons(Term::atom(module), Term::int(birth as i64)))
        },
    ),
    in_search(
        "$clause_with_birth(:Head, ?Pair)",
        "Pair is [Body|Birth]. It must end its own clause.",
        |call| {
            let (module, head) = call.argument(0).strip_module(Atom::USER);
            scan(call, (module, head, call.argument(1)), Action::Refer)
        },
    ),
    stateful(
        "$clause_born(:Head, +Birth, ?Body)",
        "Reads a clause, unless it is erased.",
        |call| {
            let (module, head) = call.argument(0).strip_module(Atom::USER);
            let birth = call.argument(1).expect_count()? as u64;
            let table = accessible_table(call, module, head, Action::Read)?;
            let Some(clause) = table.and_then(|it| it.born_at(birth)) else { return Ok(false) };
            let (found, body) = clause.thaw(call.heap());
            Ok(call.store.unify(head, found) && call.give(2, body)?)
        },
    ),
    stateful("$erase(:Head, +Birth)", "Removes a clause. It fails if that is gone.", |call| {
        let (module, head) = call.argument(0).strip_module(Atom::USER);
        let birth = call.argument(1).expect_count()? as u64;
        let Some(table) = accessible_table(call, module, head, Action::Retract)? else {
            return Ok(false);
        };
        call.vm().long_guards.forget_results();
        call.environment().note_change_of_table(&table);
        Ok(table.born_at(birth).map(|clause| table.erase(&clause)).is_some())
    }),
    stateful("$owner(:Head, -Module)", "Module has the clauses of Head.", |call| {
        let (module, head) = call.argument(0).strip_module(Atom::USER);
        let table = accessible_table(call, module, head, Action::Read)?;
        table.map_or(Ok(false), |it| call.give(1, Term::atom(it.module)))
    }),
    stateful("asserta(++:Clause)", "Adds Clause before the others of its predicate.", |call| {
        assert(call, true).map(|_| true)
    }),
    stateful("$make_dynamic(:Head)", "Makes the predicate of Head dynamic if it is new.", |call| {
        let (module, head) = call.argument(0).strip_module(Atom::USER);
        dynamic_table(call, module, head).map(|_| true)
    }),
    in_search("$clause(:Head, ?Body)", "Finds each clause. It must end its own clause.", clause),
    in_search(
        "$retract(:Clause)",
        "Finds and removes each clause. It must end its own clause.",
        retract,
    ),
    stateful(
        "$predicates(+Module, ?Name, -Indicators)",
        "The user's predicates that Module sees.",
        predicates,
    ),
    stateful(
        "$predicate_properties(:Head, -Properties)",
        "What holds of the predicate of Head.",
        properties,
    ),
];

/// About what a predicate takes before it has a clause.
const PREDICATE_BYTES: usize = 1024;

/// The module, head and body of a clause.
fn split(clause: Term) -> (Atom, Term, Term) {
    let (module, clause) = clause.strip_module(Atom::USER);
    let [head, body] = clause.arguments_of(Atom::NECK).unwrap_or([clause, Term::TRUE]);
    let (module, head) = head.strip_module(module);
    (module, head, body.resolved())
}

fn name_and_arity(head: Term) -> Result<(Atom, usize), Error> {
    head.as_callable()
        .map(|(name, arguments)| (name, arguments.len()))
        .ok_or_else(|| Error::expected("callable", head))
}

fn dynamic_table(call: &mut Call<'_, Vm>, module: Atom, head: Term) -> Result<Arc<Table>, Error> {
    let (name, arity) = name_and_arity(head)?;
    if arity > entail_lang::compile::ARITY_LIMIT {
        return Err(Error::representation("max_procedure_arity"));
    }
    // Guards are asked again, and must not see a result from before the change.
    call.vm().long_guards.forget_results();
    let former = call.code().resolve(module, name, arity);
    if former.is_none() {
        call.vm().charge_for_storing(PREDICATE_BYTES)?.make_lasting();
    }
    if !former.is_some_and(|id| call.code().procedure(id).is_dynamic) {
        call.environment().side_effects.changed_program.raise();
    }
    let table = call.code().dynamic_table(module, name, arity).ok_or_else(|| {
        Error::permission("modify", "static_procedure", call.heap().indicator(name, arity))
    })?;
    call.environment().note_change_of_table(&table);
    Ok(table)
}

/// Gives the module of the clause's predicate, and its birth.
fn assert(call: &mut Call<'_, Vm>, at_front: bool) -> Result<(Atom, u64), Error> {
    let (module, head, body) = split(call.argument(0));
    name_and_arity(head)?;
    let is_rule = body != Term::TRUE;
    let body = as_body(call.heap(), body)?;
    let table = dynamic_table(call, module, head)?;
    let (body_module, _) = call.argument(0).strip_module(Atom::USER);
    let body = if is_rule && body_module != table.module {
        call.heap().compound(Atom::COLON, &[Term::atom(body_module), body])
    } else {
        body
    };
    let term =
        Frozen::new(if is_rule { call.heap().compound(Atom::NECK, &[head, body]) } else { head });
    call.heap().fuel.pay(term.words());
    let charge = call.vm().charge_for_storing(8 * term.words() + Clause::OVERHEAD_BYTES)?;
    Ok((table.module, table.add(Clause::new(term, is_rule, Some(charge)), at_front)))
}

/// Leaves a choice point for the clauses, and fails into it.
fn scan(
    call: &mut SearchCall<'_, Vm>,
    (module, head, body): (Atom, Term, Term),
    action: Action,
) -> Holds {
    name_and_arity(head)?;
    if !body.is_variable() && body.as_callable().is_none() && action == Action::Read {
        return Err(Error::expected("callable", body));
    }
    if let Some(table) = accessible_table(&mut call.in_either_store(), module, head, action)? {
        call.store.scan(&call.vm().code, table, head, body, action);
    }
    Ok(false)
}

/// The clauses of a head's predicate, if it has one. It is an error if they are not the program's to read or retract.
fn accessible_table(
    call: &mut Call<'_, Vm>,
    module: Atom,
    head: Term,
    action: Action,
) -> Result<Option<Arc<Table>>, Error> {
    let ((name, arity), only_reads) = (name_and_arity(head)?, action != Action::Retract);
    let vm = call.vm();
    let id = vm.code.resolve(module, name, arity);
    // The clause that stands for rules or for a fixpoint would give away private names.
    let is_written =
        |id| vm.code.with_program(|program| program.predicate(id).origin == Origin::Written);
    let is_allowed = id.map_or(!is_control(name, arity) && name != Atom::CALL, |id| {
        let procedure = vm.code.procedure(id);
        procedure.is_dynamic
            || (only_reads
                && procedure.definition.is_some()
                && matches!(procedure.source, Source::Predicate(id, Kind::Relation | Kind::Wiring) if is_written(id)))
    });
    if !is_allowed {
        let (verb, kind) = if only_reads {
            ("access", "private_procedure")
        } else {
            ("modify", "static_procedure")
        };
        return Err(Error::permission(verb, kind, call.heap().indicator(name, arity)));
    }
    Ok(id.map(|id| vm.code.table(id)))
}

fn clause(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (module, head) = call.argument(0).strip_module(Atom::USER);
    scan(call, (module, head, call.argument(1)), Action::Read)
}

fn retract(call: &mut SearchCall<'_, Vm>) -> Holds {
    call.vm().long_guards.forget_results();
    scan(call, split(call.argument(0)), Action::Retract)
}

fn predicates(call: &mut Call<'_, Vm>) -> Holds {
    let (module, name) = (call.argument(0).expect_atom()?, call.argument(1).as_atom());
    let is_wanted = |predicate: &Predicate| {
        !predicate.in_library
            && name.map_or(!predicate.name.is_private(), |name| name == predicate.name)
    };
    let found: Vec<_> = call.code().with_program(|program| {
        let candidates: Vec<_> = program
            .predicates()
            .filter(|(_, predicate)| is_wanted(predicate))
            .map(|(id, predicate)| (id, predicate.name, predicate.arity))
            .collect();
        let is_seen = |&(id, name, arity): &_| {
            program.resolve(module, name, arity)
                == Some(entail_lang::program::Callee::Predicate(id))
        };
        candidates.into_iter().filter(is_seen).collect()
    });
    let indicators: Vec<_> =
        found.into_iter().map(|(_, name, arity)| call.heap().indicator(name, arity)).collect();
    call.give_new(2, |heap| heap.list(&indicators))
}

fn properties(call: &mut Call<'_, Vm>) -> Holds {
    let (module, head) = call.argument(0).strip_module(Atom::USER);
    let (name, arity) = name_and_arity(head)?;
    let vm = call.vm();
    let found = vm.code.resolve(module, name, arity).map(|id| (id, vm.code.procedure(id)));
    if found.is_none() && !is_control(name, arity) && (name != Atom::CALL || arity == 0) {
        return Ok(false);
    }
    let is_dynamic = found.is_some_and(|(_, procedure)| procedure.is_dynamic);
    let mut names = vec!["defined", "visible", if is_dynamic { "dynamic" } else { "static" }];
    let mut clause_count = None;
    match found.filter(|(_, procedure)| procedure.definition.is_some()) {
        Some((
            id,
            &entail_vm::code::Procedure { source: Source::Predicate(predicate, kind), .. },
        )) => {
            names.extend((kind != Kind::Relation).then_some("process"));
            clause_count = Some(if is_dynamic {
                vm.code.table(id).clause_count()
            } else {
                vm.code.with_program(|program| program.predicate(predicate).clauses.len())
            });
        }
        _ => names.extend(["built_in", "system"]),
    }
    let mut properties: Vec<_> = names.into_iter().map(|name| call.heap().atom(name)).collect();
    properties.extend(
        clause_count.map(|count| {
            call.heap().compound(atom!("number_of_clauses"), &[Term::int(count as i64)])
        }),
    );
    let meta = found.map_or(&[][..], |it| &it.1.meta[..]);
    if !meta.is_empty() {
        let marks = Vec::from_iter(meta.iter().map(|meta| match *meta {
            Meta::Goal(extra) => Term::int(extra as i64),
            Meta::Module => Term::atom(Atom::COLON),
            Meta::Plain => Term::atom(atom!("?")),
        }));
        let head = call.heap().compound(name, &marks);
        properties.push(call.heap().compound(atom!("meta_predicate"), &[head]));
    }
    call.give_new(1, |heap| heap.list(&properties))
}
