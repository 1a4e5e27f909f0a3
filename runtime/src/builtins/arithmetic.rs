//! `is` and the comparisons, for when they are not compiled in place.

use entail_lang::arith;
use entail_lang::program::goal::Comparison;

use super::{Builtin, Call, Holds, pure};
use crate::arithmetic::evaluate;

pub const BUILTINS: &[Builtin] = &[
    pure("is(?Value, ++Expression)", "Value is the value of Expression.", is),
    pure(":=(?Value, ++Expression)", "The same as is/2.", is),
    pure("<(++Left, ++Right)", "Left is less than Right.", |call| compare(call, Comparison::Less)),
    pure(">(++Left, ++Right)", "Left is greater than Right.", |call| {
        compare(call, Comparison::Greater)
    }),
    pure("=<(++Left, ++Right)", "Left is at most Right.", |call| {
        compare(call, Comparison::LessOrEqual)
    }),
    pure(">=(++Left, ++Right)", "Left is at least Right.", |call| {
        compare(call, Comparison::GreaterOrEqual)
    }),
    pure("=:=(++Left, ++Right)", "Left and Right have the same value.", |call| {
        compare(call, Comparison::Equal)
    }),
    pure("=\\=(++Left, ++Right)", "Left and Right have different values.", |call| {
        compare(call, Comparison::NotEqual)
    }),
];

fn is(call: &mut Call<'_>) -> Holds {
    let value = evaluate(call.store.heap(), call.arguments[1])?;
    call.give_new(0, |heap| heap.number(&value))
}

fn compare(call: &mut Call<'_>, comparison: Comparison) -> Holds {
    let left = evaluate(call.store.heap(), call.arguments[0])?;
    let right = evaluate(call.store.heap(), call.arguments[1])?;
    Ok(comparison.holds_between(arith::compare(&left, &right)))
}
