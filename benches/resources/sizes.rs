//! Time and memory at a workload's own size, and at ten times that.

use std::time::Instant;

use crate::Result;
use crate::running::{Running, workload};

/// The workloads whose work is set by one number, and that number.
const SIZES: [(&str, u64); 6] = [
    ("network/ring.ent", 10_000_000),
    ("network/sieve.ent", 50_000),
    ("network/spawn.ent", 2_097_152),
    ("network/pipeline.ent", 10_000_000),
    ("network/server.ent", 30_000),
    ("search/nrev.pl", 100_000),
];

pub fn table() -> Result<()> {
    println!(
        "| workload | time | memory | time at ten times the size | memory |\n|---|--:|--:|--:|--:|"
    );
    let scratch = tempfile::tempdir()?;
    for (file, size) in SIZES {
        let original = workload(file);
        let (copy, text) = (
            scratch.path().join(original.file_name().unwrap_or_default()),
            std::fs::read_to_string(&original)?,
        );
        print!("| {} |", original.file_stem().unwrap_or_default().display());
        for scaled in [size, 10 * size] {
            std::fs::write(&copy, text.replace(&size.to_string(), &scaled.to_string()))?;
            let started = Instant::now();
            let peak = Running::start(&copy, &[])?.peak_by_the_end()?;
            print!(" {:.2} s | {peak:.0} MB |", started.elapsed().as_secs_f64());
        }
        println!();
    }
    Ok(())
}
