//! What the KL1 library needs of the runtime.

use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::streams::{Handle, Position, permissions};
use entail_heap::Term;
use entail_lang::program::Effect::Other;
use entail_lang::{Dialect, atom};
use entail_vm::state::Vm;

use super::files::Direction;
use super::writing::written;
use super::{Builtin, Call, builtin, pure, stateful};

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
    pure("$term_text(++Term, -String)", "String is Term as puttq writes it.", |call| {
        let text = written(call.vm(), call.argument(0), |style| {
            (style.quoted, style.dialect) = (true, Dialect::Kl1)
        });
        call.give_new(1, |heap| heap.string(&text))
    }),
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
        match file(call)? {
            Some(file) => file.lock().flush(&call.environment().console)?,
            None => call.environment().console.flush()?,
        }
        call.give(1, Term::ZERO)
    }),
    stateful("$offset(+Stream, -Offset)", "It fails for a stream that has none.", |call| {
        let position = call.environment().streams.find(call.argument(0))?.1.lock().position();
        position.map_or(Ok(false), |it| call.give_count(1, it.offset as usize))
    }),
    stateful("$seek(+Stream, +Offset)", "It fails for a stream that cannot.", |call| {
        let position = Position { offset: call.argument(1).expect_count()? as u64, column: 0 };
        Ok(call
            .environment()
            .streams
            .find(call.argument(0))?
            .1
            .lock()
            .set_position(position)
            .is_ok())
    }),
    stateful("$may_access(+File, +Mode)", "Mode has the bits of access(2).", |call| {
        call.environment().permit_files("access", call.argument(0))?;
        let (name, mode) = (call.argument(0).expect_text()?, call.argument(1).expect_count()?);
        Ok(permissions::may_access(&name, mode as u32))
    }),
    stateful("$change_mode(+File, +Mode)", "It fails if that is refused.", |call| {
        call.environment().permit_files("modify", call.argument(0))?;
        let (name, mode) = (call.argument(0).expect_text()?, call.argument(1).expect_count()?);
        Ok(permissions::change_mode(&name, mode as u32))
    }),
    pure("$atom_serial(+Atom, -Number)", "No other atom has Number.", |call| {
        let atom = call.argument(0).expect_atom()?.kept();
        call.give_new(1, |heap| heap.integer((Term::atom(atom).bits() >> 3) as i64))
    }),
];

/// The stream that the first argument names, unless that is `stdout` or `stderr`.
fn file(call: &mut Call<'_, Vm>) -> Result<Option<Handle>, Error> {
    if call.argument(0).as_atom().is_some() {
        return Ok(None);
    }
    Ok(Some(call.stream(Some(0), Direction::Output, None)?.1))
}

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
    match file(call)? {
        Some(file) => file.lock().write(&call.environment().console, text)?,
        None => call.environment().console.write(channel, text)?,
    }
    call.give(call.arguments.len() - 1, Term::ZERO)
}
