//! Standard output and standard error, shared by all workers.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::error::{Error, Stop};
use crate::lock::locked;

/// A capture drops what comes after this many bytes.
const MOST_CAPTURED: usize = 1 << 16;

const CLEAR_LINE: &str = "\r\x1b[K";

/// Where a program's output goes.
pub struct Console {
    output: Mutex<Sink>,
    errors: Mutex<Sink>,
    has_unflushed_output: AtomicBool,
    capture: Capture,
    /// Whether errors go to a terminal, and whether the last line there is one of progress.
    shows_progress: bool,
    has_progress: AtomicBool,
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = locked(&self.0);
        let room = MOST_CAPTURED - kept.len();
        kept.extend_from_slice(&bytes[..bytes.len().min(room)]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Remembers its first failure, since many writes have nobody to tell: a flush at a timer or at
/// `halt/0`, an answer, a trace.
struct StandardOutput;

static FAILURE: OnceLock<String> = OnceLock::new();

/// Why output was lost, if any was. A reader that has gone is no failure.
pub fn standard_output_failure() -> Option<&'static str> {
    FAILURE.get().map(String::as_str)
}

fn note_failure(error: &io::Error) {
    if !matches!(error.kind(), io::ErrorKind::BrokenPipe | io::ErrorKind::Interrupted) {
        _ = FAILURE.set(complaint(error));
    }
}

fn complaint(error: &io::Error) -> String {
    format!("cannot write the output: {error}")
}

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).inspect_err(note_failure)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().inspect_err(note_failure)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Output,
    Errors,
}

struct Sink {
    writer: BufWriter<Box<dyn Write + Send>>,
    column: usize,
    flushes_every_write: bool,
}

impl Sink {
    fn new(writer: Box<dyn Write + Send>, flushes_every_write: bool) -> Mutex<Sink> {
        Mutex::new(Sink {
            writer: BufWriter::with_capacity(1 << 15, writer),
            column: 0,
            flushes_every_write,
        })
    }
}

/// The column after `text`, if it starts at `column`.
pub fn column_after(column: usize, text: &str) -> usize {
    let (start, line) = text.rsplit_once('\n').map_or((column, text), |(_, line)| (0, line));
    line.chars().fold(
        start,
        |column, character| if character == '\t' { (column | 7) + 1 } else { column + 1 },
    )
}

fn output_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Stop::OutputClosed.into(),
        _ => Error::with_message("io_error", &complaint(&error)),
    }
}

impl Console {
    /// The streams of this process.
    pub fn standard() -> Console {
        let is_dumb = std::env::var_os("TERM").is_some_and(|it| it == "dumb");
        Console {
            output: Sink::new(Box::new(StandardOutput), io::stdout().is_terminal()),
            shows_progress: io::stderr().is_terminal() && !is_dumb,
            ..Console::new(io::sink(), io::stderr())
        }
    }

    /// Any two writers. Output is buffered, and errors are not.
    pub fn new(
        output: impl Write + Send + 'static,
        errors: impl Write + Send + 'static,
    ) -> Console {
        Console {
            output: Sink::new(Box::new(output), false),
            errors: Sink::new(Box::new(errors), true),
            has_unflushed_output: AtomicBool::new(false),
            capture: Capture::default(),
            shows_progress: false,
            has_progress: AtomicBool::new(false),
        }
    }

    /// One that keeps what is written to either stream.
    #[doc(hidden)]
    pub fn capturing() -> Console {
        let capture = Capture::default();
        Console { capture: capture.clone(), ..Console::new(capture.clone(), capture) }
    }

    #[doc(hidden)]
    pub fn captured(&self) -> String {
        _ = self.flush();
        String::from_utf8_lossy(&locked(&self.capture.0)).into()
    }

    #[doc(hidden)]
    pub fn take_captured(&self) -> String {
        let text = self.captured();
        locked(&self.capture.0).clear();
        [Channel::Output, Channel::Errors].into_iter().for_each(|it| self.sink(it).column = 0);
        text
    }

    fn sink(&self, channel: Channel) -> MutexGuard<'_, Sink> {
        let sink = if channel == Channel::Output { &self.output } else { &self.errors };
        sink.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[doc(hidden)]
    pub fn shows_progress(&self) -> bool {
        self.shows_progress
    }

    /// Shows a line until the next is, or anything is written. It leaves an unfinished line of the program's alone.
    #[doc(hidden)]
    pub fn show_progress(&self, line: &str) {
        let (output, mut errors) = (self.sink(Channel::Output), self.sink(Channel::Errors));
        if errors.column == 0 && (output.column == 0 || !output.flushes_every_write) {
            _ = write!(errors.writer, "{CLEAR_LINE}{line}").and_then(|()| errors.writer.flush());
            self.has_progress.store(true, Ordering::Relaxed);
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn clear_progress(&self) {
        if self.has_progress.load(Ordering::Relaxed) {
            let mut errors = self.sink(Channel::Errors);
            self.has_progress.store(false, Ordering::Relaxed);
            _ = errors.writer.write_all(CLEAR_LINE.as_bytes()).and_then(|()| errors.writer.flush());
        }
    }

    #[doc(hidden)]
    pub fn write(&self, channel: Channel, text: &str) -> Result<(), Error> {
        self.clear_progress();
        if channel == Channel::Errors {
            // Keeps the order of the two where they share a terminal or a file.
            self.flush()?;
        }
        let mut sink = self.sink(channel);
        sink.column = column_after(sink.column, text);
        sink.writer.write_all(text.as_bytes()).map_err(output_error)?;
        if sink.flushes_every_write {
            return sink.writer.flush().map_err(output_error);
        }
        self.has_unflushed_output.store(true, Ordering::Relaxed);
        Ok(())
    }

    #[doc(hidden)]
    pub fn column(&self, channel: Channel) -> usize {
        self.sink(channel).column
    }

    #[doc(hidden)]
    pub fn flush(&self) -> Result<(), Error> {
        if !self.has_unflushed_output.swap(false, Ordering::Relaxed) {
            return Ok(());
        }
        self.sink(Channel::Output).writer.flush().map_err(output_error)
    }

    /// Writes out what is buffered. A failure is left to [`standard_output_failure`].
    #[doc(hidden)]
    pub fn flush_quietly(&self) {
        _ = self.flush();
    }

    /// Ends an unfinished line on a terminal, so that a report does not run on from it.
    #[doc(hidden)]
    pub fn end_line_on_terminal(&self) {
        self.clear_progress();
        let mut sink = self.sink(Channel::Output);
        if sink.flushes_every_write && std::mem::take(&mut sink.column) > 0 {
            _ = writeln!(sink.writer).and_then(|()| sink.writer.flush());
        }
    }

    /// Prints a line of its own on the output, after whatever the program has printed.
    pub fn print_line(&self, line: &str) -> io::Result<()> {
        self.clear_progress();
        let mut sink = self.sink(Channel::Output);
        let start = if std::mem::take(&mut sink.column) == 0 { "" } else { "\n" };
        writeln!(sink.writer, "{start}{line}")?;
        sink.writer.flush()
    }
}
