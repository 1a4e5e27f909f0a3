//! The fields of one CSV record, which may go on over several lines.

use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};

pub struct Fields {
    reader: csv_core::Reader,
    /// These two are buffers, of which the counts below are in use.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    length: usize,
    count: usize,
    /// Whether the last line ended inside quotes.
    is_open: bool,
}

impl Fields {
    pub fn new(separator: u8) -> Fields {
        let reader =
            ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Fields {
            reader,
            bytes: vec![0; 256],
            ends: vec![0; 16],
            length: 0,
            count: 0,
            is_open: false,
        }
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// How many bytes the fields have.
    pub fn length(&self) -> usize {
        self.length
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Starts a record, or goes on with one that is open. A line that starts one is not empty.
    pub fn add_line(&mut self, line: &str) {
        if !self.is_open {
            (self.length, self.count, self.is_open) = (0, 0, true);
        }
        for mut input in [line.as_bytes(), b"\n"] {
            // To the reader, no input means the end of the file.
            while !input.is_empty() {
                let (bytes, ends) = (&mut self.bytes[self.length..], &mut self.ends[self.count..]);
                let (result, read, written, ended) = self.reader.read_record(input, bytes, ends);
                (input, self.length, self.count) =
                    (&input[read..], self.length + written, self.count + ended);
                match result {
                    ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                    ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                    ReadRecordResult::Record => self.is_open = false,
                    ReadRecordResult::InputEmpty | ReadRecordResult::End => {}
                }
            }
        }
    }

    /// The record of one line, whatever came before and even if its quotes are not closed.
    pub fn read_alone(&mut self, line: &str) {
        self.reader.reset();
        self.is_open = false;
        self.add_line(line);
    }

    /// The lines are text, and are cut only at ASCII characters.
    pub fn record(&self) -> Record<'_> {
        let text = str::from_utf8(&self.bytes[..self.length]).unwrap_or_default();
        Record { text, ends: &self.ends[..self.count] }
    }

    pub fn is_blank(&self) -> bool {
        self.bytes[..self.length].trim_ascii().is_empty()
    }
}

#[derive(Clone, Copy)]
pub struct Record<'f> {
    text: &'f str,
    ends: &'f [usize],
}

impl<'f> Record<'f> {
    #[inline]
    pub fn get(self, index: usize) -> Option<&'f str> {
        let start = index.checked_sub(1).map_or(Some(&0), |before| self.ends.get(before))?;
        self.text.get(*start..*self.ends.get(index)?)
    }

    pub fn iter(self) -> impl Iterator<Item = &'f str> {
        (0..self.ends.len()).filter_map(move |index| self.get(index))
    }
}
