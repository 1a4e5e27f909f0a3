//! `entail check`

use std::path::PathBuf;

use entail::syntax::visible;
use entail::{Console, Diagnostic, Engine, Modes, Place, Status};
use serde_json::{Value, json};

use super::printer::Printer;
use super::subject::print;
use super::wording::counted;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail check examples/sieve.ent
  entail check examples/bank.ent --modes

Exit status: 0 nothing was found, 1 warnings, 2 errors.")]
pub struct Arguments {
    /// Source files, which make one program
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// Print what each process reads (+) and writes (-)
    #[arg(long)]
    modes: bool,

    /// Print each finding, and then the counts, as a JSON object on a line
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> u8 {
    let builder = arguments
        .files
        .iter()
        .fold(Engine::builder().allow_files(true), |builder, file| builder.file(file));
    let (mut found, modes) = builder.analyse();
    // Only so many are shown, and no warning may push an error out.
    found.sort_by_key(|it| !it.is_error());
    let errors = found.iter().filter(|it| it.is_error()).count();
    let modes = if arguments.modes { &modes[..] } else { &[] };
    if arguments.json {
        let counts = json!({ "errors": errors, "warnings": found.len() - errors });
        let objects =
            modes.iter().map(modes_as_json).chain(found.iter().map(as_json)).chain([counts]);
        objects.for_each(|it| print(&it.to_string()));
    } else {
        modes.iter().for_each(|it| {
            print(&visible(&format!("{}  % {}:{}", it.head, it.place.source, it.place.line)))
        });
        report(&found, errors);
    }
    if errors > 0 { Status::Error.exit_code() } else { u8::from(!found.is_empty()) }
}

fn report(found: &[Diagnostic], errors: usize) {
    Printer { console: &Console::standard(), json: false }.diagnostics(found);
    let counts = [(errors, "error"), (found.len() - errors, "warning")];
    if found.len() > errors.max(1) {
        let counts =
            counts.into_iter().filter(|it| it.0 > 0).map(|(count, noun)| counted(count, noun));
        super::printer::report(&Vec::from_iter(counts).join(", "));
    }
}

fn place_as_json(place: &Place) -> Value {
    json!({ "file": place.source, "line": place.line, "column": place.column })
}

fn modes_as_json(modes: &Modes) -> Value {
    json!({ "predicate": modes.predicate, "modes": modes.head, "place": place_as_json(&modes.place) })
}

fn as_json(found: &Diagnostic) -> Value {
    let labels = found.labels().into_iter().map(|(place, text)| {
        let mut label = place_as_json(&place);
        label["text"] = json!(text);
        label
    });
    json!({
        "severity": if found.is_error() { "error" } else { "warning" },
        "message": found.message(),
        "places": Value::from_iter(labels),
        "notes": found.notes(),
        "hint": found.hint(),
    })
}
