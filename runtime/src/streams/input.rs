//! Reading text, a line at a time, with as much look-ahead as a term needs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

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
    Other(Box<dyn BufRead + Send>),
}

impl Source {
    fn with_reader<T>(&mut self, action: impl FnOnce(&mut dyn BufRead) -> T) -> T {
        match self {
            Source::Standard => action(&mut io::stdin().lock()),
            Source::File(reader) => action(reader),
            Source::Other(reader) => action(reader),
        }
    }
}

pub struct Input {
    source: Source,
    /// Has been taken from the source, and from `position` on not yet read.
    buffer: String,
    position: usize,
    is_at_start: bool,
    /// Whether each character of the last line came from one byte.
    is_bytewise: bool,
    /// Each byte is then read as the character with its code.
    pub is_binary: bool,
    pub at_end: AtEnd,
    pub is_past_end: bool,
}

impl Input {
    fn with_source(source: Source, at_end: AtEnd) -> Input {
        Input {
            source,
            buffer: String::new(),
            position: 0,
            is_at_start: true,
            is_bytewise: false,
            is_binary: false,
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
        Input::with_source(Source::File(BufReader::new(file)), AtEnd::Repeat)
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

    pub fn is_standard(&self) -> bool {
        matches!(self.source, Source::Standard)
    }

    pub fn unread(&self) -> &str {
        &self.buffer[self.position..]
    }

    pub fn consume(&mut self, bytes: usize) {
        self.position += bytes;
    }

    /// Adds a line to what is unread, and returns it. It is empty at the end.
    pub fn fetch_line(&mut self) -> io::Result<&str> {
        let mut bytes = Vec::new();
        self.source.with_reader(|reader| reader.read_until(b'\n', &mut bytes))?;
        if self.is_at_start
            && !self.is_binary
            && matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
        {
            // A line of UTF-16 does not end at that byte, so the whole is converted first.
            self.source.with_reader(|reader| reader.read_to_end(&mut bytes))?;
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
                self.buffer +=
                    if self.is_at_start { line.trim_start_matches('\u{feff}') } else { &line }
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
