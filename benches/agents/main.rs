//! What a long-running agent needs: flat memory, no idle work and timers on time.
//! `cargo bench --bench agents` prints each figure with its target as Markdown. It needs Linux.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const CONNECTIONS: usize = 1000;
const ROUNDS: usize = 100;
/// How many lines each connection sends in a round.
const BURST: usize = 10;
/// Memory counts as flat if it grows by no more than this when the work grows severalfold.
const FLAT: f64 = 1.25;

struct Running(Child);

impl Running {
    fn start(program: &str, flags: &[&str]) -> Result<Running> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
        command.arg(format!("{}/benches/{program}.ent", env!("CARGO_MANIFEST_DIR")));
        Ok(Running(command.arg("--workers=2").args(flags).stdout(Stdio::piped()).spawn()?))
    }

    fn output(&mut self) -> Result<BufReader<impl Read + use<>>> {
        Ok(BufReader::new(self.0.stdout.take().ok_or("the output has been taken")?))
    }

    fn peak_megabytes(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let kilobytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
        Some(kilobytes.parse::<f64>().ok()? / 1024.0)
    }

    /// The time that all its threads have run for.
    fn processor_time(&self) -> Result<Duration> {
        let mut nanoseconds = 0;
        for thread in std::fs::read_dir(format!("/proc/{}/task", self.0.id()))? {
            let figures = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            nanoseconds += figures.split(' ').next().unwrap_or_default().parse::<u64>()?;
        }
        Ok(Duration::from_nanos(nanoseconds))
    }

    fn peak_by_the_end(mut self) -> Result<f64> {
        let mut peak = 0.0;
        while let Some(so_far) = self.peak_megabytes() {
            peak = so_far;
            std::thread::sleep(Duration::from_millis(1));
        }
        if self.0.wait()?.success() { Ok(peak) } else { Err("a workload failed".into()) }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn row(what: &str, measured: &str, target: &str, is_met: bool) {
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
    let mut server = Running::start("agents/echo", &[])?;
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
    let mut running = Running::start("agents/timers", &[])?;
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
    let peak = Running::start("network/pipeline", &[])?.peak_by_the_end()?;
    row("`pipeline`", &format!("{peak:.0} MB at its peak"), "under 100 MB", peak < 100.0);
    let peak = |goal| Running::start("agents/scopes", &["-g", goal])?.peak_by_the_end();
    let (few, many) = (peak("scopes(200000)")?, peak("scopes(1000000)")?);
    row(
        "200,000 and 1,000,000 scopes, started and cancelled",
        &format!("{few:.0} and {many:.0} MB"),
        "flat memory",
        many <= FLAT * few,
    );
    Ok(())
}

fn main() -> Result<()> {
    // `cargo bench` passes this flag, and `cargo test --benches` does not.
    if std::env::args().any(|argument| argument == "--bench") {
        println!("| workload | measured | target |\n|---|---|---|");
        connections().and_then(|()| timers()).and_then(|()| memory())?;
    }
    Ok(())
}
