//! `entail worker`

use std::path::PathBuf;

use entail::{Diagnostic, Status};

use super::execution::Execution;
use super::limits::Limits;
use super::printer::{Printer, report};
use super::subject::{Stopped, complaint, failure};

#[derive(clap::Args)]
#[command(after_help = "\
It runs as many goals at once as --workers says. The limits hold for each goal.

Example:
  entail worker examples/split_search.ent --nats nats://127.0.0.1:4222")]
pub struct Arguments {
    /// Source files, which declare what it may run with `:- remote name/arity.`
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    execution: Execution,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    if arguments.execution.nats.url().is_none() {
        let hint = "give `--nats URL`, or set ENTAIL_NATS_URL. Without one, `entail run` is its own worker";
        return Err(complaint(Diagnostic::error("a worker needs a NATS server").with_hint(hint)));
    }
    arguments.limits.make_room();
    let engine = arguments
        .limits
        .apply(arguments.execution.builder(&arguments.files))
        .compile()
        .map_err(failure)?;
    let printer = Printer { console: engine.console(), json: false };
    crate::signals::watch_program(&engine, false);
    printer.diagnostics(engine.warnings());
    let served = engine.remote_predicates().join(", ");
    if served.is_empty() {
        let hint = "declare what it may run with `:- remote name/arity.`";
        return Err(complaint(
            Diagnostic::error("the program has no remote predicate").with_hint(hint),
        ));
    }
    let address = engine.connect().map_err(failure)?;
    engine.forget_calls_of_main();
    let outcome = engine.directives().run_quietly();
    if outcome.status != Status::Success {
        return Err(Box::new(outcome));
    }
    engine
        .serve(move || report(&format!("serving {served} from {address}")))
        .map(|()| 0)
        .map_err(failure)
}
