//! The worker's side of remote goals.

use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

use async_nats::{Message, StatusCode};
use futures::future::{pending, try_join_all};
use serde_json::{Value as Json, json};
use tokio::time::{sleep, timeout};

use super::connection::RETRY_DELAY;
use super::queues::{Queues, answer_subject, answers, given_up, goal_subject, goals};
use super::reading::{Delivery, Puller};
use super::requests::{code, unless};
use crate::cluster::messages::{self, Job};
use crate::cluster::remote::Worker;
use crate::cluster::{Attempt, names};

/// A goal goes to another worker when its own has said nothing for this long.
const ACKNOWLEDGEMENT_DEADLINE: Duration = Duration::from_secs(5);
const SIGN_OF_LIFE_INTERVAL: Duration = Duration::from_secs(1);
/// A request for a goal dies with the queue's leader, so it is made anew this often.
const PULL_LIFETIME: Duration = Duration::from_secs(1);
const TIME_TO_REPLY: Duration = Duration::from_millis(500);
const MOST_DELIVERIES: u64 = 5;
const LONGEST_ID: usize = 128;

pub async fn serve(
    queues: &Arc<Queues>,
    names: &[String],
    worker: &Worker,
    on_ready: Box<dyn FnOnce() + Send>,
) -> Attempt<()> {
    queues.prepare(&goals()).await?;
    for name in names {
        create_consumer(queues, name).await?;
    }
    on_ready();
    try_join_all(names.iter().map(|name| serve_queue(queues, name, worker))).await.map(drop)
}

/// Unless there is one.
async fn create_consumer(queues: &Queues, queue: &str) -> Attempt<()> {
    let (connection, stream) = (&queues.connection, goals().name);
    queues.restore(&goals()).await?;
    let found = connection.api(&format!("CONSUMER.INFO.{stream}.{queue}"), &Json::Null).await?;
    if unless(code::NO_CONSUMER, found)?.is_none() {
        let settings = json!({
            "durable_name": queue,
            "filter_subject": goal_subject(queue),
            "deliver_policy": "all",
            "ack_policy": "explicit",
            "ack_wait": ACKNOWLEDGEMENT_DEADLINE.as_nanos() as u64,
            "max_ack_pending": -1,
        });
        let request = json!({ "stream_name": stream, "config": settings });
        let created =
            connection.api(&format!("CONSUMER.DURABLE.CREATE.{stream}.{queue}"), &request).await?;
        // Another worker may just have made it.
        unless(code::CONSUMER_NOT_UNIQUE, created)?;
    }
    Ok(())
}

/// It takes a goal only when it can start it, and so leaves the others to other workers.
async fn serve_queue(queues: &Arc<Queues>, queue: &str, worker: &Worker) -> Attempt<()> {
    let mut puller = Puller::new(&queues.connection, &goals().name, queue).await?;
    loop {
        worker.has_room().await;
        queues.connection.restored().await?;
        puller.pull(json!({ "batch": 1, "expires": PULL_LIFETIME.as_nanos() as u64 })).await;
        let message =
            timeout(PULL_LIFETIME + TIME_TO_REPLY, puller.next()).await.ok().transpose()?;
        match message.map(|message| (Delivery::of(&message), message)) {
            Some((Some(delivery), message)) => {
                tokio::spawn(
                    Taken { queues: queues.clone(), message, delivery }.work(worker.clone()),
                );
                // So that it has taken its slot before this looks for another.
                tokio::task::yield_now().await;
            }
            Some((None, status)) if status.status == Some(StatusCode::TIMEOUT) => {}
            _ => {
                sleep(RETRY_DELAY).await;
                create_consumer(queues, queue).await?;
            }
        }
    }
}

/// A goal that this worker has been given.
struct Taken {
    queues: Arc<Queues>,
    message: Message,
    delivery: Delivery,
}

impl Taken {
    fn job(&self) -> Attempt<Job> {
        // Both go into a subject or a header.
        let is_plain =
            |text: &str| (1..=LONGEST_ID).contains(&text.len()) && names::identifier(text) == text;
        Some(messages::read_goal(&self.message.payload)?)
            .filter(|job| is_plain(&job.id) && is_plain(&job.from))
            .ok_or_else(|| "its `id` or `from` is not lower-case letters, digits and `-`".into())
    }

    async fn work(self, worker: Worker) {
        let connection = &self.queues.connection;
        let job = match self.job() {
            Ok(job) => job,
            Err(flaw) => {
                connection.warn(&format!("skipped a goal: {flaw}"));
                return self.acknowledge("+ACK").await;
            }
        };
        let (id, subject) = (job.id.clone(), answer_subject(&job.from));
        let most = connection.server.most_deliveries.map_or(MOST_DELIVERIES, NonZeroU64::get);
        let is_last = self.delivery.count == most;
        let answer = async {
            if is_last {
                self.say_that_it_is_last(&subject, &id).await;
            }
            let answer =
                if self.delivery.count > most { given_up(&id) } else { worker.run(job).await };
            self.answer(&subject, &id, &answer).await
        };
        let last_signs = async {
            loop {
                if is_last {
                    sleep(SIGN_OF_LIFE_INTERVAL).await
                } else {
                    pending().await
                }
                self.say_that_it_is_last(&subject, &id).await;
            }
        };
        tokio::select! {
            answered = answer => match answered {
                Ok(()) => self.acknowledge("+ACK").await,
                Err(reason) => connection.warn(&format!("cannot send an answer, so its goal may run again: {reason}")),
            },
            () = self.cancelled() => self.acknowledge("+ACK").await,
            () = self.show_signs_of_life() => {}
            () = last_signs => {}
        }
    }

    async fn answer(&self, subject: &str, id: &str, answer: &str) -> Attempt<()> {
        if let Err(refusal) =
            self.queues.store(&answers(), subject, Some(id), answer.as_bytes()).await?
        {
            // With no id, in case the server remembers the one that it has refused.
            let error = messages::unsendable_answer(id, &refusal.reason);
            self.queues.store(&answers(), subject, None, error.as_bytes()).await??;
        }
        Ok(())
    }

    /// If this worker dies, there may be no other to tell the caller.
    async fn say_that_it_is_last(&self, subject: &str, id: &str) {
        _ = self
            .queues
            .store(&answers(), subject, None, messages::last_delivery(id).as_bytes())
            .await;
    }

    async fn acknowledge(&self, kind: &'static str) {
        if let (Ok(client), Some(subject)) =
            (self.queues.connection.client().await, &self.message.reply)
        {
            _ = client.publish(subject.clone(), kind.into()).await;
        }
    }

    async fn show_signs_of_life(&self) {
        loop {
            sleep(SIGN_OF_LIFE_INTERVAL).await;
            self.acknowledge("+WPI").await;
        }
    }

    /// Ends when the goal is no longer in its queue.
    async fn cancelled(&self) {
        let (layout, query) = (goals(), json!({ "seq": self.delivery.place }));
        let mut misses = 0;
        // A new leader may for a moment not find it.
        while misses < 2 {
            sleep(if misses == 0 { SIGN_OF_LIFE_INTERVAL } else { TIME_TO_REPLY }).await;
            match self.queues.connection.message(&layout, query.clone()).await {
                Ok(found) => misses = if found.is_none() { misses + 1 } else { 0 },
                Err(reason) => {
                    self.queues
                        .connection
                        .warn(&format!("cannot see whether a goal is cancelled: {reason}"));
                    pending().await
                }
            }
        }
    }
}
