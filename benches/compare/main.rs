//! Times Entail beside its peers, and prints each figure with its target as Markdown:
//! `cargo bench --bench compare -- [--runs N] [NAME...]`. It fails if a workload does or if
//! outputs differ. A missed target is only marked, since timings depend on the machine.

mod inputs;
mod measure;
mod peers;
mod search;
mod workloads;

use std::num::NonZeroUsize;
use std::process::{Command, ExitCode};

use clap::Parser;
use clap::builder::PossibleValuesParser;

use measure::{Contestant, medians, output_of};
use peers::Peer;
use workloads::{Kind, WORKLOADS, Workload};

/// Starting is so quick and so noisy that it needs this many times more runs.
const START_UP_REPEATS: usize = 20;

const RACE_HEADER: &str = "\
| workload | two workers | one worker | best peer | lead | target | two against one | target |
|---|--:|--:|---|--:|---|--:|---|";
const COST_HEADER: &str = "\
| workload | cost | measured | target |
|---|---|--:|---|";

#[derive(Parser)]
struct Arguments {
    /// How many times each program runs
    #[arg(long, value_name = "N", default_value = "5")]
    runs: NonZeroUsize,

    /// The workloads [default: all]
    #[arg(value_parser = PossibleValuesParser::new(WORKLOADS.iter().map(|one| one.name)))]
    names: Vec<String>,

    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    // `cargo bench` passes this flag, and `cargo test --benches` does not.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let Arguments { runs, names, .. } = Arguments::parse();
    let is_chosen = |one: &&Workload| names.is_empty() || names.iter().any(|name| name == one.name);
    let (races, costs): (Vec<_>, Vec<_>) =
        WORKLOADS.iter().filter(is_chosen).partition(|one| matches!(one.kind, Kind::Race { .. }));
    let mut exit = ExitCode::SUCCESS;
    let mut notes = Vec::new();
    for (header, workloads) in [(RACE_HEADER, races), (COST_HEADER, costs)] {
        if !workloads.is_empty() {
            println!("\n{header}");
        }
        for workload in workloads {
            match rows(workload, runs.get(), &mut notes) {
                Ok(rows) => {
                    rows.lines().for_each(|cells| println!("| {} | {cells} |", workload.name))
                }
                Err(reason) => {
                    notes.push(format!("`{}` went wrong: {reason}", workload.name));
                    exit = ExitCode::FAILURE;
                }
            }
        }
    }
    notes.sort();
    notes.dedup();
    notes.iter().for_each(|note| println!("\n{note}"));
    exit
}

fn deadline(command: Command, runs: usize, most_milliseconds: f64) -> Result<String, String> {
    let alone = vec![Contestant::new("Entail", command)];
    let taken = 1000.0 * medians(alone, runs)?[0].seconds;
    let mark = mark(taken < most_milliseconds);
    Ok(format!("start to exit | {taken:.1} ms | under {most_milliseconds} ms{mark}"))
}

/// A line of cells for each figure.
fn rows(workload: &Workload, runs: usize, notes: &mut Vec<String>) -> Result<String, String> {
    let mut is_present = |peer: Peer| {
        let is_installed = peer.is_installed();
        notes.extend((!is_installed).then(|| format!("{peer:?} is not installed: skipped.")));
        is_installed
    };
    match workload.kind {
        Kind::Race { peers, lead, scaling } => {
            let present: Vec<_> = peers.iter().copied().filter(|&peer| is_present(peer)).collect();
            race(workload, &present, runs, lead, scaling)
        }
        Kind::Limit { .. } if !is_present(Peer::C) => Ok(String::new()),
        Kind::Limit { most } => against_c(workload, runs, most),
        Kind::Search { leads } => {
            let present: Vec<_> = leads.iter().copied().filter(|lead| is_present(lead.0)).collect();
            search::against_peers(workload, &present, runs)
        }
        Kind::Steps { most_microseconds } => search::steps(workload, runs, most_microseconds),
        Kind::Facts { most_load_seconds } => search::facts(workload, runs, most_load_seconds),
        Kind::StartUp { most_milliseconds } => {
            deadline(entail(workload, &[])?, START_UP_REPEATS * runs, most_milliseconds)
        }
        Kind::Deadline { most_milliseconds } => {
            deadline(entail(workload, &[])?, runs, most_milliseconds)
        }
        Kind::Fixpoint { most_milliseconds } => {
            deadline(subcommand("facts", workload, &[])?, runs, most_milliseconds)
        }
        Kind::Growth { size, most } => {
            let at = |size: u32| {
                Ok::<_, String>(
                    medians(
                        vec![Contestant::new(
                            "Entail",
                            entail(workload, &["-g", &format!("{}({size})", workload.name)])?,
                        )],
                        runs,
                    )?[0]
                        .seconds,
                )
            };
            let (small, large) = (at(size)?, at(10 * size)?);
            let mark = mark(large / small <= most);
            Ok(format!(
                "{size} and {} | {small:.3} and {large:.3} s | at most {most} times more{mark}",
                10 * size
            ))
        }
        Kind::Memory { processes, most_bytes_each } => {
            let each = peak_live_bytes(workload)? / f64::from(processes);
            let mark = mark(each <= most_bytes_each);
            Ok(format!(
                "live heap for each suspended process | {each:.0} bytes | \
                 at most {most_bytes_each} bytes{mark}"
            ))
        }
    }
}

fn race(
    workload: &Workload,
    peers: &[Peer],
    runs: usize,
    least_lead: f64,
    least_scaling: f64,
) -> Result<String, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let mut contestants = vec![
        Contestant::new("Entail", entail(workload, &["--workers=2"])?),
        Contestant::new("Entail, one worker", entail(workload, &["--workers=1"])?),
    ];
    for peer in peers {
        contestants.extend(peer.prepare(workload, scratch.path())?);
    }
    if let Some(input) = workload.input {
        let file = scratch.path().join("input.txt");
        std::fs::write(&file, input()).map_err(|error| error.to_string())?;
        contestants[..2].iter_mut().for_each(|entail| entail.add_argument("--"));
        contestants.iter_mut().for_each(|one| one.add_argument(&file));
    }
    let timings = medians(contestants, runs)?;
    let (two, one) = (timings[0].seconds, timings[1].seconds);
    let against =
        |ratio: f64, least: f64| format!("{ratio:.2} | {least:.2}{}", mark(ratio >= least));
    let best = timings[2..].iter().min_by(|left, right| left.seconds.total_cmp(&right.seconds));
    let lead = best.map_or(format!("none | | {least_lead}"), |best| {
        let lead = against(best.seconds / two, least_lead);
        format!("{:.3} s ({}) | {lead}", best.seconds, best.label)
    });
    Ok(format!("{two:.3} s | {one:.3} s | {lead} | {}", against(one / two, least_scaling)))
}

fn against_c(workload: &Workload, runs: usize, most: f64) -> Result<String, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let mut contestants = vec![Contestant::new("Entail", entail(workload, &["--workers=1"])?)];
    contestants.extend(Peer::C.prepare(workload, scratch.path())?);
    let timings = medians(contestants, runs)?;
    let ratio = timings[0].seconds / timings[1].seconds;
    Ok(format!(
        "one worker's time over plain C's | {ratio:.2} | at most {most}{}",
        mark(ratio <= most)
    ))
}

fn peak_live_bytes(workload: &Workload) -> Result<f64, String> {
    let output = output_of(&mut entail(workload, &["--stats", "--json"])?)?;
    let last: serde_json::Value = serde_json::from_str(output.lines().last().unwrap_or_default())
        .map_err(|error| error.to_string())?;
    let peak = last["stats"]["peak_live_bytes"].as_f64().filter(|&bytes| bytes > 0.0);
    peak.ok_or("the heap was never collected".into())
}

fn entail(workload: &Workload, flags: &[&str]) -> Result<Command, String> {
    subcommand("run", workload, flags)
}

fn subcommand(name: &str, workload: &Workload, flags: &[&str]) -> Result<Command, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
    command.arg(name).arg(workload.source(&["ent", "pl", "clp"])?).args(flags);
    Ok(command)
}

fn mark(is_met: bool) -> &'static str {
    if is_met { "" } else { " **missed**" }
}
