//! Many agents on one store, and on one space.

use std::time::Instant;

use crate::Result;
use crate::agents::{FLAT, row};
use crate::running::{Running, workload};

/// Seconds and megabytes.
fn cost(file: &str, goal: &str) -> Result<(f64, f64)> {
    let started = Instant::now();
    let peak = Running::start(&workload(&format!("resources/{file}")), &["-g", goal])?
        .peak_by_the_end()?;
    Ok((started.elapsed().as_secs_f64(), peak))
}

pub fn table() -> Result<()> {
    println!("| workload | measured | target |\n|---|---|---|");
    let (seconds, _) = cost("bids.ent", "bids(10000, 10)")?;
    row(
        "10,000 agents make 100,000 bids on one price",
        &format!("{seconds:.2} s"),
        "under 2 s",
        seconds < 2.0,
    );

    let (_, few) = cost("sensors.ent", "sensors(1000, 1000)")?;
    let (seconds, many) = cost("sensors.ent", "sensors(1000, 5000)")?;
    let rate = 5e6 / seconds;
    row(
        "1,000 observers of a space, each of its own sensor",
        &format!("{rate:.0} readings a second; {few:.0} MB for a million, {many:.0} MB for five"),
        "200,000 a second, flat memory",
        rate >= 2e5 && many <= FLAT * few,
    );

    for (what, goal) in [("`try_tell/2`", "offers(500000)"), ("`post/3`", "posts(500000)")] {
        let rate = 5e5 / cost("offers.ent", goal)?.0;
        let what = format!("{what}, each after the last, beside busy processes");
        row(&what, &format!("{rate:.0} a second"), "100,000 a second", rate >= 1e5);
    }
    Ok(())
}
