//! Reading characters, lines and terms, from streams and from text.

use entail_lang::read::{Parsed, Reader, Syntax, holds_full_term, read_one};
use entail_lang::source::FileId;
use entail_lang::{Atom, Diagnostic, Node, VarId, atom};

use super::files::{Direction, options};
use super::text::Maker;
use super::writing::written;
use super::{Builtin, Call, Holds, pure, stateful};
use crate::error::Error;
use crate::heap::Heap;
use crate::streams::{AtEnd, Device, Input, io_error};
use crate::term::{Frozen, Term};

pub const BUILTINS: &[Builtin] = &[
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
    stateful("read(?Term)", "Reads a term that ends in a full stop, or end_of_file.", |call| {
        read(call, None, Term::NIL)
    }),
    stateful("read(+Stream, ?Term)", "Reads a term from Stream.", |call| {
        read(call, Some(0), Term::NIL)
    }),
    stateful(
        "read_term(?Term, +Options)",
        "The options are variable_names/1, variables/1 and singletons/1.",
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
        |call| {
            let read = parse(call, 0)?;
            let bindings = read.bindings(call.heap(), false);
            Ok(call.give(1, read.term)? && call.give(2, bindings)?)
        },
    ),
];

fn end_of_file() -> Term {
    Term::atom(atom!("end_of_file"))
}

fn with_input<T>(
    call: &mut Call<'_>,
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
    if input.is_standard() {
        // A prompt must be seen before the answer is waited for.
        call.world.console.flush()?;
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
    call: &mut Call<'_>,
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

fn at_end(call: &mut Call<'_>, stream: Option<usize>) -> Holds {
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
        let next = input.take().map_err(io_error)?;
        text.extend(next);
        if !next.is_some_and(&goes_on) {
            break;
        }
    }
    Ok(text)
}

/// A term that has been read, and its variables with their names and numbers of occurrences.
struct Read {
    term: Term,
    variables: Vec<(Atom, Term, usize)>,
}

impl Read {
    fn new(heap: &mut Heap, Parsed { tree, root }: &Parsed) -> Read {
        let ids: Vec<_> = (0..tree.variable_count() as u32).map(VarId).collect();
        let mut variables: Vec<_> =
            ids.iter().map(|&id| (tree.variable_name(id), heap.variable(), 0)).collect();
        tree.variables(*root).for_each(|VarId(index)| variables[index as usize].2 += 1);
        let term = match tree.node(*root) {
            Node::Var(VarId(index)) => variables[index as usize].1,
            _ => Frozen::from_source(tree, *root, &ids).thaw_with(heap, |index| variables[index].1),
        };
        Read { term, variables }
    }

    fn bindings(&self, heap: &mut Heap, only_singletons: bool) -> Term {
        let named = self.variables.iter().filter(|&&(name, _, count)| {
            name != Atom::UNDERSCORE && (count == 1 || !only_singletons)
        });
        let bindings: Vec<_> = named
            .map(|&(name, variable, _)| heap.compound(Atom::EQUALS, &[Term::atom(name), variable]))
            .collect();
        heap.list(&bindings)
    }
}

fn with_syntax<T>(
    world: &crate::world::World,
    action: impl FnOnce(Syntax<'_>) -> Result<T, Diagnostic>,
) -> Result<T, Error> {
    let double_quotes = world.flags().double_quotes;
    action(Syntax { operators: &world.operators(), double_quotes, dialect: world.dialect }).map_err(
        |error| {
            Error::with_message("syntax_error", error.message.trim_start_matches("syntax error: "))
        },
    )
}

fn parse(call: &mut Call<'_>, argument: usize) -> Result<Read, Error> {
    let text = call.argument(argument).expect_atomic_text()?;
    let parsed = with_syntax(call.world, |syntax| read_one(FileId::default(), &text, syntax))?;
    Ok(Read::new(call.heap(), &parsed))
}

fn term_and_text(call: &mut Call<'_>, make: Maker) -> Holds {
    if call.is_bound(1) {
        let term = parse(call, 1)?.term;
        return call.give(0, term);
    }
    let text = written(call.world, call.argument(0), |style| style.quoted = true);
    call.give_new(1, |heap| make(heap, &text))
}

fn read(call: &mut Call<'_>, stream: Option<usize>, list: Term) -> Holds {
    let options = options(list, "read_option", |name, _| {
        matches!(
            name,
            "variables"
                | "variable_names"
                | "singletons"
                | "syntax_errors"
                | "module"
                | "double_quotes"
        )
    })?;
    let world = call.world;
    let parsed = with_input(call, stream, Some(false), |input| {
        let mut may_be_whole = true;
        while !(may_be_whole && holds_full_term(input.unread())) {
            match input.fetch_line().map_err(io_error)? {
                "" => break,
                line => may_be_whole = line.contains('.'),
            }
        }
        let mut reader = Reader::new(FileId::default(), input.unread());
        let parsed = with_syntax(world, |syntax| reader.next_term(syntax).transpose());
        input.consume(if matches!(parsed, Ok(None)) {
            input.unread().len()
        } else {
            reader.offset()
        });
        input.is_past_end = matches!(parsed, Ok(None));
        parsed
    })?;
    let read = parsed.map_or(Read { term: end_of_file(), variables: vec![] }, |parsed| {
        Read::new(call.heap(), &parsed)
    });
    let holds = options.into_iter().all(|(name, wanted)| {
        let value = match name {
            "variables" => call
                .heap()
                .list(&read.variables.iter().map(|variable| variable.1).collect::<Vec<_>>()),
            "variable_names" | "singletons" => read.bindings(call.heap(), name == "singletons"),
            _ => wanted,
        };
        call.store.unify(wanted, value)
    });
    Ok(holds && call.give(usize::from(stream.is_some()), read.term)?)
}
