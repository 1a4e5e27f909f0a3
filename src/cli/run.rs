//! `entail run`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use entail::{Builder, Console, Diagnostic, Engine, Error, Outcome, Query, Status, internal};
use entail_runtime::insight::Replay;

use super::execution::Execution;
use super::interrupt;
use super::printer::Printer;
use super::subject::failure;
use super::trace::{Destination, Trace};

#[derive(clap::Args)]
pub struct Arguments {
    /// Source files. The extension picks the dialect: .ent, .pl, .kl1
    #[arg(value_name = "FILE", required_unless_present = "goal")]
    files: Vec<PathBuf>,

    /// Run this goal instead of main/0, and print its answer
    #[arg(short, long, allow_hyphen_values = true)]
    goal: Option<String>,

    /// Print every answer of the goal
    #[arg(long, requires = "goal")]
    all: bool,

    /// Print at most this many answers of the goal
    #[arg(short = 'n', value_name = "N", requires = "goal", conflicts_with = "all")]
    count: Option<NonZeroUsize>,

    #[command(flatten)]
    execution: Execution,

    /// Use one worker, and a random but repeatable schedule and choice among entailed clauses
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Repeat the run that `entail explore` has printed this token for
    #[arg(long, value_name = "TOKEN", conflicts_with = "seed")]
    replay: Option<Replay>,

    /// Record a network's steps, on one worker: OUT.html draws them, OUT.json is for Perfetto, and - prints a log
    #[arg(long, value_name = "OUT")]
    trace: Option<Destination>,

    /// Print each answer, and then the status, as a JSON object on a line
    #[arg(long)]
    json: bool,

    /// Report reductions, suspensions, collections and time
    #[arg(long)]
    stats: bool,

    /// Stop with status 4 after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,

    /// Stop with status 4 rather than let the heap pass this, such as 500M or 2G [default: half of the machine's memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,

    /// Collect after every reduction and verify the heap, to test the runtime
    #[arg(long, hide = true)]
    check_heap: bool,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, such as 10 or 0.5")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as usize)
        }
        _ => Err("expected a size, such as 500M or 2G"),
    }
}

impl Arguments {
    fn builder(&self) -> Builder {
        let builder = self.execution.builder(&self.files).check_heap(self.check_heap);
        let builder = self.seed.into_iter().fold(builder, Builder::seed);
        let builder = self.replay.clone().into_iter().fold(builder, internal::replay);
        let builder = self.timeout.into_iter().fold(builder, Builder::timeout);
        self.max_memory.into_iter().fold(builder, Builder::max_memory)
    }

    fn query(&self, engine: &Engine) -> Result<Option<Query>, Error> {
        self.goal
            .as_ref()
            .map_or_else(|| engine.main_query(), |goal| engine.checked_query(goal).map(Some))
    }
}

pub fn run(arguments: &Arguments) -> u8 {
    let engine = match arguments.builder().compile() {
        Ok(engine) => engine,
        Err(error) => {
            return Printer { console: &Console::standard(), json: arguments.json }
                .conclude(&error.into(), false);
        }
    };
    let printer = Printer { console: engine.console(), json: arguments.json };
    printer.diagnostics(engine.warnings());
    let status = match run_program(&engine, &printer, arguments) {
        Ok(outcome) => printer.conclude(&outcome, arguments.stats),
        Err(outcome) => printer.conclude(&outcome, false),
    };
    // The process is about to end, which frees a large program faster than dropping it would.
    std::mem::forget(engine);
    status
}

fn run_program(
    engine: &Engine,
    printer: &Printer<'_>,
    arguments: &Arguments,
) -> Result<Outcome, Box<Outcome>> {
    let query = arguments.query(engine).map_err(failure)?;
    let title = arguments.goal.as_deref().unwrap_or("main");
    let trace = arguments
        .trace
        .as_ref()
        .map(|out| Trace::open(out, engine, query.as_ref(), title))
        .transpose()?;
    let outcome = interrupt::watch(engine.directives()).run_quietly();
    let (Status::Success, Some(query)) = (outcome.status, query) else { return Ok(outcome) };
    let Some(trace) = trace else {
        return Ok(run_query(printer, interrupt::watch(query), arguments));
    };
    let outcome = run_query(printer, interrupt::watch(trace.attach(query)), arguments);
    trace.finish(&outcome).inspect_err(|_| printer.diagnostics(&outcome.reports))?;
    Ok(outcome)
}

fn run_query(printer: &Printer<'_>, query: Query, arguments: &Arguments) -> Outcome {
    if arguments.goal.is_none() {
        let mut outcome = query.run_quietly();
        if outcome.status == Status::Failure && outcome.reports.is_empty() {
            outcome.reports.push(Diagnostic::error("`main` failed: it has no answer"));
        }
        return outcome;
    }
    let mut wanted =
        if arguments.all { usize::MAX } else { arguments.count.map_or(1, NonZeroUsize::get) };
    let outcome = query.text_only().run(|answer| {
        wanted -= 1;
        printer.answer(&answer) && wanted > 0
    });
    if outcome.status == Status::Failure {
        printer.no_answer();
    }
    outcome
}
