//! Reading characters, lines and terms, from streams and from text.

mod terms;

use self::terms::{atom_to_term, read, term_and_text};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::streams::{AtEnd, Device, Input, io_error};
use entail_heap::{Heap, Term};
use entail_lang::atom;
use entail_run::world::World;
use entail_vm::state::Vm;

use super::files::Direction;
use super::{Builtin, Call, pure, stateful};

pub const BUILTINS: &[Builtin<Vm>] = &[
    stateful("get_char(?Char)", "Reads a character, or end_of_file.", |call| {
        next(call, Unit::Char, Input::take)
    }),
    stateful("get_char(+Stream, ?Char)", "Reads a character from Stream.", |call| {
        next(call, Unit::Char, Input::take)
    }),
    stateful("peek_char(?Char)", "Char would be read next.", |call| {
        next(call, Unit::Char, Input::peek)
    }),
    stateful("peek_char(+Stream, ?Char)", "Char would be read next from Stream.", |call| {
        next(call, Unit::Char, Input::peek)
    }),
    stateful("get_code(?Code)", "Reads a character's code, or -1.", |call| {
        next(call, Unit::Code, Input::take)
    }),
    stateful("get_code(+Stream, ?Code)", "Reads a character's code from Stream.", |call| {
        next(call, Unit::Code, Input::take)
    }),
    stateful("peek_code(?Code)", "Code would be read next.", |call| {
        next(call, Unit::Code, Input::peek)
    }),
    stateful("peek_code(+Stream, ?Code)", "Code would be read next from Stream.", |call| {
        next(call, Unit::Code, Input::peek)
    }),
    stateful("get_byte(?Byte)", "Reads a byte, or -1.", |call| next(call, Unit::Byte, Input::take)),
    stateful("get_byte(+Stream, ?Byte)", "Reads a byte from a binary Stream.", |call| {
        next(call, Unit::Byte, Input::take)
    }),
    stateful("peek_byte(?Byte)", "Byte would be read next.", |call| {
        next(call, Unit::Byte, Input::peek)
    }),
    stateful(
        "peek_byte(+Stream, ?Byte)",
        "Byte would be read next from a binary Stream.",
        |call| next(call, Unit::Byte, Input::peek),
    ),
    stateful("at_end_of_stream", "There is nothing more to read.", |call| at_end(call, None)),
    stateful("at_end_of_stream(+Stream)", "There is nothing more to read from Stream.", |call| {
        at_end(call, Some(0))
    }),
    stateful(
        "line_count(+Stream, -Line)",
        "The next read from Stream is on Line, counted from 1.",
        |call| {
            let lines = with_input(call, Some(0), None, |input| Ok(input.lines_read()))?;
            call.give_count(1, lines + 1)
        },
    )
    .replaceable(),
    stateful("$unread(+Stream, +Code)", "Has a character be read next.", |call| {
        let character = call.argument(1).expect_code()?;
        with_input(call, Some(0), None, |input| {
            input.give_back(&character.to_string());
            input.is_past_end = false;
            Ok(true)
        })
    }),
    stateful("$is_past_end(+Stream)", "A read has met the end.", |call| {
        with_input(call, Some(0), None, |input| Ok(input.is_past_end))
    }),
    stateful(
        "read_line_to_string(+Stream, -Line)",
        "Reads a line without its end, or end_of_file.",
        |call| {
            let line = with_input(call, Some(0), Some(false), |input| {
                read_while(input, usize::MAX, |character| character != '\n')
            })?;
            call.give_new(1, |heap| {
                if line.is_empty() {
                    end_of_file()
                } else {
                    heap.string(line.trim_end_matches('\n').trim_end_matches('\r'))
                }
            })
        },
    ),
    stateful(
        "read_string(+Stream, ?Length, -String)",
        "Reads Length characters, or all that are left.",
        |call| {
            let most = if call.is_bound(1) { call.argument(1).expect_count()? } else { usize::MAX };
            let text = with_input(call, Some(0), None, |input| read_while(input, most, |_| true))?;
            Ok((call.is_bound(1) || call.give_count(1, text.chars().count())?)
                && call.give_new(2, |heap| heap.string(&text))?)
        },
    ),
    stateful(
        "read_string(+Stream, ++Separators, ++Padding, -Separator, -String)",
        "Reads up to one of Separators, whose code is Separator or -1, and strips Padding.",
        |call| {
            let (separators, padding) =
                (call.argument(1).expect_text()?, call.argument(2).expect_text()?);
            let mut text = with_input(call, Some(0), Some(false), |input| {
                read_while(input, usize::MAX, |character| !separators.contains(character))
            })?;
            let ends_in_separator = text.ends_with(|character| separators.contains(character));
            let separator = if ends_in_separator { text.pop() } else { None };
            let text = text.trim_matches(|character| padding.contains(character));
            Ok(call.give(3, Term::int(separator.map_or(-1, |code| code as i64)))?
                && call.give_new(4, |heap| heap.string(text))?)
        },
    ),
    stateful("read(?Term)", "Reads a term that ends in a full stop, or end_of_file.", |call| {
        read(call, None, Term::NIL)
    }),
    stateful("read(+Stream, ?Term)", "Reads a term from Stream.", |call| {
        read(call, Some(0), Term::NIL)
    }),
    stateful(
        "read_term(?Term, +Options)",
        "The options are variable_names/1, variables/1, singletons/1, double_quotes/1 and syntax_errors/1.",
        |call| read(call, None, call.argument(1)),
    ),
    stateful(
        "read_term(+Stream, ?Term, +Options)",
        "Reads a term from Stream, with options.",
        |call| read(call, Some(0), call.argument(2)),
    ),
    pure(
        "term_to_atom(++Term, ?Atom) | term_to_atom(?Term, +Atom)",
        "Atom is Term as writeq/1 writes it.",
        |call| term_and_text(call, Heap::atom),
    ),
    pure(
        "term_string(++Term, ?String) | term_string(?Term, +String)",
        "String is Term as writeq/1 writes it.",
        |call| term_and_text(call, Heap::string),
    ),
    pure(
        "atom_to_term(+Atom, ?Term, -Bindings)",
        "Reads Term from Atom; Bindings are Name = Variable.",
        atom_to_term,
    ),
];

/// A read that finds nothing yet ends its slice and is made again, so that a time limit, a
/// cancellation or Ctrl-C can stop its search.
#[cold]
pub(super) fn again_if_blocked(call: &mut Call<'_, World>, error: Error) -> Holds {
    if !error.is_unfinished() {
        return Err(error);
    }
    super::system::nap(call, std::time::Duration::MAX)?;
    call.continue_in_library(call.code().builtin(call.id).name, call.arguments)
}

fn end_of_file() -> Term {
    Term::atom(atom!("end_of_file"))
}

fn with_input<T>(
    call: &mut Call<'_, Vm>,
    argument: Option<usize>,
    binary: Option<bool>,
    action: impl FnOnce(&mut Input) -> Result<T, Error>,
) -> Result<T, Error> {
    let (id, handle) = call.stream(argument, Direction::Input, binary)?;
    let Device::Reader(input) = &mut handle.lock().device else {
        unreachable!("its direction was checked")
    };
    if input.is_past_end && input.at_end == AtEnd::Error && binary.is_some() {
        let stream =
            argument.map_or_else(|| id.term(call.store.heap()), |index| call.arguments[index]);
        return Err(Error::permission("input", "past_end_of_stream", stream));
    }
    if input.may_block() {
        // A prompt must be seen before the answer is waited for.
        call.environment().console.flush()?;
    }
    action(input)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Char,
    Code,
    Byte,
}

fn next(
    call: &mut Call<'_, Vm>,
    unit: Unit,
    read: fn(&mut Input) -> std::io::Result<Option<char>>,
) -> Holds {
    let result = call.arguments.len() - 1;
    match (unit, call.argument(result)) {
        (_, wanted) if wanted.is_variable() => {}
        (Unit::Char, wanted) if wanted != end_of_file() && wanted.expect_char().is_err() => {
            return Err(Error::expected("in_character", wanted));
        }
        (Unit::Code, wanted) if wanted.expect_int()? != -1 && wanted.expect_code().is_err() => {
            return Err(Error::representation("in_character_code"));
        }
        (Unit::Byte, wanted) if !matches!(wanted.as_small_int(), Some(-1..=255)) => {
            return Err(Error::expected("in_byte", wanted));
        }
        _ => {}
    }
    let found = with_input(call, result.checked_sub(1), Some(unit == Unit::Byte), |input| {
        read(input).map_err(io_error)
    })?;
    call.give_new(result, |heap| match unit {
        Unit::Char => found.map_or(end_of_file(), |character| heap.character(character)),
        Unit::Code | Unit::Byte => Term::int(found.map_or(-1, |code| code as i64)),
    })
}

fn at_end(call: &mut Call<'_, Vm>, stream: Option<usize>) -> Holds {
    with_input(call, stream, None, |input| Ok(input.peek().map_err(io_error)?.is_none()))
}

/// Reads at most `most` characters, up to and with the first for which `goes_on` is false.
fn read_while(
    input: &mut Input,
    most: usize,
    goes_on: impl Fn(char) -> bool,
) -> Result<String, Error> {
    let mut text = String::new();
    for _ in 0..most {
        let next = input.take().inspect_err(|_| input.give_back(&text)).map_err(io_error)?;
        text.extend(next);
        if !next.is_some_and(&goes_on) {
            break;
        }
    }
    Ok(text)
}
