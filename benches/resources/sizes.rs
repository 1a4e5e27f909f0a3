//! Time and memory at a workload's own size, and at ten times that.

use std::time::Instant;

use crate::Result;
use crate::running::{Running, workload};

/// Each workload, and the changes to its text that give it about ten times the size or the work.
const SIZES: [(&str, &[(&str, &str)]); 12] = [
    ("network/ring.ent", &[("10000000", "100000000")]),
    ("network/sieve.ent", &[("50000", "500000")]),
    ("network/spawn.ent", &[("2097152", "20971520")]),
    ("network/pipeline.ent", &[("10000000", "100000000")]),
    ("network/server.ent", &[("30000", "300000")]),
    ("network/tak.ent", &[("32, 22, 12", "35, 23, 12")]),
    ("network/queens.ent", &[("12, 12", "13, 13")]),
    ("search/nrev.pl", &[("100000", "1000000")]),
    ("search/permute.pl", &[("11,12]", "11,12,13]")]),
    ("search/fd_queens.pl", &[("12", "13")]),
    ("search/fd_golomb.pl", &[("Ms, 9", "Ms, 10"), ("81", "100")]),
    ("search/q_transport.pl", &[("N = 12", "N = 38")]),
];

pub fn table() -> Result<()> {
    println!(
        "| workload | time | memory | time at ten times the size | memory |\n|---|--:|--:|--:|--:|"
    );
    let scratch = tempfile::tempdir()?;
    for (file, changes) in SIZES {
        let original = workload(file);
        let (copy, text) = (
            scratch.path().join(original.file_name().unwrap_or_default()),
            std::fs::read_to_string(&original)?,
        );
        print!("| {} |", original.file_stem().unwrap_or_default().display());
        let larger = changes.iter().fold(text.clone(), |text, (old, new)| text.replace(old, new));
        for version in [text, larger] {
            std::fs::write(&copy, version)?;
            let started = Instant::now();
            let peak = Running::start(&copy, &[])?.peak_by_the_end()?;
            print!(" {:.2} s | {peak:.0} MB |", started.elapsed().as_secs_f64());
        }
        println!();
    }
    Ok(())
}
