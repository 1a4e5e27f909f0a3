//! One connection of a server, from its first request to its close.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use entail_base::lock::locked;
use futures::FutureExt;
use futures::future::poll_fn;
use hyper::body::Incoming;
use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::{Response, StatusCode, Version};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep, timeout};

use super::body::{Outgoing, Received, Unread};
use super::message::{Channel, Content, Exchange, Reply};
use super::progress::{Overdue, Phase, Progress, Responding, Watched};
use super::settings::ServerSettings;
use super::{head, websocket};
use crate::outside::{Debt, Inbox};

/// How long a client is given to read the last of a connection.
pub const LINGER: Duration = Duration::from_secs(1);
/// The bodies that a server is reading, or has queued, may take this much together, or else four of the largest.
const MOST_BYTES_OF_BODIES: usize = 256 << 20;

/// What the connections of a server share.
pub struct Shared {
    pub settings: ServerSettings,
    pub inbox: Arc<Inbox>,
    pub arrivals: mpsc::Sender<Arrival>,
    /// It is closed when the listener is.
    pub is_listening: watch::Receiver<()>,
    pub bytes_of_bodies: AtomicUsize,
}

/// A request on its way to the program.
pub struct Arrival {
    pub head: Parts,
    pub body: Received,
    pub peer: Arc<str>,
    pub exchange: Exchange,
    _room: Room,
}

/// A body's share of [`MOST_BYTES_OF_BODIES`].
struct Room(Arc<Shared>, usize);

impl Room {
    fn grow(&mut self, bytes: usize) -> bool {
        self.1 += bytes;
        let most = MOST_BYTES_OF_BODIES.max(self.0.settings.max_body_size.saturating_mul(4));
        self.0.bytes_of_bodies.fetch_add(bytes, Relaxed) + bytes <= most
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        self.0.bytes_of_bodies.fetch_sub(self.1, Relaxed);
    }
}

struct Connection {
    server: Arc<Shared>,
    peer: Arc<str>,
    progress: Progress,
    /// What it becomes once hyper has sent the response that says so.
    upgrade: Mutex<Option<Channel>>,
}

impl Connection {
    /// Gives the program a request, and waits for its reply. The error is a status.
    async fn ask(&self, head: Parts, body: Incoming) -> Result<(Reply, Debt), u16> {
        let (server, settings) = (&self.server, &self.server.settings);
        let hosts = head.headers.get_all(header::HOST).iter().count();
        if hosts > 1
            || hosts == 0 && head.version == Version::HTTP_11
            || head::segments(head.uri.path()).any(|segment| segment.is_none())
        {
            return Err(400);
        }
        let (mut room, largest) = (Room(server.clone(), 0), settings.max_body_size);
        let body = Received::read(body, settings.body_form, largest, settings.idle_timeout, |it| {
            room.grow(it)
        });
        let body = body.await.map_err(|unread| match unread {
            Unread::TooLarge => 413_u16,
            Unread::NoRoom => 503,
            Unread::TimedOut => 408,
            Unread::Broken(_) => 400,
        })?;
        self.progress.enter(Phase::Answering);
        let (exchange, reply) = Exchange::new(server.inbox.clone(), settings.when_full);
        // One that does not fit is dropped, and so refused.
        _ = server.arrivals.try_send(Arrival {
            head,
            body,
            peer: self.peer.clone(),
            exchange,
            _room: room,
        });
        timeout(settings.response_timeout, reply).await.ok().and_then(Result::ok).ok_or(503)
    }

    async fn respond(
        self: Arc<Self>,
        request: hyper::Request<Incoming>,
    ) -> Response<Outgoing<Responding>> {
        let (head, body) = request.into_parts();
        let accept_key = websocket::accept_key(&head);
        let (reply, debt) = match self.ask(head, body).await {
            Ok((reply, debt)) => (reply, Some(debt)),
            Err(code) => (Reply::Refusal(code), None),
        };
        let response = match (reply, accept_key) {
            (Reply::Response(code, headers, content), _) => {
                match head::header_map(headers, &content) {
                    Some(headers) => response(code, headers, content),
                    None => refusal(500),
                }
            }
            (Reply::WebSocket(channel), Some(key)) => {
                *locked(&self.upgrade) = Some(channel);
                let mut headers = websocket::upgrade_headers();
                headers.insert(header::SEC_WEBSOCKET_ACCEPT, key);
                response(101, headers, Content::Whole(Vec::new()))
            }
            (Reply::WebSocket(mut channel), None) => {
                channel.outgoing.is_vital = false;
                let mut refusal = refusal(426);
                refusal.headers_mut().extend(websocket::upgrade_headers());
                refusal
            }
            (Reply::Refusal(code), _) => refusal(code),
        };
        // A stream is an output, which says for itself whether the run must wait for it.
        let debt = debt.filter(|_| matches!(response.body(), Content::Whole(_)));
        let _guard =
            Responding { progress: self.progress.clone(), inbox: self.server.inbox.clone(), debt };
        response.map(|content| Outgoing { _guard, content })
    }
}

fn response(code: u16, headers: header::HeaderMap, content: Content) -> Response<Content> {
    let mut response = Response::new(content);
    *response.status_mut() =
        StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    *response.headers_mut() = headers;
    response
}

fn reason(code: u16) -> &'static str {
    StatusCode::from_u16(code).ok().and_then(|it| it.canonical_reason()).unwrap_or_default()
}

fn refusal(code: u16) -> Response<Content> {
    let mut headers = header::HeaderMap::new();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    if matches!(code, 400 | 408 | 413) {
        headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response(code, headers, Content::Whole(format!("{}\n", reason(code)).into()))
}

/// Ends a connection, with a last refusal if there is one. To close a socket that has unread input would
/// reset it, and the client could lose its answer.
pub async fn close(mut socket: impl AsyncRead + AsyncWrite + Unpin, refusal: Option<u16>) {
    let farewell = async {
        if let Some(code) = refusal {
            let text = format!(
                "HTTP/1.1 {code} {}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n",
                reason(code)
            );
            socket.write_all(text.as_bytes()).await?;
        }
        socket.shutdown().await?;
        tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
    };
    _ = timeout(LINGER, farewell).await;
}

/// Serves a connection to its end. `place` is its place among those that the server may have.
pub async fn serve<S>(socket: S, peer: Arc<str>, server: Arc<Shared>, place: impl Send)
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let (progress, settings) = (Progress::new(), &server.settings);
    let connection = Arc::new(Connection {
        server: server.clone(),
        peer,
        progress: progress.clone(),
        upgrade: Mutex::default(),
    });
    let service = hyper::service::service_fn(|request| {
        progress.enter(Phase::Reading);
        Box::pin(connection.clone().respond(request).map(Ok::<_, Infallible>))
    });
    let mut http = http1::Builder::new()
        .header_read_timeout(None)
        .max_header_size(settings.max_header_size)
        .max_buf_size(settings.max_header_size.max(256 << 10))
        .serve_connection(TokioIo::new(Watched { socket, progress: progress.clone() }), service);
    let mut is_listening = server.is_listening.clone();
    let (mut stopping, mut alarm) =
        (pin!(is_listening.changed().fuse()), pin!(sleep(settings.idle_timeout)));
    let overdue = poll_fn(|context| {
        if stopping.as_mut().poll(context).is_ready() {
            Pin::new(&mut http).graceful_shutdown();
        }
        loop {
            // Hyper can be done with a response that it has not sent whole. Another poll sends more.
            if let Poll::Ready(ending) = http.poll_without_shutdown(context)
                && (ending.is_err() || !progress.is_blocked())
            {
                return Poll::Ready(None);
            }
            let Some((deadline, overdue)) = progress.deadline(settings.idle_timeout) else {
                return Poll::Pending;
            };
            // Deadlines mostly move away, so the alarm is left to go off early.
            if deadline < alarm.deadline() || alarm.is_elapsed() {
                alarm.as_mut().reset(deadline);
            }
            std::task::ready!(alarm.as_mut().poll(context));
            match overdue {
                _ if deadline > Instant::now() => {}
                Overdue::ShowEnd => progress.show_end(),
                _ => return Poll::Ready(Some(overdue)),
            }
        }
    })
    .await;
    let http1::Parts { io, read_buf, .. } = http.into_parts();
    let (socket, upgrade) = (io.into_inner().socket, locked(&connection.upgrade).take());
    // With it go the debts of what could not be sent.
    drop((connection, progress));
    match upgrade {
        Some(channel) => {
            Box::pin(websocket::serve(socket, read_buf.into(), channel, settings, place)).await
        }
        None => {
            drop(place);
            Box::pin(close(socket, (overdue == Some(Overdue::RefuseSlowRequest)).then_some(408)))
                .await
        }
    }
}
