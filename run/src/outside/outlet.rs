//! An output: a queue of values, from the process that drains a stream to whatever writes them.

use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use entail_base::serial::Key;
use entail_base::value::Value;
use futures::Stream;

use super::lines::of_codes;
use super::records::Format;
use super::tasks::Task;
use super::{Event, Inbox};

/// The bytes that an output may be behind by.
const LIMIT: usize = 256 << 10;

/// A brake stops a loop that writes. A full output that is added to this often has a writer that
/// it cannot stop.
const ADDITIONS_OF_AN_OVERRUN: usize = 16;

/// What an output does when it is over its limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WhenFull {
    HoldWriter,
    Fail,
}

/// What the items of a stream become.
#[derive(Clone, Copy)]
pub enum Encoding {
    /// Values, which the host takes.
    Terms,
    /// Lines, as `writeln/1` writes them.
    Lines,
    Records(Format),
    /// The same as lines, with nothing between them.
    Text,
    /// Strings of codes from 0 to 255.
    Bytes,
    /// Those of a WebSocket: strings, and `bytes(Codes)`.
    Messages,
}

impl Encoding {
    /// What is sent for values that were made by this encoding.
    pub fn bytes_of(self, batch: Vec<Value>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for value in batch {
            let Value::String(text) = value else { continue };
            match self {
                Encoding::Bytes => bytes.extend_from_slice(&of_codes(&text).unwrap_or_default()),
                _ if bytes.is_empty() => bytes = text.into_bytes(),
                _ => bytes.extend_from_slice(text.as_bytes()),
            }
            bytes.extend(matches!(self, Encoding::Lines | Encoding::Records(_)).then_some(b'\n'));
        }
        bytes
    }
}

#[derive(Default)]
struct Queue {
    values: Vec<Value>,
    /// The size of those, and of the ones that have been taken and not yet dealt with.
    waiting: usize,
    taken: usize,
    is_closed: bool,
    /// Whether that is because its stream has ended.
    is_complete: bool,
    is_abandoned: bool,
    reader: Option<Waker>,
    /// Whom to tell when nothing is left.
    listener: Option<(Key, Arc<Inbox>)>,
    /// The count of full outputs, while this is one.
    counted_in: Option<Arc<AtomicUsize>>,
    /// How often it has been added to since it became one.
    late_additions: usize,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Queue>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Queue {
    fn backlog(&self) -> usize {
        self.waiting + self.taken
    }

    fn note_progress(&mut self) {
        if self.backlog() == 0 {
            self.late_additions = 0;
            self.counted_in.take().map(|count| count.fetch_sub(1, Ordering::Relaxed));
            self.listener
                .take()
                .into_iter()
                .for_each(|(key, inbox)| inbox.post(key, Event::CaughtUp));
        }
    }

    fn wake_reader(&mut self) {
        self.reader.take().into_iter().for_each(Waker::wake);
    }
}

/// The network's end.
pub struct Outlet {
    shared: Shared,
    key: Key,
    inbox: Arc<Inbox>,
    /// What writes the values, unless that is a connection's task or the host.
    pub task: Option<Task>,
    pub when_full: WhenFull,
    pub encoding: Encoding,
}

/// The other end, which gives the values in batches. Asking for one says that the last is done with.
pub struct Outflow(Shared);

impl Outlet {
    pub fn new(inbox: &Arc<Inbox>) -> (Outlet, Outflow) {
        let shared = Shared::default();
        let (key, inbox, when_full) = (Key::new(), inbox.clone(), WhenFull::HoldWriter);
        (
            Outlet {
                shared: shared.clone(),
                key,
                inbox,
                task: None,
                when_full,
                encoding: Encoding::Terms,
            },
            Outflow(shared),
        )
    }

    pub fn key(&self) -> Key {
        self.key
    }

    /// Whether a task takes its values, and not the host.
    pub fn has_task(&self) -> bool {
        self.task.is_some() || !matches!(self.encoding, Encoding::Terms)
    }

    /// How many bytes it is behind by.
    pub fn backlog(&self) -> usize {
        self.shared.lock().backlog()
    }

    /// Says whether it is now over its limit. If so, there will be an event when it has caught up.
    pub fn push(&self, values: Vec<Value>, full_outputs: &Arc<AtomicUsize>) -> bool {
        let mut queue = self.shared.lock();
        if !queue.is_abandoned && !values.is_empty() {
            queue.waiting += values.iter().map(Value::size).sum::<usize>();
            queue.late_additions += usize::from(queue.counted_in.is_some());
            if queue.values.is_empty() {
                queue.values = values
            } else {
                queue.values.extend(values)
            }
            queue.wake_reader();
        }
        let is_full = queue.backlog() > LIMIT;
        if is_full && queue.counted_in.is_none() {
            full_outputs.fetch_add(1, Ordering::Relaxed);
            queue.counted_in = Some(full_outputs.clone());
            queue.listener = Some((self.key, self.inbox.clone()));
        }
        is_full
    }

    /// Whether it has been over its limit, and has not caught up since.
    pub fn is_full(&self) -> bool {
        self.shared.lock().counted_in.is_some()
    }

    pub fn is_overrun(&self) -> bool {
        self.shared.lock().late_additions >= ADDITIONS_OF_AN_OVERRUN
    }

    /// Whether the run must wait for it to write something. There will then be an event when it has.
    /// What the host has not taken stays for it after the run.
    pub fn notify_if_behind(&self) -> bool {
        let mut queue = self.shared.lock();
        let is_behind = queue.counted_in.is_some() || (self.has_task() && queue.backlog() > 0);
        if is_behind {
            queue.listener = Some((self.key, self.inbox.clone()));
        }
        is_behind
    }

    /// Ends its values.
    pub fn close(&self) {
        let mut queue = self.shared.lock();
        queue.is_closed = true;
        queue.wake_reader();
    }

    /// Ends its values, as its stream has.
    pub fn complete(&self) {
        self.shared.lock().is_complete = true;
        self.close();
    }

    pub fn is_closing(&self) -> bool {
        self.shared.lock().is_closed
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.close();
        self.shared.lock().counted_in.take().map(|count| count.fetch_sub(1, Ordering::Relaxed));
    }
}

impl Outflow {
    /// What is left, for a reader that cannot wait.
    pub(super) fn take_rest(&mut self) -> Vec<Value> {
        std::mem::take(&mut self.0.lock().values)
    }

    /// Whether the stream has come to its end, and was not cut short.
    pub fn is_complete(&self) -> bool {
        self.0.lock().is_complete
    }
}

impl Stream for Outflow {
    type Item = Vec<Value>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Vec<Value>>> {
        let mut queue = self.0.lock();
        queue.taken = std::mem::take(&mut queue.waiting);
        queue.note_progress();
        if queue.values.is_empty() && !queue.is_closed {
            queue.reader = Some(context.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(Some(std::mem::take(&mut queue.values)).filter(|values| !values.is_empty()))
    }
}

/// With nobody to take them, values are thrown away.
impl Drop for Outflow {
    fn drop(&mut self) {
        let mut queue = self.0.lock();
        (queue.values, queue.waiting, queue.taken, queue.is_abandoned) = (Vec::new(), 0, 0, true);
        queue.note_progress();
    }
}
