//! Making JetStream's streams, and refusing those whose settings could lose what is put in them.

use std::num::NonZeroU64;
use std::time::Duration;

use async_nats::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value as Json, json};
use tokio::time::{Instant, sleep};

use super::connection::{Connection, PATIENCE, RETRY_DELAY};
use super::requests::{Refusal, code, unless};
use crate::cluster::Attempt;

/// A message that is sent again within this time is stored once.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(120);
/// A caller reads an answer at once, or gives up within a minute.
const ANSWER_LIFETIME: Duration = Duration::from_secs(600);
const REPLICAS_IN_A_CLUSTER: u64 = 3;
/// The servers of a cluster that has just formed may take this long to know of each other.
const TIME_TO_FIND_PEERS: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Log,
    Goals,
    Answers,
}

/// A stream as this release would make it.
#[derive(Clone)]
pub struct Layout {
    pub name: String,
    pub subject: String,
    pub purpose: Purpose,
    /// Of what is in it. Its description says so.
    pub format: u32,
}

pub fn description(format: u32) -> String {
    format!("entail format {format}")
}

pub fn format_of(settings: &Json) -> Option<u32> {
    settings["description"].as_str()?.strip_prefix("entail format ")?.parse().ok()
}

fn nanoseconds(duration: Duration) -> i64 {
    duration.as_nanos() as i64
}

impl Layout {
    fn retention(&self) -> &'static str {
        if self.purpose == Purpose::Goals { "workqueue" } else { "limits" }
    }

    fn settings(&self, replicas: u64) -> Json {
        json!({
            "name": self.name,
            "subjects": [self.subject],
            "description": description(self.format),
            "retention": self.retention(),
            "storage": "file",
            "num_replicas": replicas,
            "duplicate_window": nanoseconds(DUPLICATE_WINDOW),
            "max_age": if self.purpose == Purpose::Answers { nanoseconds(ANSWER_LIFETIME) } else { 0 },
            "deny_delete": self.purpose == Purpose::Log,
        })
    }

    /// A setting by which the stream could lose a message, or store one twice, and what it must be instead.
    fn flaw_in(&self, settings: &Json) -> Option<(&'static str, &'static str)> {
        let number = |name: &str| settings[name].as_i64().unwrap_or_default();
        let drops_old = |limit| number(limit) > 0 && settings["discard"] != "new";
        let is_short = |name| (1..nanoseconds(PATIENCE)).contains(&number(name));
        let is_set = |name: &str| !settings[name].is_null() && settings[name] != false;
        let expires = if self.purpose == Purpose::Answers {
            is_short("max_age")
        } else {
            number("max_age") > 0
        };
        let unlimited = "unlimited, unless `discard` is `new`";
        let checks = [
            (settings["retention"] != self.retention(), "retention", self.retention()),
            (settings["storage"] != "file", "storage", "file"),
            (expires, "max_age", "unlimited"),
            (drops_old("max_msgs"), "max_msgs", unlimited),
            (drops_old("max_bytes"), "max_bytes", unlimited),
            (number("max_msgs_per_subject") > 0, "max_msgs_per_subject", "unlimited"),
            (is_short("duplicate_window"), "duplicate_window", "a minute or more"),
            (is_set("no_ack"), "no_ack", "off"),
            (is_set("allow_rollup_hdrs"), "allow_rollup_hdrs", "off"),
            (is_set("mirror"), "mirror", "none"),
            (is_set("sources"), "sources", "none"),
            (is_set("subject_transform"), "subject_transform", "none"),
            (settings["persist_mode"] == "async", "persist_mode", "default"),
        ];
        checks.into_iter().find(|check| check.0).map(|check| (check.1, check.2))
    }

    fn check(&self, settings: &Json) -> Attempt<()> {
        let (name, known) = (&self.name, description(self.format));
        if !format_of(settings).is_some_and(|format| (1..=self.format).contains(&format)) {
            let found = settings["description"].as_str().unwrap_or_default();
            return Err(format!(
                "the stream {name} is described as {found:?}, and this release reads up to {known:?}"
            ));
        }
        self.flaw_in(settings).map_or(Ok(()), |(setting, right)| {
            let found = &settings[setting];
            Err(format!(
                "the stream {name} is not safe: its `{setting}` is {found}, and must be {right}"
            ))
        })
    }
}

impl Connection {
    /// What the server says of a stream, if there is one. It is an error if that cannot be trusted.
    pub async fn stream(&self, layout: &Layout) -> Attempt<Option<Json>> {
        let reply = self.api(&format!("STREAM.INFO.{}", layout.name), &Json::Null).await?;
        unless(code::NO_STREAM, reply)?
            .map(|it| layout.check(&it["config"]).map(|()| it))
            .transpose()
    }

    /// The same, and it makes one if there is none.
    pub async fn create_stream(&self, layout: &Layout) -> Attempt<Json> {
        let (chosen, began) = (self.server.replicas.map(NonZeroU64::get), Instant::now());
        let usual = if self.is_to_a_cluster().await? { REPLICAS_IN_A_CLUSTER } else { 1 };
        let (name, mut replicas) = (&layout.name, chosen.unwrap_or(usual));
        loop {
            if let Some(stream) = self.stream(layout).await? {
                let found = &stream["config"]["num_replicas"];
                if let Some(chosen) = chosen.filter(|chosen| found != chosen) {
                    self.warn(&format!(
                        "the number of replicas of the stream {name} stays {found}, not {chosen}: `nats stream edit` changes it"
                    ));
                }
                return Ok(stream);
            }
            match self.api(&format!("STREAM.CREATE.{name}"), &layout.settings(replicas)).await? {
                Ok(stream) => return Ok(stream),
                Err(refusal) if refusal.code == code::NAME_IN_USE && began.elapsed() < PATIENCE => {
                }
                Err(refusal)
                    if refusal.code == code::NO_PEERS && began.elapsed() < TIME_TO_FIND_PEERS => {}
                Err(refusal) if chosen.is_none() && replicas > 1 => {
                    if refusal.code != code::NOT_CLUSTERED {
                        self.warn(&format!(
                            "the stream {name} gets one replica, not {replicas}: {}",
                            refusal.reason
                        ));
                    }
                    replicas = 1;
                }
                // Whatever the reason, it is no matter if another node has made the stream meanwhile.
                Err(refusal) => {
                    sleep(RETRY_DELAY).await;
                    let failure =
                        || format!("the stream {name} cannot be made: {}", refusal.reason);
                    return self.stream(layout).await?.ok_or_else(failure);
                }
            }
            sleep(RETRY_DELAY).await;
        }
    }

    /// Gives the message's place once the server has stored it.
    pub async fn store(
        &self,
        subject: &str,
        headers: Vec<(&str, String)>,
        message: &[u8],
    ) -> Attempt<Result<u64, Refusal>> {
        let mut map = HeaderMap::new();
        headers.into_iter().for_each(|(name, value)| map.insert(name, value));
        let reply = self.request(subject, Some(&map).filter(|it| !it.is_empty()), message).await?;
        Ok(reply.map(|reply| reply["seq"].as_u64().unwrap_or_default()))
    }

    /// The place and the bytes of the one message that a query names, if there is such.
    pub async fn message(&self, layout: &Layout, query: Json) -> Attempt<Option<(u64, Vec<u8>)>> {
        let reply = self.api(&format!("STREAM.MSG.GET.{}", layout.name), &query).await?;
        Ok(unless(code::NO_MESSAGE, reply)?.and_then(|reply| {
            let bytes = STANDARD.decode(reply["message"]["data"].as_str().unwrap_or_default());
            Some((reply["message"]["seq"].as_u64()?, bytes.ok()?))
        }))
    }
}
