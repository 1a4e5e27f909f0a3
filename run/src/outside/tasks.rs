//! The tasks that read and write, on a tokio runtime that all engines share. Its one thread starts
//! when a program first needs it.

use std::io;
use std::sync::{Arc, LazyLock, Mutex};
use std::task::Poll;
use std::time::Duration;

use entail_base::lock::locked;
use entail_base::serial::Key;
use entail_base::value::Value;
use futures::future::{BoxFuture, FutureExt, poll_fn};
use futures::stream::{self, BoxStream, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Handle};

use super::lines::{LineDecoder, as_text};
use super::tape::Tape;
use super::{Event, Inbox};

/// The most that one batch reads of a file, and of a socket, of which there may be thousands.
const FILE_CHUNK: usize = 64 << 10;
const SOCKET_CHUNK: usize = 4 << 10;
/// A peer cannot make the program hold a longer line than this.
const LONGEST_SOCKET_LINE: usize = 1 << 20;
/// A listener that has run out of descriptors tries again after this long.
const ACCEPT_RETRY: Duration = Duration::from_millis(50);

pub enum Item {
    Value(Value),
    /// Any number of items.
    Terms(Tape),
    Socket(TcpStream),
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

/// A feed, and the task that is reading its next batch.
pub struct Source {
    task: Option<Task>,
    feed: Arc<Mutex<Feed>>,
    /// How many it has given.
    pub batches: u64,
}

impl Source {
    pub fn new(feed: Feed) -> Source {
        Source { task: None, feed: Arc::new(Mutex::new(feed)), batches: 0 }
    }

    pub fn is_reading(&self) -> bool {
        self.task.is_some()
    }

    /// Does nothing if it is reading already.
    pub(super) fn read(&mut self, key: Key, inbox: &Arc<Inbox>) {
        self.task.get_or_insert_with(|| {
            let feed = self.feed.clone();
            let next = poll_fn(move |context| locked(&feed).poll_next_unpin(context));
            report(
                key,
                inbox.clone(),
                next.map(|next| match next {
                    Some(Ok(items)) => Event::Batch(items),
                    Some(Err(ball)) => Event::Failed(ball),
                    None => Event::Ended,
                }),
            )
        });
    }

    pub(super) fn note_event(&mut self) {
        (self.task, self.batches) = (None, self.batches + 1);
    }
}

pub fn runtime() -> io::Result<&'static Handle> {
    static RUNTIME: LazyLock<io::Result<Handle>> = LazyLock::new(|| {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let handle = runtime.handle().clone();
        std::thread::Builder::new()
            .name("entail-io".into())
            .spawn(move || runtime.block_on(std::future::pending::<()>()))?;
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
        Ok(handle) => Task::spawn_on(handle, async move { inbox.post(key, work.await) }),
        Err(error) => {
            inbox.post(key, Event::Failed(io_ball("start input and output", error)));
            Task(None)
        }
    }
}

/// The lines of the bytes that `chunks` gives.
fn lines(chunks: Chunks, longest: usize, name: String) -> Feed {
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

/// What has been read, if anything, and then any error.
pub(super) fn batches(tape: Tape, outcome: Result<(), Value>) -> Feed {
    let good = (!tape.is_empty()).then(|| Ok(vec![Item::Terms(tape)]));
    stream::iter(good.into_iter().chain(outcome.err().map(Err))).boxed()
}

fn chunks(reader: impl AsyncRead + Unpin + Send + 'static, size: usize) -> Chunks {
    stream::try_unfold(reader, move |mut reader| async move {
        let mut bytes = Vec::with_capacity(size);
        Ok((reader.read_buf(&mut bytes).await? > 0).then_some((bytes, reader)))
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

pub fn socket_lines(socket: tokio::net::tcp::OwnedReadHalf, name: String) -> Feed {
    lines(chunks(socket, SOCKET_CHUNK), LONGEST_SOCKET_LINE, name)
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

/// Whether the process, or the system, has as many files open as it may.
pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    #[cfg(unix)]
    return matches!(
        rustix::io::Errno::from_io_error(error),
        Some(rustix::io::Errno::MFILE | rustix::io::Errno::NFILE)
    );
    #[cfg(not(unix))]
    return error.kind() == io::ErrorKind::OutOfMemory;
}

pub fn listen(address: std::net::SocketAddr, inbox: Arc<Inbox>) -> io::Result<(u16, Feed)> {
    const BACKLOG: u32 = 4096;
    let _context = runtime()?.enter();
    let socket = if address.is_ipv4() {
        tokio::net::TcpSocket::new_v4()?
    } else {
        tokio::net::TcpSocket::new_v6()?
    };
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    let listener = socket.listen(BACKLOG)?;
    let port = listener.local_addr()?.port();
    // A failed accept concerns one client, or passes when others leave, so it does not end the server.
    let accept = |(listener, inbox): (TcpListener, Arc<Inbox>)| async move {
        loop {
            match listener.accept().await {
                Ok((socket, _)) => break Some((Ok(vec![Item::Socket(socket)]), (listener, inbox))),
                Err(error) if is_out_of_descriptors(&error) => {
                    inbox.post(Key::new(), Event::OutOfDescriptors)
                }
                Err(_) => {}
            }
            tokio::time::sleep(ACCEPT_RETRY).await;
        }
    };
    Ok((port, stream::unfold((listener, inbox), accept).boxed()))
}

pub fn connect(host: String, port: u16) -> Feed {
    let connect = async move {
        let socket = TcpStream::connect((&*host, port)).await;
        socket
            .map(|socket| vec![Item::Socket(socket)])
            .map_err(|error| io_ball(&format!("connect to {host}:{port}"), error))
    };
    stream::once(connect).boxed()
}
