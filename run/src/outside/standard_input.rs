//! The lines of standard input, as an input of a network.

use std::collections::VecDeque;
use std::io;
use std::sync::{LazyLock, Mutex};
use std::task::Poll;

use entail_base::lock::locked;
use entail_base::streams::standard_input::{Reader, look};
use entail_base::value::Value;
use futures::future::poll_fn;
use futures::stream::{self, StreamExt};

use super::Event;
use super::lines::LineDecoder;
use super::tasks::{Chunks, Feed, Item, io_ball};

/// The most that one batch of lines is made from.
const BATCH_BYTES: usize = 64 << 10;

struct Lines {
    decoder: LineDecoder,
    decoded: VecDeque<String>,
    /// Whether the end follows those.
    has_ended: bool,
}

/// It is locked only within the reader's lock.
static LINES: LazyLock<Mutex<Lines>> = LazyLock::new(|| {
    Mutex::new(Lines {
        decoder: LineDecoder::new(usize::MAX),
        decoded: VecDeque::new(),
        has_ended: false,
    })
});

impl Lines {
    /// Decodes what is at hand: a line, or a batch of them.
    fn decode_more(&mut self, reader: &mut Reader, is_batch: bool) -> io::Result<()> {
        let mut bytes_read = 0;
        while !self.has_ended && (self.decoded.is_empty() || is_batch && bytes_read < BATCH_BYTES) {
            let bytes = reader.take(|bytes| {
                if is_batch { bytes.iter().rposition(is_line_end) } else { first_line_end(bytes) }
            })?;
            (bytes_read, self.has_ended) = (bytes_read + bytes.len(), bytes.is_empty());
            self.decoded.extend(self.decoder.decode((!self.has_ended).then_some(&bytes))?);
        }
        Ok(())
    }

    /// `None` if nothing has arrived.
    fn next_event(&mut self, reader: &mut Reader, is_batch: bool) -> Option<Event> {
        let outcome = self.decode_more(reader, is_batch);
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

/// Waits until `find` finds something.
async fn when_found<T>(find: impl Fn(&mut Lines, &mut Reader) -> Option<T>) -> T {
    poll_fn(|context| {
        look(Some(context.waker()), |reader| find(&mut locked(&LINES), reader))
            .map_or(Poll::Pending, Poll::Ready)
    })
    .await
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

/// The next line, the end or an error, if one is at hand.
pub(super) fn take_line() -> Option<Event> {
    look(None, |reader| locked(&LINES).next_event(reader, false))
}

/// The lines, in batches.
pub fn lines() -> Feed {
    let next = |()| async {
        match when_found(|lines, reader| lines.next_event(reader, true)).await {
            Event::Batch(items) => Some((Ok(items), ())),
            Event::Failed(ball) => Some((Err(ball), ())),
            _ => None,
        }
    };
    stream::unfold((), next).boxed()
}

/// The bytes, as they come, after any lines that another reader has left.
pub fn chunks() -> Chunks {
    let take = |lines: &mut Lines, reader: &mut Reader| {
        if !lines.decoded.is_empty() {
            return Some(Ok(
                String::from_iter(lines.decoded.drain(..).map(|line| line + "\n")).into_bytes()
            ));
        }
        Some(reader.take(|bytes| bytes.len().checked_sub(1)))
            .filter(|taken| !taken.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::WouldBlock))
    };
    let next = move |()| async move {
        when_found(take).await.map(|bytes| (!bytes.is_empty()).then_some((bytes, ())))
    };
    stream::try_unfold((), next).boxed()
}

/// An empty batch whenever [`take_line`] may find something.
pub fn readiness() -> Feed {
    let has_news = |lines: &mut Lines, reader: &mut Reader| {
        (!lines.decoded.is_empty() || lines.has_ended || reader.is_ready()).then_some(())
    };
    stream::unfold((), move |()| async move { Some((Ok(Vec::new()), when_found(has_news).await)) })
        .boxed()
}
