//! `entail facts`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use entail::insight::Growth;
use entail::{Engine, Status};
use indicatif::ProgressBar;

use super::execution::Tiers;
use super::limits::Limits;
use super::printer::Printer;
use super::signals;
use super::subject::{Stopped, failure};
use super::wording::counted;

/// A shorter evaluation shows no progress.
const QUIET_START: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail facts examples/timed_automaton.ent -g 'reachable(crossing, Gate, X, Y)'")]
pub struct Arguments {
    /// Source files, which make one program
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// Print all the answers of this goal from the facts, and evaluate only what it calls
    #[arg(short, long, allow_hyphen_values = true)]
    goal: Option<String>,

    /// Print each answer, and then the status, as a JSON object on a line
    #[arg(long, requires = "goal")]
    pub json: bool,

    /// Report inferences, collections and time
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    tiers: Tiers,

    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    arguments.limits.enforce();
    let builder =
        arguments.limits.apply(arguments.tiers.apply(Engine::builder().allow_files(true)));
    let engine = arguments
        .files
        .iter()
        .fold(builder, |builder, file| builder.file(file))
        .compile()
        .map_err(failure)?;
    let printer = Printer { console: engine.console(), json: arguments.json };
    crate::signals::watch_program(&engine, arguments.json);
    printer.diagnostics(engine.warnings());
    let query = engine.facts_query(arguments.goal.as_deref(), progress()).map_err(failure)?;
    let mut outcome = signals::watch(engine.directives()).run_quietly();
    if outcome.status == Status::Success {
        let query = signals::watch(query);
        outcome = match arguments.goal {
            Some(_) => query.text_only().run(|answer| printer.answer(&answer)),
            None => query.run_quietly(),
        };
        if outcome.status == Status::Failure {
            printer.no_answer();
        }
    }
    Ok(printer.conclude(&outcome, arguments.stats))
}

/// The line is hidden unless standard error is a terminal. It is cleared at each fixpoint, since
/// output may follow, and when the run ends and drops it.
fn progress() -> Box<dyn Fn(Growth) + Send + Sync> {
    let (started, line) = (Instant::now(), std::sync::Mutex::new(None));
    Box::new(move |Growth { predicate, facts, rounds, is_complete }| {
        let Ok(mut line) = line.lock() else { return };
        if is_complete {
            *line = None;
        } else if started.elapsed() > QUIET_START {
            let message = format!(
                "{predicate}: {} after {}",
                counted(facts, "fact"),
                counted(rounds, "round")
            );
            line.get_or_insert_with(ProgressBar::new_spinner).set_message(message);
        }
    })
}
