//! Files of records: lines of JSON, and rows of CSV.

mod csv;
mod dialect;
mod fields;
mod numbers;
mod writing;

use std::borrow::Cow;
use std::io;

use encoding_rs::WINDOWS_1252;
use entail_base::value::Value;
use futures::stream::{self, StreamExt};

use super::json_tape;
use super::lines::LineDecoder;
use super::tape::Tape;
use super::tasks::{Chunks, Feed, batches, io_ball};

pub use writing::{CsvStyle, Format};

/// In bytes.
const LONGEST_RECORD: usize = 16 << 20;

/// How a CSV file is read.
#[derive(Clone, Default)]
pub struct CsvOptions {
    /// Without one, it is found from the file.
    pub separator: Option<u8>,
    pub columns: Option<Vec<String>>,
    pub keeps_text: bool,
    /// Whether a row of empty fields is a row, and not a blank line.
    pub keeps_empty_rows: bool,
    pub has_decimal_commas: bool,
}

/// A line's number, and what is wrong with the record that starts there.
struct BadRecord(usize, String);

/// Makes terms of a file's lines.
trait Reader: Send + 'static {
    fn line(&mut self, number: usize, text: &str, tape: &mut Tape) -> Result<(), BadRecord>;

    fn end(&mut self, _: &mut Tape) -> Result<(), BadRecord> {
        Ok(())
    }
}

struct JsonLines;

impl Reader for JsonLines {
    fn line(&mut self, number: usize, text: &str, tape: &mut Tape) -> Result<(), BadRecord> {
        if text.trim_ascii().is_empty() {
            return Ok(());
        }
        json_tape::parse_onto(tape, text)
            .map_err(|cause| BadRecord(number, cause.replace(" at line 1 column ", " at column ")))
    }
}

pub fn json_lines(chunks: Chunks, name: String) -> Feed {
    records(chunks, name, JsonLines)
}

pub fn csv_rows(chunks: Chunks, name: String, options: CsvOptions) -> Feed {
    records(chunks, name, csv::Rows::new(options))
}

/// All the rows of a text, or what is wrong with it.
pub fn csv_of_text(text: &str, options: CsvOptions) -> Result<Tape, String> {
    let (mut rows, mut tape) = (csv::Rows::new(options), Tape::default());
    let outcome =
        (1..).zip(text.lines()).try_for_each(|(number, line)| rows.line(number, line, &mut tape));
    let outcome = outcome.and_then(|()| rows.end(&mut tape));
    outcome
        .map(|()| tape)
        .map_err(|BadRecord(line, cause)| format!("in line {line} of the CSV, {cause}"))
}

fn as_text(line: &[u8]) -> Cow<'_, str> {
    str::from_utf8(line)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from)
}

/// The records before a bad one come as a batch of their own.
fn records(chunks: Chunks, name: String, mut reader: impl Reader) -> Feed {
    let (mut decoder, mut count) = (LineDecoder::new(LONGEST_RECORD).guessing_utf16(), 0);
    let mut read = move |chunk: Option<&[u8]>, tape: &mut Tape| {
        let mut outcome = Ok(());
        let decoded = decoder.each_line(chunk, |line| {
            count += 1;
            if outcome.is_ok() {
                outcome = match memchr::memchr(0, line) {
                    Some(_) => {
                        Err(BadRecord(count, "it has a zero byte, so it is not text".into()))
                    }
                    None => reader.line(count, &as_text(line), tape),
                };
            }
        });
        outcome?;
        decoded.map_err(|error| BadRecord(count + 1, error.to_string()))?;
        if chunk.is_none() { reader.end(tape) } else { Ok(()) }
    };
    let decode = move |chunk: Option<io::Result<Vec<u8>>>| {
        let mut tape = Tape::default();
        let outcome = match chunk.transpose() {
            Ok(chunk) => read(chunk.as_deref(), &mut tape).map_err(|BadRecord(line, cause)| {
                let formal = [Value::atom(format!("{name}:{line}: {cause}"))];
                Value::compound(
                    "error",
                    [Value::compound("syntax_error", formal), Value::Variable(0)],
                )
            }),
            Err(error) => Err(io_ball(&format!("read {name}"), error)),
        };
        tape.abandon_term();
        batches(tape, outcome)
    };
    chunks.map(Some).chain(stream::iter([None])).flat_map(decode).boxed()
}
