//! A run that a test talks to while it goes on.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::Folder;

/// Only a guard against hangs.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A run whose standard input stays open.
pub struct Run {
    pub child: Child,
    pub lines: Receiver<String>,
    pub folder: Folder,
}

impl Run {
    pub fn start(program: &str, flags: &[&str]) -> Run {
        Run::after_shell("", program, &[&["run", "p.ent"], flags].concat())
    }

    /// `setup` is for the shell that becomes the run: a limit, or a redirection.
    pub fn after_shell(setup: &str, program: &str, arguments: &[&str]) -> Run {
        let folder = Folder::with_files([("p.ent", program), ("in.txt", "one\ntwo\n")]);
        let mut command = std::process::Command::new("sh");
        command.arg("-c").arg(format!("{setup}\nexec \"$@\"")).arg("sh");
        command.arg(env!("CARGO_BIN_EXE_entail")).args(arguments).process_group(0);
        command.current_dir(folder.path(".")).env_remove("ENTAIL_NATS_URL");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(File::create(folder.path(".err")).unwrap()).spawn().unwrap();
        let (output, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        Run { child, lines, folder }
    }

    pub fn errors(&self) -> String {
        self.file(".err")
    }

    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path(name)).unwrap()
    }

    pub fn line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).unwrap_or_else(|why| panic!("{why}\n{}", self.errors()))
    }

    pub fn type_in(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn status(&mut self) -> ExitStatus {
        eventually(|| self.child.try_wait().unwrap())
    }

    pub fn expect_exit(&mut self, code: i32) {
        assert_eq!(self.status().code(), Some(code), "{}", self.errors());
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "it has not happened");
        sleep(Duration::from_millis(5));
    }
}

pub fn connect(port: &str) -> TcpStream {
    let client = TcpStream::connect(("127.0.0.1", port.parse().unwrap())).unwrap();
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    client
}
