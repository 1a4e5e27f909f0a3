//! Where remote goals wait: a work queue for each predicate, and a stream of answers.
//!
//! A worker stores the answer before it acknowledges the goal, so a goal is lost to no failure. It may then run
//! twice, and the caller takes the first answer. A caller cancels a goal by deleting it from its queue.

use std::sync::Arc;

use entail_base::value::Value;
use rustc_hash::FxHashSet;
use tokio::sync::{Mutex, Semaphore};

use super::connection::Connection;
use super::requests::Refusal;
use super::streams::{Layout, Purpose};
use crate::cluster::remote::error;
use crate::cluster::{Attempt, messages, wire};

/// Messages that have been sent to a stream and not acknowledged.
const MOST_IN_FLIGHT: usize = 256;

pub struct Queues {
    pub connection: Arc<Connection>,
    in_flight: Semaphore,
    /// The streams that are known to exist.
    streams: Mutex<FxHashSet<String>>,
}

pub fn goals() -> Layout {
    let (name, subject) = ("ENTAIL_GOALS".into(), goal_subject("*"));
    Layout { name, subject, purpose: Purpose::Goals, format: wire::VERSION }
}

pub fn answers() -> Layout {
    let (name, subject) = ("ENTAIL_ANSWERS".into(), answer_subject("*"));
    Layout { name, subject, purpose: Purpose::Answers, format: wire::VERSION }
}

pub fn goal_subject(queue: &str) -> String {
    format!("entail.goals.{queue}")
}

pub fn answer_subject(node: &str) -> String {
    format!("entail.answers.{node}")
}

/// The answer to a goal that will not be delivered again.
pub fn given_up(id: &str) -> String {
    let reason =
        "it has been delivered as often as is allowed, and each of its workers has gone away";
    let formal = Value::compound("remote_error", [reason.into()]);
    messages::answer(id, &error(formal))
}

impl Queues {
    pub fn new(connection: Arc<Connection>) -> Queues {
        Queues { connection, in_flight: Semaphore::new(MOST_IN_FLIGHT), streams: Mutex::default() }
    }

    /// Makes a stream, unless it is known to exist.
    pub async fn prepare(&self, layout: &Layout) -> Attempt<()> {
        let mut streams = self.streams.lock().await;
        if !streams.contains(&layout.name) {
            self.connection.create_stream(layout).await?;
            streams.insert(layout.name.clone());
        }
        Ok(())
    }

    /// Makes it again, if it has been lost.
    pub async fn restore(&self, layout: &Layout) -> Attempt<serde_json::Value> {
        match self.connection.stream(layout).await? {
            Some(stream) => Ok(stream),
            None => self.connection.create_stream(layout).await,
        }
    }

    /// Gives the message's place once it is stored. Of those with one id, only the first is.
    pub async fn store(
        &self,
        layout: &Layout,
        subject: &str,
        id: Option<&str>,
        message: &[u8],
    ) -> Attempt<Result<u64, Refusal>> {
        let _turn = self.in_flight.acquire().await;
        self.prepare(layout).await?;
        self.connection
            .store(subject, Vec::from_iter(id.map(|id| ("Nats-Msg-Id", id.into()))), message)
            .await
    }
}
