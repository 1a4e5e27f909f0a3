//! `entail worker`

use std::num::NonZeroU64;
use std::path::PathBuf;

use entail::{Builder, Diagnostic, Status};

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

    /// Answer with an error when a goal has gone to this many workers that died [default: 5]
    #[arg(long, value_name = "N")]
    max_deliveries: Option<NonZeroU64>,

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
    let builder = arguments.limits.apply(arguments.execution.builder(&arguments.files));
    let builder = arguments.max_deliveries.into_iter().fold(builder, Builder::max_deliveries);
    let engine = builder.compile().map_err(failure)?;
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
