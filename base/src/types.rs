//! The tests of a term's type.

use entail_heap::Term;
use entail_lang::goal::TypeTest;

/// Whether a bound term has a type, as far as its outermost part tells.
#[inline(always)]
pub fn has_type(test: TypeTest, term: Term) -> bool {
    match test {
        TypeTest::Bound | TypeTest::Ground | TypeTest::List => true,
        TypeTest::Integer => term.is_integer(),
        TypeTest::Float => term.as_float().is_some(),
        TypeTest::Number => term.is_number(),
        TypeTest::Rational => term.is_rational(),
        TypeTest::Atom => term.as_atom().is_some(),
        TypeTest::Atomic => !term.is_compound(),
        TypeTest::Compound => term.is_compound(),
        TypeTest::Callable => term.is_compound() || term.as_atom().is_some(),
        TypeTest::String => term.as_string().is_some(),
    }
}
