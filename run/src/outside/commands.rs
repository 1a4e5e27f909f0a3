//! Other programs, started with no shell.

use std::io;
use std::pin::Pin;
use std::process::{ExitStatus, Stdio};
use std::task::{Context, Poll};

use entail_base::value::Value;
use futures::stream::{self, StreamExt};
use tokio::io::{AsyncRead, ReadBuf};
use tokio::process::Child;

use super::tasks::{self, Feed, Item, io_ball, runtime};
use super::writers::Destination;

/// A command cannot make the program hold a longer line than this.
const LONGEST_LINE: usize = 64 << 20;

/// A command that has started, with the ends of those pipes that it was given.
pub struct Started {
    pub stdin: Option<Destination>,
    pub stdout: Option<Feed>,
    pub stderr: Option<Feed>,
    /// One item, `exit(N)` or `signal(N)`. Dropping it before that kills the command.
    pub status: Feed,
}

/// It leads a process group, so that what it has started ends with it.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // It has no id once it has been waited for, so this cannot hit a stranger.
        #[cfg(unix)]
        if let Some(group) = self.0.id().and_then(|id| rustix::process::Pid::from_raw(id as i32)) {
            _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }
}

/// An output of a command. When nobody reads it any more the rest is thrown away, since closing it would
/// kill the command at a moment that only the collector knows.
struct Pipe(Option<Box<dyn AsyncRead + Unpin + Send>>);

impl AsyncRead for Pipe {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.0.as_mut().map_or(Poll::Ready(Ok(())), |it| Pin::new(it).poll_read(context, buffer))
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        if let (Some(mut rest), Ok(runtime)) = (self.0.take(), runtime()) {
            runtime.spawn(async move { tokio::io::copy(&mut rest, &mut tokio::io::sink()).await });
        }
    }
}

fn lines_of(pipe: impl AsyncRead + Unpin + Send + 'static, name: &str) -> Feed {
    let chunks = tasks::arriving_chunks(Pipe(Some(Box::new(pipe))));
    tasks::lines(chunks, LONGEST_LINE, format!("the output of {name}"))
}

fn status_value(status: ExitStatus) -> Value {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return Value::compound("signal", [Value::Integer(signal.into())]);
    }
    Value::compound("exit", [Value::Integer(status.code().unwrap_or_default().into())])
}

/// `is_piped` says so of its input, its output and its errors. Otherwise it reads nothing, and writes where
/// this process does.
pub fn start(command: std::process::Command, is_piped: [bool; 3]) -> io::Result<Started> {
    let _context = runtime()?.enter();
    let name = command.get_program().to_string_lossy().into_owned();
    let or_pipe = |index: usize, usual| if is_piped[index] { Stdio::piped() } else { usual };
    let mut command = tokio::process::Command::from(command);
    command.stdin(or_pipe(0, Stdio::null())).kill_on_drop(true);
    command.stdout(or_pipe(1, Stdio::inherit())).stderr(or_pipe(2, Stdio::inherit()));
    #[cfg(unix)]
    command.process_group(0);
    let mut running = Running(command.spawn()?);
    Ok(Started {
        stdin: running.0.stdin.take().map(|it| Destination::Command(Box::new(it))),
        stdout: running.0.stdout.take().map(|it| lines_of(it, &name)),
        stderr: running.0.stderr.take().map(|it| lines_of(it, &name)),
        status: stream::once(async move {
            let mut running = running;
            match running.0.wait().await {
                Ok(status) => Ok(vec![Item::Value(status_value(status))]),
                Err(error) => Err(io_ball(&format!("wait for {name}"), error)),
            }
        })
        .boxed(),
    })
}
