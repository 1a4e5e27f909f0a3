//! Standard input, read so that no reader is ever blocked in it, and one that gives up takes nothing along.
//!
//! It goes through the process's own buffer, which a REPL or a host shares. That may hold bytes that
//! the system no longer shows, so a thread does the waiting: it fills the buffer and consumes nothing.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard};
use std::task::{Poll, Waker};
use std::time::Duration;

use futures::future::poll_fn;
use futures::stream::{self, StreamExt};

use super::Event;
use super::lines::LineDecoder;
use super::tasks::{Feed, Item, io_ball};
use crate::value::Value;
use crate::world::locked;

/// A search waits this long for more, which spares it a nap when a pipe is only a little behind.
pub const BRIEF_WAIT: Duration = Duration::from_micros(200);

/// The most that one batch of lines is made from.
const BATCH_BYTES: usize = 64 << 10;

struct Reader {
    /// The start of a line whose end has not arrived.
    partial: Vec<u8>,
    decoder: LineDecoder,
    decoded: VecDeque<String>,
    /// Whether the end follows those.
    has_ended: bool,
    /// Whether filling the buffer is known not to block.
    may_read: bool,
    /// Whether the thread is waiting, and so may have the buffer.
    is_watched: bool,
    wakers: Vec<Waker>,
}

static READER: LazyLock<Mutex<Reader>> = LazyLock::new(|| {
    let (partial, decoded, wakers) = Default::default();
    Mutex::new(Reader {
        partial,
        decoder: LineDecoder::new(usize::MAX),
        decoded,
        has_ended: false,
        may_read: false,
        is_watched: false,
        wakers,
    })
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
    fn is_ready(&mut self) -> bool {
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
    fn take(&mut self, cut: impl Fn(&[u8]) -> Option<usize>) -> io::Result<Vec<u8>> {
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

    /// Decodes what is at hand: a line, or a batch of them.
    fn decode_more(&mut self, is_batch: bool) -> io::Result<()> {
        let mut bytes_read = 0;
        while !self.has_ended && (self.decoded.is_empty() || is_batch && bytes_read < BATCH_BYTES) {
            let bytes = self.take(|bytes| {
                if is_batch { bytes.iter().rposition(is_line_end) } else { first_line_end(bytes) }
            })?;
            (bytes_read, self.has_ended) = (bytes_read + bytes.len(), bytes.is_empty());
            self.decoded.extend(self.decoder.decode((!self.has_ended).then_some(&bytes))?);
        }
        Ok(())
    }

    /// `None` if nothing has arrived.
    fn next_event(&mut self, is_batch: bool) -> Option<Event> {
        let outcome = self.decode_more(is_batch);
        let count = self.decoded.len().min(if is_batch { usize::MAX } else { 1 });
        match outcome {
            _ if count > 0 => Some(Event::Batch(
                self.decoded.drain(..count).map(|line| Item::Value(Value::String(line))).collect(),
            )),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => None,
            Err(error) => Some(Event::Failed(io_ball("read the standard input", error))),
            Ok(()) => {
                // A terminal may give more to a later reader.
                (self.has_ended, self.decoder) = (false, LineDecoder::new(usize::MAX));
                Some(Event::Ended)
            }
        }
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The place of the last byte of the first LF, CRLF or CR.
fn first_line_end(bytes: &[u8]) -> Option<usize> {
    bytes
        .iter()
        .position(is_line_end)
        .map(|place| place + usize::from(bytes[place..].starts_with(b"\r\n")))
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

/// The next line, the end or an error, if one is at hand.
pub(super) fn take_line() -> Option<Event> {
    locked(&READER).next_event(false)
}

/// Waits until `look` finds something.
async fn when_found<T>(look: impl Fn(&mut Reader) -> Option<T>) -> T {
    poll_fn(|context| {
        let mut reader = locked(&READER);
        let found = look(&mut reader);
        if found.is_none() {
            reader.wakers.retain(|known| !known.will_wake(context.waker()));
            reader.wakers.push(context.waker().clone());
        }
        found.map_or(Poll::Pending, Poll::Ready)
    })
    .await
}

/// The lines, in batches.
pub fn lines() -> Feed {
    let next = |()| async {
        match when_found(|reader| reader.next_event(true)).await {
            Event::Batch(items) => Some((Ok(items), ())),
            Event::Failed(ball) => Some((Err(ball), ())),
            _ => None,
        }
    };
    stream::unfold((), next).boxed()
}

/// An empty batch whenever [`take_line`] may find something.
pub fn readiness() -> Feed {
    let has_news = |reader: &mut Reader| {
        (!reader.decoded.is_empty() || reader.has_ended || reader.is_ready()).then_some(())
    };
    stream::unfold((), move |()| async move { Some((Ok(Vec::new()), when_found(has_news).await)) })
        .boxed()
}
