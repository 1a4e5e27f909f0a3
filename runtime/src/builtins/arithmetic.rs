//! `is` and the comparisons, for when they are not compiled in place.

use entail_base::arithmetic::evaluate_or_pause;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_constraints::expression::Stated;
use entail_constraints::tell;
use entail_heap::Term;
use entail_lang::Dialect;
use entail_lang::arith::Binary;
use entail_lang::goal::Comparison;
use entail_vm::state::Vm;

use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure("is(?Value, ++Expression)", "Value is the value of Expression.", is)
        .reserved(reserved::IS),
    pure(":=(?Value, ++Expression)", "The same as is/2.", is),
    pure("<(?Left, ?Right)", "Left is less than Right.", |call| compare(call, Comparison::Less)),
    pure(">(?Left, ?Right)", "Left is greater than Right.", |call| {
        compare(call, Comparison::Greater)
    }),
    pure("=<(?Left, ?Right)", "Left is at most Right.", |call| {
        compare(call, Comparison::LessOrEqual)
    }),
    pure(">=(?Left, ?Right)", "Left is at least Right.", |call| {
        compare(call, Comparison::GreaterOrEqual)
    }),
    pure("=:=(?Left, ?Right)", "Left and Right have the same value.", |call| {
        compare(call, Comparison::Equal)
    }),
    pure("=\\=(?Left, ?Right)", "Left and Right have different values.", |call| {
        compare(call, Comparison::NotEqual)
    }),
    pure(
        "succ(+Before, ?After) | succ(?Before, +After)",
        "After is the natural number after Before.",
        successor,
    ),
    pure(
        "plus(+Left, +Right, ?Sum) | plus(+Left, ?Right, +Sum) | plus(?Left, +Right, +Sum)",
        "Sum is Left + Right.",
        plus,
    ),
];

fn successor(call: &mut Call<'_, Vm>) -> Holds {
    for known in [call.argument(0), call.argument(1)].into_iter().filter(|term| !term.is_variable())
    {
        if known.expect_int()? < 0 {
            return Err(Error::expected("not_less_than_zero", known));
        }
    }
    if call.is_bound(0) {
        return calculate(call, 1, Binary::Add, call.argument(0), Term::int(1));
    }
    Ok(call.argument(1) != Term::ZERO
        && calculate(call, 0, Binary::Subtract, call.argument(1), Term::int(1))?)
}

fn plus(call: &mut Call<'_, Vm>) -> Holds {
    let [left, right, sum] = [0, 1, 2].map(|index| call.argument(index));
    match (call.is_bound(0), call.is_bound(1)) {
        (true, true) => calculate(call, 2, Binary::Add, left, right),
        (true, false) => calculate(call, 1, Binary::Subtract, sum, left),
        (false, _) => calculate(call, 0, Binary::Subtract, sum, right),
    }
}

fn calculate(
    call: &mut Call<'_, Vm>,
    result: usize,
    function: Binary,
    left: Term,
    right: Term,
) -> Holds {
    let [left, right] =
        [left, right].map(|term| term.as_number().ok_or_else(|| Error::expected("integer", term)));
    let value =
        function.apply(&left?, &right?).map_err(|error| Error::arithmetic(call.heap(), error))?;
    call.give_new(result, |heap| heap.number(&value))
}

fn is(call: &mut Call<'_, Vm>) -> Holds {
    let value = evaluate_or_pause(call.store, call.arguments[1])?;
    call.give_new(0, |heap| heap.number(&value))
}

/// With unbound variables it is a constraint, except in a search of a Prolog program.
fn compare(call: &mut Call<'_, Vm>, comparison: Comparison) -> Holds {
    let stated = Stated { comparison, left: call.arguments[0], right: call.arguments[1] };
    let may_tell = call.environment().dialect != Dialect::Prolog || call.store.is_shared();
    tell::compare_or_tell(call.solvers(), call.store, stated, may_tell, call.site)
}
