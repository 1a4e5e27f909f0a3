//! What the KL1 library needs of the runtime.

use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::Term;
use entail_lang::program::Effect::Other;
use entail_lang::{Dialect, atom};
use entail_vm::state::Vm;

use super::writing::written;
use super::{Builtin, Call, builtin, pure};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure(
        "$with_arg(+Index, +Term, ?Argument, -Copy)",
        "Copy is Term with another argument at Index.",
        with_argument,
    ),
    pure("$filled(+Name, +Arity, ?Value, -Term)", "Term has Value as each argument.", |call| {
        let (name, arity, value) =
            (call.argument(0).expect_atom()?, call.argument(1).expect_arity()?, call.argument(2));
        call.give_new(3, |heap| heap.compound(name, &vec![value; arity]))
    }),
    builtin(
        Other,
        "$put_term(+Stream, ++Term, +Quoted, -Done)",
        "Writes Term as KL1 does.",
        put_term,
    ),
    builtin(
        Other,
        "$put_text(+Stream, +Text, -Done)",
        "Writes a character code, a string or an atom.",
        |call| {
            let text = call.argument(1);
            let text = if text.is_integer() {
                text.expect_code()?.to_string().into()
            } else {
                text.expect_atomic_text()?
            };
            put(call, &text)
        },
    ),
    builtin(Other, "$flush(+Stream, -Done)", "Flushes the output.", |call| {
        call.environment().console.flush()?;
        call.give(1, Term::ZERO)
    }),
];

fn with_argument(call: &mut Call<'_, Vm>) -> Holds {
    let (name, arguments) = call.argument(1).expect_compound()?;
    let mut arguments = arguments.to_vec();
    let place =
        call.argument(0).expect_count()?.checked_sub(1).and_then(|index| arguments.get_mut(index));
    *place.ok_or_else(|| Error::domain("index", call.argument(0)))? = call.argument(2);
    call.give_new(3, |heap| heap.compound(name, &arguments))
}

fn put_term(call: &mut Call<'_, Vm>) -> Holds {
    let quoted = call.argument(2) == Term::TRUE;
    let text = written(call.vm(), call.argument(1), |style| {
        (style.quoted, style.dialect) = (quoted, Dialect::Kl1)
    });
    put(call, &text)
}

/// Writes to the stream that the first argument names, and then binds the last.
fn put(call: &mut Call<'_, Vm>, text: &str) -> Holds {
    let channel = if call.argument(0) == Term::atom(atom!("stderr")) {
        Channel::Errors
    } else {
        Channel::Output
    };
    call.environment().console.write(channel, text)?;
    call.give(call.arguments.len() - 1, Term::ZERO)
}
