//! What a long-running agent needs: flat memory, no idle work and timers on time.

use std::io::{BufRead, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::time::{Duration, Instant};

use crate::Result;
use crate::running::{Running, workload};

const CONNECTIONS: usize = 1000;
const ROUNDS: usize = 100;
/// How many lines each connection sends in a round.
const BURST: usize = 10;
/// Memory counts as flat if it grows by no more than this when the work grows severalfold.
pub const FLAT: f64 = 1.25;

pub fn row(what: &str, measured: &str, target: &str, is_met: bool) {
    println!("| {what} | {measured} | {target}{} |", if is_met { "" } else { " **missed**" });
}

/// Fails if a line is lost or out of order.
fn exchange(clients: &mut [TcpStream], rounds: std::ops::Range<usize>) -> Result<()> {
    for round in rounds {
        let lines = |client| {
            String::from_iter(
                (0..BURST).map(|line| format!("line {line} of round {round} from {client}\n")),
            )
        };
        for (number, client) in clients.iter_mut().enumerate() {
            client.write_all(lines(number).as_bytes())?;
        }
        for (number, client) in clients.iter_mut().enumerate() {
            let sent = lines(number).into_bytes();
            let mut echoed = vec![0; sent.len()];
            client.read_exact(&mut echoed)?;
            if echoed != sent {
                return Err(format!("connection {number} was sent the wrong lines").into());
            }
        }
    }
    Ok(())
}

fn connections() -> Result<()> {
    let mut server = Running::start(&workload("resources/echo.ent"), &[])?;
    let port: u16 = server.output()?.lines().next().ok_or("the server did not start")??.parse()?;
    let connect = |_| {
        let client = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        client.set_read_timeout(Some(Duration::from_secs(30))).map(|()| client)
    };
    let mut clients = (0..CONNECTIONS).map(connect).collect::<std::io::Result<Vec<_>>>()?;
    let started = Instant::now();
    let mut peak_after = |rounds| {
        exchange(&mut clients, rounds)
            .and_then(|()| Ok(server.peak_megabytes().ok_or("the server has ended")?))
    };
    let (early, late) = (peak_after(0..ROUNDS / 4)?, peak_after(ROUNDS / 4..ROUNDS)?);
    let measured = format!(
        "{:.1} s; {early:.0} MB a quarter through, {late:.0} MB at the end",
        started.elapsed().as_secs_f64()
    );
    row(
        "1,000 connections echo 1,000,000 lines",
        &measured,
        "none lost, flat memory",
        late <= FLAT * early,
    );

    std::thread::sleep(Duration::from_millis(200));
    let before = server.processor_time()?;
    std::thread::sleep(Duration::from_secs(3));
    let used = 1000.0 * server.processor_time()?.saturating_sub(before).as_secs_f64();
    row(
        "that server, idle for 3 s",
        &format!("{used:.1} ms of processor time"),
        "none",
        used < 1.0,
    );
    Ok(())
}

fn timers() -> Result<()> {
    let mut running = Running::start(&workload("resources/timers.ent"), &[])?;
    let delays = running.output()?.lines().map(|line| Ok(line?.parse()?));
    let mut delays = delays.collect::<Result<Vec<f64>>>()?;
    delays.sort_by(f64::total_cmp);
    let late = *delays.get(delays.len() * 99 / 100).ok_or("no timer fired")?;
    row(
        "a 10 ms timer beside busy workers",
        &format!("{late:.2} ms late at the 99th percentile"),
        "at most 5 ms",
        late <= 5.0,
    );
    Ok(())
}

fn memory() -> Result<()> {
    let peak = Running::start(&workload("network/pipeline.ent"), &[])?.peak_by_the_end()?;
    row("`pipeline`", &format!("{peak:.0} MB at its peak"), "under 100 MB", peak < 100.0);
    let peak =
        |goal| Running::start(&workload("resources/scopes.ent"), &["-g", goal])?.peak_by_the_end();
    let (few, many) = (peak("scopes(200000)")?, peak("scopes(1000000)")?);
    row(
        "200,000 and 1,000,000 scopes, started and cancelled",
        &format!("{few:.0} and {many:.0} MB"),
        "flat memory",
        many <= FLAT * few,
    );
    Ok(())
}

/// The program times its own pipeline, which leaves out starting and ending the idle processes.
fn crowd() -> Result<()> {
    let run = |goal| -> Result<(f64, f64)> {
        let mut running =
            Running::start(&workload("resources/crowded.ent"), &["-g", goal, "--stats", "--json"])?;
        let lines = running.output()?.lines().collect::<std::io::Result<Vec<_>>>()?;
        let [seconds, .., last] = &lines[..] else { return Err("a workload failed".into()) };
        let pause =
            serde_json::from_str::<serde_json::Value>(last)?["stats"]["longest_collection_ms"]
                .as_f64();
        Ok((seconds.parse()?, pause.unwrap_or_default()))
    };
    let ((alone, _), (crowded, pause)) = (run("crowded(0)")?, run("crowded(1000000)")?);
    let measured = format!("{alone:.2} and {crowded:.2} s; the longest pause is {pause:.0} ms");
    row(
        "a pipeline, alone and beside 1,000,000 idle processes",
        &measured,
        "at most twice as long",
        crowded <= 2.0 * alone,
    );
    Ok(())
}

pub fn table() -> Result<()> {
    println!("| workload | measured | target |\n|---|---|---|");
    [connections, timers, memory, crowd].iter().try_for_each(|measure| measure())
}
