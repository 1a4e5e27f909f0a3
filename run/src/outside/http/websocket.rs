//! WebSockets: the handshake, and moving messages between a socket and two streams.

use std::pin::pin;
use std::time::Duration;

use entail_base::value::Value;
use futures::future::{Either, select};
use futures::{Sink, SinkExt, Stream, StreamExt};
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::http::request::Parts;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use super::head::has_word;
use super::message::{Channel, Sending};
use super::settings::ServerSettings;
use crate::outside::lines::{as_codes, of_codes};

/// How long a peer has to answer a close, and a program to end its stream once its peer has gone.
const GRACE: Duration = Duration::from_secs(1);
/// There may be thousands of connections, and few of them busy.
const BUFFER: usize = 4 << 10;

/// What a server must answer, if this is a request for a WebSocket.
pub fn accept_key(request: &Parts) -> Option<HeaderValue> {
    let (headers, key) = (&request.headers, request.headers.get(header::SEC_WEBSOCKET_KEY)?);
    let is_upgrade = request.method == hyper::Method::GET
        && has_word(headers, header::CONNECTION, "upgrade")
        && has_word(headers, header::UPGRADE, "websocket")
        && has_word(headers, header::SEC_WEBSOCKET_VERSION, "13");
    is_upgrade.then(|| derive_accept_key(key.as_bytes()).try_into().ok())?
}

pub fn upgrade_headers() -> HeaderMap {
    let headers = [
        (header::CONNECTION, "upgrade"),
        (header::UPGRADE, "websocket"),
        (header::SEC_WEBSOCKET_VERSION, "13"),
    ];
    headers.into_iter().map(|(name, value)| (name, HeaderValue::from_static(value))).collect()
}

pub fn config(largest: usize) -> Option<WebSocketConfig> {
    let config = WebSocketConfig::default().read_buffer_size(BUFFER).write_buffer_size(4 * BUFFER);
    Some(config.max_message_size(Some(largest)).max_frame_size(Some(largest)))
}

/// `early` has come with the request. `place` is given up with the socket.
pub async fn serve(
    socket: impl AsyncRead + AsyncWrite + Unpin,
    early: Vec<u8>,
    channel: Channel,
    settings: &ServerSettings,
    place: impl Send,
) {
    let config = config(settings.max_body_size);
    let socket = WebSocketStream::from_partially_read(socket, early, Role::Server, config).await;
    pump(socket, channel, settings.idle_timeout, place).await
}

/// Runs until both streams have ended. A peer that is silent for `patience`, in spite of pings, has left.
pub async fn pump(
    socket: WebSocketStream<impl AsyncRead + AsyncWrite + Unpin>,
    Channel { incoming, is_read, mut outgoing }: Channel,
    patience: Duration,
    place: impl Send,
) {
    let (mut sink, source) = socket.split();
    let close = |code| Message::Close(Some(CloseFrame { code, reason: "".into() }));
    {
        let mut reading = pin!(read(source, incoming, patience));
        let first =
            match select(&mut reading, pin!(write(&mut sink, &mut outgoing, patience))).await {
                Either::Left((code, _)) => Either::Left(code),
                Either::Right((code, _)) => Either::Right(code),
            };
        match first {
            Either::Left(code) => _ = timeout(GRACE, sink.send(close(code))).await,
            Either::Right(code) => {
                _ = timeout(GRACE, futures::future::join(sink.send(close(code)), reading)).await
            }
        }
    }
    drop((sink, place));
    // A handler may still answer the last messages, and is not stopped for that.
    let grace = pin!(async {
        _ = is_read.await;
        tokio::time::sleep(GRACE).await
    });
    let discard = pin!(async {
        while outgoing.next().await.is_some() {
            // An endless writer is then held back for most of the time.
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    });
    select(discard, grace).await;
}

/// Returns the code to close with.
async fn read(
    mut source: impl Stream<Item = Result<Message, Error>> + Unpin,
    incoming: mpsc::Sender<Value>,
    patience: Duration,
) -> CloseCode {
    loop {
        let value = match timeout(patience, source.next()).await {
            Ok(Some(Ok(Message::Text(text)))) => Value::String(text.to_string()),
            Ok(Some(Ok(Message::Binary(bytes)))) => {
                Value::compound("bytes", [Value::String(as_codes(&bytes).into_owned())])
            }
            Ok(Some(Ok(_))) => continue,
            Ok(None) => return CloseCode::Normal,
            Ok(Some(Err(Error::Capacity(_)))) => return CloseCode::Size,
            Ok(Some(Err(Error::Utf8(_)))) => return CloseCode::Invalid,
            Ok(Some(Err(_))) => return CloseCode::Protocol,
            Err(_) => return CloseCode::Away,
        };
        // What nobody can read is thrown away, so that pings and a close are still seen.
        _ = incoming.send(value).await;
    }
}

/// Returns the code to close with.
async fn write(
    sink: &mut (impl Sink<Message> + Unpin),
    outgoing: &mut Sending,
    patience: Duration,
) -> CloseCode {
    let mut next_ping = Instant::now() + patience / 2;
    loop {
        let mut batch = match timeout_at(next_ping, outgoing.next()).await {
            Ok(None) if outgoing.is_complete() => return CloseCode::Normal,
            Ok(None) => return CloseCode::Error,
            Ok(Some(batch)) => Vec::from_iter(batch.into_iter().map(message_of)),
            Err(_) => Vec::new(),
        };
        if Instant::now() >= next_ping {
            batch.push(Message::Ping(Default::default()));
            next_ping = Instant::now() + patience / 2;
        }
        let mut messages = futures::stream::iter(batch).map(Ok);
        if !timeout(patience, sink.send_all(&mut messages)).await.is_ok_and(|sent| sent.is_ok()) {
            return CloseCode::Away;
        }
    }
}

fn message_of(value: Value) -> Message {
    match value {
        Value::String(text) => Message::text(text),
        Value::Compound(_, ref parts) if let [Value::String(codes)] = &parts[..] => {
            Message::binary(of_codes(codes).unwrap_or_default().into_owned())
        }
        other => Message::text(other.to_string()),
    }
}
