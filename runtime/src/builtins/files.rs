//! Opening, choosing and closing streams.

mod properties;

use std::io::{self, BufWriter};

use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::scopes::ScopeId;
use entail_base::serial::Key;
use entail_base::store::Store;
use entail_base::streams::{
    Access, AtEnd, Current, Device, Handle, Input, Stream, StreamId, io_error,
};
use entail_heap::Term;
use entail_lang::Atom;
use entail_run::outside;
use entail_run::world::World;

use super::options::options;
use super::parts::Has;
use super::{Builtin, Call, SearchCall, in_search, inspecting, stateful};

pub const BUILTINS: &[Builtin<World>] = &[
    stateful(
        "open(+File, +Mode, -Stream)",
        "Opens File to read, write, append or update.",
        |call| open(call, Term::NIL),
    ),
    stateful(
        "open(+File, +Mode, -Stream, ++Options)",
        "The options are type/1, alias/1, reposition/1, eof_action/1, bom/1 and encoding/1, of utf8, ascii or octet.",
        |call| open(call, call.argument(3)),
    ),
    stateful("open_string(++Text, -Stream)", "Stream reads Text.", |call| {
        let text = call.argument(0).expect_text()?.into_owned();
        let id = call
            .environment()
            .streams
            .open(Stream::new(Device::Reader(Input::new(io::Cursor::new(text)))), &[]);
        call.give_new(1, |heap| id.term(heap))
    }),
    in_search("close(+Stream)", "Writes out and closes Stream.", close),
    in_search(
        "close(+Stream, ++Options)",
        "With force(true), closes Stream even if it cannot be written out.",
        |call| {
            let options = options(call.argument(1), "close_option", |name, value| {
                name == "force" && is_boolean(value)
            })?;
            close(call).or_else(|error| {
                if options.iter().any(|option| option.1 == Term::TRUE) && call.is_bound(0) {
                    Ok(true)
                } else {
                    Err(error)
                }
            })
        },
    ),
    stateful("current_input(?Stream)", "Stream is where this search reads.", |call| {
        current(call, |current| current.input)
    }),
    stateful("current_output(?Stream)", "Stream is where this search writes.", |call| {
        current(call, |current| current.output)
    }),
    in_search("set_input(+Stream)", "Makes this search read from Stream.", |call| {
        call.store.streams.input = call.stream(Some(0), Direction::Input, None)?.0;
        Ok(true)
    }),
    in_search("set_output(+Stream)", "Makes this search write to Stream.", |call| {
        call.store.streams.output = call.stream(Some(0), Direction::Output, None)?.0;
        Ok(true)
    }),
    inspecting("is_stream(?Term)", "Term is an open stream, or the alias of one.", |call| {
        Ok(call.environment().streams.find(call.argument(0)).is_ok())
    }),
    stateful(
        "stream_property(?Stream, ?Property)",
        "Stream is open, and has Property.",
        properties::stream_property,
    ),
    stateful(
        "set_stream_position(+Stream, ++Position)",
        "Goes back or on to a position/1 that stream_property/2 gave for a file.",
        properties::set_stream_position,
    ),
    stateful(
        "absolute_file_name(+File, -Absolute)",
        "Absolute names File from the root.",
        |call| {
            let path = std::path::absolute(&*call.argument(0).expect_text()?).map_err(io_error)?;
            let mut plain = std::path::PathBuf::new();
            for part in path.components() {
                if part == std::path::Component::ParentDir {
                    plain.pop();
                } else {
                    plain.push(part);
                }
            }
            call.give_new(1, |heap| heap.atom(&plain.to_string_lossy()))
        },
    ),
    stateful("$open_capture(-Stream)", "Stream keeps what is written to it.", |call| {
        let id = call.environment().streams.open(Stream::new(Device::Text(String::new())), &[]);
        call.give_new(0, |heap| id.term(heap))
    }),
    stateful(
        "$captured(+Stream, +Sink)",
        "Gives what Stream has kept to atom(A), string(S), codes(Cs) or chars(Cs).",
        |call| {
            let (_, handle) = call.environment().streams.find(call.argument(0))?;
            let Device::Text(text) = &handle.lock().device else { return Ok(false) };
            super::writing::give_to_sink(call, 1, text)
                .unwrap_or_else(|| Err(Error::domain("output_sink", call.argument(1))))
        },
    ),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

impl<W: Has<Environment>, S: Store + ?Sized> Call<'_, W, S> {
    /// The stream that an argument names, or else the current one. It must go in `direction`, and
    /// be binary or not if that is given.
    pub fn stream(
        &mut self,
        argument: Option<usize>,
        direction: Direction,
        binary: Option<bool>,
    ) -> Result<(StreamId, Handle), Error> {
        let Current { input, output } = self.store.current_streams();
        let term = match argument {
            Some(index) => self.argument(index),
            None => if direction == Direction::Input { input } else { output }.term(self.heap()),
        };
        let (id, handle) = self.environment().streams.find(term)?;
        let (is_input, is_binary) = Some(handle.lock())
            .map_or((false, false), |stream| (stream.is_input(), stream.is_binary));
        let action = if direction == Direction::Input { "input" } else { "output" };
        match binary {
            _ if is_input != (direction == Direction::Input) => {
                Err(Error::permission(action, "stream", term))
            }
            Some(wanted) if wanted != is_binary => Err(Error::permission(
                action,
                if is_binary { "binary_stream" } else { "text_stream" },
                term,
            )),
            _ => Ok((id, handle)),
        }
    }
}

pub fn is_boolean(value: Term) -> bool {
    matches!(value.as_atom(), Some(Atom::TRUE | Atom::FALSE))
}

/// The first argument, if the engine may use files.
pub(super) fn file_error(error: io::Error, action: &str, file: Term) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::existence("source_sink", file),
        io::ErrorKind::PermissionDenied
        | io::ErrorKind::IsADirectory
        | io::ErrorKind::ReadOnlyFilesystem => Error::permission(action, "source_sink", file),
        _ => io_error(error),
    }
}

fn open(call: &mut Call<'_, World>, list: Term) -> Holds {
    let (file, mode) = (call.argument(0), call.argument(1).expect_atom()?);
    let name = file.expect_atomic_text().map_err(|error| {
        if file.is_variable() { error } else { Error::domain("source_sink", file) }
    })?;
    call.environment().permit_files("open", file)?;
    let options = options(list, "stream_option", |name, value| {
        match (name, value.as_atom().map(Atom::as_str)) {
            ("type", Some("text" | "binary"))
            | ("eof_action", Some("error" | "eof_code" | "reset"))
            | ("alias", Some(_)) => true,
            ("encoding", Some("utf8" | "text" | "ascii" | "octet")) => true,
            ("reposition" | "bom", _) => is_boolean(value),
            _ => false,
        }
    })?;
    if call.is_bound(2) {
        return Err(Error::uninstantiation(call.argument(2)));
    }
    let values = |wanted| {
        options
            .iter()
            .filter(move |option| option.0 == wanted)
            .filter_map(|option| option.1.as_atom())
    };
    let streams = &call.environment().streams;
    let mut refusal = |name, value| {
        let option = call.store.heap().compound(Atom::new(name), &[Term::atom(value)]);
        Err(Error::permission("open", "source_sink", option))
    };
    let is_taken = |&alias: &Atom| streams.find(Term::atom(alias)).is_ok();
    if let Some(alias) = values("alias").find(is_taken) {
        return refusal("alias", alias);
    }
    // A file that does not exist yet will be an ordinary one.
    let is_special = std::fs::metadata(&*name).is_ok_and(|found| !found.is_file());
    let can_reposition = !is_special && mode.as_str() != "append";
    if !can_reposition && values("reposition").any(|value| value == Atom::TRUE) {
        return refusal("reposition", Atom::TRUE);
    }
    let access = match mode.as_str() {
        "read" => Access::Read,
        "write" => Access::Write,
        "append" => Access::Append,
        "update" => Access::Update,
        _ => return Err(Error::domain("io_mode", call.argument(1))),
    };
    let opened = access.open_file(&name).map_err(|error| file_error(error, "open", file))?;
    let is_binary = values("type").any(|kind| kind.as_str() == "binary");
    let (encoding, mark) =
        (values("encoding").next_back().map(Atom::as_str), values("bom").next_back());
    let is_empty = opened.metadata().is_ok_and(|found| found.len() == 0);
    let device = if access == Access::Read {
        let mut input = Input::file(opened);
        input.is_binary = is_binary || encoding == Some("octet");
        input.keeps_mark = mark == Some(Atom::FALSE);
        input.at_end = match values("eof_action").next().map(Atom::as_str) {
            Some("error") => AtEnd::Error,
            Some("reset") => AtEnd::Reset,
            _ => AtEnd::Repeat,
        };
        Device::Reader(input)
    } else {
        Device::File(BufWriter::new(opened))
    };
    let mut stream = Stream::new(device);
    (stream.mode, stream.is_binary, stream.file_name) = (mode, is_binary, Some(Atom::new(&name)));
    stream.can_reposition = can_reposition && values("reposition").all(|value| value == Atom::TRUE);
    stream.last_character = match encoding {
        Some("ascii") => Some('\x7f'),
        Some("octet") => Some('\u{ff}'),
        _ => None,
    };
    if mark == Some(Atom::TRUE) && is_empty && !is_binary && stream.last_character.is_none() {
        stream.write(&call.environment().console, "\u{feff}")?;
    }
    let scope = call.store.scope();
    let key = (scope != ScopeId::ROOT).then(Key::new);
    stream.key = key;
    let id = call.environment().streams.open(stream, &values("alias").collect::<Vec<_>>());
    if let Some(key) = key {
        let device = outside::Device::File(id);
        call.world()
            .outside
            .add(key, outside::Resource { term: Term::NIL, device, site: call.site });
        call.vm().scopes.adopt(scope, key);
    }
    call.give_new(2, |heap| id.term(heap))
}

fn close(call: &mut SearchCall<'_, World>) -> Holds {
    let (id, handle) = call.environment().streams.find(call.argument(0))?;
    call.environment().streams.close(id);
    let key = handle.lock().key;
    if let Some(key) = key {
        call.world().outside.remove(key);
        call.vm().scopes.release(key, false);
    }
    let current = &mut call.store.streams;
    if current.input == id {
        current.input = StreamId::INPUT;
    }
    if current.output == id {
        current.output = StreamId::OUTPUT;
    }
    handle.lock().flush(&call.environment().console).map(|()| true)
}

fn current(call: &mut Call<'_, World>, which: fn(Current) -> StreamId) -> Holds {
    if call.is_bound(0)
        && StreamId::of_term(call.argument(0))
            .and_then(|id| call.environment().streams.get(id))
            .is_none()
    {
        return Err(Error::domain("stream", call.argument(0)));
    }
    let id = which(call.store.current_streams());
    call.give_new(0, |heap| id.term(heap))
}
