//! Checks that programs whose work is about linear take about linear time.
//!
//! Each file in a folder of `benches/growth/` defines `go(N)`, which fails if its result is wrong.
//! Its header has `% size: N`, and may have `% cap: N`, the largest size to run, and
//! `% memory: flat`.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::Result;
use crate::running::{Running, workload};

/// Ten times the work may take this many times as long.
const MOST_RATIO: f64 = 20.0;
/// A shorter run is mostly noise, so the size grows until one takes this long.
const LEAST_SECONDS: f64 = 0.03;
/// A smaller run would not show a leak.
const LEAST_FLAT_SIZE: u64 = 100_000;
const CAP: u64 = 10_000_000;
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    megabytes: f64,
}

struct Header {
    size: u64,
    cap: u64,
    is_flat: bool,
}

pub fn table() -> Result<()> {
    println!("| program | size | time | memory | time at ten times the size | memory | |");
    println!("|---|--:|--:|--:|--:|--:|---|");
    let mut programs = Vec::new();
    for folder in std::fs::read_dir(workload("growth"))? {
        for file in std::fs::read_dir(folder?.path())? {
            programs.push(file?.path());
        }
    }
    programs.sort();
    let mut short = 0;
    for program in &programs {
        print!("| {} |", program.file_stem().unwrap_or_default().display());
        let verdict = check(program).unwrap_or_else(|error| Some(error.to_string()));
        short += usize::from(verdict.is_some());
        println!(" {} |", verdict.map_or(String::new(), |what| format!("**missed:** {what}")));
    }
    if short == 0 { Ok(()) } else { Err(format!("{short} programs grow too fast").into()) }
}

/// Prints the figures, and says what is wrong with them, if anything.
fn check(program: &Path) -> Result<Option<String>> {
    let Header { mut size, cap, is_flat } = header(&std::fs::read_to_string(program)?)?;
    let start_up = cost(program, "true")?.seconds;
    let at = |size: u64| -> Result<Cost> {
        let whole = cost(program, &format!("go({size})"))?;
        Ok(Cost { seconds: (whole.seconds - start_up).max(0.0), ..whole })
    };
    let mut small = at(size)?;
    loop {
        let large = at(10 * size)?;
        let is_slow = large.seconds > MOST_RATIO * small.seconds.max(LEAST_SECONDS);
        let leaks = is_flat && large.megabytes > 1.5 * small.megabytes + 30.0;
        let is_enough = small.seconds >= LEAST_SECONDS && (!is_flat || size >= LEAST_FLAT_SIZE);
        if is_slow || leaks || is_enough || 100 * size > cap {
            print!(" {size} |");
            for Cost { seconds, megabytes } in [small, large] {
                print!(" {seconds:.2} s | {megabytes:.0} MB |");
            }
            return Ok(is_slow.then_some("time").or(leaks.then_some("memory")).map(String::from));
        }
        (size, small) = (10 * size, large);
    }
}

fn header(text: &str) -> Result<Header> {
    let field = |name: &str| {
        text.lines()
            .find_map(|line| line.strip_prefix("% ")?.strip_prefix(name)?.strip_prefix(": "))
    };
    Ok(Header {
        size: field("size").ok_or("it has no `% size: N` line")?.parse()?,
        cap: field("cap").map_or(Ok(CAP), str::parse)?,
        is_flat: field("memory") == Some("flat"),
    })
}

fn cost(program: &Path, goal: &str) -> Result<Cost> {
    let started = Instant::now();
    let timeout = format!("--timeout={}", PATIENCE.as_secs());
    let running = Running::start(program, &["-g", goal, "--max-memory=2G", &timeout])?;
    let megabytes = running.peak_by_the_end()?;
    Ok(Cost { seconds: started.elapsed().as_secs_f64(), megabytes })
}
