//! Output that knows its column, and pads up to column stops.

use std::iter::repeat_n;

pub struct Columns {
    pub text: String,
    /// The column at the byte offset `measured`.
    column: usize,
    measured: usize,
    last_stop: usize,
    /// The places on this line, since the last stop, where padding goes, and with what.
    fills: Vec<(usize, char)>,
}

impl Columns {
    pub fn starting_at(column: usize) -> Columns {
        Columns { text: String::new(), column, measured: 0, last_stop: 0, fills: Vec::new() }
    }

    pub fn column(&mut self) -> usize {
        for character in self.text[self.measured..].chars() {
            match character {
                '\n' | '\r' => {
                    (self.column, self.last_stop) = (0, 0);
                    self.fills.clear();
                }
                '\t' => self.column = (self.column | 7) + 1,
                '\x08' => self.column = self.column.saturating_sub(1),
                _ => self.column += 1,
            }
        }
        self.measured = self.text.len();
        self.column
    }

    pub fn repeat(&mut self, character: char, count: usize) {
        self.text.extend(repeat_n(character, count));
    }

    /// `~t`
    pub fn fill_here(&mut self, padding: char) {
        self.column();
        self.fills.push((self.text.len(), padding));
    }

    /// `~+`
    pub fn stop_after(&mut self, width: usize) {
        self.column();
        self.stop_at(self.last_stop + width);
    }

    /// `~|`. The fills share the padding evenly, and the last ones take what is left over.
    pub fn stop_at(&mut self, stop: usize) {
        let missing = stop.saturating_sub(self.column());
        if self.fills.is_empty() {
            self.fills.push((self.text.len(), ' '));
        }
        let fills = std::mem::take(&mut self.fills);
        let start = fills[0].0;
        let unpadded = self.text.split_off(start);
        let mut copied = 0;
        for (index, &(offset, padding)) in fills.iter().enumerate() {
            self.text.push_str(&unpadded[copied..offset - start]);
            copied = offset - start;
            self.repeat(padding, (missing + index) / fills.len());
        }
        self.text.push_str(&unpadded[copied..]);
        self.column += missing;
        (self.measured, self.last_stop) = (self.text.len(), self.column);
    }
}
