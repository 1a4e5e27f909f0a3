//! Type tests, for when they are not compiled in place.

use entail_base::error::Holds;
use entail_base::store::walk;
use entail_base::types::has_type;
use entail_heap::ListEnd;
use entail_lang::goal::TypeTest;

use super::{Builtin, Call, inspecting, pure};

pub const BUILTINS: &[Builtin] = &[
    inspecting("var(?Term)", "Term is unbound.", |call| Ok(!call.is_bound(0))),
    pure("nonvar(+Term)", "Term is bound.", |call| test(call, TypeTest::Bound)),
    pure("wait(+Term)", "The same as nonvar/1.", |call| test(call, TypeTest::Bound)),
    pure("atom(+Term)", "Term is an atom.", |call| test(call, TypeTest::Atom)),
    pure("number(+Term)", "Term is a number.", |call| test(call, TypeTest::Number)),
    pure("integer(+Term)", "Term is an integer.", |call| test(call, TypeTest::Integer)),
    pure("float(+Term)", "Term is a float.", |call| test(call, TypeTest::Float)),
    pure("rational(+Term)", "Term is an integer or a fraction.", |call| {
        test(call, TypeTest::Rational)
    }),
    pure("string(+Term)", "Term is a string.", |call| test(call, TypeTest::String)),
    pure("atomic(+Term)", "Term is bound, and has no arguments.", |call| {
        test(call, TypeTest::Atomic)
    }),
    pure("compound(+Term)", "Term has arguments.", |call| test(call, TypeTest::Compound)),
    pure("callable(+Term)", "Term is an atom or is compound.", |call| {
        test(call, TypeTest::Callable)
    }),
    pure("is_list(*Term)", "Term is a list that ends in [].", |call| {
        Ok(matches!(walk(call.store, |walks| walks.list_end(call.arguments[0])), ListEnd::Nil))
    }),
    pure("ground(++Term)", "Term has no unbound variable.", |call| {
        Ok(walk(call.store, |walks| walks.first_unbound(call.arguments[0])).is_none())
    }),
    pure("cyclic_term(++Term)", "Term contains itself, or a term that does.", |call| {
        Ok(call.argument(0).is_cyclic())
    }),
    pure("acyclic_term(++Term)", "Term is finite.", |call| Ok(!call.argument(0).is_cyclic())),
];

fn test(call: &mut Call<'_>, test: TypeTest) -> Holds {
    Ok(call.is_bound(0) && has_type(test, call.argument(0)))
}
