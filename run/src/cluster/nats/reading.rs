//! Reads a stream through a consumer of its own, for as long as that is sure to miss nothing.
//!
//! A consumer lives on one server, and says nothing when that dies. So whoever reads must look whether there is
//! more, whenever it has been silent for a while.

use std::time::Duration;

use async_nats::{Client, Message, Subscriber};
use futures::StreamExt;
use futures::future::{BoxFuture, FutureExt};
use serde_json::json;
use tokio::time::sleep;

use super::connection::{Connection, RETRY_DELAY, race};
use super::requests::code;
use crate::cluster::Attempt;

const LONGEST_SILENCE: Duration = Duration::from_secs(1);
/// For a message that was stored just as the reader looked.
const TIME_TO_ARRIVE: Duration = Duration::from_millis(300);
/// A server drops a consumer that nobody has used for so long.
const CONSUMER_LIFETIME: Duration = Duration::from_secs(10);
/// What is asked for at once. Two such requests are kept waiting.
const BATCH: u64 = 128;

/// What the subject for its acknowledgement says of a message.
pub struct Delivery {
    /// How often it has been delivered, this time too.
    pub count: u64,
    /// In its stream.
    pub place: u64,
    /// Among the deliveries of its consumer.
    number: u64,
}

impl Delivery {
    /// `None` if the message is a status. The subject is `$JS.ACK.STREAM.CONSUMER.COUNT.PLACE.NUMBER.TIME.PENDING`,
    /// and may have a domain and an account before the stream.
    pub fn of(message: &Message) -> Option<Delivery> {
        let tokens = Vec::from_iter(message.reply.as_ref()?.strip_prefix("$JS.ACK.")?.split('.'));
        let first = if tokens.len() == 7 { 2 } else { 4 };
        let [count, place, number] = [0, 1, 2].map(|it| tokens.get(first + it)?.parse().ok());
        Some(Delivery { count: count?, place: place?, number: number? })
    }
}

/// Asks a consumer for messages, and receives them.
pub struct Puller {
    client: Client,
    subject: String,
    inbox: String,
    messages: Subscriber,
    forbidden: BoxFuture<'static, String>,
}

impl Puller {
    pub async fn new(connection: &Connection, stream: &str, consumer: &str) -> Attempt<Puller> {
        let client = connection.client().await?.clone();
        let (subject, inbox) =
            (format!("$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer}"), client.new_inbox());
        let forbidden = race(connection.violation(&subject), connection.violation(&inbox)).boxed();
        let messages = connection.patiently(client.subscribe(inbox.clone())).await?;
        Ok(Puller { client, subject, inbox, messages, forbidden })
    }

    pub async fn pull(&mut self, request: serde_json::Value) {
        let (subject, inbox) = (self.subject.clone(), self.inbox.clone());
        _ = self.client.publish_with_reply(subject, inbox, request.to_string().into()).await;
    }

    /// Nothing is lost if the future is dropped.
    pub async fn next(&mut self) -> Attempt<Message> {
        tokio::select! {
            biased;
            message = self.messages.next() => message.ok_or_else(|| "the connection is closed".into()),
            reason = &mut self.forbidden => Err(reason),
        }
    }
}

pub struct Reading {
    puller: Puller,
    interrupted: BoxFuture<'static, ()>,
    pub consumer: String,
    /// How many messages it has given, and how many it has asked for.
    pub received: u64,
    requested: u64,
}

impl Reading {
    /// `None` if the stream is gone, or its servers cannot make a consumer just now.
    pub async fn start(
        connection: &Connection,
        stream: &str,
        from: u64,
        filter: &str,
    ) -> Attempt<Option<Reading>> {
        let settings = json!({
            "deliver_policy": "by_start_sequence",
            "opt_start_seq": from,
            "filter_subject": filter,
            "ack_policy": "none",
            "inactive_threshold": CONSUMER_LIFETIME.as_nanos() as u64,
            "num_replicas": 1,
            "mem_storage": true,
        });
        let request = json!({ "stream_name": stream, "config": settings });
        let created = match connection
            .api_to_any_server(&format!("CONSUMER.CREATE.{stream}"), &request)
            .await?
        {
            Err(refusal) if [code::NO_STREAM, code::NO_PEERS].contains(&refusal.code) => {
                return Ok(sleep(RETRY_DELAY).map(|()| None).await);
            }
            reply => reply?,
        };
        let (consumer, interrupted) =
            (created["name"].as_str().unwrap_or_default(), connection.interrupted().boxed());
        let puller = Puller::new(connection, stream, consumer).await?;
        Ok(Some(Reading {
            puller,
            interrupted,
            consumer: consumer.into(),
            received: 0,
            requested: 0,
        }))
    }

    /// The next message and its place, or nothing once another reading must take over. After each silence,
    /// `is_up_to_date` must say whether the reader has all that there is.
    pub async fn next<F: Future<Output = Attempt<bool>>>(
        &mut self,
        is_up_to_date: impl Fn() -> F,
    ) -> Attempt<Option<(u64, Message)>> {
        while self.requested <= self.received + BATCH {
            self.puller.pull(json!({ "batch": BATCH })).await;
            self.requested += BATCH;
        }
        let fallen_behind = async {
            loop {
                sleep(LONGEST_SILENCE).await;
                if !is_up_to_date().await? {
                    break Ok(sleep(TIME_TO_ARRIVE).map(|()| None).await);
                }
            }
        };
        let message = tokio::select! {
            biased;
            () = &mut self.interrupted => return Ok(None),
            message = self.puller.next() => message?,
            outcome = fallen_behind => return outcome,
        };
        self.received += 1;
        match Delivery::of(&message).filter(|it| it.number == self.received) {
            Some(delivery) => Ok(Some((delivery.place, message))),
            None => Ok(sleep(RETRY_DELAY).map(|()| None).await),
        }
    }
}
