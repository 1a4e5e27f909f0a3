//! The chat server of `examples/`, over real sockets on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::Folder;

struct Server {
    child: Child,
    port: u16,
    _folder: Folder,
}

struct Client(BufReader<TcpStream>);

impl Server {
    fn start(workers: usize) -> Server {
        let folder = Folder::with_files([("chat.ent", include_str!("../../examples/chat.ent"))]);
        let mut command =
            folder.command(&["run", "chat.ent", &format!("--workers={workers}"), "--", "0"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let port = line.trim().strip_prefix("listening on ").unwrap().parse().unwrap();
        Server { child, port, _folder: folder }
    }

    fn connect(&self) -> Client {
        let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        // Only a guard against hangs.
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.set_nodelay(true).unwrap();
        Client(BufReader::new(socket))
    }

    fn join(&self, name: &str, others: &mut [&mut Client]) -> Client {
        let mut client = self.connect();
        client.say(name);
        let news = format!("* {name} has joined");
        assert_eq!(client.hear(), news);
        others.iter_mut().for_each(|other| assert_eq!(other.hear(), news));
        client
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Client {
    fn say(&mut self, line: &str) {
        self.0.get_mut().write_all(format!("{line}\r\n").as_bytes()).unwrap();
    }

    fn hear(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line.strip_suffix('\n').expect("a whole line").to_string()
    }
}

#[test]
fn all_hear_each_line_as_text() {
    for server in [1, 2].map(Server::start) {
        let mut ann = server.join("ann", &mut []);
        let mut bob = server.join("~w bób", &mut [&mut ann]);
        bob.say("halt(1). ~n 'é");
        for client in [&mut ann, &mut bob] {
            assert_eq!(client.hear(), "~w bób: halt(1). ~n 'é");
        }
    }
}

#[test]
fn clients_that_vanish_harm_nobody() {
    for server in [1, 2].map(Server::start) {
        let mut ann = server.join("ann", &mut []);
        drop(server.connect());
        drop(server.join("bob", &mut [&mut ann]));
        assert_eq!(ann.hear(), "* bob has left");

        // Closing with a line unread resets the connection.
        let cyd = server.join("cyd", &mut [&mut ann]);
        ann.say("anyone?");
        assert_eq!(ann.hear(), "ann: anyone?");
        cyd.0.get_ref().peek(&mut [0]).unwrap();
        drop(cyd);
        assert_eq!(ann.hear(), "* cyd has left");

        let mut endless = server.join("dan", &mut [&mut ann]);
        _ = endless.0.get_mut().write_all(&vec![b'x'; 4 << 20]);
        assert_eq!(ann.hear(), "* dan has left");
    }
}

#[test]
fn a_client_that_never_reads_is_dropped_and_no_line_is_lost() {
    for server in [1, 2].map(Server::start) {
        let mut ann = server.join("ann", &mut []);
        let mut deaf = server.join("deaf", &mut [&mut ann]);
        let (padding, mut has_left) = ("x".repeat(10_000), false);
        // Far more than the system's buffers hold.
        for number in 0..5_000 {
            ann.say(&format!("{number} {padding}"));
            let mut line = ann.hear();
            if line == "* deaf has left" {
                (has_left, line) = (true, ann.hear());
            }
            assert_eq!(line, format!("ann: {number} {padding}"));
        }
        assert!(has_left);
        assert!(deaf.0.read_to_end(&mut Vec::new()).is_ok_and(|bytes| bytes < 50_000_000));
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_says_what_was_running() {
    let mut server = Server::start(2);
    let _ann = server.join("ann", &mut []);
    let signal = std::process::Command::new("sh")
        .args(["-c", "kill -INT $0", &server.child.id().to_string()])
        .status();
    assert!(signal.unwrap().success());
    let mut report = String::new();
    server.child.stderr.take().unwrap().read_to_string(&mut report).unwrap();
    assert_eq!(server.child.wait().unwrap().code(), Some(130));
    assert!(report.contains("listen") && report.contains("room"), "{report}");
}
