//! A term as a record's line.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::value::Value;
use entail_heap::{Heap, Term};
use entail_lang::Number;

use crate::outside::json;

/// A spreadsheet takes a field that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

#[derive(Clone, Copy)]
pub enum Format {
    Json,
    Csv(CsvStyle),
}

#[derive(Clone, Copy)]
pub struct CsvStyle {
    pub separator: u8,
    pub has_decimal_commas: bool,
    /// Whether text that looks like a formula is left as it is.
    pub is_raw: bool,
}

impl Format {
    /// The term is ground, and the line has no end.
    pub fn line(self, heap: &mut Heap, term: Term) -> Result<String, Error> {
        match self {
            Format::Csv(style) => style.line(term),
            Format::Json => {
                let (value, mut text) = (Value::of_term(term)?, String::new());
                match json::write(&value, &mut text) {
                    Ok(()) => Ok(text),
                    Err(culprit) => Err(Error::expected("json", culprit.to_term(heap)?)),
                }
            }
        }
    }
}

impl CsvStyle {
    fn line(self, row: Term) -> Result<String, Error> {
        let mut line = Vec::new();
        for (place, field) in row.expect_list()?.into_iter().enumerate() {
            line.extend((place > 0).then_some(self.separator));
            let text = self.text_of(field)?;
            // Any usual separator is quoted, so that a reader that has to find it is not misled.
            if text.bytes().any(|byte| byte == self.separator || b"\"\r\n,;\t".contains(&byte)) {
                let mut quoted = vec![0; 2 * text.len()];
                let (_, _, length) =
                    csv_core::quote(text.as_bytes(), &mut quoted, b'"', b'\\', true);
                line.extend([b"\"", &quoted[..length], b"\""].concat());
            } else {
                line.extend(text.bytes());
            }
        }
        Ok(String::from_utf8_lossy(&line).into_owned())
    }

    fn text_of(self, field: Term) -> Result<String, Error> {
        let text = match field.as_number() {
            Some(Number::Ratio(_)) => return Err(Error::expected("csv_field", field)),
            Some(number) if self.has_decimal_commas => {
                return Ok(number.to_string().replace('.', ","));
            }
            Some(number) => return Ok(number.to_string()),
            None => field.expect_atomic_text().map_err(|_| Error::expected("csv_field", field))?,
        };
        let could_run = !self.is_raw && text.trim_start_matches(' ').starts_with(FORMULA_STARTS);
        Ok(if could_run { format!("'{text}") } else { text.into_owned() })
    }
}
