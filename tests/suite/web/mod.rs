//! Services, as their clients see them: curl, a WebSocket library, and plain sockets for what no client would send.

mod booking;
mod client;
mod live;
mod server;
mod signals;
mod websockets;

use std::io::{Read, Write};
use std::process::Command;

use crate::running::{Run, connect};
use crate::support::find_tool;

const HANDLERS: &str = include_str!("handlers.ent");

/// Serves `handlers.ent` with these options. Returns its port too.
fn serve(options: &str, flags: &[&str]) -> (Run, String) {
    let run = Run::start(HANDLERS, &[&["-g", &format!("serve({options})")], flags].concat());
    let port = run.line();
    (run, port)
}

/// Its exit status, and what it prints: the body, a space and the status of the response.
fn curl_with(arguments: &[&str]) -> (Option<i32>, String) {
    let mut command = Command::new(find_tool(&["curl"]).expect("these tests need curl"));
    command.args([
        "--disable",
        "--silent",
        "--noproxy",
        "*",
        "--max-time",
        "60",
        "--write-out",
        " %{http_code}",
    ]);
    let output = command.args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stdout).into_owned())
}

fn curl(port: &str, path: &str, flags: &[&str]) -> String {
    curl_with(&[&[&*format!("http://127.0.0.1:{port}{path}")], flags].concat()).1
}

/// Sends some bytes, and reads until the server closes.
fn exchange(port: &str, request: &str) -> String {
    let (mut socket, mut response) = (connect(port), String::new());
    socket.write_all(request.as_bytes()).unwrap();
    socket.read_to_string(&mut response).unwrap();
    response
}

fn status_of(response: &str) -> &str {
    response.get(9..12).unwrap_or(response)
}

fn websocket(port: &str, path: &str) -> tungstenite::WebSocket<std::net::TcpStream> {
    tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), connect(port)).unwrap().0
}
