//! A real NATS server on loopback, the processes that use it, and a client that is not Entail.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value as Json;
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

#[track_caller]
pub fn output(Finished { exit, out, err }: Finished) -> String {
    assert_eq!(exit, Some(0), "{out}{err}");
    out.trim_end().into()
}

#[track_caller]
pub fn complaint(Finished { exit, out, err }: Finished) -> String {
    assert_eq!(exit, Some(2), "{out}{err}");
    out + &err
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

    pub fn has_ended(&mut self) -> bool {
        self.child.as_mut().is_none_or(|child| child.try_wait().unwrap().is_some())
    }

    /// Stops it where it is, or lets it go on.
    pub fn set_paused(&self, is_paused: bool) {
        let signal = if is_paused { Signal::STOP } else { Signal::CONT };
        self.child.iter().for_each(|child| _ = kill_process(Pid::from_child(child), signal));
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
    pub process: Background,
    data: TempDir,
    flags: Vec<String>,
    settings: Option<NamedTempFile>,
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
        Server::with(TempDir::new().unwrap(), flags)
    }

    fn with(data: TempDir, flags: &[&str]) -> Server {
        let flags = Vec::from_iter(flags.iter().map(|it| it.to_string()));
        let process = launch(&data, "-1", &flags);
        let address = process.await_text("Listening for client connections on ");
        Server { process, data, flags, settings: None, address }
    }

    /// With JetStream, and a file of settings.
    pub fn with_settings(settings: &str) -> Server {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, settings).unwrap();
        let mut server = Server::with_flags(&["-js", "-c", file.path().to_str().unwrap()]);
        server.settings = Some(file);
        server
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

    /// Lets it write what it has, and end.
    pub fn stop(&mut self) {
        self.process
            .child
            .iter()
            .for_each(|child| _ = kill_process(Pid::from_child(child), Signal::INT));
        eventually(|| "the server to end".into(), || self.process.has_ended().then_some(()));
    }

    /// It must not be running.
    pub fn copy_of_data(&self) -> TempDir {
        let copy = TempDir::new().unwrap();
        let status = Command::new("cp")
            .arg("-R")
            .arg(self.data.path().join("jetstream"))
            .arg(copy.path())
            .status();
        assert!(status.unwrap().success());
        copy
    }

    /// Another, on a port of its own.
    pub fn with_data(data: TempDir) -> Server {
        Server::with(data, &["-js"])
    }

    /// Starts again with what another has, and stops that.
    pub fn restart_with_data_of(&mut self, mut other: Server) {
        other.stop();
        self.data = other.copy_of_data();
        self.restart();
    }

    /// Runs a goal with no program.
    pub fn answer(&self, goal: &str) -> Finished {
        self.run(&["run", "-g", goal], "")
    }

    /// Runs `entail` with this server, to its end.
    pub fn run(&self, arguments: &[&str], input: &str) -> Finished {
        Folder::with_files([]).run(&[arguments, &[&self.flag()]].concat(), input)
    }

    /// `topic` follows `$JS.API.` in the subject. A request that gets no answer gives null.
    pub fn api(&self, topic: &str, body: &Json) -> Json {
        let mut client = self.client();
        client.0.get_ref().set_read_timeout(Some(Duration::from_secs(2))).unwrap();
        let body = if body.is_null() { String::new() } else { body.to_string() };
        client.publish(&format!("$JS.API.{topic} reply"), body.as_bytes());
        client.try_receive().map_or(Json::Null, |reply| serde_json::from_str(&reply).unwrap())
    }

    pub fn stream(&self, name: &str) -> Json {
        self.api(&format!("STREAM.INFO.{name}"), &Json::Null)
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

    /// `None` if the server has gone, or is silent.
    fn line(&mut self, start: &str) -> Option<String> {
        loop {
            let mut line = String::new();
            self.0.read_line(&mut line).ok().filter(|&size| size > 0)?;
            if line.starts_with(start) {
                return Some(line);
            } else if line.starts_with("PING") {
                self.send(b"PONG\r\n");
            }
        }
    }

    /// Returns when the server knows of it.
    pub fn subscribe(&mut self, subject: &str) {
        self.send(format!("SUB {subject} 2\r\nPING\r\n").as_bytes());
        self.line("PONG").unwrap();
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
        self.try_receive().expect("the server has sent nothing")
    }

    /// A message with headers is given without them.
    fn try_receive(&mut self) -> Option<String> {
        let mut message = vec![0; self.line("MSG")?.split_whitespace().last()?.parse().unwrap()];
        self.0.read_exact(&mut message).unwrap();
        Some(String::from_utf8(message).unwrap())
    }
}
