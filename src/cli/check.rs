//! `entail check`

use std::path::PathBuf;

use entail::{Console, Engine, Status};

use super::printer::Printer;
use super::wording::counted;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail check examples/sieve.ent

Exit status: 0 nothing was found, 1 warnings, 2 errors.")]
pub struct Arguments {
    /// Source files, which make one program
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub fn run(arguments: &Arguments) -> u8 {
    let printer = Printer { console: &Console::standard(), json: false };
    let builder = arguments
        .files
        .iter()
        .fold(Engine::builder().allow_files(true), |builder, file| builder.file(file));
    let mut found = builder.check();
    // Only so many are shown, and no warning may push an error out.
    found.sort_by_key(|it| !it.is_error());
    printer.diagnostics(&found);
    let errors = found.iter().filter(|it| it.is_error()).count();
    let counts = [(errors, "error"), (found.len() - errors, "warning")];
    if found.len() > errors.max(1) {
        let counts =
            counts.into_iter().filter(|it| it.0 > 0).map(|(count, noun)| counted(count, noun));
        super::printer::report(&Vec::from_iter(counts).join(", "));
    }
    if errors > 0 { Status::Error.exit_code() } else { u8::from(!found.is_empty()) }
}
