//! `entail check`

use std::path::PathBuf;

use entail::{Console, Engine, internal};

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
    let engine = match builder.compile() {
        Ok(engine) => engine,
        Err(error) => return printer.conclude(&error.into(), false),
    };
    let lints =
        internal::runtime(&engine).0.lint().into_iter().map(|it| internal::diagnostic(&engine, it));
    let mut warnings = Vec::from_iter(engine.warnings().iter().cloned().chain(lints));
    warnings.sort_by_cached_key(|warning| warning.place().map(|it| (it.source, it.line)));
    printer.diagnostics(&warnings);
    if warnings.len() > 1 {
        super::printer::report(&counted(warnings.len(), "warning"));
    }
    u8::from(!warnings.is_empty())
}
