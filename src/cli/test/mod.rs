//! `entail test`

mod discovery;
mod junit;
mod runner;

use std::path::PathBuf;
use std::time::Duration;

use entail::insight::Replay;
use entail::syntax::visible;
use entail::testing::Verdict;
use entail::{Console, Diagnostic, Status};
use runner::{Record, Runner};

use super::execution::Execution;
use super::limits::Limits;
use super::printer::Printer;
use super::subject::{Stopped, cannot_write, complaint, print};
use super::wording::quoted_lines;

const MOST_LINES: usize = 40;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail test
  entail test examples/library.ent --seeds 200 --junit results.xml
  entail test examples/library.ent --only desk:last_copy --explore

Each run of a test may take a minute, or as long as --timeout says.

Exit status: 0 all passed, 1 some failed, 2 there is none or a file does not load.")]
pub struct Arguments {
    /// Files, and folders to look for them in [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Run each network under this many seeds, after an ordinary run
    #[arg(long, value_name = "N", default_value_t = 20)]
    seeds: u64,

    /// Also try every schedule of each network
    #[arg(long)]
    explore: bool,

    /// Explore each network for about this many steps
    #[arg(long, value_name = "STEPS", default_value_t = 3_000_000, requires = "explore", value_parser = clap::value_parser!(u64).range(100..1 << 60))]
    budget: u64,

    /// Run just this unit, or this UNIT:TEST
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,

    /// Run each network just once, under this seed
    #[arg(long, value_name = "N", conflicts_with_all = ["seeds", "explore"])]
    seed: Option<u64>,

    /// Repeat the run that --explore has printed this token for
    #[arg(long, value_name = "TOKEN", conflicts_with_all = ["seeds", "explore", "seed"], requires = "only")]
    replay: Option<Replay>,

    /// Also write the results to OUT, as JUnit's XML
    #[arg(long, value_name = "OUT")]
    junit: Option<PathBuf>,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    execution: Execution,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    arguments.limits.make_room();
    let programs = discovery::programs(&arguments.paths)?;
    if let Some(out) = arguments
        .junit
        .as_ref()
        .filter(|out| programs.iter().flatten().any(|it| discovery::is_same_file(it, out)))
    {
        return Err(complaint(Diagnostic::error(format!(
            "will not write over {}, which is part of the program",
            out.display()
        ))));
    }
    let (mut records, mut has_errors) = (Vec::new(), false);
    let printer = Printer { console: &Console::standard(), json: false };
    let settings = runner::Settings {
        seeds: arguments.seeds,
        budget: arguments.explore.then_some(arguments.budget),
        schedule: arguments.seed.map(Replay::Seed).or(arguments.replay.clone()),
        only: &arguments.only,
        time_limit: arguments.limits.timeout().unwrap_or(Duration::from_secs(60)),
    };
    for files in &programs {
        let builder = || arguments.limits.apply_to_memory(arguments.execution.builder(files));
        let runner = Runner { settings: &settings, files, builder: &builder };
        let ran = runner.run_all(&mut |record| {
            show(&record);
            records.push(record);
        });
        if records.last().is_some_and(|it| it.verdict == Verdict::Interrupted) {
            return Ok(Status::Interrupted.exit_code());
        }
        if let Err(error) = ran {
            printer.diagnostics(error.diagnostics());
            records.push(Record::of_a_load(files, &error));
            has_errors = true;
        }
    }
    if let Some(path) = &arguments.junit {
        std::fs::write(path, junit::document(&records))
            .map_err(|error| cannot_write(path, &error))?;
    }
    if records.is_empty() {
        let error = Diagnostic::error(if arguments.only.is_empty() {
            "no tests were found"
        } else {
            "no test has that name"
        });
        return Err(complaint(error.with_hint("a test is `test(Name) :- Body.`, between `:- begin_tests(Unit).` and `:- end_tests(Unit).`")));
    }
    print(&summary(&records));
    let has_failures = records.iter().any(|it| matches!(it.verdict, Verdict::Failed(_)));
    Ok(if has_errors { Status::Error.exit_code() } else { u8::from(has_failures) })
}

fn show(record: &Record) {
    let title = format!("{}  {}", visible(&record.full_name()), record.place);
    let mut text = match &record.verdict {
        Verdict::Failed(reason) => {
            format!("failed: {title}\n{}", quoted_lines(reason, "  ", MOST_LINES))
        }
        Verdict::Skipped(reason) => format!("skipped: {title}: {}\n", visible(reason)),
        Verdict::Interrupted => format!("interrupted: {title}\n"),
        _ => String::new(),
    };
    if let Verdict::Failed(_) = record.verdict {
        text.extend((!record.output.is_empty()).then(|| {
            format!("  it printed:\n{}", quoted_lines(&record.output, "  | ", MOST_LINES))
        }));
        text.extend(record.repeat.iter().map(|command| format!("  repeat it with: {command}\n")));
    }
    text.extend(record.notes.iter().map(|note| format!("note: {title}: {note}\n")));
    if !text.is_empty() {
        print(&text);
    }
}

fn summary(records: &[Record]) -> String {
    let count = |test: fn(&Record) -> bool| records.iter().filter(|it| test(it)).count();
    let counts = [
        (count(|it| it.verdict == Verdict::Passed), "passed"),
        (count(|it| matches!(it.verdict, Verdict::Failed(_)) && !it.is_of_a_load), "failed"),
        (count(|it| matches!(it.verdict, Verdict::Skipped(_))), "skipped"),
        (count(|it| it.is_of_a_load), "did not load"),
    ];
    let shown = counts.into_iter().filter(|it| it.0 > 0 || it.1 == "passed");
    Vec::from_iter(shown.map(|(count, word)| format!("{count} {word}"))).join(", ")
}
