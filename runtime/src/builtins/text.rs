//! Atoms, strings, characters and codes.

use entail_lang::Atom;

use super::{Builtin, Call, Holds, pure};
use crate::heap::Heap;
use crate::term::Term;

pub const BUILTINS: &[Builtin] = &[
    pure(
        "atom_string(+Atom, ?String) | atom_string(-Atom, +String)",
        "Atom and String have the same text.",
        |call| convert(call, atom, Heap::string),
    ),
    pure("atom_codes(+Atom, ?Codes) | atom_codes(-Atom, ++Codes)", "Codes spell Atom.", |call| {
        convert(call, atom, Heap::codes)
    }),
    pure(
        "string_codes(+String, ?Codes) | string_codes(-String, ++Codes)",
        "Codes spell String.",
        |call| convert(call, Heap::string, Heap::codes),
    ),
    pure("string_length(+String, ?Length)", "String has Length characters.", |call| {
        call.give_count(1, call.argument(0).expect_atomic_text()?.chars().count())
    }),
    pure(
        "string_code(+Index, +String, ?Code)",
        "Code is at Index in String, counting from 1.",
        |call| {
            let (index, text) =
                (call.argument(0).expect_count()?, call.argument(1).expect_atomic_text()?);
            index
                .checked_sub(1)
                .and_then(|index| text.chars().nth(index))
                .map_or(Ok(false), |code| call.give_count(2, code as usize))
        },
    ),
];

/// Makes a term of one type from text.
type Maker = fn(&mut Heap, &str) -> Term;

fn atom(_: &mut Heap, text: &str) -> Term {
    Term::atom(Atom::new(text))
}

/// Relates two arguments that have the same text.
fn convert(call: &mut Call<'_>, first: Maker, second: Maker) -> Holds {
    if call.is_bound(0) {
        let text = call.argument(0).expect_atomic_text()?;
        return call.give_new(1, |heap| second(heap, &text));
    }
    let text = call.argument(1).expect_text()?;
    call.give_new(0, |heap| first(heap, &text))
}
