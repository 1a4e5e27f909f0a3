//! Posts and remote goals, with the default broker and with a `nats-server` on loopback.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::Result;
use crate::running::{Running, workload};

const POSTS: u32 = 20_000;
const HISTORY: u32 = 1_000_000;

/// Starts a process, and returns what follows `marker` in the first line of its errors that has it.
fn start(mut command: Command, marker: &str) -> Result<(Running, String)> {
    let mut running = Running(command.stderr(Stdio::piped()).spawn()?);
    let mut lines = BufReader::new(running.0.stderr.take().ok_or("no errors to read")?).lines();
    let found = lines.find_map(|line| Some(line.ok()?.split_once(marker)?.1.to_string()));
    std::thread::spawn(move || lines.count());
    Ok((running, found.ok_or("it did not start")?))
}

fn entail(subcommand: &str, program: &Path, flags: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
    command
        .env_remove("ENTAIL_NATS_URL")
        .arg(subcommand)
        .arg(program)
        .args(flags)
        .stdout(Stdio::null());
    command
}

fn seconds(program: &Path, goal: &str, flags: &[&str]) -> Result<f64> {
    let started = Instant::now();
    let status = entail("run", program, flags).args(["-g", goal]).status()?;
    if status.success() {
        Ok(started.elapsed().as_secs_f64())
    } else {
        Err(format!("{goal} failed").into())
    }
}

pub fn table() -> Result<()> {
    let (data, mut server) = (tempfile::tempdir()?, Command::new("nats-server"));
    server.args(["-js", "-a", "127.0.0.1", "-p", "-1", "-sd"]).arg(data.path());
    let Ok((_server, address)) = start(server, "Listening for client connections on ") else {
        println!("nats-server is not installed: skipped.");
        return Ok(());
    };
    let (flag, posts) = (format!("--nats={address}"), workload("resources/posts.ent"));
    println!("| workload | no server | NATS |\n|---|--:|--:|");
    for (name, what) in [("in_turn", "each after the last is applied"), ("at_once", "all at once")]
    {
        let rate = |flags| {
            seconds(&posts, &format!("{name}({POSTS})"), flags)
                .map(|taken| f64::from(POSTS) / taken)
        };
        println!("| posts a second, {what} | {:.0} | {:.0} |", rate(&[])?, rate(&[&flag])?);
    }
    let raise = format!("raise(1, {HISTORY})");
    let [alone, served] = [&[][..], &[&*flag]].map(|flags| seconds(&posts, &raise, flags));
    println!("| 1,000,000 posts on 1,000 variables | {:.1} s | {:.1} s |", alone?, served?);
    println!(
        "| joining that store | | {:.2} s |",
        seconds(&posts, &format!("join({HISTORY})"), &[&flag])?
    );
    let (search, mut workers, mut times) =
        (workload("../examples/split_search.ent"), Vec::new(), Vec::new());
    for _ in 0..2 {
        workers.push(start(entail("worker", &search, &[&flag, "--workers=1"]), "serving")?);
        times.push(seconds(&search, "placements(13, _)", &[&flag])?);
    }
    let [one, two] = [times[0], times[1]];
    println!(
        "| 13 queens on one worker process, and on two | | {one:.2} and {two:.2} s: {:.2} times as fast |",
        one / two
    );
    Ok(())
}
