//! Bytes to lines, as they arrive. A byte-order mark picks UTF-8 or UTF-16; a line that is not
//! UTF-8 is taken for Latin-1; and a line ends at LF, CRLF or CR.

use std::io;

use encoding_rs::{Decoder, Encoding, UTF_8};

const MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];

pub struct LineDecoder {
    /// The first bytes, while they may yet be a mark.
    start: Option<Vec<u8>>,
    utf16: Option<Decoder>,
    /// The line so far.
    line: Vec<u8>,
    follows_return: bool,
    longest: usize,
}

impl LineDecoder {
    pub fn new(longest: usize) -> LineDecoder {
        LineDecoder {
            start: Some(Vec::new()),
            utf16: None,
            line: Vec::new(),
            follows_return: false,
            longest,
        }
    }

    /// The lines that more bytes complete. `None` is the end.
    pub fn decode(&mut self, chunk: Option<&[u8]>) -> io::Result<Vec<String>> {
        let (is_last, mut bytes, first_bytes) =
            (chunk.is_none(), chunk.unwrap_or_default(), self.start.take());
        let first_bytes = first_bytes.map(|start| [&start, bytes].concat());
        if let Some(start) = &first_bytes {
            if !is_last
                && MARKS.iter().any(|mark| mark.len() > start.len() && mark.starts_with(start))
            {
                self.start = first_bytes;
                return Ok(Vec::new());
            }
            let (encoding, length) = Encoding::for_bom(start).unwrap_or((UTF_8, 0));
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
        let mut lines = self.split(bytes)?;
        if is_last && !self.line.is_empty() {
            lines.push(self.take_line());
        }
        Ok(lines)
    }

    fn split(&mut self, bytes: &[u8]) -> io::Result<Vec<String>> {
        let mut lines = Vec::new();
        for piece in bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
            match (std::mem::replace(&mut self.follows_return, piece.ends_with(b"\r")), piece) {
                (true, b"\n") => {}
                (_, [text @ .., b'\n' | b'\r']) => {
                    self.line.extend_from_slice(text);
                    lines.push(self.take_line());
                }
                _ => self.line.extend_from_slice(piece),
            }
            if self.line.len() > self.longest {
                return Err(io::Error::other(format!(
                    "a line is longer than {} bytes",
                    self.longest
                )));
            }
        }
        Ok(lines)
    }

    fn take_line(&mut self) -> String {
        String::from_utf8(std::mem::take(&mut self.line))
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect())
    }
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
