//! A server: accepts connections, and gives their requests as a feed.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, ready};

use entail_lang::atom;
use futures::stream::{self, StreamExt};
use hyper::{Method, header};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::connection::{self, Arrival, LINGER, Shared};
use super::message::{Content, Reply};
use super::settings::{Pages, ServerSettings};
use super::{head, tls};
use crate::outside::sockets::{Listener, descriptor_limit};
use crate::outside::tape::Tape;
use crate::outside::tasks::{Attached, Feed, Item, Task, runtime};
use crate::outside::{Inbox, wakings};

/// Dropping it closes its port. Its connections then finish the requests that they have, and take no more.
pub struct Server {
    _accepting: Task,
    _is_listening: watch::Sender<()>,
    arrivals: mpsc::Receiver<Arrival>,
}

impl Server {
    fn new(listener: Listener, settings: ServerSettings, inbox: Arc<Inbox>) -> io::Result<Server> {
        let acceptor = settings.identity.as_ref().map(tls::acceptor).transpose()?;
        // Some descriptors must be left, to tell the clients that are too many.
        let affordable = descriptor_limit() - descriptor_limit() / 8;
        let most = settings.max_connections.min(affordable).min(Semaphore::MAX_PERMITS);
        let (places, (sender, arrivals)) = (Arc::new(Semaphore::new(most)), mpsc::channel(most));
        let (_is_listening, is_listening) = watch::channel(());
        let shared = Arc::new(Shared {
            settings,
            inbox,
            arrivals: sender,
            is_listening,
            bytes_of_bodies: 0.into(),
        });
        let _accepting = Task::spawn_on(runtime()?, async move {
            loop {
                let (socket, peer) = listener.accept(&shared.inbox).await;
                start(
                    socket,
                    peer,
                    shared.clone(),
                    acceptor.clone(),
                    places.clone().try_acquire_owned().ok(),
                );
            }
        });
        Ok(Server { _accepting, _is_listening, arrivals })
    }

    /// The items of its feed are `request/4`.
    pub fn start(
        listener: Listener,
        settings: ServerSettings,
        inbox: Arc<Inbox>,
    ) -> io::Result<Feed> {
        let (most, mut server) = (settings.batch, Server::new(listener, settings, inbox)?);
        let next = move |context: &mut Context<'_>| {
            let (server, mut batch) = (&mut server, Vec::new());
            while batch.is_empty()
                && ready!(server.arrivals.poll_recv_many(context, &mut batch, most)) > 0
            {
                // A client that has been told 503 must not have its request carried out later.
                batch.retain(|arrival| arrival.exchange.is_awaited());
            }
            let (mut tape, mut parts) = (Tape::default(), Vec::new());
            batch.into_iter().for_each(|arrival| write_request(&mut tape, &mut parts, arrival));
            (!tape.is_empty()).then(|| Ok(vec![Item::Open(tape, parts)])).into()
        };
        Ok(stream::poll_fn(next).boxed())
    }

    /// Serves read-only pages to this machine, until the task is dropped.
    pub fn of_pages(listener: Listener, pages: Pages) -> io::Result<Task> {
        let settings =
            ServerSettings { max_body_size: 0, max_connections: 64, ..ServerSettings::default() };
        let mut server = Server::new(listener, settings, Arc::default())?;
        Ok(Task::spawn_on(runtime()?, async move {
            let server = &mut server;
            while let Some(Arrival { head, mut exchange, .. }) = server.arrivals.recv().await {
                let host = head.headers.get(header::HOST).and_then(|host| host.to_str().ok());
                if !host.is_some_and(is_loopback) {
                    exchange.answer(Reply::Refusal(403));
                } else if ![Method::GET, Method::HEAD].contains(&head.method) {
                    exchange.answer(Reply::Refusal(405));
                } else {
                    let page = pages(head.uri.path());
                    tokio::spawn(async move {
                        exchange.answer(page.await.map_or(Reply::Refusal(404), reply_with))
                    });
                }
            }
        }))
    }
}

/// Another name may be one that a foreign page has pointed at this machine. The port is free, for tunnels.
fn is_loopback(host: &str) -> bool {
    let is_port = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let name = host.rsplit_once(':').filter(|it| is_port(it.1)).map_or(host, |it| it.0);
    ["localhost", "127.0.0.1", "[::1]"].iter().any(|known| name.eq_ignore_ascii_case(known))
}

fn reply_with(page: super::Page) -> Reply {
    let policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";
    let headers = [
        ("content-type", page.content_type),
        ("content-security-policy", policy),
        ("x-content-type-options", "nosniff"),
        ("cache-control", "no-store"),
    ];
    Reply::Response(
        200,
        headers.map(|(name, value)| (name.into(), value.into())).into(),
        Content::Whole(page.text.into()),
    )
}

/// Gives a connection its task. One without a place is only refused.
fn start(
    socket: TcpStream,
    peer: SocketAddr,
    server: Arc<Shared>,
    acceptor: Option<TlsAcceptor>,
    place: Option<OwnedSemaphorePermit>,
) {
    async fn go_on<S>(
        socket: S,
        peer: SocketAddr,
        server: Arc<Shared>,
        place: Option<OwnedSemaphorePermit>,
    ) where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        match place {
            Some(place) => {
                Box::pin(connection::serve(socket, peer.to_string().into(), server, place)).await
            }
            None => Box::pin(connection::close(socket, Some(503))).await,
        }
    }

    _ = socket.set_nodelay(true);
    let Some(acceptor) = acceptor else {
        return drop(tokio::spawn(wakings::batched(go_on(socket, peer, server, place))));
    };
    tokio::spawn(wakings::batched(async move {
        let patience = if place.is_some() { server.settings.idle_timeout } else { LINGER };
        if let Ok(Ok(socket)) = Box::pin(timeout(patience, acceptor.accept(socket))).await {
            go_on(Box::new(socket), peer, server, place).await;
        }
    }));
}

/// Writes `request(Method, Path, Details, Response)`.
fn write_request(tape: &mut Tape, parts: &mut Vec<Attached>, arrival: Arrival) {
    let Arrival { head, body, peer, exchange, .. } = arrival;
    let method = match head.method {
        Method::GET => atom!("get"),
        Method::POST => atom!("post"),
        Method::PUT => atom!("put"),
        other => tape.name(&other.as_str().to_ascii_lowercase()),
    };
    tape.atom(method);
    let segments = head::segments(head.uri.path()).flatten().map(|it| tape.string(&it)).count();
    tape.list(segments);
    head::write_pairs(
        tape,
        url::form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes()),
    );
    tape.compound(atom!("query"), 1);
    head::write_headers(tape, &head.headers);
    tape.compound(atom!("headers"), 1);
    // An error would be the whole server's.
    body.write(tape, parts, false);
    tape.compound(atom!("body"), 1);
    tape.string(&peer);
    tape.compound(atom!("peer"), 1);
    tape.list(4);
    tape.variable();
    parts.push(Attached::Exchange(exchange));
    tape.compound(atom!("request"), 4);
    tape.end_term();
}
