//! The lines of a CSV file, to lists of numbers and strings.

use entail_base::value::Value;

use super::dialect::{Dialect, Finder, Header};
use super::fields::Fields;
use super::numbers::{plain_number, short_count};
use super::{BadRecord, CsvOptions, LONGEST_RECORD, Reader};
use crate::outside::tape::Tape;

pub struct Rows {
    options: CsvOptions,
    state: State,
}

enum State {
    /// The lines are kept, with their numbers, unless they are a title above the header.
    Starting(Finder, Vec<(usize, String)>),
    Reading(Box<Body>),
}

struct Body {
    fields: Fields,
    header: Option<Header>,
    /// The decimal point, unless all fields stay text.
    point: Option<char>,
    keeps_empty_rows: bool,
    /// Where the current record starts.
    first_line: usize,
}

impl Rows {
    pub fn new(options: CsvOptions) -> Rows {
        Rows { state: State::Starting(Finder::new(&options), Vec::new()), options }
    }

    fn start(&mut self, dialect: Dialect, tape: &mut Tape) -> Result<(), BadRecord> {
        let point = if self.options.has_decimal_commas { ',' } else { '.' };
        let body = Body {
            fields: Fields::new(dialect.separator),
            header: dialect.header,
            point: (!self.options.keeps_text).then_some(point),
            keeps_empty_rows: self.options.keeps_empty_rows,
            first_line: 0,
        };
        let State::Starting(_, kept) =
            std::mem::replace(&mut self.state, State::Reading(body.into()))
        else {
            return Ok(());
        };
        kept.iter().try_for_each(|(number, text)| self.line(*number, text, tape))
    }
}

impl Reader for Rows {
    fn line(&mut self, number: usize, text: &str, tape: &mut Tape) -> Result<(), BadRecord> {
        let (finder, kept) = match &mut self.state {
            State::Reading(body) => return body.line(number, text, tape),
            State::Starting(finder, kept) => (finder, kept),
        };
        // Excel's own way to name the separator.
        if let (1, &[b's', b'e', b'p', b'=', separator]) = (number, text.as_bytes()) {
            self.options.separator.get_or_insert(separator);
            *finder = Finder::new(&self.options);
            return Ok(());
        }
        // A blank line may be inside quotes.
        if self.options.columns.is_none() && (!kept.is_empty() || !text.trim_ascii().is_empty()) {
            kept.push((number, text.into()));
        }
        let dialect =
            if text.trim_ascii().is_empty() { None } else { finder.line(number, text)? };
        dialect.map_or(Ok(()), |dialect| self.start(dialect, tape))
    }

    fn end(&mut self, tape: &mut Tape) -> Result<(), BadRecord> {
        if let State::Starting(finder, _) = &self.state {
            self.start(finder.end()?, tape)?;
        }
        match &self.state {
            State::Reading(body) if body.fields.is_open() => {
                Err(BadRecord(body.first_line, "a quote is never closed".into()))
            }
            _ => Ok(()),
        }
    }
}

impl Body {
    fn line(&mut self, number: usize, text: &str, tape: &mut Tape) -> Result<(), BadRecord> {
        if !self.fields.is_open() {
            if text.is_empty() {
                return Ok(());
            }
            self.first_line = number;
        }
        self.fields.add_line(text);
        let outcome = match self.fields.is_open() {
            _ if self.fields.length() + self.fields.count() > LONGEST_RECORD => Err(format!(
                "a record is longer than {LONGEST_RECORD} bytes: is a quote not closed?"
            )),
            false if self.keeps_empty_rows || !self.fields.is_blank() => self.row(tape),
            _ => Ok(()),
        };
        outcome.map_err(|cause| BadRecord(self.first_line, cause))
    }

    fn row(&self, tape: &mut Tape) -> Result<(), String> {
        let (count, record) = (self.fields.count(), self.fields.record());
        if let Some(Header { columns, width }) = &self.header {
            // A separator that should have been quoted has moved the fields after it.
            if (*width..count).any(|extra| record.get(extra) != Some("")) {
                return Err(format!("the row has {count} fields, and the header has {width}"));
            }
            for (name, place) in columns {
                let field = record.get(*place);
                self.field(
                    field.ok_or_else(|| format!("the row ends before the column {name}"))?,
                    tape,
                );
            }
            tape.list(columns.len());
        } else {
            record.iter().for_each(|field| self.field(field, tape));
            tape.list(count);
        }
        tape.end_term();
        Ok(())
    }

    fn field(&self, text: &str, tape: &mut Tape) {
        if let Some(value) = self.point.and_then(|_| short_count(text)) {
            return tape.integer(value);
        }
        match self.point.and_then(|point| plain_number(text, point)) {
            Some(Value::Integer(value)) => tape.integer(value),
            Some(Value::Float(value)) => tape.float(value),
            Some(large) => tape.value(large),
            None => tape.string(text),
        }
    }
}
