//! Prolog's streams: the console's three, files, and text in memory.

mod conversions;
mod input;
pub mod permissions;
pub mod standard_input;

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::{Heap, Term};
use entail_lang::{Atom, atom};

use crate::console::{Channel, Console, column_after};
use crate::error::Error;
use crate::serial::Key;

pub use conversions::Conversions;
pub use input::{AtEnd, Input};

/// A stream's number. Its term is `'$stream'(Number)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StreamId(i64);

/// The streams that a search reads and writes when it names none.
#[derive(Clone, Copy)]
pub struct Current {
    pub input: StreamId,
    pub output: StreamId,
}

impl Default for Current {
    fn default() -> Current {
        Current { input: StreamId::INPUT, output: StreamId::OUTPUT }
    }
}

impl StreamId {
    pub const INPUT: StreamId = StreamId(0);
    pub const OUTPUT: StreamId = StreamId(1);
    pub const ERRORS: StreamId = StreamId(2);

    pub fn term(self, heap: &mut Heap) -> Term {
        heap.compound(atom!("$stream"), &[Term::int(self.0)])
    }

    pub fn of_term(term: Term) -> Option<StreamId> {
        let [number] = term.resolved().arguments_of(atom!("$stream"))?;
        number.resolved().as_small_int().map(StreamId)
    }
}

pub enum Device {
    Reader(Input),
    Console(Channel),
    File(BufWriter<File>),
    Text(String),
}

/// How a file is opened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Append,
    /// To write over what it has, from its start.
    Update,
}

impl Access {
    /// A named pipe is opened for reading without waiting for a writer, which could not be cancelled.
    pub fn open_file(self, name: &str) -> io::Result<File> {
        let mut how = OpenOptions::new();
        match self {
            Access::Read => how.read(true),
            Access::Write => how.write(true).create(true).truncate(true),
            Access::Append => how.append(true).create(true),
            Access::Update => how.write(true).create(true).truncate(false),
        };
        #[cfg(unix)]
        if self == Access::Read {
            use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
            if std::fs::metadata(name).is_ok_and(|found| found.file_type().is_fifo()) {
                how.custom_flags(rustix::fs::OFlags::NONBLOCK.bits() as i32);
            }
        }
        how.open(name)
    }
}

pub struct Stream {
    pub device: Device,
    /// `read`, `write` or `append`.
    pub mode: Atom,
    pub is_binary: bool,
    pub file_name: Option<Atom>,
    pub can_reposition: bool,
    /// In `ascii` and `octet` each character is written as one byte, and this is the last that can be.
    pub last_character: Option<char>,
    /// By which a scope has it.
    pub key: Option<Key>,
    column: usize,
}

/// A place in a file.
#[derive(Clone, Copy)]
pub struct Position {
    pub offset: u64,
    pub column: usize,
}

/// A read that would block is no error: its built-in is called again.
pub fn io_error(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::WouldBlock {
        return Error::unfinished();
    }
    Error::with_message("io_error", &error.to_string())
}

impl Stream {
    pub fn new(device: Device) -> Stream {
        let mode = if matches!(device, Device::Reader(_)) { atom!("read") } else { atom!("write") };
        Stream {
            device,
            mode,
            is_binary: false,
            file_name: None,
            can_reposition: false,
            last_character: None,
            key: None,
            column: 0,
        }
    }

    pub fn is_input(&self) -> bool {
        matches!(self.device, Device::Reader(_))
    }

    pub fn column(&self, console: &Console) -> usize {
        if let Device::Console(channel) = self.device {
            console.column(channel)
        } else {
            self.column
        }
    }

    pub fn position(&mut self) -> io::Result<Position> {
        let offset = match &mut self.device {
            Device::Reader(input) => input.offset()?,
            Device::File(file) => file.stream_position()?,
            _ => return Err(io::ErrorKind::NotSeekable.into()),
        };
        Ok(Position { offset, column: self.column })
    }

    pub fn set_position(&mut self, Position { offset, column }: Position) -> io::Result<()> {
        self.column = column;
        match &mut self.device {
            Device::Reader(input) => input.seek(offset),
            Device::File(file) => file.seek(SeekFrom::Start(offset)).map(|_| ()),
            _ => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    /// In a binary stream, each character stands for a byte.
    pub fn write(&mut self, console: &Console, text: &str) -> Result<(), Error> {
        self.column = column_after(self.column, text);
        match &mut self.device {
            Device::Console(channel) => return console.write(*channel, text),
            Device::File(_)
                if self.last_character.is_some_and(|last| text.chars().any(|it| it > last)) =>
            {
                return Err(Error::representation("encoding"));
            }
            Device::File(file) if self.is_binary || self.last_character.is_some() => {
                text.chars().try_for_each(|byte| file.write_all(&[byte as u8])).map_err(io_error)?
            }
            Device::File(file) => file.write_all(text.as_bytes()).map_err(io_error)?,
            Device::Text(written) => written.push_str(text),
            Device::Reader(_) => {}
        }
        Ok(())
    }

    pub fn flush(&mut self, console: &Console) -> Result<(), Error> {
        match &mut self.device {
            Device::File(file) => file.flush().map_err(io_error),
            Device::Console(_) => console.flush(),
            Device::Reader(_) | Device::Text(_) => Ok(()),
        }
    }
}

#[derive(Clone)]
pub struct Handle(Arc<Mutex<Stream>>);

impl Handle {
    pub fn lock(&self) -> MutexGuard<'_, Stream> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Streams(Mutex<Table>);

#[derive(Default)]
struct Table {
    open: BTreeMap<StreamId, Handle>,
    aliases: BTreeMap<Atom, StreamId>,
    next: i64,
    conversions: Conversions,
}

impl Streams {
    pub fn new(standard_input: Input) -> Streams {
        let streams = Streams(Mutex::default());
        let devices = [
            Device::Reader(standard_input),
            Device::Console(Channel::Output),
            Device::Console(Channel::Errors),
        ];
        for (device, alias) in devices.into_iter().zip(["user_input", "user_output", "user_error"])
        {
            let mode =
                if matches!(device, Device::Reader(_)) { atom!("read") } else { atom!("append") };
            streams.open(Stream { mode, ..Stream::new(device) }, &[Atom::new(alias)]);
        }
        streams
    }
}

impl Streams {
    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads or changes the conversions that apply to terms read from any stream.
    pub fn with_conversions<T>(&self, action: impl FnOnce(&mut Conversions) -> T) -> T {
        action(&mut self.table().conversions)
    }

    pub fn open(&self, stream: Stream, aliases: &[Atom]) -> StreamId {
        let mut table = self.table();
        let id = StreamId(table.next);
        table.next += 1;
        table.open.insert(id, Handle(Arc::new(Mutex::new(stream))));
        table.aliases.extend(aliases.iter().map(|&alias| (alias.kept(), id)));
        id
    }

    /// The console's streams stay open.
    pub fn close(&self, id: StreamId) -> Option<Handle> {
        let mut table = (id > StreamId::ERRORS).then(|| self.table())?;
        table.aliases.retain(|_, aliased| *aliased != id);
        table.open.remove(&id)
    }

    pub fn get(&self, id: StreamId) -> Option<Handle> {
        self.table().open.get(&id).cloned()
    }

    /// The open stream that a term or an alias names.
    pub fn find(&self, term: Term) -> Result<(StreamId, Handle), Error> {
        let term = term.resolved();
        let id = match (term.as_atom(), StreamId::of_term(term)) {
            (Some(alias), _) => self.table().aliases.get(&alias).copied(),
            (None, None) if term.is_variable() => return Err(Error::instantiation()),
            (None, None) => return Err(Error::domain("stream_or_alias", term)),
            (None, id) => id,
        };
        id.and_then(|id| Some((id, self.get(id)?))).ok_or_else(|| Error::existence("stream", term))
    }

    pub fn all(&self) -> Vec<(StreamId, Handle)> {
        self.table().open.iter().map(|(id, handle)| (*id, handle.clone())).collect()
    }

    pub fn aliases_of(&self, id: StreamId) -> Vec<Atom> {
        self.table()
            .aliases
            .iter()
            .filter(|(_, aliased)| **aliased == id)
            .map(|(alias, _)| *alias)
            .collect()
    }

    /// Writes out the files that a run has left open. One that fails does not hold back the others.
    pub fn flush_files(&self, console: &Console) -> Result<(), Error> {
        let files = self.all().into_iter().filter(|(id, _)| *id > StreamId::ERRORS);
        let results = Vec::from_iter(files.map(|(_, handle)| handle.lock().flush(console)));
        results.into_iter().collect()
    }
}
