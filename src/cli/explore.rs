//! `entail explore`

use entail::Status;
use entail::insight::{Exploration, Finding, Gap, Progress, Settings, explore};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::execution::Mode;
use super::subject::{self, Stopped};
use super::wording::{counted, quoted_lines};

const MOST_LINES: usize = 8;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail explore examples/philosophers.ent -g 'dinner(1)'

Exit status: the highest of the outcomes'.")]
pub struct Arguments {
    #[command(flatten)]
    subject: subject::Arguments,

    /// Run processes by backtracking, or relations by committing
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,

    /// Take about this many steps in all, and then try random schedules
    #[arg(long, value_name = "STEPS", default_value_t = 30_000_000, value_parser = clap::value_parser!(u64).range(100..1 << 60))]
    budget: u64,

    /// Stop at this many outcomes
    #[arg(short = 'n', value_name = "N", default_value = "1000")]
    most: std::num::NonZeroUsize,

    /// Count runs that print different text as different outcomes
    #[arg(long)]
    output: bool,

    /// Print each outcome, and then a summary, as a JSON object on a line
    #[arg(long)]
    pub json: bool,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    arguments.subject.limits.enforce_in_total();
    let mut subject = arguments.subject.load(arguments.mode.into())?;
    subject.print_warnings();
    let (is_network, mut settings) = (subject.is_network(), Settings::new(arguments.budget));
    (settings.most_outcomes, settings.compares_output) = (arguments.most.get(), arguments.output);
    let interrupter = settings.interrupter.clone();
    super::signals::on_next(move || interrupter.interrupt());
    let bar = progress_bar(arguments.budget);
    let mut is_first = true;
    let load = || {
        if !std::mem::take(&mut is_first) {
            subject = arguments.subject.load(arguments.mode.into())?;
        }
        Ok::<_, Stopped>(subject.query.again())
    };
    let exploration = explore(load, &settings, |progress: Progress, outcomes| {
        if !bar.is_hidden() {
            bar.set_position(progress.work);
            bar.set_message(format!(
                "{}, {}",
                counted(outcomes, "outcome"),
                counted(progress.runs + progress.samples, "run")
            ));
        }
    });
    bar.finish_and_clear();
    let exploration = exploration?;
    if exploration.gap == Some(Gap::Refusal) {
        return Err(subject
            .refusal("explore", exploration.findings.iter().find_map(|it| it.report.as_ref())));
    }
    subject::print(&if arguments.json {
        as_json(&exploration)
    } else {
        as_text(&exploration, is_network)
    });
    let highest = exploration.findings.iter().map(|finding| finding.status.exit_code()).max();
    Ok(match exploration.gap {
        Some(Gap::Interrupted) => Status::Interrupted.exit_code(),
        // Every run was cut short.
        Some(_) => highest.unwrap_or(Status::Limit.exit_code()),
        None => highest.unwrap_or(0),
    })
}

/// It is hidden unless standard error is a terminal.
fn progress_bar(budget: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("exploring: {msg} [{bar:20}] {percent}% of the budget");
    ProgressBar::new(budget)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "))
}

pub fn reason(gap: Gap) -> &'static str {
    match gap {
        Gap::Budget => "the budget ran out, which `--budget` can raise",
        Gap::EndlessRun => "some runs did not end within their share of the budget",
        Gap::TooManyOutcomes => "there are more outcomes, which `-n` can allow",
        Gap::Chance => "the program uses the clock or random numbers",
        Gap::Interrupted => "it was interrupted",
        Gap::Refusal => "real input and output are refused",
        _ => "not every schedule was tried",
    }
}

fn describe(finding: &Finding) -> String {
    let message = finding
        .report
        .as_ref()
        .map(|report| report.message().trim_start_matches("deadlock: ").to_string());
    let answer = finding.answer.as_ref().map(ToString::to_string);
    let (kind, summary) = match finding.status {
        Status::Success => ("answer", answer.clone().unwrap_or_else(|| "true".into())),
        Status::Halted(code) => ("halted", format!("with status {code}")),
        status => (status.name(), message.unwrap_or_else(|| "there is no answer".into())),
    };
    let mut text = format!("{kind}: {}\n", entail::syntax::visible(&summary));
    if finding.status == Status::Deadlock {
        text.extend(answer.map(|answer| format!("  so far: {answer}\n")));
        text.extend(finding.report.iter().map(|report| {
            quoted_lines(
                &report.notes().join("\n").replace("\nwaits", "\n  waits"),
                "  ",
                MOST_LINES,
            )
        }));
    } else {
        text.extend(finding.place.iter().map(|place| format!("  at {place}\n")));
    }
    text += &quoted_lines(&finding.output, "  | ", MOST_LINES);
    text + &format!("  --replay {}\n", finding.replay)
}

fn as_text(Exploration { findings, gap, progress, .. }: &Exploration, is_network: bool) -> String {
    let mut text = String::from_iter(findings.iter().map(describe));
    let tally =
        format!("{} in {}", counted(findings.len(), "outcome"), counted(progress.runs, "run"));
    text += &match (gap, progress.samples) {
        (None, _) if findings.is_empty() => "complete: no schedule ever ends".into(),
        (None, _) => format!("complete: {tally}"),
        (Some(gap), 0) => format!("incomplete: {tally}; {}", reason(*gap)),
        (Some(gap), samples) => format!(
            "incomplete: {tally} and {}; {}",
            counted(samples, "random schedule"),
            reason(*gap)
        ),
    };
    if !is_network {
        text += "\nThe goal is a search, so its outcome is its first answer. `entail run --all` gives the others.";
    }
    text
}

fn as_json(Exploration { findings, gap, progress, .. }: &Exploration) -> String {
    let outcome = |finding: &Finding| {
        json!({
            "status": finding.status.name(),
            "answer": finding.answer.as_ref().map(ToString::to_string),
            "message": finding.report.as_ref().map(|report| report.message()),
            "place": finding.place,
            "output": finding.output,
            "replay": finding.replay.to_string(),
        })
    };
    let summary = json!({
        "status": if gap.is_none() { "complete" } else { "incomplete" },
        "reason": gap.map(reason),
        "outcomes": findings.len(),
        "runs": progress.runs,
        "states": progress.states,
        "samples": progress.samples,
    });
    findings.iter().map(outcome).chain([summary]).map(|object| format!("{object}\n")).collect()
}
