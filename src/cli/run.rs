//! `entail run`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use entail::insight::{Inspector, Replay};
use entail::{Builder, Console, Diagnostic, Engine, Error, Outcome, Query, Status};

use super::backstop;
use super::execution::Execution;
use super::limits::Limits;
use super::printer::{self, Printer};
use super::profile;
use super::signals;
use super::subject::{complaint, failure};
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

    /// Use one worker, and a random but repeatable schedule and choice among entailed clauses
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Repeat the run that `entail explore` has printed this token for
    #[arg(long, value_name = "TOKEN", conflicts_with = "seed")]
    replay: Option<Replay>,

    /// Record a network's steps, on one worker, or a search's ports: OUT.html shows them, OUT.json is for Perfetto, and - prints a log
    #[arg(long, value_name = "OUT")]
    trace: Option<Destination>,

    /// Serve a live page and /metrics on this port of loopback. With 0, the system picks one
    #[arg(long, value_name = "PORT", conflicts_with = "replay")]
    inspect: Option<u16>,

    /// Report where the time and the reductions went, by predicate and by line
    #[arg(long, conflicts_with_all = ["trace", "replay"])]
    profile: bool,

    /// Print each answer, and then the status, as a JSON object on a line
    #[arg(long)]
    json: bool,

    /// Report reductions, suspensions, collections and time
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    execution: Execution,
}

impl Arguments {
    fn builder(&self) -> Builder {
        let builder = self.limits.apply(self.execution.builder(&self.files)).profile(self.profile);
        let builder = builder.tests(self.goal.as_ref().is_some_and(|it| it.contains("run_tests")));
        let builder = self.seed.into_iter().fold(builder, Builder::seed);
        self.replay.clone().into_iter().fold(builder, Builder::replay)
    }

    fn query(&self, engine: &Engine) -> Result<Option<Query>, Error> {
        self.goal
            .as_ref()
            .map_or_else(|| engine.main_query(), |goal| engine.checked_query(goal).map(Some))
    }
}

pub fn run(arguments: &Arguments) -> u8 {
    arguments.limits.enforce();
    let engine = match arguments.builder().compile() {
        Ok(engine) => engine,
        Err(error) => {
            return Printer { console: &Console::standard(), json: arguments.json }
                .conclude(&error.into(), false);
        }
    };
    let printer = Printer { console: engine.console(), json: arguments.json };
    crate::signals::watch_program(&engine, arguments.json);
    printer.diagnostics(engine.warnings());
    let ending = run_program(&engine, &printer, arguments);
    match engine.profile().filter(|_| ending.is_ok()) {
        Some(found) if arguments.json => _ = printer.line(&profile::json(&found).to_string()),
        Some(found) => {
            printer.console.end_line_on_terminal();
            printer::report(&profile::text(&found))
        }
        None => {}
    }
    let status = match ending {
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
    arguments.execution.nats.check(engine).map_err(failure)?;
    let title = arguments.goal.as_deref().unwrap_or("main");
    let trace = arguments
        .trace
        .as_ref()
        .map(|out| Trace::open(out, engine, query.as_ref(), title))
        .transpose()?;
    let inspector = arguments.inspect.map(|port| start_inspector(port, arguments)).transpose()?;
    let watch = |query: Query| signals::watch(inspector.iter().fold(query, Query::inspect));
    let outcome = watch(engine.directives()).run_quietly();
    let (Status::Success, Some(query)) = (outcome.status, query) else { return Ok(outcome) };
    let Some(trace) = trace else {
        return Ok(run_query(printer, watch(query), arguments));
    };
    let outcome = run_query(printer, watch(trace.attach(query)), arguments);
    backstop::stop_the_clock();
    trace.finish(&outcome).inspect_err(|_| printer.diagnostics(&outcome.reports))?;
    Ok(outcome)
}

fn start_inspector(port: u16, arguments: &Arguments) -> Result<Inspector, Box<Outcome>> {
    let names = arguments.files.iter().map(|file| file.display().to_string());
    let title = Vec::from_iter(names.chain(arguments.goal.clone())).join(" ");
    let refused = |error| {
        complaint(Diagnostic::error(format!("cannot serve the live page on port {port}: {error}")))
    };
    let inspector = Inspector::start(port, &title).map_err(refused)?;
    printer::report(&format!("the live page is at http://127.0.0.1:{}/", inspector.port()));
    Ok(inspector)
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
