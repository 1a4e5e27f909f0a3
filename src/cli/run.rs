//! `entail run`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use entail::{Answer, Console, Diagnostic, Engine, Input, Options, Outcome, Status};

use super::execution::Execution;
use super::interrupt;
use super::printer::Printer;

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
    fn options(&self) -> Options {
        let defaults = self.execution.options();
        Options {
            seed: self.seed,
            timeout: self.timeout,
            max_memory: self.max_memory.unwrap_or(defaults.max_memory),
            check_heap: self.check_heap,
            ..defaults
        }
    }
}

pub fn run(arguments: &Arguments) -> u8 {
    let inputs: Vec<_> = arguments.files.iter().cloned().map(Input::File).collect();
    let mode = arguments.execution.mode();
    let (engine, mut diagnostics) = Engine::load(&inputs, mode, Console::standard());
    let printer = Printer { engine: &engine, json: arguments.json };
    let query = (!diagnostics.iter().any(Diagnostic::is_error)).then(|| match &arguments.goal {
        Some(goal) => engine.query(goal).map(Some),
        None => engine.main_query(),
    });
    let query = query.and_then(|query| query.map_err(|errors| diagnostics.extend(errors)).ok());
    printer.diagnostics(&diagnostics);
    let Some(query) = query else {
        printer.status(
            Status::Error,
            diagnostics.iter().find(|diagnostic| diagnostic.is_error()),
            None,
        );
        return Status::Error.exit_code();
    };
    let options = arguments.options();
    interrupt::direct_to(&engine);
    let outcome = engine
        .start_up(&options)
        .or_else(|| Some(run_query(&printer, &query?, &options, arguments)));
    let Outcome { status, report, statistics } = outcome.unwrap_or(Outcome {
        status: Status::Success,
        report: None,
        statistics: Default::default(),
    });
    printer.diagnostics(report.as_slice());
    printer.status(status, report.as_ref(), arguments.stats.then_some(&statistics));
    // The process is about to end, which frees a large program faster than dropping it would.
    std::mem::forget(engine);
    status.exit_code()
}

fn run_query(
    printer: &Printer<'_>,
    query: &entail::Query,
    options: &Options,
    arguments: &Arguments,
) -> Outcome {
    if arguments.goal.is_none() {
        let mut outcome = printer.engine.run(query, options, None);
        if outcome.status == Status::Failure {
            outcome
                .report
                .get_or_insert_with(|| Diagnostic::error("`main` failed: it has no answer"));
        }
        return outcome;
    }
    let mut wanted =
        if arguments.all { usize::MAX } else { arguments.count.map_or(1, NonZeroUsize::get) };
    let mut print_answer = |answer: &Answer| {
        wanted -= 1;
        printer.answer(answer) && wanted > 0
    };
    let outcome = printer.engine.run(query, options, Some(&mut print_answer));
    if outcome.status == Status::Failure {
        printer.no_answer();
    }
    outcome
}
