//! Reading text, a line at a time, with as much look-ahead as a term needs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::standard_input;

/// What a read does once the end has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AtEnd {
    Error,
    /// Gives the end again.
    Repeat,
    /// Tries again, as on a terminal.
    Reset,
}

enum Source {
    /// Unbuffered here, so that what is not read is left for others, such as a REPL.
    Standard,
    File(BufReader<File>),
    /// A pipe or a terminal, which may have nothing to give yet.
    Device(BufReader<Polled>),
    Other(Box<dyn BufRead + Send>),
}

/// A file whose reads fail with `WouldBlock` rather than block.
struct Polled(File);

impl Read for Polled {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match standard_input::is_readable(&self.0, Some(standard_input::BRIEF_WAIT)) {
            Some(false) => Err(io::ErrorKind::WouldBlock.into()),
            _ => self.0.read(buffer),
        }
    }
}

impl Source {
    /// Adds the rest of a line to `bytes`, and says whether that has an end. After an error too,
    /// `bytes` has what was read.
    fn read_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        let start = bytes.len();
        match self {
            Source::Standard => bytes.append(&mut standard_input::take_bytes_of_line()?),
            Source::File(reader) => _ = reader.read_until(b'\n', bytes)?,
            Source::Device(reader) => _ = reader.read_until(b'\n', bytes)?,
            Source::Other(reader) => _ = reader.read_until(b'\n', bytes)?,
        }
        Ok(bytes[start..].ends_with(b"\n"))
    }
}

pub struct Input {
    source: Source,
    /// The start of a line whose end has not arrived.
    partial: Vec<u8>,
    /// Has been taken from the source, and from `position` on not yet read.
    buffer: String,
    position: usize,
    is_at_start: bool,
    lines_fetched: usize,
    /// Whether each character of the last line came from one byte.
    is_bytewise: bool,
    /// Each byte is then read as the character with its code.
    pub is_binary: bool,
    /// Whether a byte-order mark is text like any other.
    pub keeps_mark: bool,
    pub at_end: AtEnd,
    pub is_past_end: bool,
}

impl Input {
    fn with_source(source: Source, at_end: AtEnd) -> Input {
        Input {
            source,
            partial: Vec::new(),
            buffer: String::new(),
            position: 0,
            is_at_start: true,
            lines_fetched: 0,
            is_bytewise: false,
            is_binary: false,
            keeps_mark: false,
            at_end,
            is_past_end: false,
        }
    }

    pub fn standard() -> Input {
        Input::with_source(Source::Standard, AtEnd::Reset)
    }

    pub fn new(source: impl Read + Send + 'static) -> Input {
        Input::with_source(Source::Other(Box::new(BufReader::new(source))), AtEnd::Repeat)
    }

    pub fn file(file: File) -> Input {
        let source = if file.metadata().is_ok_and(|found| found.is_file()) {
            Source::File(BufReader::new(file))
        } else {
            Source::Device(BufReader::new(Polled(file)))
        };
        Input::with_source(source, AtEnd::Repeat)
    }

    /// How many bytes of a file have been read.
    pub fn offset(&mut self) -> io::Result<u64> {
        let unread = self.unread();
        let ahead = if self.is_bytewise { unread.chars().count() } else { unread.len() };
        Ok(self.as_file()?.stream_position()?.saturating_sub(ahead as u64))
    }

    pub fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.as_file()?.seek(SeekFrom::Start(offset))?;
        self.buffer.clear();
        (self.position, self.is_at_start, self.is_past_end) = (0, offset == 0, false);
        Ok(())
    }

    fn as_file(&mut self) -> io::Result<&mut BufReader<File>> {
        match &mut self.source {
            Source::File(reader) => Ok(reader),
            _ => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    /// How many ends of lines have been read.
    pub fn lines_read(&self) -> usize {
        self.lines_fetched.saturating_sub(self.unread().matches('\n').count())
    }

    pub fn may_block(&self) -> bool {
        matches!(self.source, Source::Standard | Source::Device(_))
    }

    pub fn unread(&self) -> &str {
        &self.buffer[self.position..]
    }

    /// Makes what has been taken unread again.
    pub fn give_back(&mut self, text: &str) {
        self.buffer.replace_range(..std::mem::take(&mut self.position), text);
    }

    pub fn consume(&mut self, bytes: usize) {
        self.position += bytes;
    }

    /// Adds a line to what is unread, and returns it. It is empty at the end.
    pub fn fetch_line(&mut self) -> io::Result<&str> {
        let seeks_mark = self.is_at_start && !self.is_binary && !self.keeps_mark;
        let is_utf16 =
            |bytes: &[u8]| seeks_mark && matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        // A line of UTF-16 does not end at that byte, so the whole is converted first.
        while self.source.read_line(&mut self.partial)? && is_utf16(&self.partial) {}
        let mut bytes = std::mem::take(&mut self.partial);
        if is_utf16(&bytes) {
            let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
            if is_malformed {
                return Err(io::Error::other("it is not valid UTF-16"));
            }
            self.source = Source::Other(Box::new(io::Cursor::new(text.into_owned())));
            return self.fetch_line();
        }
        if self.is_at_start
            && !self.is_binary
            && !bytes.ends_with(b"\n")
            && !matches!(self.source, Source::Other(_))
        {
            // In a file that has no LF at all, CR ends the lines.
            bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        self.buffer.drain(..std::mem::take(&mut self.position));
        let start = self.buffer.len();
        let decoded = String::from_utf8(bytes);
        if decoded.as_deref() != Ok("") {
            self.is_bytewise = self.is_binary || decoded.is_err();
        }
        match decoded {
            Ok(line) if !self.is_binary => {
                self.buffer += if seeks_mark { line.trim_start_matches('\u{feff}') } else { &line }
            }
            // Text that is not UTF-8 is taken for Latin-1, which loses nothing.
            other => self.buffer.extend(
                other
                    .map_or_else(|error| error.into_bytes(), String::into_bytes)
                    .into_iter()
                    .map(char::from),
            ),
        }
        self.is_at_start = false;
        self.lines_fetched += usize::from(self.buffer[start..].ends_with('\n'));
        Ok(&self.buffer[start..])
    }

    pub fn peek(&mut self) -> io::Result<Option<char>> {
        if self.unread().is_empty() {
            self.fetch_line()?;
        }
        Ok(self.unread().chars().next())
    }

    pub fn take(&mut self) -> io::Result<Option<char>> {
        let next = self.peek()?;
        self.position += next.map_or(0, char::len_utf8);
        self.is_past_end = next.is_none();
        Ok(next)
    }
}
