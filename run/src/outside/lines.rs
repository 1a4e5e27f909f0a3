//! Bytes to lines, as they arrive. A byte-order mark picks UTF-8 or UTF-16; a line that is not
//! UTF-8 is taken for Latin-1; and a line ends at LF, CRLF or CR.

use std::borrow::Cow;
use std::io;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

const MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];

pub struct LineDecoder {
    /// The first bytes, while they may yet be a mark.
    start: Option<Vec<u8>>,
    utf16: Option<Decoder>,
    /// The line so far.
    line: Vec<u8>,
    follows_return: bool,
    longest: usize,
    guesses_utf16: bool,
}

impl LineDecoder {
    pub fn new(longest: usize) -> LineDecoder {
        LineDecoder {
            start: Some(Vec::new()),
            utf16: None,
            line: Vec::new(),
            follows_return: false,
            longest,
            guesses_utf16: false,
        }
    }

    /// Text whose first or second byte is zero is then taken for UTF-16, though it has no mark.
    pub fn guessing_utf16(self) -> LineDecoder {
        LineDecoder { guesses_utf16: true, ..self }
    }

    /// The lines that more bytes complete. `None` is the end.
    pub fn decode(&mut self, chunk: Option<&[u8]>) -> io::Result<Vec<String>> {
        let mut lines = Vec::new();
        self.each_line(chunk, |line| lines.push(as_text(line).into_owned())).map(|()| lines)
    }

    /// The same, as bytes that may not be UTF-8.
    pub fn each_line(
        &mut self,
        chunk: Option<&[u8]>,
        mut visit: impl FnMut(&[u8]),
    ) -> io::Result<()> {
        let (is_last, mut bytes, first_bytes) =
            (chunk.is_none(), chunk.unwrap_or_default(), self.start.take());
        let first_bytes = first_bytes.map(|start| [&start, bytes].concat());
        if let Some(start) = &first_bytes {
            let may_be_mark =
                MARKS.iter().any(|mark| mark.len() > start.len() && mark.starts_with(start));
            if !is_last && (may_be_mark || self.guesses_utf16 && start.len() < 2) {
                self.start = first_bytes;
                return Ok(());
            }
            let unmarked = match start[..] {
                [1..=255, 0, ..] if self.guesses_utf16 => UTF_16LE,
                [0, 1..=255, ..] if self.guesses_utf16 => UTF_16BE,
                _ => UTF_8,
            };
            let (encoding, length) = Encoding::for_bom(start).unwrap_or((unmarked, 0));
            self.utf16 = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
            bytes = &start[length..];
        }
        let mut text = String::new();
        if let Some(decoder) = &mut self.utf16 {
            text.reserve(2 * bytes.len() + 8);
            if decoder.decode_to_string(bytes, &mut text, is_last).2 {
                return Err(io::Error::other("it is not valid UTF-16"));
            }
            bytes = text.as_bytes();
        }
        self.split(bytes, &mut visit)?;
        if is_last && !self.line.is_empty() {
            visit(&std::mem::take(&mut self.line));
        }
        Ok(())
    }

    fn split(&mut self, mut bytes: &[u8], visit: &mut impl FnMut(&[u8])) -> io::Result<()> {
        while !bytes.is_empty() {
            if std::mem::take(&mut self.follows_return)
                && let [b'\n', rest @ ..] = bytes
            {
                bytes = rest;
                continue;
            }
            let (piece, rest) =
                bytes.split_at(memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len()));
            if self.line.len() + piece.len() > self.longest {
                return Err(io::Error::other(format!(
                    "a line is longer than {} bytes",
                    self.longest
                )));
            }
            let Some((&end, rest)) = rest.split_first() else {
                self.line.extend_from_slice(piece);
                break;
            };
            if self.line.is_empty() {
                visit(piece);
            } else {
                self.line.extend_from_slice(piece);
                visit(&std::mem::take(&mut self.line));
            }
            (bytes, self.follows_return) = (rest, end == b'\r');
        }
        Ok(())
    }
}

/// A line that is not UTF-8 is taken for Latin-1.
pub fn as_text(line: &[u8]) -> Cow<'_, str> {
    str::from_utf8(line).map_or_else(|_| encoding_rs::mem::decode_latin1(line), Cow::from)
}

/// Bytes as a program has them: a string of codes from 0 to 255.
pub fn as_codes(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::mem::decode_latin1(bytes)
}

/// The bytes that such a string stands for. `None` if it has a higher code.
pub fn of_codes(codes: &str) -> Option<Cow<'_, [u8]>> {
    encoding_rs::mem::is_str_latin1(codes).then(|| encoding_rs::mem::encode_latin1_lossy(codes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_lines_however_it_is_cut() {
        let text = "café\r\n\rtwo\n\nlast";
        let utf16 = |bytes: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
        };
        let latin1 = text.chars().map(|character| character as u8).collect();
        let encoded: [Vec<u8>; 5] = [
            text.into(),
            format!("\u{feff}{text}").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            latin1,
        ];
        for (bytes, size) in encoded.iter().flat_map(|bytes| (1..9).map(move |size| (bytes, size)))
        {
            let mut decoder = LineDecoder::new(100);
            let chunks = bytes.chunks(size).map(Some).chain([None]);
            let lines: Vec<_> = chunks.flat_map(|chunk| decoder.decode(chunk).unwrap()).collect();
            assert_eq!(lines, ["café", "", "two", "", "last"], "{bytes:?} by {size}");
        }
    }
}
