//! Writing terms and formatted text.

use entail_lang::program::Effect::Output;
use entail_lang::write::{self, FormatError, Style, write_term};

use super::{Builtin, Call, Holds, builtin};
use crate::arithmetic::evaluate;
use crate::console::Channel;
use crate::error::Error;
use crate::term::{HeapTerms, ListEnd, Term};

pub const BUILTINS: &[Builtin] = &[
    builtin(Output, "write(++Term)", "Writes Term, with operators and without quotes.", |call| {
        write(call, false, "")
    }),
    builtin(Output, "writeln(++Term)", "Writes Term and a newline.", |call| {
        write(call, false, "\n")
    }),
    builtin(Output, "writeq(++Term)", "Writes Term so that it reads back.", |call| {
        write(call, true, "")
    }),
    builtin(Output, "print(++Term)", "The same as writeq/1.", |call| write(call, true, "")),
    builtin(Output, "nl", "Writes a newline.", |call| put(call, "\n")),
    builtin(Output, "format(++Template)", "Writes Template, with its ~ directives.", |call| {
        format(call, Term::NIL)
    }),
    builtin(
        Output,
        "format(++Template, ++Arguments)",
        "Writes Arguments as Template directs.",
        |call| format(call, call.argument(1)),
    ),
];

fn put(call: &mut Call<'_>, text: &str) -> Holds {
    call.heap().fuel.pay(8 + text.len() / 4);
    call.world.console.write(Channel::Output, text).map(|()| true)
}

fn write(call: &mut Call<'_>, quoted: bool, end: &str) -> Holds {
    let mut text = String::new();
    write_term(
        &mut text,
        &HeapTerms,
        call.argument(0),
        Style { quoted, ..Style::plain(&call.world.operators()) },
    );
    text.push_str(end);
    put(call, &text)
}

fn format(call: &mut Call<'_>, arguments: Term) -> Holds {
    let template = call.argument(0).expect_text()?;
    let arguments = if matches!(arguments.walk_list(|_| {}), ListEnd::Nil) {
        arguments.expect_list()?
    } else {
        vec![arguments]
    };
    let (column, operators) = (call.world.console.column(Channel::Output), call.world.operators());
    let value = &mut |term| evaluate(call.store.heap(), term).ok();
    let text = write::format(&HeapTerms, &template, &arguments, column, &operators, value)
        .map_err(|error| match error {
            FormatError::Template(message) => Error::with_message("format", &message),
            FormatError::Unbound => Error::instantiation(),
            FormatError::Type(kind, culprit) => Error::expected(kind, culprit),
        })?;
    put(call, &text)
}
