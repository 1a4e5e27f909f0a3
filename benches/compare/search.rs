//! The figures of the workloads that search.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use crate::measure::{Contestant, median, medians, output_of};
use crate::peers::Peer;
use crate::workloads::Workload;
use crate::{entail, mark};

const FEW_FACTS: u32 = 10_000;
const MANY_FACTS: u32 = 1_000_000;
/// A look-up takes constant time, but a large table misses the processor's caches.
const MOST_LOOK_UP_GROWTH: f64 = 5.0;

pub fn against_peers(
    workload: &Workload,
    leads: &[(Peer, f64)],
    runs: usize,
) -> Result<String, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let mut contestants = vec![Contestant::new("Entail", entail(workload, &[])?)];
    for (peer, _) in leads {
        contestants.extend(peer.prepare(workload, scratch.path())?);
    }
    let timings = medians(contestants, runs)?;
    let own = timings[0].seconds;
    let mut rows = vec![format!("start to exit | {own:.3} s |")];
    rows.extend(timings[1..].iter().zip(leads).map(|(peer, &(_, least))| {
        let (label, lead) = (peer.label, peer.seconds / own);
        format!("lead over {label} | {lead:.2} | at least {least}{}", mark(lead >= least))
    }));
    Ok(rows.join("\n"))
}

pub fn steps(workload: &Workload, runs: usize, most: f64) -> Result<String, String> {
    let figures = printed_figures(entail(workload, &["--workers=1"])?, runs)?;
    let rows = figures.iter().map(|(what, taken)| {
        format!("{what} | {taken:.2} µs | at most {most} µs{}", mark(*taken <= most))
    });
    Ok(rows.collect::<Vec<_>>().join("\n"))
}

pub fn facts(workload: &Workload, runs: usize, most_seconds: f64) -> Result<String, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let table = scratch.path().join("table.pl");
    let with_table = |goal: &str| {
        let mut command = entail(workload, &["-g", goal])?;
        command.arg(&table);
        Ok::<_, String>(command)
    };
    let look_ups = |count| {
        write_table(&table, count)?;
        printed_figures(with_table(&format!("time_look_ups({count})"))?, runs)
    };
    let (few, many) = (look_ups(FEW_FACTS)?, look_ups(MANY_FACTS)?);
    let loading = vec![Contestant::new("Entail", with_table("row(1, _, _)")?)];
    let seconds = medians(loading, runs)?[0].seconds;
    let mut rows = vec![format!(
        "load {MANY_FACTS} facts and find one | {seconds:.2} s | under {most_seconds} s{}",
        mark(seconds < most_seconds)
    )];
    rows.extend(few.iter().zip(&many).map(|((what, few), (_, many))| {
        format!(
            "{what}, among {FEW_FACTS} and {MANY_FACTS} | {few:.2} and {many:.2} µs | \
             at most {MOST_LOOK_UP_GROWTH} times more{}",
            mark(many / few <= MOST_LOOK_UP_GROWTH)
        )
    }));
    Ok(rows.join("\n"))
}

fn write_table(file: &Path, count: u32) -> Result<(), String> {
    let mut text = String::new();
    for key in 1..=count {
        _ = writeln!(text, "row({key}, name{key}, {}).", 7 * key);
    }
    std::fs::write(file, text).map_err(|error| error.to_string())
}

/// The median of each `what: number` that a command prints.
fn printed_figures(mut command: Command, runs: usize) -> Result<Vec<(String, f64)>, String> {
    let mut samples: Vec<(String, Vec<f64>)> = Vec::new();
    for _ in 0..runs {
        let output = output_of(&mut command)?;
        for (what, number) in output.lines().filter_map(|line| line.split_once(": ")) {
            let number = number.parse().map_err(|_| format!("{number:?} is not a number"))?;
            match samples.iter_mut().find(|(known, _)| known == what) {
                Some((_, numbers)) => numbers.push(number),
                None => samples.push((what.to_string(), vec![number])),
            }
        }
    }
    Ok(samples.into_iter().map(|(what, numbers)| (what, median(numbers))).collect())
}
