//! The tasks that read and write, on a tokio runtime that all engines share. Its one thread starts
//! when a program first needs it.

use std::io;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::sync::{Arc, LazyLock, Mutex, Weak};
use std::task::{Poll, ready};

use entail_base::lock::locked;
use entail_base::serial::Key;
use entail_base::value::Value;
use futures::future::{BoxFuture, FutureExt, poll_fn};
use futures::stream::{self, BoxStream, Stream, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Handle};
use tokio::sync::Notify;

use super::http::Exchange;
use super::lines::{LineDecoder, as_codes, as_text};
use super::tape::Tape;
use super::{Event, Inbox, wakings};

/// The most that one batch reads of a file, and of a socket, of which there may be thousands.
const FILE_CHUNK: usize = 64 << 10;
const SOCKET_CHUNK: usize = 8 << 10;
/// A peer cannot make the program hold a longer line than this.
const LONGEST_SOCKET_LINE: usize = 1 << 20;

pub enum Item {
    Value(Value),
    /// Any number of items.
    Terms(Tape),
    /// The same, with what is to be joined to each of the tape's variables.
    Open(Tape, Vec<Attached>),
    Socket(TcpStream),
}

pub enum Attached {
    /// The variable is a stream of its items.
    Input(Feed),
    /// The variable is the response to a request.
    Exchange(Exchange),
}

/// Batches of an input. An error is the ball to throw, and ends it.
pub type Feed = BoxStream<'static, Result<Vec<Item>, Value>>;

pub type Chunks = BoxStream<'static, io::Result<Vec<u8>>>;

type Work = Arc<Mutex<Option<BoxFuture<'static, ()>>>>;

/// Dropping it stops the task, and drops its future then and there. Left to tokio, a port or a file
/// would stay open for some time after its scope had ended.
pub struct Task(Option<(Handle, tokio::task::AbortHandle, Work)>);

impl Task {
    pub fn spawn_on(handle: &Handle, future: impl Future<Output = ()> + Send + 'static) -> Task {
        let work: Work = Arc::new(Mutex::new(Some(future.boxed())));
        let shared = work.clone();
        let task = handle.spawn(poll_fn(move |context| {
            let mut work = locked(&shared);
            let poll = work.as_mut().map_or(Poll::Ready(()), |future| future.poll_unpin(context));
            work.take_if(|_| poll.is_ready());
            poll
        }));
        Task(Some((handle.clone(), task.abort_handle(), work)))
    }

    /// Stops the task without waiting for a step that is under way, which may be a host's, and long.
    pub fn abandon(&mut self) {
        self.0.take().into_iter().for_each(|(_, task, _)| task.abort());
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some((handle, task, work)) = &self.0 {
            let _context = handle.enter();
            task.abort();
            drop(locked(work).take());
        }
    }
}

/// A feed, and from its first batch on, the task that reads one for each demand.
pub struct Source {
    unread: Option<Feed>,
    task: Option<Task>,
    demand: Arc<Notify>,
    is_reading: bool,
    /// How many it has given.
    pub batches: u64,
}

impl Source {
    pub fn new(feed: Feed) -> Source {
        Source {
            unread: Some(feed),
            task: None,
            demand: Arc::default(),
            is_reading: false,
            batches: 0,
        }
    }

    /// One that needs no task, since its one item is handed to it.
    pub fn awaiting(key: Key, inbox: Arc<Inbox>) -> (Source, Replier) {
        let source = Source {
            unread: None,
            task: None,
            demand: Arc::default(),
            is_reading: true,
            batches: 0,
        };
        let replier = Replier { key, inbox, source: Arc::downgrade(&source.demand) };
        (source, replier)
    }

    pub fn is_reading(&self) -> bool {
        self.is_reading
    }

    /// Does nothing if it is reading already.
    pub(super) fn read(&mut self, key: Key, inbox: &Arc<Inbox>) {
        if std::mem::replace(&mut self.is_reading, true) {
            return;
        }
        let Some(mut feed) = self.unread.take() else { return self.demand.notify_one() };
        let (demand, batches) = (self.demand.clone(), inbox.clone());
        self.task = Some(report(key, inbox.clone(), async move {
            loop {
                match feed.next().await {
                    Some(Ok(items)) => batches.post(key, Event::Batch(items)),
                    Some(Err(ball)) => break Event::Failed(ball),
                    None => break Event::Ended,
                }
                demand.notified().await;
            }
        }));
    }

    pub(super) fn note_event(&mut self) {
        (self.is_reading, self.batches) = (false, self.batches + 1);
    }
}

/// Gives an input its one item, from any thread.
pub struct Replier {
    key: Key,
    inbox: Arc<Inbox>,
    source: Weak<Notify>,
}

impl Replier {
    pub fn send(self, reply: Value) {
        self.inbox.post(self.key, Event::Batch(vec![Item::Value(reply)]));
    }

    /// Whether the input has been closed, as by the end of its scope.
    pub fn is_cancelled(&self) -> bool {
        self.source.strong_count() == 0
    }
}

pub fn runtime() -> io::Result<&'static Handle> {
    static RUNTIME: LazyLock<io::Result<Handle>> = LazyLock::new(|| {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let handle = runtime.handle().clone();
        std::thread::Builder::new().name("entail-io".into()).spawn(move || {
            wakings::mark_tokios_thread();
            runtime.block_on(std::future::pending::<()>())
        })?;
        Ok(handle)
    });
    RUNTIME.as_ref().map_err(|error| io::Error::new(error.kind(), error.to_string()))
}

/// `error(io_error(Message), _)`
pub fn io_ball(doing: &str, error: impl std::fmt::Display) -> Value {
    let formal = Value::compound("io_error", [Value::atom(format!("cannot {doing}: {error}"))]);
    Value::compound("error", [formal, Value::Variable(0)])
}

/// Runs `work`, and posts the event that it ends with.
pub fn report(
    key: Key,
    inbox: Arc<Inbox>,
    work: impl Future<Output = Event> + Send + 'static,
) -> Task {
    match runtime() {
        Ok(handle) => {
            Task::spawn_on(handle, wakings::batched(async move { inbox.post(key, work.await) }))
        }
        Err(error) => {
            inbox.post(key, Event::Failed(io_ball("start input and output", error)));
            Task(None)
        }
    }
}

/// The lines of the bytes that `chunks` gives.
pub fn lines(chunks: Chunks, longest: usize, name: String) -> Feed {
    let mut decoder = LineDecoder::new(longest);
    let decode = move |chunk: Option<io::Result<Vec<u8>>>| {
        let mut tape = Tape::default();
        let outcome = chunk.transpose().and_then(|chunk| {
            decoder.each_line(chunk.as_deref(), |line| {
                tape.string(&as_text(line));
                tape.end_term();
            })
        });
        batches(tape, outcome.map_err(|error| io_ball(&format!("read {name}"), error)))
    };
    chunks.map(Some).chain(stream::iter([None])).flat_map(decode).boxed()
}

/// Each chunk as a string of codes from 0 to 255.
pub fn bytes(chunks: Chunks, name: String) -> Feed {
    let decode = move |chunk: io::Result<Vec<u8>>| match chunk {
        Ok(bytes) => Ok(vec![Item::Value(Value::String(as_codes(&bytes).into_owned()))]),
        Err(error) => Err(io_ball(&format!("read {name}"), error)),
    };
    chunks.map(decode).boxed()
}

/// What has been read, if anything, and then any error.
pub(super) fn batches(
    tape: Tape,
    outcome: Result<(), Value>,
) -> impl Stream<Item = Result<Vec<Item>, Value>> {
    let good = (!tape.is_empty()).then(|| Ok(vec![Item::Terms(tape)]));
    stream::iter(good.into_iter().chain(outcome.err().map(Err)))
}

fn chunks(reader: impl AsyncRead + Unpin + Send + 'static, size: usize) -> Chunks {
    stream::try_unfold(reader, move |mut reader| async move {
        let mut bytes = Vec::with_capacity(size);
        Ok((reader.read_buf(&mut bytes).await? > 0).then_some((bytes, reader)))
    })
    .boxed()
}

/// The same for a socket or a pipe, which holds no buffer while it is silent.
pub fn arriving_chunks(mut reader: impl AsyncRead + Unpin + Send + 'static) -> Chunks {
    stream::poll_fn(move |context| {
        let mut space = [MaybeUninit::uninit(); SOCKET_CHUNK];
        let mut buffer = ReadBuf::uninit(&mut space);
        ready!(Pin::new(&mut reader).poll_read(context, &mut buffer))?;
        Poll::Ready((!buffer.filled().is_empty()).then(|| Ok(buffer.filled().to_vec())))
    })
    .boxed()
}

/// What `decode` makes of a file's bytes. A named pipe must have been opened not to block.
pub fn of_file(file: std::fs::File, decode: impl FnOnce(Chunks) -> Feed) -> io::Result<Feed> {
    let kind = file.metadata()?.file_type();
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_fifo(&kind) {
        let _context = runtime()?.enter();
        let pipe = tokio::net::unix::pipe::Receiver::from_file(file)?;
        return Ok(decode(chunks(pipe, FILE_CHUNK)));
    }
    let feed = decode(chunks(tokio::fs::File::from_std(file), FILE_CHUNK));
    if kind.is_file() { read_ahead(feed) } else { Ok(feed) }
}

/// Decodes the next batch while the workers use the last. Nothing is lost by that in a regular file.
fn read_ahead(mut feed: Feed) -> io::Result<Feed> {
    let (sender, mut receiver) = tokio::sync::mpsc::channel(1);
    let task = Task::spawn_on(runtime()?, async move {
        while let Ok(slot) = sender.reserve().await
            && let Some(batch) = feed.next().await
        {
            slot.send(batch);
        }
    });
    let next = move |context: &mut std::task::Context<'_>| {
        let _lives_as_long = &task;
        receiver.poll_recv(context)
    };
    Ok(stream::poll_fn(next).boxed())
}

pub fn file_lines(file: std::fs::File, name: String) -> io::Result<Feed> {
    of_file(file, |chunks| lines(chunks, usize::MAX, name))
}

pub fn socket_lines(chunks: Chunks, name: String) -> Feed {
    lines(chunks, LONGEST_SOCKET_LINE, name)
}

/// The same items, in batches of one.
pub fn one_by_one(feed: Feed) -> Feed {
    let single = |item| match item {
        Item::Terms(tape) => tape.split().into_iter().map(Item::Terms).collect(),
        other => vec![other],
    };
    feed.flat_map(move |batch| {
        stream::iter(batch.map_or_else(
            |ball| vec![Err(ball)],
            |items| items.into_iter().flat_map(single).map(|item| Ok(vec![item])).collect(),
        ))
    })
    .boxed()
}
