//! Standard input, read so that no reader is ever blocked in it, and one that gives up takes nothing along.
//!
//! It goes through the process's own buffer, which a REPL or a host shares. That may hold bytes that
//! the system no longer shows, so a thread does the waiting: it fills the buffer and consumes nothing.

use std::io::{self, BufRead, IsTerminal};
use std::sync::{Condvar, Mutex, MutexGuard};
use std::task::Waker;
use std::time::Duration;

use crate::lock::locked;

/// A search waits this long for more, which spares it a nap when a pipe is only a little behind.
pub const BRIEF_WAIT: Duration = Duration::from_micros(200);

pub struct Reader {
    /// The start of a line whose end has not arrived.
    partial: Vec<u8>,

    /// Whether filling the buffer is known not to block.
    may_read: bool,
    /// Whether the thread is waiting, and so may have the buffer.
    is_watched: bool,
    wakers: Vec<Waker>,
}

static READER: Mutex<Reader> = Mutex::new(Reader {
    partial: Vec::new(),
    may_read: false,
    is_watched: false,
    wakers: Vec::new(),
});

static ARRIVAL: Condvar = Condvar::new();

/// Whether a read would return, after waiting at most so long. Where that cannot be asked, it is `None`.
#[cfg(unix)]
pub fn is_readable(file: impl std::os::fd::AsFd, limit: Option<Duration>) -> Option<bool> {
    use rustix::event::{PollFd, PollFlags, poll};
    let limit = limit.and_then(|limit| limit.try_into().ok());
    match poll(&mut [PollFd::new(&file, PollFlags::IN)], limit.as_ref()) {
        Err(rustix::io::Errno::INTR) => Some(false),
        count => count.ok().map(|count| count > 0),
    }
}

#[cfg(not(unix))]
pub fn is_readable<F>(_: F, _: Option<Duration>) -> Option<bool> {
    None
}

fn watch() {
    let input = io::stdin();
    // A line editor reads a terminal by itself, so nothing may be taken from one for a reader that has gone.
    let is_polled = input.is_terminal() && is_readable(&input, None).is_some();
    let mut buffer = (!is_polled).then(|| input.lock());
    buffer.iter_mut().for_each(|buffer| drop(buffer.fill_buf()));
    let mut reader = locked(&READER);
    (reader.may_read, reader.is_watched) = (!is_polled, false);
    reader.wakers.drain(..).for_each(Waker::wake);
    ARRIVAL.notify_all();
}

impl Reader {
    /// If it is not, the thread will say when.
    pub fn is_ready(&mut self) -> bool {
        if !self.may_read
            && !self.is_watched
            && is_readable(io::stdin(), Some(Duration::ZERO)) != Some(true)
        {
            // Without the thread, a read that blocks is the lesser harm.
            self.is_watched =
                std::thread::Builder::new().name("entail-stdin".into()).spawn(watch).is_ok();
        }
        !self.is_watched
    }

    /// The bytes up to where `cut` says that a line ends, or at the end of the input, all that is left.
    pub fn take(&mut self, cut: impl Fn(&[u8]) -> Option<usize>) -> io::Result<Vec<u8>> {
        while self.is_ready() {
            let mut input = io::stdin().lock();
            self.may_read = false;
            let bytes = match input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                bytes => bytes?,
            };
            let end = if bytes.is_empty() { Some(0) } else { cut(bytes).map(|last| last + 1) };
            let taken = end.unwrap_or(bytes.len());
            self.partial.extend_from_slice(&bytes[..taken]);
            self.may_read = taken < bytes.len();
            input.consume(taken);
            if end.is_some() {
                return Ok(std::mem::take(&mut self.partial));
            }
        }
        Err(io::ErrorKind::WouldBlock.into())
    }
}

/// Something else may have read from the buffer since a run last did.
pub fn forget_what_is_buffered() {
    locked(&READER).may_read = false;
}

fn after_a_brief_wait(mut reader: MutexGuard<'static, Reader>) -> MutexGuard<'static, Reader> {
    if reader.is_ready() {
        return reader;
    }
    ARRIVAL.wait_timeout(reader, BRIEF_WAIT).unwrap_or_else(std::sync::PoisonError::into_inner).0
}

/// The bytes up to and with the next LF, which are none at the end. The error may be `WouldBlock`.
pub fn take_bytes_of_line() -> io::Result<Vec<u8>> {
    after_a_brief_wait(locked(&READER)).take(|bytes| bytes.iter().position(|&byte| byte == b'\n'))
}

/// What `look` finds. If that is nothing, `waker` is woken when there may be more.
pub fn look<T>(waker: Option<&Waker>, look: impl FnOnce(&mut Reader) -> Option<T>) -> Option<T> {
    let mut reader = locked(&READER);
    let found = look(&mut reader);
    if let (None, Some(waker)) = (&found, waker) {
        reader.wakers.retain(|known| !known.will_wake(waker));
        reader.wakers.push(waker.clone());
    }
    found
}
