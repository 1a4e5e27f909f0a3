//! A real NATS server on loopback, the processes that use it, and a client that is not Entail.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::{NamedTempFile, TempDir};

use crate::support::{Finished, Folder, find_tool, wait_for};

pub fn program() -> Option<PathBuf> {
    find_tool(&["nats-server"]).filter(|_| cfg!(feature = "nats"))
}

/// Polls for something that is sure to happen. The limit is only a guard against hangs.
pub fn eventually<T>(what: impl Fn() -> String, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(120), "still waiting for {}", what());
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A process in the background, which is killed when this is dropped.
pub struct Background {
    child: Option<Child>,
    out: NamedTempFile,
    err: NamedTempFile,
}

impl Background {
    pub fn start(mut command: Command) -> Background {
        let (out, err) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        command.stdout(out.reopen().unwrap()).stderr(err.reopen().unwrap());
        Background { child: Some(command.spawn().unwrap()), out, err }
    }

    /// Its standard output so far, and then its standard error.
    pub fn text(&self) -> String {
        [&self.out, &self.err]
            .map(|file| std::fs::read_to_string(file).unwrap_or_default())
            .concat()
    }

    /// Returns the rest of the line.
    pub fn await_text(&self, text: &str) -> String {
        let rest = || Some(self.text().split_once(text)?.1.split_once('\n')?.0.to_string());
        eventually(|| format!("{text:?} in:\n{:.2000}", self.text()), rest)
    }

    pub fn finish(mut self) -> Finished {
        let exit = wait_for(self.child.take().unwrap());
        let [out, err] = [&self.out, &self.err].map(|file| std::fs::read_to_string(file).unwrap());
        Finished { exit, out, err }
    }

    /// As `kill -9` does.
    pub fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.kill();
    }
}

pub struct Server {
    process: Background,
    data: TempDir,
    flags: Vec<String>,
    pub address: String,
}

fn launch(data: &TempDir, port: &str, flags: &[String]) -> Background {
    let mut command = Command::new(program().unwrap());
    command
        .args(["-a", "127.0.0.1", "-p", port, "-sd"])
        .arg(data.path())
        .args(flags)
        .stdin(Stdio::null());
    let process = Background::start(command);
    process.await_text("Server is ready");
    process
}

impl Server {
    pub fn start() -> Server {
        Server::with_flags(&["-js"])
    }

    pub fn with_flags(flags: &[&str]) -> Server {
        let (data, flags) =
            (TempDir::new().unwrap(), Vec::from_iter(flags.iter().map(|it| it.to_string())));
        let process = launch(&data, "-1", &flags);
        let address = process.await_text("Listening for client connections on ");
        Server { process, data, flags, address }
    }

    pub fn flag(&self) -> String {
        format!("--nats=nats://{}", self.address)
    }

    pub fn kill(&mut self) {
        self.process.kill();
    }

    pub fn restart(&mut self) {
        self.process = launch(&self.data, self.address.rsplit(':').next().unwrap(), &self.flags);
    }

    pub fn lose_data(&mut self) {
        self.data = TempDir::new().unwrap();
    }

    /// Runs `entail` with this server.
    pub fn node(&self, folder: &Folder, arguments: &[&str]) -> Background {
        Background::start(folder.command(&[arguments, &[&self.flag()]].concat()))
    }

    pub fn worker(&self, folder: &Folder, file: &str) -> Background {
        let worker = self.node(folder, &["worker", file, "--workers=1"]);
        worker.await_text("serving");
        worker
    }

    pub fn client(&self) -> Client {
        let socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        let mut client = Client(BufReader::new(socket));
        client.send(b"CONNECT {\"verbose\":false}\r\nSUB reply 1\r\n");
        client
    }
}

/// It speaks the server's text protocol itself.
pub struct Client(BufReader<TcpStream>);

impl Client {
    fn send(&mut self, bytes: &[u8]) {
        self.0.get_mut().write_all(bytes).unwrap();
    }

    fn line(&mut self, start: &str) -> String {
        loop {
            let mut line = String::new();
            assert!(self.0.read_line(&mut line).unwrap() > 0, "the server has gone");
            if line.starts_with(start) {
                return line;
            } else if line.starts_with("PING") {
                self.send(b"PONG\r\n");
            }
        }
    }

    /// Returns when the server knows of it.
    pub fn subscribe(&mut self, subject: &str) {
        self.send(format!("SUB {subject} 2\r\nPING\r\n").as_bytes());
        self.line("PONG");
    }

    pub fn publish(&mut self, subject: &str, message: &[u8]) {
        self.send(
            &[format!("PUB {subject} {}\r\n", message.len()).as_bytes(), message, b"\r\n"].concat(),
        );
    }

    /// Publishes, and returns the reply.
    pub fn request(&mut self, subject: &str, message: &[u8]) -> String {
        self.publish(&format!("{subject} reply"), message);
        self.receive()
    }

    pub fn receive(&mut self) -> String {
        let mut message =
            vec![0; self.line("MSG").split_whitespace().last().unwrap().parse().unwrap()];
        self.0.read_exact(&mut message).unwrap();
        String::from_utf8(message).unwrap()
    }
}
