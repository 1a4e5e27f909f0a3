//! Files of JSON lines and of CSV, as streams.

use entail_base::calls::waiting_builtin;
use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::store::Store;
use entail_base::streams::{Access, io_error};
use entail_base::value::Value;
use entail_heap::Term;
use entail_lang::atom;
use entail_run::outside::records::{self, Format};
use entail_run::outside::tasks::{self, Chunks, Feed};
use entail_run::outside::{Encoding, Shape, standard_input};
use entail_run::world::World;

use super::flow::ready_items;
use super::{open_file, open_input, write_file};
use crate::builtins::csv::{reading_options, writing_format};
use crate::builtins::{Builtin, NetworkCall, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "file_json_lines(++File, -Terms)",
        "Terms has what parse_json/2 gives for each line of File, which may be - for standard input.",
        |call| read(call, records::json_lines),
    ).replaceable(),
    in_network(
        "file_csv(++File, -Rows, ++Options)",
        "Rows are the lists of fields in File. The options are columns/1, separator/1, convert/1 and decimal/1.",
        |call| {
            let options = reading_options(call.argument(2))?;
            read(call, |chunks, name| records::csv_rows(chunks, name, options))
        },
    ).replaceable(),
    in_network(
        "json_lines_to_file(++File, ?Terms)",
        "Writes each of Terms as a line of JSON to File, which may be - for standard output.",
        |call| write(call, Term::atom(atom!("json"))),
    ).replaceable(),
    in_network(
        "csv_to_file(++File, ?Rows, ++Options)",
        "Writes each of Rows, a list of fields, to File. The options are separator/1, decimal/1 and raw/1.",
        |call| {
            let options = call.argument(2);
            let format = call.heap().compound(atom!("csv"), &[options]);
            write(call, format)
        },
    ).replaceable(),
    in_network(
        "$print_records(++Format, +Records)",
        "Writes Records to standard output, as json or as csv(Options).",
        print,
    ),
];

fn is_standard(file: Term) -> Result<bool, Error> {
    Ok(&*file.expect_text()? == "-")
}

fn read(call: &mut NetworkCall<'_, World>, decode: impl FnOnce(Chunks, String) -> Feed) -> Holds {
    if is_standard(call.argument(0))? {
        call.environment().permit_files("input", Term::atom(atom!("user_input")))?;
        let feed = decode(standard_input::chunks(), "<stdin>".into());
        return open_input(call, 1, feed, Shape::StreamEnd);
    }
    open_file(call, Access::Read, |call, file, name| {
        let feed = tasks::of_file(file, |chunks| decode(chunks, name)).map_err(io_error)?;
        open_input(call, 1, feed, Shape::StreamEnd)
    })
}

fn write(call: &mut NetworkCall<'_, World>, format: Term) -> Holds {
    // Before the file is replaced.
    let encoding = Encoding::Records(format_of(format)?);
    if is_standard(call.argument(0))? {
        return call.continue_in_library(atom!("$print_records"), &[format, call.argument(1)]);
    }
    write_file(call, encoding)
}

fn print(call: &mut NetworkCall<'_, World>) -> Holds {
    let format = call.argument(0);
    let (lines, rest, awaited) = ready_items(call, Encoding::Records(format_of(format)?))?;
    call.heap().fuel.pay(4 * lines.len());
    for line in lines {
        if let Value::String(line) = line {
            call.environment().console.write(Channel::Output, &(line + "\n"))?;
        }
    }
    if rest != Term::NIL {
        let process = waiting_builtin(call.store, call.id, &[format, rest], call.site);
        match awaited {
            Some(variable) => call.store.suspend(process, &[variable]),
            None => call.store.push(process),
        }
    }
    Ok(true)
}

fn format_of(format: Term) -> Result<Format, Error> {
    format.arguments_of(atom!("csv")).map_or(Ok(Format::Json), |[options]| writing_format(options))
}
