//! Reaching a server, and knowing when it is away or forbids something.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use async_nats::{Client, ConnectOptions, Event, ServerAddr};
use futures::StreamExt;
use futures::future::{Either, pending, select};
use percent_encoding::percent_decode_str;
use rustc_hash::FxHashSet;
use tokio::sync::{OnceCell, broadcast, watch};
use tokio::time::timeout;

use crate::cluster::{Attempt, MOST_UNREAD, Server, Warner};

/// For the first connection.
const DEADLINE: Duration = Duration::from_secs(4);
/// For each server of several, so that one that is silent does not use up the whole.
const DEADLINE_OF_ONE: Duration = Duration::from_secs(2);
/// A server that has been reached may then be away for this long.
pub const PATIENCE: Duration = Duration::from_secs(60);
/// A connection that goes silent is noticed after three of these.
const PING_INTERVAL: Duration = Duration::from_secs(2);
pub const RETRY_DELAY: Duration = Duration::from_millis(200);
/// The most subjects of which it remembers that the server allows or forbids them.
const MOST_REMEMBERED: usize = 4096;

#[derive(Default)]
struct Status {
    is_lost: bool,
    losses: u64,
    /// Whether a slow subscriber has been reported.
    has_dropped: bool,
    /// The subjects to which a publication has been refused, until somebody has been told.
    forbidden: FxHashSet<String>,
    /// Those to which one has been made that was not.
    allowed: FxHashSet<String>,
    /// Whether the client may not subscribe to the replies to its requests.
    is_deaf: bool,
}

/// What the server's permissions have refused.
#[derive(Clone)]
struct Violation {
    is_subscription: bool,
    subject: Arc<str>,
}

/// Hears of what happens to the connection.
#[derive(Clone)]
struct Listener {
    status: watch::Sender<Status>,
    violations: broadcast::Sender<Violation>,
    warner: Warner,
    /// The hosts and ports alone, for messages.
    address: String,
}

pub struct Connection {
    pub server: Server,
    client: OnceCell<Client>,
    listener: Listener,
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
        let (status, violations) = (watch::Sender::default(), broadcast::Sender::new(256));
        Connection {
            server,
            client: OnceCell::new(),
            listener: Listener { status, violations, warner, address },
        }
    }

    pub fn address(&self) -> String {
        self.listener.address.clone()
    }

    pub fn warn(&self, text: &str) {
        self.listener.warner.warn(text);
    }

    pub async fn client(&self) -> Attempt<&Client> {
        self.client.get_or_try_init(|| self.open()).await
    }

    async fn open(&self) -> Attempt<Client> {
        let (servers, secret) = parse(self.server.url.as_deref().unwrap_or_default())?;
        let deadline = DEADLINE.max(DEADLINE_OF_ONE * servers.len() as u32);
        let connect = self.options(secret, servers.len() == 1).await?.connect(servers);
        let reason = match timeout(deadline, connect).await {
            Ok(Ok(client)) => return Ok(client),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no reply within {} s", deadline.as_secs()),
        };
        Err(format!("the NATS server at {} is unreachable or refuses us: {reason}", self.address()))
    }

    async fn options(&self, secret: Option<&str>, is_alone: bool) -> Attempt<ConnectOptions> {
        let listener = self.listener.clone();
        let mut options = ConnectOptions::new()
            .name("entail")
            .ping_interval(PING_INTERVAL)
            .connection_timeout(if is_alone { DEADLINE } else { DEADLINE_OF_ONE })
            .subscription_capacity(MOST_UNREAD)
            .reconnect_delay_callback(|attempts| {
                RETRY_DELAY * attempts.saturating_sub(1).min(5) as u32
            })
            .event_callback(move |event| {
                listener.notice(event);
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
        let (mut status, address) = (self.listener.status.subscribe(), self.address());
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
        let mut status = self.listener.status.subscribe();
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

    /// Ends when there is a connection.
    pub async fn restored(&self) -> Attempt<()> {
        let mut status = self.listener.status.subscribe();
        self.patiently(async { status.wait_for(|it| !it.is_lost).await.map(drop) }).await
    }

    /// Ends, with the reason, when the server refuses something that `counts`. It listens from the call on, which
    /// must therefore come before what may be refused.
    fn refusal<F: Fn(&Violation) -> bool + Send>(
        &self,
        counts: F,
    ) -> impl Future<Output = String> + Send + use<F> {
        let mut violations = self.listener.violations.subscribe();
        async move {
            loop {
                match violations.recv().await {
                    Ok(it) if counts(&it) => break forbids(it.is_subscription, &it.subject),
                    Err(broadcast::error::RecvError::Closed) => pending().await,
                    _ => {}
                }
            }
        }
    }

    /// The same for any use of a subject.
    pub fn violation(&self, subject: &str) -> impl Future<Output = String> + Send + use<> {
        let subject = Arc::from(subject);
        self.refusal(move |it| it.subject == subject)
    }

    pub fn refused_subscription(
        &self,
        subject: &str,
    ) -> impl Future<Output = String> + Send + use<> {
        let subject = Arc::from(subject);
        self.refusal(move |it| it.is_subscription && it.subject == subject)
    }

    /// The reply to a request may be what is forbidden.
    pub fn refused_request(&self, subject: &str) -> impl Future<Output = String> + Send + use<> {
        let (subject, is_deaf) = (Arc::from(subject), self.listener.status.borrow().is_deaf);
        let refusal = self.refusal(move |it| it.subject == subject || it.is_of_replies());
        async move { if is_deaf { forbids(true, "_INBOX.>") } else { refusal.await } }
    }

    /// Fails if the publications that have been made to these subjects were refused.
    pub async fn check_publications(&self, subjects: Vec<String>) -> Attempt<()> {
        let status = &self.listener.status;
        if subjects.iter().any(|it| !status.borrow().allowed.contains(it)) {
            self.round_trip().await?;
        }
        let mut outcome = Ok(());
        status.send_if_modified(|Status { forbidden, allowed, .. }| {
            for subject in subjects {
                if forbidden.remove(&subject) {
                    outcome = Err(forbids(false, &subject));
                } else {
                    remember(allowed, subject);
                }
            }
            false
        });
        outcome
    }

    /// Ends when the server has dealt with all that has been sent. It needs no permission, since a refusal will do.
    async fn round_trip(&self) -> Attempt<()> {
        let (client, interrupted) = (self.client().await?, self.interrupted());
        let inbox = client.new_inbox();
        let refused = self.violation(&inbox);
        let mut echoes = self.patiently(client.subscribe(inbox.clone())).await?;
        self.patiently(client.publish(inbox, Vec::new().into())).await?;
        tokio::select! {
            // The listener is a task of its own, which has been woken by now if anything was refused.
            _ = echoes.next() => tokio::task::yield_now().await,
            _ = refused => {}
            () = interrupted => {}
        }
        Ok(())
    }
}

fn remember(subjects: &mut FxHashSet<String>, subject: String) {
    if subjects.len() >= MOST_REMEMBERED {
        subjects.clear();
    }
    subjects.insert(subject);
}

fn forbids(is_subscription: bool, subject: &str) -> String {
    let action = if is_subscription { "subscribe" } else { "publish" };
    format!("the NATS server's permissions do not let this user {action} to `{subject}`")
}

impl Violation {
    /// From `Permissions Violation for Publish to "SUBJECT"`, which has the subject with Go's escapes.
    fn read(text: &str) -> Option<Violation> {
        let (action, rest) = text.split_once("Permissions Violation for ")?.1.split_once(" to ")?;
        let subject =
            serde_json::Deserializer::from_str(rest).into_iter::<String>().next()?.ok()?;
        Some(Violation { is_subscription: action == "Subscription", subject: subject.into() })
    }

    /// The client takes all its replies through one subscription with a wildcard.
    fn is_of_replies(&self) -> bool {
        self.is_subscription && self.subject.starts_with("_INBOX.") && self.subject.ends_with('*')
    }
}

impl Listener {
    fn notice(&self, event: Event) {
        let Listener { status, warner, address, .. } = self;
        match event {
            Event::Disconnected if !status.borrow().is_lost => {
                status.send_modify(|it| (it.is_lost, it.losses) = (true, it.losses + 1));
                warner.warn(&format!(
                    "lost the NATS server at {address}; trying again for {} s",
                    PATIENCE.as_secs()
                ));
            }
            // Another server may have other permissions.
            Event::Connected => status.send_modify(|it| {
                (it.is_lost, it.is_deaf) = (false, false);
                it.allowed.clear();
            }),
            Event::SlowConsumer(_) if !status.borrow().has_dropped => {
                status.send_modify(|it| it.has_dropped = true);
                warner.warn("a subscriber is too far behind, and is losing messages");
            }
            Event::ServerError(error) => match Violation::read(&error.to_string()) {
                Some(violation) => self.note(violation),
                None => warner.warn(&format!("the NATS server says: {error}")),
            },
            _ => {}
        }
    }

    fn note(&self, violation: Violation) {
        // Nothing waits for an acknowledgement, so nothing else would report this.
        if violation.subject.starts_with("$JS.ACK.") {
            self.warner.warn(&forbids(false, "$JS.ACK.>"));
        }
        self.status.send_modify(|it| {
            it.is_deaf |= violation.is_of_replies();
            if !violation.is_subscription {
                it.allowed.remove(&*violation.subject);
                remember(&mut it.forbidden, violation.subject.to_string());
            }
        });
        _ = self.violations.send(violation);
    }
}
