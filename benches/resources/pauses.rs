//! How long collections hold a program up, as its live data grows.

use std::process::Command;

use crate::Result;
use crate::agents::row;
use crate::running::workload;

const MOST_MILLISECONDS: f64 = 20.0;

/// The figure of `--stats` that follows some words.
fn figure(statistics: &str, words: &str) -> Result<f64> {
    let rest = statistics.split_once(words).ok_or_else(|| format!("no {words} in {statistics}"))?.1;
    Ok(rest.split_whitespace().next().unwrap_or_default().parse()?)
}

fn measure(what: &str, workers: usize, arguments: [&str; 3]) -> Result<()> {
    let output = Command::new(env!("CARGO_BIN_EXE_entail"))
        .arg(workload("resources/large_heap.ent"))
        .args([&format!("--workers={workers}"), "--stats", "--"])
        .args(arguments)
        .output()?;
    let late: f64 = String::from_utf8(output.stdout)?.trim().parse()?;
    let pause = figure(&String::from_utf8(output.stderr)?, "longest collection ms")?;
    row(
        &format!("{what}, on {workers}"),
        &format!("the longest pause is {pause:.1} ms; a 10 ms timer is at most {late:.1} ms late"),
        "20 ms",
        pause.max(late) < MOST_MILLISECONDS,
    );
    Ok(())
}

pub fn table() -> Result<()> {
    println!("| live data, and workers | measured | target |\n|---|---|---|");
    for workers in [1, 2] {
        measure("100 MB, replaced three times over", workers, ["100000", "3", "0"])?;
        measure("1 GB, replaced three times over", workers, ["1000000", "3", "0"])?;
        measure("1 GB, in a server that is mostly at rest", workers, ["1000000", "0.5", "2"])?;
    }
    Ok(())
}
