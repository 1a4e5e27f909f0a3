//! Ten minutes of a service with clients that leave and handlers that fail.

use std::io;
use std::time::{Duration, Instant};

use tokio::time::timeout;

use crate::Result;
use crate::clients::{Client, each, request};
use crate::running::{Running, workload};
use crate::services::port_of;

const MINUTES: u32 = 10;
const CLIENTS: usize = 16;
const PATIENCE: Duration = Duration::from_secs(10);
const UPGRADE: &str = "GET /socket HTTP/1.1\r\nhost: localhost\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
    sec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";

/// Makes some requests on one connection, and leaves in some way. Returns how many were answered.
async fn visit(port: u16) -> io::Result<u64> {
    let (mut client, mut answered) = (Client::connect(port).await?, 0);
    let mut expect = async |client: &mut Client, text: &str, wanted: u16| {
        client.send(text).await?;
        let (status, _) = timeout(PATIENCE, client.response()).await??;
        answered += 1;
        (status == wanted)
            .then_some(())
            .ok_or_else(|| io::Error::other(format!("{status} for {text}")))
    };
    for _ in 0..fastrand::usize(..20) {
        let kinds =
            [("/echo", 200), ("/fail", 500), ("/throw", 500), ("/forget", 500), ("/late", 200)];
        let (path, status) = kinds[fastrand::usize(..kinds.len())];
        expect(&mut client, &request("POST", path, "a body"), status).await?;
    }
    match fastrand::u8(..7) {
        0 => expect(&mut client, &request("GET", "/endless", ""), 200).await?,
        1 => expect(&mut client, &request("GET", "/ticks", ""), 200).await?,
        2 => expect(&mut client, UPGRADE, 101).await?,
        3 => expect(&mut client, "not a request\r\n\r\n", 400).await?,
        4 => client.send(&request("GET", "/late", "")).await?,
        5 => client.send(&request("POST", "/echo", "a body")[..70]).await?,
        _ => {}
    }
    Ok(answered)
}

pub fn table() -> Result<()> {
    let mut server = Running::start(&workload("services/unruly.ent"), &[])?;
    let (port, mut answered) = (port_of(&mut server)?, 0);
    println!(
        "| minutes | requests, each answered | peak memory | descriptors at rest |\n|--:|--:|--:|--:|"
    );
    for minute in 1..=MINUTES {
        let until = Instant::now() + Duration::from_secs(56);
        let client = |_| async move {
            let mut answered = 0;
            while Instant::now() < until {
                answered += visit(port).await?;
            }
            Ok(answered)
        };
        answered += each(CLIENTS, client)?.iter().sum::<u64>();
        std::thread::sleep(Duration::from_secs(4));
        let descriptors = std::fs::read_dir(format!("/proc/{}/fd", server.0.id()))?.count();
        println!(
            "| {minute} | {answered} | {:.0} MB | {descriptors} |",
            server.peak_megabytes().ok_or("it has ended")?
        );
    }
    Ok(())
}
