//! Writing terms and formatted text. Where a built-in takes a stream, that is its first argument.

use entail_base::arithmetic::evaluate;
use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::store::aside;
use entail_base::streams::StreamId;
use entail_heap::{HeapTerms, ListEnd, Term};
use entail_lang::program::Effect::Output;
use entail_lang::write::{self, FormatError, Style, write_canonical, write_named, write_term};
use entail_lang::{Atom, Dialect, Operators};
use entail_vm::state::Vm;

use super::files::{Direction, is_boolean};
use super::numerals::is_long_to_write;
use super::options::options;
use super::{Builtin, Call, builtin};

pub const BUILTINS: &[Builtin<Vm>] = &[
    builtin(Output, "write(++Term)", "Writes Term, with operators and without quotes.", |call| {
        write(call, false, "")
    }),
    builtin(Output, "write(++Stream, ++Term)", "Writes Term to Stream.", |call| {
        write(call, false, "")
    }),
    builtin(Output, "writeln(++Term)", "Writes Term and a newline.", |call| {
        write(call, false, "\n")
    }),
    builtin(Output, "writeln(++Stream, ++Term)", "Writes Term and a newline to Stream.", |call| {
        write(call, false, "\n")
    }),
    builtin(Output, "writeq(++Term)", "Writes Term so that it reads back.", |call| {
        write(call, true, "")
    }),
    builtin(
        Output,
        "writeq(++Stream, ++Term)",
        "Writes Term to Stream so that it reads back.",
        |call| write(call, true, ""),
    ),
    builtin(Output, "print(++Term)", "The same as writeq/1.", |call| write(call, true, "")),
    builtin(Output, "print(++Stream, ++Term)", "The same as writeq/2.", |call| {
        write(call, true, "")
    }),
    builtin(
        Output,
        "write_canonical(++Term)",
        "Writes Term with quotes and without operators.",
        canonical,
    ),
    builtin(
        Output,
        "write_canonical(++Stream, ++Term)",
        "Writes Term to Stream with quotes and without operators.",
        canonical,
    ),
    builtin(
        Output,
        "write_term(++Term, ++Options)",
        "The options are quoted, ignore_ops, numbervars, max_depth, priority, spacing, variable_names, fullstop and nl.",
        write_with_options,
    ),
    builtin(
        Output,
        "write_term(++Stream, ++Term, ++Options)",
        "Writes Term to Stream, with options.",
        write_with_options,
    ),
    builtin(Output, "nl", "Writes a newline.", |call| put(call, 0, "\n")),
    builtin(Output, "nl(++Stream)", "Writes a newline to Stream.", |call| put(call, 0, "\n")),
    builtin(Output, "tab(++Count)", "Writes Count spaces.", tab),
    builtin(Output, "tab(++Stream, ++Count)", "Writes Count spaces to Stream.", tab),
    builtin(Output, "put_char(+Char)", "Writes a character.", |call| {
        put_character(call, Term::expect_char)
    }),
    builtin(Output, "put_char(++Stream, +Char)", "Writes a character to Stream.", |call| {
        put_character(call, Term::expect_char)
    }),
    builtin(Output, "put_code(+Code)", "Writes the character with Code.", |call| {
        put_character(call, Term::expect_code)
    }),
    builtin(
        Output,
        "put_code(++Stream, +Code)",
        "Writes the character with Code to Stream.",
        |call| put_character(call, Term::expect_code),
    ),
    builtin(Output, "put_byte(+Byte)", "Writes a byte.", put_byte),
    builtin(Output, "put_byte(++Stream, +Byte)", "Writes a byte to a binary Stream.", put_byte),
    builtin(Output, "flush_output", "Writes out what is buffered.", flush),
    builtin(Output, "flush_output(++Stream)", "Writes out what is buffered for Stream.", flush),
    builtin(Output, "format(++Template)", "Writes Template, with its ~ directives.", |call| {
        format(call, call.argument(0), Term::NIL)
    }),
    builtin(
        Output,
        "format(++Template, ++Arguments)",
        "Writes Arguments as Template directs.",
        |call| format(call, call.argument(0), call.argument(1)),
    ),
    builtin(
        Output,
        "format(+Sink, ++Template, ++Arguments)",
        "Formats to a stream, or to atom(A), string(S), codes(Cs) or chars(Cs).",
        |call| format(call, call.argument(1), call.argument(2)),
    ),
];

/// The index of the stream, if the call has one besides its `own` arguments.
fn stream_argument(call: &Call<'_, Vm>, own: usize) -> Option<usize> {
    (call.arguments.len() > own).then_some(0)
}

fn last(call: &Call<'_, Vm>) -> Term {
    call.argument(call.arguments.len() - 1)
}

fn put(call: &mut Call<'_, Vm>, own_arguments: usize, text: &str) -> Holds {
    call.heap().fuel.pay(8 + text.len() / 4);
    match stream_argument(call, own_arguments) {
        None if call.store.current_streams().output == StreamId::OUTPUT => {
            call.environment().console.write(Channel::Output, text)?
        }
        stream => call
            .stream(stream, Direction::Output, Some(false))?
            .1
            .lock()
            .write(&call.environment().console, text)?,
    }
    Ok(true)
}

/// A term's text, in the style of `write/1` as `adjust` changes it.
pub fn written(vm: &Vm, term: Term, adjust: impl FnOnce(&mut Style<'_>)) -> String {
    written_with(&vm.environment.operators(), vm.environment.dialect, term, adjust)
}

/// The same for a built-in that may be paused.
pub fn written_or_pause(
    call: &mut Call<'_, Vm>,
    term: Term,
    adjust: impl FnOnce(&mut Style<'_>) + Send + 'static,
) -> Result<String, Error> {
    if !is_long_to_write(call.store, term) {
        return Ok(written(call.vm(), term, adjust));
    }
    let (operators, dialect) = (call.environment().operators().clone(), call.environment().dialect);
    aside::computed(call.store, term, move |_, term| {
        written_with(&operators, dialect, term, adjust)
    })
}

fn written_with(
    operators: &Operators,
    dialect: Dialect,
    term: Term,
    adjust: impl FnOnce(&mut Style<'_>),
) -> String {
    let (mut text, mut style) = (String::new(), Style::plain(operators));
    if dialect == Dialect::Textbook {
        style.dialect = dialect;
    }
    adjust(&mut style);
    write_term(&mut text, &HeapTerms, term, style);
    text
}

fn write(call: &mut Call<'_, Vm>, quoted: bool, end: &str) -> Holds {
    let text = written_or_pause(call, last(call), move |style| style.quoted = quoted)? + end;
    put(call, 1, &text)
}

fn canonical(call: &mut Call<'_, Vm>) -> Holds {
    let write = |term| {
        let mut text = String::new();
        write_canonical(&mut text, &HeapTerms, term);
        text
    };
    let term = last(call);
    let text = match is_long_to_write(call.store, term) {
        true => aside::computed(call.store, term, move |_, term| write(term))?,
        false => write(term),
    };
    put(call, 1, &text)
}

fn write_with_options(call: &mut Call<'_, Vm>) -> Holds {
    let has_portray =
        || call.code().resolve(Atom::USER, entail_lang::atom!("portray"), 1).is_some();
    let word = |value: Term| value.as_atom().map_or("", Atom::as_str);
    // Those that are not implemented are accepted only with the value that asks for nothing.
    let options = options(last(call), "write_option", |name, value| match name {
        "quoted" | "ignore_ops" | "numbervars" | "cycles" | "fullstop" | "nl" => is_boolean(value),
        "portray" => word(value) == "false" || value == Term::TRUE && !has_portray(),
        "partial" => word(value) == "false",
        "max_depth" | "priority" => value.expect_count().is_ok(),
        "spacing" => matches!(word(value), "standard" | "next_argument"),
        "attributes" => word(value) == "ignore",
        "blobs" => matches!(word(value), "default" | "portray"),
        "module" => value.as_atom().is_some(),
        "variable_names" => variable_names(value).is_some(),
        _ => false,
    })?;
    let option = |wanted| options.iter().rfind(|option| option.0 == wanted).map(|option| option.1);
    let (is_set, count) =
        (|name| option(name) == Some(Term::TRUE), |name| option(name)?.expect_count().ok());
    let (term, operators) =
        (call.argument(call.arguments.len() - 2), call.environment().operators());
    let style = Style {
        quoted: is_set("quoted"),
        ignore_ops: is_set("ignore_ops"),
        number_vars: is_set("numbervars"),
        spaced: option("spacing") == Some(Term::atom(entail_lang::atom!("next_argument"))),
        priority: count("priority").map_or(1200, |priority| priority.min(1200) as u16),
        max_depth: count("max_depth").filter(|&depth| depth > 0),
        ..Style::plain(&operators)
    };
    let mut text = String::new();
    match option("variable_names").and_then(variable_names).filter(|_| !term.is_cyclic()) {
        Some(names) => {
            let name_of = |term: Term| {
                names
                    .iter()
                    .find(|(_, variable)| *variable == term.resolved())
                    .map(|(name, _)| name.to_string())
            };
            write_named(&mut text, &HeapTerms, term, style, &mut |term| {
                term.resolved().as_variable().and_then(|_| name_of(term))
            });
        }
        None if is_long_to_write(call.store, term) => {
            let Style {
                quoted, ignore_ops, number_vars, spaced, priority, max_depth, dialect, ..
            } = style;
            let operators = operators.clone();
            text = aside::computed(call.store, term, move |_, term| {
                let (mut text, operators) = (String::new(), &operators);
                let style = Style {
                    operators,
                    quoted,
                    ignore_ops,
                    number_vars,
                    spaced,
                    priority,
                    max_depth,
                    dialect,
                };
                write_term(&mut text, &HeapTerms, term, style);
                text
            })?;
        }
        None => write_term(&mut text, &HeapTerms, term, style),
    }
    drop(operators);
    text.extend(
        [
            (is_set("fullstop"), "."),
            (is_set("fullstop") && !is_set("nl"), " "),
            (is_set("nl"), "\n"),
        ]
        .map(|(wanted, end)| if wanted { end } else { "" }),
    );
    put(call, 2, &text)
}

fn variable_names(list: Term) -> Option<Vec<(Atom, Term)>> {
    let binding = |binding: Term| {
        binding
            .arguments_of(Atom::EQUALS)
            .and_then(|[name, variable]| Some((name.resolved().as_atom()?, variable.resolved())))
    };
    list.expect_list().ok()?.into_iter().map(binding).collect()
}

fn tab(call: &mut Call<'_, Vm>) -> Holds {
    let expression = last(call);
    let value = evaluate(call.heap(), expression)?;
    let count = call.heap().number(&value).expect_int()?.max(0);
    put(
        call,
        1,
        &" ".repeat(u16::try_from(count).map_err(|_| Error::representation("max_tab"))?.into()),
    )
}

fn put_character(call: &mut Call<'_, Vm>, character: fn(Term) -> Result<char, Error>) -> Holds {
    put(call, 1, character(last(call))?.encode_utf8(&mut [0; 4]))
}

fn put_byte(call: &mut Call<'_, Vm>) -> Holds {
    let byte = last(call)
        .as_small_int()
        .and_then(|byte| u8::try_from(byte).ok())
        .ok_or_else(|| Error::expected("byte", last(call)))?;
    let (_, handle) = call.stream(stream_argument(call, 1), Direction::Output, Some(true))?;
    handle
        .lock()
        .write(&call.environment().console, char::from(byte).encode_utf8(&mut [0; 4]))
        .map(|()| true)
}

fn flush(call: &mut Call<'_, Vm>) -> Holds {
    let (_, handle) = call.stream(stream_argument(call, 0), Direction::Output, None)?;
    handle.lock().flush(&call.environment().console).map(|()| true)
}

/// Gives text to `atom(A)`, `string(S)`, `chars(Cs)` or `codes(Cs)`. `None` if it is none of them.
pub fn give_to_sink<W>(call: &mut Call<'_, W>, sink: usize, text: &str) -> Option<Holds> {
    let (name, arguments) = call.argument(sink).as_compound()?;
    let heap = call.heap();
    let value = match (name.as_str(), arguments) {
        ("atom", [_]) => heap.atom(text),
        ("string", [_]) => heap.string(text),
        ("codes", [_]) => heap.codes(text),
        ("chars", [_]) => heap.chars(text),
        ("codes", &[_, tail]) => heap.list_with_tail(
            &text.chars().map(|code| Term::int(code as i64)).collect::<Vec<_>>(),
            tail,
        ),
        _ => return None,
    };
    Some(Ok(call.store.unify(arguments[0], value)))
}

/// The letter of each argument's directive, if one is a goal for `~@` that has yet to be replaced by its output.
fn goals_to_run(template: &str, arguments: &[Term]) -> Option<Vec<char>> {
    let letters = template.contains('@').then(|| write::directives(template).ok())??;
    let is_goal = |(&letter, argument): (&char, &Term)| {
        letter == '@' && argument.resolved().as_string().is_none()
    };
    (letters.len() == arguments.len() && letters.iter().zip(arguments).any(is_goal))
        .then_some(letters)
}

/// `None` if it has an error, which is for the caller to find again among its own terms.
fn formatted_aside(
    call: &mut Call<'_, Vm>,
    template: &str,
    arguments: &[Term],
    column: usize,
) -> Result<Option<String>, Error> {
    let (template, operators) = (template.to_owned(), call.environment().operators().clone());
    // Another process may write meanwhile, so a template that looks at the column keeps to that of its start.
    let arguments = call.heap().list(arguments);
    aside::computed(call.store, arguments, move |heap, arguments| {
        let (arguments, value) = (arguments.expect_list().ok()?, &mut |it| evaluate(heap, it).ok());
        write::format(&HeapTerms, &template, &arguments, column, &operators, value).ok()
    })
}

fn format(call: &mut Call<'_, Vm>, template: Term, arguments: Term) -> Holds {
    let (template, is_long) = (template.expect_text()?, is_long_to_write(call.store, arguments));
    let arguments = if matches!(arguments.walk_list(|_| {}), ListEnd::Nil) {
        arguments.expect_list()?
    } else {
        vec![arguments]
    };
    if let Some(letters) = goals_to_run(&template, &arguments) {
        let letters =
            Vec::from_iter(letters.into_iter().map(|letter| call.heap().character(letter)));
        let first = &call.arguments[..call.arguments.len() - 1];
        let parts = [first, &letters, &arguments].map(|items| call.heap().list(items));
        return call.continue_in_library(entail_lang::atom!("$format_goals"), &parts);
    }
    let stream = stream_argument(call, 2);
    let is_to_text = stream.is_some()
        && call.argument(0).is_compound()
        && StreamId::of_term(call.argument(0)).is_none();
    let column = if is_to_text {
        0
    } else {
        call.stream(stream, Direction::Output, Some(false))?
            .1
            .lock()
            .column(&call.environment().console)
    };
    let long_text =
        if is_long { formatted_aside(call, &template, &arguments, column)? } else { None };
    let environment = call.environment();
    let value = &mut |term| evaluate(call.store.heap(), term).ok();
    let in_place = || {
        write::format(&HeapTerms, &template, &arguments, column, &environment.operators(), value)
    };
    let text = long_text.map_or_else(in_place, Ok).map_err(|error| match error {
        FormatError::Template(message) => Error::with_message("format", &message),
        FormatError::Unbound => Error::instantiation(),
        FormatError::Type(kind, culprit) => Error::expected(kind, culprit),
    })?;
    if is_to_text {
        return give_to_sink(call, 0, &text)
            .unwrap_or_else(|| Err(Error::domain("output_sink", call.argument(0))));
    }
    put(call, 2, &text)
}
