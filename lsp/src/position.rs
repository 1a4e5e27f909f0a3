//! Offsets in bytes, and the protocol's lines and characters.

use std::sync::Arc;

use lsp_types::{Position, Range};

pub const BYTE_ORDER_MARK: char = '\u{feff}';

/// What the `character` of a position counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
}

impl Encoding {
    fn width(self, character: char) -> usize {
        if self == Encoding::Utf8 { character.len_utf8() } else { character.len_utf16() }
    }
}

/// A text, and where its lines start.
pub struct Lines {
    pub text: Arc<str>,
    starts: Vec<usize>,
    encoding: Encoding,
    /// The width of a byte-order mark that the editor counts, and `text` lacks.
    margin: usize,
}

impl Lines {
    pub fn new(text: Arc<str>, encoding: Encoding, has_lost_mark: bool) -> Lines {
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
        };
        let later = (0..bytes.len()).filter(ends_line).map(|end| end + 1);
        let starts = std::iter::once(0).chain(later).collect();
        let margin = if has_lost_mark { encoding.width(BYTE_ORDER_MARK) } else { 0 };
        Lines { text, starts, encoding, margin }
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let before = &self.text[self.starts[line]..offset];
        let width = match before.is_ascii() {
            true => before.len(),
            false => before.chars().map(|it| self.encoding.width(it)).sum(),
        };
        Position::new(line as u32, (width + self.margin_of(line)) as u32)
    }

    pub fn range(&self, start: usize, end: usize) -> Range {
        Range::new(self.position(start), self.position(end))
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let Some(&start) = self.starts.get(line) else { return self.text.len() };
        let mut left = (position.character as usize).saturating_sub(self.margin_of(line));
        for (at, character) in self.text[start..].char_indices() {
            match left.checked_sub(self.encoding.width(character)) {
                Some(rest) if !matches!(character, '\n' | '\r') => left = rest,
                _ => return start + at,
            }
        }
        self.text.len()
    }

    fn margin_of(&self, line: usize) -> usize {
        if line == 0 { self.margin } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_end_ends_one_line() {
        let lines = Lines::new("a\r\nb\rc\nd".into(), Encoding::Utf16, false);
        for (line, offset) in [0, 3, 5, 7].into_iter().enumerate() {
            assert_eq!(lines.position(offset), Position::new(line as u32, 0));
            assert_eq!(lines.offset(Position::new(line as u32, 99)), offset + 1);
        }
        assert_eq!(lines.offset(Position::new(u32::MAX, u32::MAX)), 8);
    }

    #[test]
    fn a_position_inside_a_character_means_its_start() {
        for (encoding, width) in [(Encoding::Utf16, 2), (Encoding::Utf8, 4)] {
            let lines = Lines::new("😀x".into(), encoding, false);
            assert_eq!(lines.offset(Position::new(0, 1)), 0);
            assert_eq!(lines.offset(Position::new(0, width)), 4);
            assert_eq!(lines.position(4), Position::new(0, width));
        }
    }
}
