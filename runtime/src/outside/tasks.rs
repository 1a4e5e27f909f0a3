//! The tasks that read and write, on a tokio runtime that all engines share. Its one thread starts
//! when a program first needs it.

use std::io::{self, BufRead};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use futures::stream::{self, BoxStream, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Handle};

use super::lines::LineDecoder;
use super::{Event, Inbox, Key, Outflow};
use crate::value::Value;

/// The most that one batch reads of a file, and of a socket, of which there may be thousands.
const FILE_CHUNK: usize = 64 << 10;
const SOCKET_CHUNK: usize = 4 << 10;
/// A peer cannot make the program hold a longer line than this.
const LONGEST_SOCKET_LINE: usize = 1 << 20;
/// A listener that has run out of descriptors tries again after this long.
const ACCEPT_RETRY: Duration = Duration::from_millis(50);

pub enum Item {
    Value(Value),
    Socket(TcpStream),
}

/// Batches of an input. An error is the ball to throw, and ends it.
pub type Feed = BoxStream<'static, Result<Vec<Item>, Value>>;

/// Dropping it stops the task.
pub struct Task(Option<tokio::task::AbortHandle>);

impl Task {
    pub const NONE: Task = Task(None);

    pub fn spawn_on(handle: &Handle, future: impl Future<Output = ()> + Send + 'static) -> Task {
        Task(Some(handle.spawn(future).abort_handle()))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.iter().for_each(|handle| handle.abort());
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
            Task::NONE
        }
    }
}

pub(super) fn read(key: Key, mut feed: Feed, inbox: Arc<Inbox>) -> Task {
    report(key, inbox, async move {
        match feed.next().await {
            Some(Ok(items)) => Event::Batch(items, feed),
            Some(Err(ball)) => Event::Failed(ball),
            None => Event::Ended,
        }
    })
}

/// Writes each value, which is a string, as a line.
pub fn write_lines(
    key: Key,
    inbox: Arc<Inbox>,
    mut values: Outflow,
    mut writer: impl AsyncWrite + Unpin + Send + 'static,
    name: String,
) -> Task {
    let (listener, write) = (inbox.clone(), async move |values: &mut Outflow| {
        while let Some(batch) = values.next().await {
            let mut bytes = Vec::new();
            for value in batch {
                if let Value::String(line) = value {
                    bytes.extend_from_slice(line.as_bytes());
                    bytes.push(b'\n');
                }
            }
            writer.write_all(&bytes).await?;
            writer.flush().await?;
        }
        // A peer that has had everything and gone is no error.
        writer.shutdown().await.or_else(|error| {
            if error.kind() == io::ErrorKind::NotConnected { Ok(()) } else { Err(error) }
        })
    });
    report(key, inbox, async move {
        let mut write = write;
        if let Err(error) = write(&mut values).await {
            // Before the values are dropped, which would let the run end.
            listener.post(key, Event::Failed(io_ball(&format!("write to {name}"), error)));
        }
        Event::Ended
    })
}

/// The lines of the bytes that `chunks` gives.
fn lines(
    chunks: impl futures::Stream<Item = io::Result<Vec<u8>>> + Send + 'static,
    longest: usize,
    name: String,
) -> Feed {
    let mut decoder = LineDecoder::new(longest);
    let decoded = chunks.map(Some).chain(stream::iter([None])).map(move |chunk| {
        let lines = chunk.transpose().and_then(|chunk| decoder.decode(chunk.as_deref()));
        let lines = lines.map_err(|error| io_ball(&format!("read {name}"), error))?;
        Ok(lines.into_iter().map(|line| Item::Value(Value::String(line))).collect::<Vec<_>>())
    });
    decoded.filter(|batch| std::future::ready(!batch.as_ref().is_ok_and(Vec::is_empty))).boxed()
}

fn chunks(
    reader: impl AsyncRead + Unpin + Send,
    size: usize,
) -> impl futures::Stream<Item = io::Result<Vec<u8>>> + Send {
    stream::try_unfold(reader, move |mut reader| async move {
        let mut bytes = Vec::with_capacity(size);
        Ok((reader.read_buf(&mut bytes).await? > 0).then_some((bytes, reader)))
    })
}

pub fn file_lines(file: std::fs::File, name: String) -> Feed {
    lines(chunks(tokio::fs::File::from_std(file), FILE_CHUNK), usize::MAX, name)
}

pub fn socket_lines(socket: tokio::net::tcp::OwnedReadHalf, name: String) -> Feed {
    lines(chunks(socket, SOCKET_CHUNK), LONGEST_SOCKET_LINE, name)
}

/// It reads through the process's own buffer, which `read/1` and its kin share.
pub fn stdin_lines() -> Feed {
    let read = || {
        let mut input = io::stdin().lock();
        let bytes = input.fill_buf()?.to_vec();
        input.consume(bytes.len());
        Ok((!bytes.is_empty()).then_some((bytes, ())))
    };
    let chunks =
        stream::try_unfold((), move |()| async move { tokio::task::spawn_blocking(read).await? });
    lines(chunks, usize::MAX, "the standard input".into())
}

/// The same items, in batches of one.
pub fn one_by_one(feed: Feed) -> Feed {
    feed.flat_map(|batch| {
        stream::iter(batch.map_or_else(
            |ball| vec![Err(ball)],
            |items| items.into_iter().map(|item| Ok(vec![item])).collect(),
        ))
    })
    .boxed()
}

pub fn listen(address: std::net::SocketAddr) -> io::Result<(u16, Feed)> {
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
    let accept = |listener: TcpListener| async move {
        loop {
            match listener.accept().await {
                Ok((socket, _)) => break Some((Ok(vec![Item::Socket(socket)]), listener)),
                Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
            }
        }
    };
    Ok((port, stream::unfold(listener, accept).boxed()))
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
