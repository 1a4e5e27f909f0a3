//! Requests to JetStream, made again while its servers are away or elect a leader. So each must be harmless to
//! repeat.
//!
//! They are plain JSON, so that a stream's settings pass through whole, whatever version of the server has made them.

use std::time::Duration;

use async_nats::{HeaderMap, Request, RequestErrorKind};
use serde_json::Value as Json;
use tokio::time::{Instant, sleep};

use super::connection::{Connection, PATIENCE, RETRY_DELAY};
use crate::cluster::Attempt;

/// A request to a leader that has died gets no reply, so the first tries wait only briefly for one.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const LATER_WAIT: Duration = Duration::from_secs(5);
/// In milliseconds.
const BRIEF_WAITS: [u64; 5] = [200, 250, 300, 400, 500];
/// Longer than an election takes. After it, the fault may be with the server that the client is connected to.
const ELECTION: Duration = Duration::from_secs(12);
/// One server that is connected has no reason not to answer.
const PATIENCE_WITH_ONE: Duration = Duration::from_secs(15);
/// The slowest link that is allowed for, in bytes a second.
const SLOWEST_LINK: f64 = 250_000.0;

/// The numbers of JetStream's errors, as `server/errors.json` of NATS has them.
pub mod code {
    pub const NO_PEERS: u64 = 10005;
    pub const NO_CONSUMER: u64 = 10014;
    pub const NO_MESSAGE: u64 = 10037;
    pub const NAME_IN_USE: u64 = 10058;
    pub const NO_STREAM: u64 = 10059;
    pub const WRONG_LAST_SEQUENCE: u64 = 10071;
    pub const NOT_CLUSTERED: u64 = 10074;
    pub const CONSUMER_NOT_UNIQUE: u64 = 10100;
    /// What a cluster of version 2.11 or later says while an earlier conditional publication is under way.
    pub const WRONG_LAST_SEQUENCE_YET: u64 = 10164;
    /// The cluster, a stream or a consumer is not ready, or the same message is still on its way, or a replica is out of step.
    pub(super) const UNAVAILABLE: [u64; 7] = [10004, 10008, 10009, 10063, 10118, 10119, 10158];
}

/// An answer that asking again would not change.
pub struct Refusal {
    /// 0 if it is the client's.
    pub code: u64,
    pub reason: String,
}

pub type Reply = Result<Json, Refusal>;

impl From<Refusal> for String {
    fn from(refusal: Refusal) -> String {
        refusal.reason
    }
}

enum Trouble {
    /// It may pass.
    Silence(String),
    Interruption,
    Lasting(String),
}

/// What a request has given, or nothing if it was refused with this code.
pub fn unless(code: u64, reply: Reply) -> Attempt<Option<Json>> {
    match reply {
        Err(refusal) if refusal.code == code => Ok(None),
        other => Ok(Some(other?)),
    }
}

impl Connection {
    pub async fn is_to_a_cluster(&self) -> Attempt<bool> {
        Ok(self.client().await?.server_info().cluster.is_some())
    }

    /// `topic` is what follows `$JS.API.` in the subject.
    pub async fn api(&self, topic: &str, body: &Json) -> Attempt<Reply> {
        if !self.client().await?.server_info().jetstream {
            return Err(format!(
                "the NATS server at {} has no JetStream: start it with `-js`",
                self.address()
            ));
        }
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.request(&format!("$JS.API.{topic}"), None, body.as_bytes()).await
    }

    /// The same, if it is answered at the first try.
    pub async fn api_once(&self, topic: &str) -> Option<Json> {
        self.try_request(&format!("$JS.API.{topic}"), None, b"", FIRST_WAIT).await.ok()?.ok()
    }

    /// For what a cluster gives to one server at random. It may choose a dead one and never answer, so the first tries are brief.
    pub async fn api_to_any_server(&self, topic: &str, body: &Json) -> Attempt<Reply> {
        if self.is_to_a_cluster().await? {
            let (subject, body) = (format!("$JS.API.{topic}"), body.to_string());
            for wait in BRIEF_WAITS.map(Duration::from_millis) {
                if let Ok(reply) = self.try_request(&subject, None, body.as_bytes(), wait).await {
                    return Ok(reply);
                }
            }
        }
        self.api(topic, body).await
    }

    pub async fn request(
        &self,
        subject: &str,
        headers: Option<&HeaderMap>,
        body: &[u8],
    ) -> Attempt<Reply> {
        let (mut began, mut has_moved) = (Instant::now(), false);
        loop {
            let wait = if began.elapsed() < ELECTION { FIRST_WAIT } else { LATER_WAIT };
            match self.try_request(subject, headers, body, wait).await {
                Ok(reply) => return Ok(reply),
                Err(Trouble::Lasting(reason)) => return Err(reason),
                Err(Trouble::Interruption) => {
                    self.restored().await?;
                    if !self.is_to_a_cluster().await? {
                        began = Instant::now();
                    }
                }
                Err(Trouble::Silence(reason)) => {
                    let is_cluster = self.is_to_a_cluster().await?;
                    let patience = if is_cluster { PATIENCE } else { PATIENCE_WITH_ONE };
                    if began.elapsed() >= patience {
                        return Err(format!("for {} s, {reason}", patience.as_secs()));
                    }
                    if is_cluster
                        && began.elapsed() >= ELECTION
                        && !std::mem::replace(&mut has_moved, true)
                    {
                        _ = self.client().await?.force_reconnect().await;
                    }
                    sleep(RETRY_DELAY).await;
                }
            }
        }
    }

    async fn try_request(
        &self,
        subject: &str,
        headers: Option<&HeaderMap>,
        body: &[u8],
        wait: Duration,
    ) -> Result<Reply, Trouble> {
        let client = self.client().await.map_err(Trouble::Lasting)?;
        self.restored().await.map_err(Trouble::Lasting)?;
        let (violation, interrupted) = (self.refused_request(subject), self.interrupted());
        let wait = wait + Duration::from_secs_f64(body.len() as f64 / SLOWEST_LINK);
        let request = Request::new().payload(body.to_vec().into()).timeout(Some(wait));
        let request = headers.cloned().into_iter().fold(request, Request::headers);
        let sent = tokio::select! {
            biased;
            sent = client.send_request(subject.to_string(), request) => sent,
            reason = violation => return Err(Trouble::Lasting(reason)),
            () = interrupted => return Err(Trouble::Interruption),
        };
        match sent {
            Ok(message) => read_reply(&message.payload),
            Err(error) if error.kind() == RequestErrorKind::MaxPayloadExceeded => {
                Ok(Err(Refusal { code: 0, reason: too_large(body.len(), client.max_payload()) }))
            }
            Err(_) => Err(Trouble::Silence(format!("JetStream has not answered on `{subject}`"))),
        }
    }
}

pub fn too_large(size: usize, most: usize) -> String {
    format!("it has {size} bytes, and the NATS server's `max_payload` is {most}, headers included")
}

fn read_reply(reply: &[u8]) -> Result<Reply, Trouble> {
    let unreadable = |_| Trouble::Silence("JetStream's replies have not been JSON".into());
    let reply: Json = serde_json::from_slice(reply).map_err(unreadable)?;
    let Some(error) = reply.get("error") else { return Ok(Ok(reply)) };
    let (code, description) = (error["err_code"].as_u64(), error["description"].as_str());
    let (code, description) = (code.unwrap_or_default(), description.unwrap_or("no reason"));
    if code::UNAVAILABLE.contains(&code) || code == 0 && error["code"] == 503 {
        return Err(Trouble::Silence(format!("JetStream has said: {description}")));
    }
    Ok(Err(Refusal { code, reason: format!("JetStream says: {description}") }))
}
