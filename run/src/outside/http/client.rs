//! Requests to other servers. A run keeps its connections open for the next.

use std::error::Error;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use entail_base::lock::locked;
use entail_lang::atom;
use futures::stream::{self, StreamExt};
use hyper::body::Incoming;
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Method, Response, StatusCode};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use rustc_hash::FxHashMap;
use tokio::time::timeout;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::Role;
use url::Url;

use super::body::{Outgoing, Received, Unread};
use super::message::{Channel, Content};
use super::settings::{Request, escaped};
use super::tls::{Trust, client_config};
use super::{head, websocket};
use crate::outside::tape::Tape;
use crate::outside::tasks::{Feed, Item, Task, io_ball, runtime};
use crate::outside::wakings;

/// An unused connection is closed after this long, which is before most servers would close it.
const KEEP_OPEN: Duration = Duration::from_secs(4);

type Client = hyper_util::client::legacy::Client<HttpsConnector<HttpConnector>, Outgoing>;
type Attempt<T> = Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Clone, Default)]
pub struct Clients(Arc<Mutex<FxHashMap<Trust, Client>>>);

impl Clients {
    /// Its one item is `response/3`.
    pub fn request(&self, request: Request) -> Feed {
        let (clients, patience) = (self.clone(), request.timeout);
        let doing = format!("{} {}", request.method.to_lowercase(), shown(&request.url));
        stream::once(async move {
            let item = within(patience, clients.fetch(request)).await;
            item.map(|item| vec![item]).map_err(|reason| io_ball(&doing, reason))
        })
        .boxed()
    }

    /// Opens a WebSocket, for as long as the task lives.
    pub fn websocket(&self, request: Request, mut channel: Channel) -> io::Result<Task> {
        let (clients, doing) = (self.clone(), format!("connect to {}", shown(&request.url)));
        let (patience, config) = (request.timeout, websocket::config(request.max_body_size));
        let work = async move {
            match within(patience, clients.upgrade(request)).await {
                Ok(socket) => {
                    let socket = WebSocketStream::from_raw_socket(
                        TokioIo::new(socket),
                        Role::Client,
                        config,
                    );
                    websocket::pump(socket.await, channel, patience, ()).await
                }
                Err(reason) => {
                    // The error comes first, or the program would take this for a peer that has closed.
                    channel.outgoing.failure = Some(io_ball(&doing, reason));
                    drop(channel.outgoing);
                    std::future::pending().await
                }
            }
        };
        Ok(Task::spawn_on(runtime()?, wakings::batched(work)))
    }

    async fn client(&self, trust: Trust) -> Attempt<Client> {
        if let Some(client) = locked(&self.0).get(&trust) {
            return Ok(client.clone());
        }
        let config = match trust.clone() {
            Trust::Nobody => client_config(&trust)?,
            trust => tokio::task::spawn_blocking(move || client_config(&trust)).await??,
        };
        let mut plain = HttpConnector::new();
        plain.enforce_http(false);
        plain.set_nodelay(true);
        let connector =
            HttpsConnectorBuilder::new().with_tls_config(config).https_or_http().enable_http1();
        let client = hyper_util::client::legacy::Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(KEEP_OPEN)
            .build(connector.wrap_connector(plain));
        Ok(locked(&self.0).entry(trust).or_insert(client).clone())
    }

    /// Sends a request, and follows its redirects.
    async fn send(&self, request: Request, more: HeaderMap) -> Attempt<Response<Incoming>> {
        let mut url = address_of(&request)?;
        let Request { mut content, authority, redirects, .. } = request;
        let mut method = Method::from_bytes(request.method.as_bytes())?;
        let mut headers =
            head::header_map(request.headers, &content).ok_or("a header cannot be sent")?;
        headers.extend(more);
        headers.entry(header::USER_AGENT).or_insert(HeaderValue::from_static("entail"));
        for _ in 0..=redirects {
            let trust = match url.scheme() {
                "https" => authority.clone().map_or(Trust::System, Trust::Authorities),
                "http" => Trust::Nobody,
                other => return Err(format!("the scheme {other} is not http or https").into()),
            };
            let again =
                if let Content::Whole(bytes) = &content { Some(bytes.clone()) } else { None };
            let mut sent = hyper::Request::new(Outgoing { _guard: (), content });
            let target = &url[..url::Position::AfterQuery];
            (*sent.method_mut(), *sent.uri_mut(), *sent.headers_mut()) =
                (method.clone(), target.parse()?, headers.clone());
            if matches!(method, Method::POST | Method::PUT)
                && again.as_ref().is_some_and(Vec::is_empty)
            {
                sent.headers_mut().insert(header::CONTENT_LENGTH, 0.into());
            }
            let response = self.client(trust).await?.request(sent).await?;
            let location = response.headers().get(header::LOCATION).filter(|_| redirects > 0);
            let Some(location) = location.map(|it| crate::outside::lines::as_text(it.as_bytes()))
            else {
                return Ok(response);
            };
            content = Content::Whole(match (response.status().as_u16(), again) {
                (301 | 302, Some(bytes)) if method != Method::POST => bytes,
                (307 | 308, Some(bytes)) => bytes,
                (301..=303, _) => {
                    method = if method == Method::HEAD { method } else { Method::GET };
                    [header::CONTENT_TYPE, header::CONTENT_LENGTH]
                        .iter()
                        .for_each(|it| _ = headers.remove(it));
                    Vec::new()
                }
                _ => return Ok(response),
            });
            let next = url.join(&location)?;
            if url.scheme() == "https" && next.scheme() != "https" {
                return Err("it redirects to an address without TLS".into());
            }
            if next.origin() != url.origin() {
                let private = [
                    header::AUTHORIZATION,
                    header::COOKIE,
                    header::PROXY_AUTHORIZATION,
                    header::HOST,
                ];
                private.iter().for_each(|name| _ = headers.remove(name));
            }
            url = next;
        }
        Err(format!("it redirects more than {redirects} times").into())
    }

    async fn fetch(&self, request: Request) -> Attempt<Item> {
        let (form, largest, patience) = (request.body_form, request.max_body_size, request.timeout);
        let (head, body) = self.send(request, HeaderMap::new()).await?.into_parts();
        let body = match Received::read(body, form, largest, patience, |_| true).await {
            Ok(body) => body,
            Err(Unread::Broken(error)) => return Err(error.into()),
            Err(Unread::TimedOut) => return Err("it timed out".into()),
            Err(_) => return Err(format!("its body is larger than {largest} bytes").into()),
        };
        let (mut tape, mut parts) = (Tape::default(), Vec::new());
        tape.integer(head.status.as_u16().into());
        head::write_headers(&mut tape, &head.headers);
        body.write(&mut tape, &mut parts, true);
        tape.compound(atom!("response"), 3);
        tape.end_term();
        Ok(Item::Open(tape, parts))
    }

    async fn upgrade(&self, mut request: Request) -> Attempt<hyper::upgrade::Upgraded> {
        if let Some(rest) = request.url.strip_prefix("ws") {
            request.url = format!("http{rest}");
        }
        let (key, mut headers) = (generate_key(), websocket::upgrade_headers());
        headers.insert(header::SEC_WEBSOCKET_KEY, key.parse()?);
        let response = self.send(request, headers).await?;
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Err(format!("the server answered {}", response.status()).into());
        }
        let accepted = response.headers().get(header::SEC_WEBSOCKET_ACCEPT);
        if accepted.is_none_or(|it| *it != derive_accept_key(key.as_bytes())) {
            return Err("the server's handshake is wrong".into());
        }
        Ok(hyper::upgrade::on(response).await?)
    }
}

/// The error is the reason with all its causes.
async fn within<T>(
    patience: Duration,
    work: impl Future<Output = Attempt<T>>,
) -> Result<T, String> {
    let outcome = timeout(patience, work).await;
    outcome.map_err(|_| format!("it timed out after {} ms", patience.as_millis()))?.map_err(
        |error| {
            let causes = std::iter::successors(Some(&*error as &dyn Error), |&it| it.source());
            // The outermost of the pool's errors names only a stage.
            let causes =
                causes.map(|it| it.to_string()).filter(|it| !it.starts_with("client error"));
            causes.collect::<Vec<_>>().join(": ")
        },
    )
}

/// A URL for a message, without a query or a password, which may be secrets.
fn shown(url: &str) -> String {
    let url = url.split(['?', '#']).next().unwrap_or_default();
    let known = Url::parse(url).ok().filter(|it| it.password().is_some());
    let without = known.map(|it| format!("{}://{}", it.scheme(), &it[url::Position::BeforeHost..]));
    head::without_controls(without.as_deref().unwrap_or(url)).into_owned()
}

fn address_of(request: &Request) -> Attempt<Url> {
    // The parser would drop line ends and tabs, and so change the text.
    let mut url = Url::parse(&head::without_controls(&request.url))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("a name and a password belong in an authorization header".into());
    }
    for segment in &request.segments {
        if matches!(segment.as_str(), "" | "." | "..") {
            return Err(format!("{segment:?} cannot be a segment of a path").into());
        }
        url.set_path(&format!("{}/{}", url.path().trim_end_matches('/'), escaped(segment)));
    }
    if !request.query.is_empty() {
        url.query_pairs_mut().extend_pairs(&request.query);
    }
    Ok(url)
}
