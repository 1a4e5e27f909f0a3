//! Ten minutes of a mixed network, on two workers and on eight at the same time.

use std::io::Read;
use std::time::Duration;

use crate::Result;
use crate::running::{Running, workload};

const MINUTES: u64 = 10;

pub fn table() -> Result<()> {
    let goal = format!("soak({})", 60 * MINUTES);
    let mut runs = Vec::new();
    for workers in [2, 8] {
        runs.push((
            workers,
            Running::on_workers(workers, &workload("resources/soak.ent"), &["-g", &goal])?,
            0.0,
        ));
    }
    std::thread::sleep(Duration::from_secs(60));
    runs.iter_mut().for_each(|(_, run, early)| *early = run.peak_megabytes().unwrap_or_default());
    std::thread::sleep(Duration::from_secs(60 * (MINUTES - 1) - 1));
    let late = Vec::from_iter(runs.iter().map(|it| it.1.peak_megabytes().unwrap_or_default()));
    println!("| workers | peak after a minute | at the end | messages |\n|--:|--:|--:|---|");
    for ((workers, mut run, early), late) in runs.into_iter().zip(late) {
        let mut output = String::new();
        run.output()?.read_to_string(&mut output)?;
        run.peak_by_the_end()?;
        println!(
            "| {workers} | {early:.0} MB | {late:.0} MB | {} |",
            output.lines().next().unwrap_or_default()
        );
    }
    Ok(())
}
