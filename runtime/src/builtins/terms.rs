//! Taking terms apart, and making them.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_constraints::copy::{Journey, freeze_whole};
use entail_constraints::state::Solvers;
use entail_heap::Term;
use entail_lang::atom;

use super::{Builtin, Call, inspecting, pure};

pub const BUILTINS: &[Builtin<Solvers>] = &[
    pure(
        "functor(+Term, ?Name, ?Arity) | functor(-Term, +Name, +Arity)",
        "Term has this name and number of arguments.",
        functor,
    )
    .shallow(),
    pure(
        "arg(+Index, +Term, ?Argument)",
        "Argument is at Index in Term, counting from 1.",
        argument,
    )
    .shallow(),
    pure(
        "=..(+Term, ?List) | =..(-Term, ++List)",
        "List is the name of Term, and then its arguments.",
        univ,
    ),
    inspecting(
        "copy_term(?Term, -Copy)",
        "Copy is Term with new variables, which have the same constraints.",
        copy,
    ),
    inspecting(
        "duplicate_term(?Term, -Copy)",
        "The same as copy_term/2: the copy shares nothing.",
        copy,
    ),
    inspecting(
        "term_variables(?Term, ?Variables)",
        "Variables are those of Term, left to right.",
        |call| {
            call.argument(1).expect_partial_list()?;
            let variables = variables(call.argument(0));
            call.give_new(1, |heap| heap.list(&variables))
        },
    ),
    inspecting(
        "term_variables(?Term, ?Variables, ?Tail)",
        "The same as term_variables/2, but Variables ends in Tail.",
        |call| {
            let (variables, tail) = (variables(call.argument(0)), call.argument(2));
            call.give_new(1, |heap| heap.list_with_tail(&variables, tail))
        },
    ),
    inspecting(
        "numbervars(?Term, +Start, -End)",
        "Binds the variables of Term to '$VAR'(N), from Start up to End.",
        |call| {
            let mut next = call.argument(1).expect_int()?;
            for variable in variables(call.argument(0)) {
                let number = call.heap().integer(next);
                let name = call.heap().compound(atom!("$VAR"), &[number]);
                call.store.unify(variable, name);
                next = next.checked_add(1).ok_or_else(|| Error::representation("max_integer"))?;
            }
            call.give_new(2, |heap| heap.integer(next))
        },
    ),
];

fn copy(call: &mut Call<'_, Solvers>) -> Holds {
    let copy = freeze_whole(call.solvers(), call.store, call.arguments[0], Journey::WithinStore);
    let copy = call.store.thaw(&copy);
    call.give(1, copy)
}

fn variables(term: Term) -> Vec<Term> {
    let mut seen = rustc_hash::FxHashSet::default();
    term.unbounds()
        .filter(|&variable| seen.insert(variable))
        .map(|variable| variable.term())
        .collect()
}

fn parts<'h>(term: Term) -> (Term, &'h [Term]) {
    term.as_compound().map_or((term, &[]), |(name, arguments)| (Term::atom(name), arguments))
}

/// Unifies the first argument with the term that has these parts.
fn assemble(call: &mut Call<'_, Solvers>, name: Term, arguments: &[Term]) -> Holds {
    if name.is_variable() || name.is_compound() {
        return Err(Error::expected("atomic", name));
    }
    if arguments.is_empty() {
        return call.give(0, name);
    }
    let name = name.expect_atom()?;
    Term::int(arguments.len() as i64).expect_arity()?;
    call.give_new(0, |heap| heap.compound(name, arguments))
}

fn functor(call: &mut Call<'_, Solvers>) -> Holds {
    if call.is_bound(0) {
        let (name, arguments) = parts(call.argument(0));
        return Ok(call.give(1, name)? && call.give_count(2, arguments.len())?);
    }
    let arity = call.argument(2).expect_arity()?;
    call.afford(3 * arity)?;
    let arguments: Vec<_> = (0..arity).map(|_| call.heap().variable()).collect();
    assemble(call, call.argument(1), &arguments)
}

fn argument(call: &mut Call<'_, Solvers>) -> Holds {
    if !call.is_bound(0) {
        let rows: Vec<_> = (1..)
            .zip(call.argument(1).expect_compound()?.1)
            .map(|(index, &argument)| [Term::int(index), argument])
            .collect();
        return call.give_each([call.argument(0), call.argument(2)], &rows);
    }
    let (index, (_, arguments)) =
        (call.argument(0).expect_count()?, call.argument(1).expect_compound()?);
    let found = index.checked_sub(1).and_then(|index| arguments.get(index));
    found.map_or(Ok(false), |&argument| call.give(2, argument))
}

fn univ(call: &mut Call<'_, Solvers>) -> Holds {
    if call.is_bound(0) {
        call.argument(1).expect_partial_list()?;
        let (name, arguments) = parts(call.argument(0));
        let rest = call.heap().list(arguments);
        return call.give_new(1, |heap| heap.cons(name, rest));
    }
    match &call.argument(1).expect_list()?[..] {
        [name, _, ..] if name.is_compound() => Err(Error::expected("atom", *name)),
        [name, arguments @ ..] => assemble(call, *name, arguments),
        [] => Err(Error::domain("non_empty_list", Term::NIL)),
    }
}
