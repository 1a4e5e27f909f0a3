//! The properties of streams, and their positions.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::streams::{Device, Position, io_error};
use entail_heap::Term;
use entail_lang::{Atom, atom};
use entail_run::world::World;

use crate::builtins::Call;

const PROPERTIES: [&str; 10] = [
    "input",
    "output",
    "file_name",
    "mode",
    "alias",
    "position",
    "end_of_stream",
    "eof_action",
    "reposition",
    "type",
];

pub fn stream_property(call: &mut Call<'_, World>) -> Holds {
    let (wanted, property) = (call.argument(0), call.argument(1));
    if !property.is_variable()
        && !property.as_callable().is_some_and(|(name, arguments)| {
            arguments.len() < 2 && PROPERTIES.contains(&name.as_str())
        })
    {
        return Err(Error::domain("stream_property", property));
    }
    let streams = match call.environment().streams.find(wanted) {
        _ if wanted.is_variable() => call.environment().streams.all(),
        found => vec![found.map_err(|_| Error::domain("stream", wanted))?],
    };
    let mut rows = Vec::new();
    for (id, handle) in streams {
        let (stream, term) =
            (&mut *handle.lock(), if wanted.is_variable() { id.term(call.heap()) } else { wanted });
        let kind = if stream.is_binary { atom!("binary") } else { atom!("text") };
        let reposition = if stream.can_reposition { Atom::TRUE } else { Atom::FALSE };
        let mut valued = vec![("mode", stream.mode), ("type", kind), ("reposition", reposition)];
        if matches!(stream.device, Device::Console(_)) {
            valued.push(("eof_action", atom!("reset")));
        }
        valued.extend(stream.file_name.map(|name| ("file_name", name)));
        valued.extend(
            call.environment().streams.aliases_of(id).into_iter().map(|alias| ("alias", alias)),
        );
        rows.push([term, call.heap().atom(if stream.is_input() { "input" } else { "output" })]);
        if let Device::Reader(input) = &mut stream.device {
            // Looking ahead on a terminal would wait for a line.
            let is_at_end = !input.may_block() && input.peek().map_err(io_error)?.is_none();
            let end = if input.is_past_end {
                "past"
            } else if is_at_end {
                "at"
            } else {
                "not"
            };
            valued.extend(
                [
                    ("end_of_stream", end),
                    ("eof_action", ["error", "eof_code", "reset"][input.at_end as usize]),
                ]
                .map(|(name, value)| (name, Atom::new(value))),
            );
        }
        rows.extend(valued.into_iter().map(|(name, value)| {
            [term, call.heap().compound(Atom::new(name), &[Term::atom(value)])]
        }));
        if stream.can_reposition {
            let Position { offset, column } = stream.position().map_err(io_error)?;
            let parts = [call.heap().integer(offset as i64), Term::int(column as i64)];
            let position = call.heap().compound(atom!("$stream_position"), &parts);
            rows.push([term, call.heap().compound(atom!("position"), &[position])]);
        }
    }
    call.give_each([wanted, property], &rows)
}

fn position_of(term: Term) -> Option<Position> {
    let [offset, column] = term.arguments_of(atom!("$stream_position"))?;
    Some(Position {
        offset: offset.expect_count().ok()? as u64,
        column: u32::try_from(column.expect_int().ok()?).ok()? as usize,
    })
}

pub fn set_stream_position(call: &mut Call<'_, World>) -> Holds {
    let (named, wanted) = (call.argument(0), call.argument(1));
    if wanted.is_variable() {
        return Err(Error::instantiation());
    }
    let (_, handle) = call.environment().streams.find(named)?;
    let position = position_of(wanted).ok_or_else(|| Error::domain("stream_position", wanted))?;
    let mut stream = handle.lock();
    if !stream.can_reposition {
        return Err(Error::permission("reposition", "stream", named));
    }
    stream.set_position(position).map(|()| true).map_err(io_error)
}
