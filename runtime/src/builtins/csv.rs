//! The options of CSV, and whole texts of it for `library(csv)`.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_heap::Term;
use entail_run::outside::records::{self, CsvOptions, CsvStyle, Format};

use super::options::{each_option, truth};
use super::{Builtin, pure};

pub const BUILTINS: &[Builtin] = &[
    pure("$csv_fields(++Text, ++Options, -Records)", "Records are lists of strings.", |call| {
        let options = CsvOptions {
            keeps_text: true,
            keeps_empty_rows: true,
            ..reading_options(call.argument(1))?
        };
        let tape = records::csv_of_text(&call.argument(0).expect_text()?, options)
            .map_err(|message| Error::with_message("syntax_error", &message))?;
        let mut rows = Vec::new();
        tape.play(call.heap(), &mut rows)?;
        call.give_new(2, |heap| heap.list(&rows))
    }),
    pure("$csv_line(++Fields, ++Options, -Line)", "Line is a string with no end.", |call| {
        let line = writing_format(call.argument(1))?.line(call.store.heap(), call.arguments[0])?;
        call.give_new(2, |heap| heap.string(&line))
    }),
];

/// An ASCII character, as text or as a code.
fn character(value: Term) -> Option<u8> {
    let character = match value.is_integer() {
        true => value.expect_code().ok()?,
        false => value.expect_text().ok()?.parse().ok()?,
    };
    u8::try_from(character).ok().filter(u8::is_ascii)
}

fn separator(value: Term) -> Option<u8> {
    character(value).filter(|byte| !b"\"\r\n\0".contains(byte))
}

fn is_decimal_comma(value: Term) -> Option<bool> {
    character(value).filter(|byte| b".,".contains(byte)).map(|byte| byte == b',')
}

pub fn reading_options(list: Term) -> Result<CsvOptions, Error> {
    let mut options = CsvOptions::default();
    each_option(list, "csv_option", |name, value| {
        match name {
            "separator" => options.separator = Some(separator(value)?),
            "convert" => options.keeps_text = !truth(value)?,
            "decimal" => options.has_decimal_commas = is_decimal_comma(value)?,
            "columns" => {
                let names = value.expect_list().ok().filter(|names| !names.is_empty())?;
                let text = |name: Term| name.expect_text().ok().map(String::from);
                options.columns = Some(names.into_iter().map(text).collect::<Option<_>>()?);
            }
            _ => return None,
        }
        Some(())
    })?;
    Ok(options)
}

pub fn writing_format(options: Term) -> Result<Format, Error> {
    let mut style = CsvStyle { separator: b',', has_decimal_commas: false, is_raw: false };
    each_option(options, "csv_option", |name, value| {
        match name {
            "separator" => style.separator = separator(value)?,
            "decimal" => style.has_decimal_commas = is_decimal_comma(value)?,
            "raw" => style.is_raw = truth(value)?,
            _ => return None,
        }
        Some(())
    })?;
    Ok(Format::Csv(style))
}
