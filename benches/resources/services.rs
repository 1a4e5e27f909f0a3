//! Key-value services over HTTP and over lines, beside their twins in Go.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::Result;
use crate::agents::row;
use crate::clients::{Client, each, request};
use crate::running::{Running, workload};

const CONNECTIONS: usize = 64;
const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_secs(2);
const IDLE_CONNECTIONS: usize = 10_000;

#[derive(Clone, Copy)]
enum Protocol {
    Http,
    Lines,
}

pub fn port_of(server: &mut Running) -> Result<u16> {
    Ok(server.output()?.lines().next().ok_or("it did not start")??.parse()?)
}

/// Stores a value and reads it back, until the time is up. Returns how long each request took.
async fn converse(protocol: Protocol, port: u16, number: usize) -> io::Result<Vec<Duration>> {
    let (mut client, mut delays, started) =
        (Client::connect(port).await?, Vec::new(), Instant::now());
    for turn in (0..).take_while(|_| started.elapsed() < ROUND) {
        let (key, value, is_put) =
            (format!("k{number}-{}", turn / 2 % 100), turn / 2, turn % 2 == 0);
        let (item, path) =
            (format!(r#"{{"count":{value},"name":"item"}}"#), format!("/items/{key}"));
        let (question, answer) = match (protocol, is_put) {
            (Protocol::Http, true) => (request("PUT", &path, &item), r#"{"stored":true}"#.into()),
            (Protocol::Http, false) => {
                (request("GET", &path, ""), format!(r#"{{"key":"{key}","value":{item}}}"#))
            }
            (Protocol::Lines, true) => (format!("set {key} {value}\n"), "ok".into()),
            (Protocol::Lines, false) => (format!("get {key}\n"), value.to_string()),
        };
        let sent = Instant::now();
        client.send(&question).await?;
        let is_right = match protocol {
            Protocol::Http => client.response().await? == (200, answer.into()),
            Protocol::Lines => client.line().await? == answer,
        };
        delays.push(
            is_right.then(|| sent.elapsed()).ok_or_else(|| io::Error::other("a wrong answer"))?,
        );
    }
    Ok(delays)
}

/// Requests a second, and milliseconds at the 99th percentile.
fn load(protocol: Protocol, port: u16) -> Result<[f64; 2]> {
    let mut delays = each(CONNECTIONS, |number| converse(protocol, port, number))?.concat();
    delays.sort();
    Ok([
        delays.len() as f64 / ROUND.as_secs_f64(),
        1000.0 * delays[delays.len() * 99 / 100].as_secs_f64(),
    ])
}

/// The medians of some servers, which take turns.
fn race<const N: usize>(protocol: Protocol, ports: [u16; N]) -> Result<[[f64; 2]; N]> {
    let mut rounds = [const { Vec::new() }; N];
    for _ in 0..ROUNDS {
        for (port, figures) in ports.into_iter().zip(&mut rounds) {
            figures.push(load(protocol, port)?);
        }
    }
    Ok(rounds.map(|mut figures| {
        [0, 1].map(|which| {
            figures.sort_by(|one, other| one[which].total_cmp(&other[which]));
            figures[ROUNDS / 2][which]
        })
    }))
}

fn twin(name: &str, folder: &Path) -> Result<Running> {
    let program = folder.join(name);
    let mut build = Command::new("go");
    build
        .arg("build")
        .arg("-o")
        .arg(&program)
        .arg(workload(&format!("services/{name}.go")))
        .status()?;
    Ok(Running(Command::new(program).stdout(Stdio::piped()).spawn()?))
}

/// Each connection has made one request.
fn idle_megabytes(name: &str, question: &str) -> Result<f64> {
    let mut server = Running::start(&workload(&format!("services/{name}.ent")), &[])?;
    let (port, mut sockets) = (port_of(&mut server)?, Vec::new());
    for _ in 0..IDLE_CONNECTIONS {
        let socket = sockets.push_mut(std::net::TcpStream::connect(("127.0.0.1", port))?);
        socket.write_all(question.as_bytes())?;
        socket.read_exact(&mut [0])?;
    }
    Ok(server.peak_megabytes().ok_or("it has ended")?)
}

/// How much longer a busy network takes while its live page is read each second, beside a million idle processes.
fn cost_of_inspection() -> Result<f64> {
    let seconds = |is_inspected: bool| -> Result<f64> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
        command.arg(workload("services/inspected.ent")).args(is_inspected.then_some("--inspect=0"));
        let (started, mut run) = (Instant::now(), Running(command.stderr(Stdio::piped()).spawn()?));
        let notice =
            io::BufReader::new(run.0.stderr.take().ok_or("no errors to read")?).lines().next();
        if let Some(address) =
            notice.transpose()?.as_deref().and_then(|it| it.split('/').nth(2)).map(String::from)
        {
            let look = move || -> io::Result<()> {
                loop {
                    let mut socket = std::net::TcpStream::connect(&address)?;
                    socket.write_all(b"GET /state.json HTTP/1.0\r\nhost: localhost\r\n\r\n")?;
                    io::copy(&mut socket, &mut io::sink())?;
                    std::thread::sleep(Duration::from_secs(1));
                }
            };
            std::thread::spawn(look);
        }
        run.0.wait()?;
        Ok(started.elapsed().as_secs_f64())
    };
    let mut ratios =
        (0..9).map(|_| Ok(seconds(true)? / seconds(false)?)).collect::<Result<Vec<_>>>()?;
    ratios.sort_by(f64::total_cmp);
    Ok(100.0 * (ratios[ratios.len() / 2] - 1.0))
}

pub fn table() -> Result<()> {
    crate::running::raise_descriptor_limit();
    let folder = tempfile::tempdir()?;
    println!("| workload | measured | target |\n|---|---|---|");
    for (name, protocol, question) in [
        ("json_store", Protocol::Http, request("GET", "/items/none", "")),
        ("line_store", Protocol::Lines, "get none\n".into()),
    ] {
        let mut own = Running::start(&workload(&format!("services/{name}.ent")), &[])?;
        match twin(name, folder.path()) {
            Ok(mut go) => {
                let [[rate, delay], [go_rate, go_delay]] =
                    race(protocol, [port_of(&mut own)?, port_of(&mut go)?])?;
                row(
                    &format!("`{name}`, {CONNECTIONS} connections"),
                    &format!(
                        "{rate:.0} requests a second, {delay:.2} ms; Go {go_rate:.0}, {go_delay:.2} ms"
                    ),
                    "Go's rate, and twice its 99th percentile",
                    rate >= go_rate && delay <= 2.0 * go_delay,
                );
            }
            Err(_) => println!("| `{name}` | Go is not installed: skipped | |"),
        }
        let megabytes = idle_megabytes(name, &question)?;
        row(
            &format!("`{name}`, 10,000 idle connections"),
            &format!("{megabytes:.0} MB"),
            "under 200 MB",
            megabytes < 200.0,
        );
    }
    let cost = cost_of_inspection()?;
    row(
        "a busy network, with its live page open",
        &format!("{cost:+.1}% of its time"),
        "under 3%",
        cost < 3.0,
    );
    Ok(())
}
