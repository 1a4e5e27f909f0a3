//! Reaching a server, and doing things again while it is away.

use std::fmt::Display;
use std::time::Duration;

use async_nats::jetstream::{self, Context};
use async_nats::{Client, ConnectOptions, Event, ServerAddr};
use futures::future::{Either, select};
use percent_encoding::percent_decode_str;
use tokio::sync::{OnceCell, watch};
use tokio::time::{sleep, timeout};

use crate::cluster::{Attempt, MOST_UNREAD, Server, Warner};

/// For the first connection, and for each reply of the server.
const DEADLINE: Duration = Duration::from_secs(4);
/// A server that has been reached may then be away for this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// A connection that goes silent is noticed after a few of these.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const RETRY_DELAY: Duration = Duration::from_millis(200);
/// So many failures in a row, with the connection up, are not the connection's.
const MOST_FAILURES: u32 = 5;

#[derive(Clone, Copy, Default)]
struct Status {
    is_lost: bool,
    losses: u64,
    /// Whether a slow subscriber has been reported.
    has_dropped: bool,
}

pub struct Connection {
    server: Server,
    /// The hosts and ports alone, for messages.
    address: String,
    pub warner: Warner,
    client: OnceCell<(Client, Context)>,
    status: watch::Sender<Status>,
}

/// The servers of a URL, and what comes before the first's `@`. That is cut off before anything
/// is parsed, so that no part of a password can be taken for a host and shown.
fn parse(url: &str) -> Attempt<(Vec<ServerAddr>, Option<&str>)> {
    let (mut servers, mut secret, mut rest) = (Vec::new(), None, url.trim());
    while !rest.is_empty() {
        let next = [",nats://", ",tls://"].iter().filter_map(|start| rest.find(start)).min();
        let (one, others) = next.map_or((rest, ""), |comma| (&rest[..comma], &rest[comma + 1..]));
        let (scheme, one) = one.split_once("://").unwrap_or(("nats", one));
        let (user, hosts) =
            one.rsplit_once('@').map_or((None, one), |(user, hosts)| (Some(user), hosts));
        for host in hosts.split(',') {
            let address = format!("{scheme}://{host}")
                .parse()
                .ok()
                .filter(|_| matches!(scheme, "nats" | "tls"));
            servers.push(
                address.ok_or("the NATS URL is not like nats://HOST:PORT or tls://HOST:PORT")?,
            );
        }
        (secret, rest) = (secret.or(user), others);
    }
    if servers.is_empty() { Err("the NATS URL is empty".into()) } else { Ok((servers, secret)) }
}

/// The first of two to end.
pub async fn race<T>(left: impl Future<Output = T>, right: impl Future<Output = T>) -> T {
    match select(std::pin::pin!(left), std::pin::pin!(right)).await {
        Either::Left((result, _)) | Either::Right((result, _)) => result,
    }
}

impl Connection {
    pub fn new(server: Server, warner: Warner) -> Connection {
        let servers =
            parse(server.url.as_deref().unwrap_or_default()).map(|it| it.0).unwrap_or_default();
        let address =
            Vec::from_iter(servers.iter().map(|it| format!("{}:{}", it.host(), it.port())))
                .join(", ");
        Connection {
            server,
            address,
            warner,
            client: OnceCell::new(),
            status: watch::Sender::default(),
        }
    }

    pub fn address(&self) -> String {
        self.address.clone()
    }

    pub async fn client(&self) -> Attempt<&Client> {
        Ok(&self.client.get_or_try_init(|| self.open()).await?.0)
    }

    pub async fn jetstream(&self) -> Attempt<&Context> {
        let (client, context) = self.client.get_or_try_init(|| self.open()).await?;
        if !client.server_info().jetstream {
            return Err(format!(
                "the NATS server at {} has no JetStream: start it with `-js`",
                self.address()
            ));
        }
        Ok(context)
    }

    async fn open(&self) -> Attempt<(Client, Context)> {
        let (servers, secret) = parse(self.server.url.as_deref().unwrap_or_default())?;
        let connect = self.options(secret).await?.connect(servers);
        let reason = match timeout(DEADLINE, connect).await {
            Ok(Ok(client)) => {
                let mut context = jetstream::new(client.clone());
                context.set_timeout(DEADLINE);
                return Ok((client, context));
            }
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no reply within {} s", DEADLINE.as_secs()),
        };
        Err(format!("the NATS server at {} is unreachable or refuses us: {reason}", self.address()))
    }

    async fn options(&self, secret: Option<&str>) -> Attempt<ConnectOptions> {
        let (status, warner, address) = (self.status.clone(), self.warner.clone(), self.address());
        let mut options = ConnectOptions::new()
            .name("entail")
            .ping_interval(PING_INTERVAL)
            .subscription_capacity(MOST_UNREAD)
            .reconnect_delay_callback(|attempts| {
                RETRY_DELAY * attempts.saturating_sub(1).min(5) as u32
            })
            .event_callback(move |event| {
                notice(event, &status, &warner, &address);
                std::future::ready(())
            });
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        options = match secret.map(|secret| secret.split_once(':').ok_or(secret)) {
            Some(Ok((user, password))) => {
                options.user_and_password(decoded(user), decoded(password))
            }
            Some(Err(token)) => options.token(decoded(token)),
            None => options,
        };
        if let Some(path) = &self.server.credentials {
            // Only the kind of error, since its text might quote the file.
            let unreadable = |error: std::io::Error| {
                format!(
                    "the NATS credentials in {} cannot be used: {}",
                    path.display(),
                    error.kind()
                )
            };
            options = options.credentials_file(path).await.map_err(unreadable)?;
        }
        if let Some(path) = self.server.authority.clone() {
            options = options.add_root_certificates(path).require_tls(true);
        }
        if let Some((certificate, key)) = self.server.identity.clone() {
            options = options.add_client_certificate(certificate, key).require_tls(true);
        }
        Ok(options)
    }

    /// Ends, with the reason, once the server has been away for too long.
    pub fn abandoned(&self) -> impl Future<Output = String> + Send + use<> {
        let (mut status, address) = (self.status.subscribe(), self.address());
        async move {
            while status.wait_for(|it| it.is_lost).await.is_ok() {
                if timeout(PATIENCE, status.wait_for(|it| !it.is_lost)).await.is_err() {
                    break;
                }
            }
            format!("the NATS server at {address} has been away for {} s", PATIENCE.as_secs())
        }
    }

    /// Ends when the connection is next lost, and with it whatever was under way.
    pub fn interrupted(&self) -> impl Future<Output = ()> + Send + use<> {
        let mut status = self.status.subscribe();
        let losses = status.borrow().losses;
        async move { drop(status.wait_for(|it| it.losses != losses).await) }
    }

    /// For what the client itself holds back while the server is away.
    pub async fn patiently<T, E: Display>(
        &self,
        action: impl Future<Output = Result<T, E>>,
    ) -> Attempt<T> {
        race(async { action.await.map_err(|error| error.to_string()) }, async {
            Err(self.abandoned().await)
        })
        .await
    }

    /// Does something until it succeeds, which must therefore be harmless to repeat.
    pub async fn persistently<T, E: Display, F>(&self, mut action: impl FnMut() -> F) -> Attempt<T>
    where
        F: Future<Output = Result<T, E>>,
    {
        let (mut status, mut failures) = (self.status.subscribe(), 0);
        loop {
            self.patiently(async { status.wait_for(|it| !it.is_lost).await.map(drop) }).await?;
            let interrupted = self.interrupted();
            match race(async { Some(action().await) }, async {
                interrupted.await;
                None
            })
            .await
            {
                Some(Ok(result)) => return Ok(result),
                Some(Err(error)) if failures + 1 == MOST_FAILURES => return Err(error.to_string()),
                Some(Err(_)) => failures += 1,
                None => failures = 0,
            }
            sleep(RETRY_DELAY * failures).await;
        }
    }
}

fn notice(event: Event, status: &watch::Sender<Status>, warner: &Warner, address: &str) {
    match event {
        Event::Disconnected if !status.borrow().is_lost => {
            status.send_modify(|it| *it = Status { is_lost: true, losses: it.losses + 1, ..*it });
            warner.warn(&format!(
                "lost the NATS server at {address}; trying again for {} s",
                PATIENCE.as_secs()
            ));
        }
        Event::Connected => status.send_modify(|it| it.is_lost = false),
        Event::SlowConsumer(_) if !status.borrow().has_dropped => {
            status.send_modify(|it| it.has_dropped = true);
            warner.warn("a subscriber is too far behind, and is losing messages");
        }
        Event::ServerError(error) => warner.warn(&format!("the NATS server says: {error}")),
        _ => {}
    }
}
