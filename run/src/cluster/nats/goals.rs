//! Remote goals: a work queue for each predicate, and a stream of answers.
//!
//! A worker stores the answer before it acknowledges the goal, so a goal is lost to no failure. It
//! may then run twice, and the caller takes the first answer.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::{Config, RetentionPolicy};
use async_nats::jetstream::{AckKind, Message};
use entail_base::lock::locked;
use futures::StreamExt;
use futures::channel::oneshot;
use futures::future::try_join_all;
use rustc_hash::FxHashMap;

use super::Nats;
use super::connection::race;
use super::logs::{Reader, stream_config};
use crate::cluster::remote::Worker;
use crate::cluster::{Attempt, Request, messages, names};

/// A goal goes to another worker when its own has said nothing for this long.
const ACKNOWLEDGEMENT_DEADLINE: Duration = Duration::from_secs(5);
const SIGN_OF_LIFE_INTERVAL: Duration = Duration::from_secs(1);
const PULL_LIFETIME: Duration = Duration::from_secs(5);
/// A caller reads an answer at once, or gives up within a minute.
const ANSWER_LIFETIME: Duration = Duration::from_secs(600);
const LONGEST_ID: usize = 128;

/// The goals that this node waits for, by id. `None` while nothing reads the answers.
pub type Awaited = Option<FxHashMap<String, oneshot::Sender<Attempt<Vec<u8>>>>>;

fn goals() -> Config {
    Config {
        retention: RetentionPolicy::WorkQueue,
        ..stream_config("ENTAIL_GOALS".into(), goal_subject("*"))
    }
}

fn answers() -> Config {
    Config {
        max_age: ANSWER_LIFETIME,
        ..stream_config("ENTAIL_ANSWERS".into(), answer_subject("*"))
    }
}

fn goal_subject(queue: &str) -> String {
    format!("entail.goals.{queue}")
}

fn answer_subject(node: &str) -> String {
    format!("entail.answers.{node}")
}

impl Nats {
    pub(super) async fn call_worker(self: Arc<Self>, request: Request) -> Attempt<Option<Vec<u8>>> {
        if !request.is_declared && !self.has_been_served(&request.queue).await? {
            return Ok(None);
        }
        let (sender, answer) = oneshot::channel();
        let start_reading = || {
            tokio::spawn(self.clone().read_answers());
            FxHashMap::default()
        };
        locked(&self.answers).get_or_insert_with(start_reading).insert(request.id.clone(), sender);
        let stored = self
            .store_message(&goals(), &goal_subject(&request.queue), &request.id, request.message)
            .await;
        stored
            .inspect_err(|_| _ = locked(&self.answers).as_mut().map(|it| it.remove(&request.id)))?;
        answer.await.map_err(|error| error.to_string())?.map(Some)
    }

    async fn has_been_served(&self, queue: &str) -> Attempt<bool> {
        let stream = self.stream(&goals()).await?;
        let look = || async {
            match stream.consumer_info(queue).await {
                Err(error)
                    if error.kind()
                        == async_nats::jetstream::context::ConsumerInfoErrorKind::NotFound =>
                {
                    Ok(false)
                }
                found => found.map(|_| true),
            }
        };
        self.connection.persistently(look).await
    }

    async fn read_answers(self: Arc<Self>) {
        let mut reader = Reader::new(self.clone(), answers(), Some(answer_subject(&self.node)));
        let reason = loop {
            let message = match reader.next().await {
                Ok((_, message)) => message,
                Err(reason) => break reason,
            };
            match messages::read_answer(&message) {
                Ok((id, _)) => {
                    _ = locked(&self.answers)
                        .as_mut()
                        .and_then(|it| it.remove(&id))
                        .map(|it| it.send(Ok(message)))
                }
                Err(flaw) => self.connection.warner.warn(&format!("skipped an answer: {flaw}")),
            }
        };
        locked(&self.answers)
            .take()
            .into_iter()
            .flatten()
            .for_each(|(_, sender)| _ = sender.send(Err(reason.clone())));
    }

    pub(super) async fn serve_queues(
        self: &Arc<Self>,
        queues: &[String],
        worker: &Worker,
        on_ready: Box<dyn FnOnce() + Send>,
    ) -> Attempt<()> {
        let mut consumers = Vec::new();
        for queue in queues {
            consumers.push((queue, self.consumer(queue).await?));
        }
        on_ready();
        try_join_all(
            consumers
                .into_iter()
                .map(|(queue, consumer)| self.serve_queue(queue, consumer, worker)),
        )
        .await
        .map(drop)
    }

    async fn consumer(&self, queue: &str) -> Attempt<PullConsumer> {
        let stream = self.stream(&goals()).await?;
        let config = pull::Config {
            durable_name: Some(queue.into()),
            filter_subject: goal_subject(queue),
            ack_policy: AckPolicy::Explicit,
            ack_wait: ACKNOWLEDGEMENT_DEADLINE,
            max_ack_pending: -1,
            ..pull::Config::default()
        };
        self.connection.persistently(|| stream.get_or_create_consumer(queue, config.clone())).await
    }

    /// It takes a goal only when it can start it, and so leaves the others to other workers.
    async fn serve_queue(
        self: &Arc<Self>,
        queue: &str,
        mut consumer: PullConsumer,
        worker: &Worker,
    ) -> Attempt<()> {
        loop {
            worker.has_room().await;
            let interrupted = self.connection.interrupted();
            let pull = async {
                let mut batch = consumer
                    .batch()
                    .max_messages(1)
                    .expires(PULL_LIFETIME)
                    .messages()
                    .await
                    .ok()?;
                batch.next().await.transpose().ok()
            };
            match race(pull, async {
                interrupted.await;
                None
            })
            .await
            {
                Some(Some(message)) => {
                    tokio::spawn(self.clone().work_on(message, worker.clone()));
                    // So that it has taken its slot before this looks for another.
                    tokio::task::yield_now().await;
                }
                Some(None) => {}
                None => consumer = self.consumer(queue).await?,
            }
        }
    }

    async fn work_on(self: Arc<Self>, message: Message, worker: Worker) {
        // Both go into a subject or a header.
        let is_plain =
            |text: &str| (1..=LONGEST_ID).contains(&text.len()) && names::identifier(text) == text;
        let job = messages::read_goal(&message.payload).and_then(|job| {
            match is_plain(&job.id) && is_plain(&job.from) {
                true => Ok(job),
                false => Err("its `id` or `from` is not lower-case letters, digits and `-`".into()),
            }
        });
        let job = match job {
            Ok(job) => job,
            Err(flaw) => {
                self.connection.warner.warn(&format!("skipped a goal: {flaw}"));
                return drop(message.ack().await);
            }
        };
        let answer = async {
            let (id, subject) = (job.id.clone(), answer_subject(&job.from));
            let answer = worker.run(job).await;
            self.store_message(&answers(), &subject, &id, answer.into()).await
        };
        let signs_of_life = async {
            loop {
                tokio::time::sleep(SIGN_OF_LIFE_INTERVAL).await;
                _ = message.ack_with(AckKind::Progress).await;
            }
        };
        match race(answer, signs_of_life).await {
            Ok(()) => drop(message.ack().await),
            Err(reason) => self
                .connection
                .warner
                .warn(&format!("cannot send an answer, so its goal will run again: {reason}")),
        }
    }
}
