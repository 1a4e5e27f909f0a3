//! How soon an optimisation ends when it must, and an agent that plans again and again.

use std::io::read_to_string;
use std::time::Instant;

use crate::Result;
use crate::agents::row;
use crate::running::{Running, workload};

fn output(file: &str, goal: &str) -> Result<String> {
    Ok(read_to_string(Running::start(&workload(file), &["-g", goal])?.output()?)?)
}

pub fn table() -> Result<()> {
    println!("| workload | measured | target |\n|---|---|---|");
    for (name, what) in [
        ("labeled", "labeling under `call_with_time_limit/2`"),
        ("limited", "`improving/4` with a time limit"),
        ("cancelled", "`improving/4` in a scope that is cancelled"),
    ] {
        let printed = output("resources/optimisation.ent", &format!("{name}(1000)"))?;
        let late = 1000.0 * printed.lines().next().ok_or("it printed nothing")?.parse::<f64>()?;
        let what = format!("{what}, on 1,000 tasks");
        row(&what, &format!("ends {late:.0} ms late"), "under 100 ms", late < 100.0);
    }
    let [usual, large] = [15, 150].map(|count| {
        let started = Instant::now();
        output("../examples/workshop.ent", &format!("workshop({count})"))
            .map(|_| started.elapsed().as_secs_f64())
    });
    let (usual, large) = (usual?, large?);
    row(
        "`workshop`, with 15 and 150 orders",
        &format!("{usual:.2} and {large:.2} s"),
        "at most 20 times",
        large <= 20.0 * usual,
    );
    Ok(())
}
