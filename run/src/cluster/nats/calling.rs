//! The caller's side of a remote goal.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use entail_base::lock::locked;
use futures::channel::oneshot;
use futures::future::pending;
use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::queues::{Queues, answer_subject, answers, given_up, goal_subject, goals};
use super::reading::Reading;
use super::requests::{code, unless};
use crate::cluster::{Attempt, Request, messages};
use crate::outside::{Debt, Inbox};

/// A worker that has a goal's last delivery says so every second. It has died if it is silent for so long, which is
/// longer than its servers take to elect a leader.
const LONGEST_SILENCE: Duration = Duration::from_secs(12);

/// An answer, or else a sign of life from the goal's last worker.
type News = Attempt<Option<Vec<u8>>>;

pub struct Calls {
    queues: Arc<Queues>,
    node: String,
    /// The goals that this node waits for, by id. `None` while nothing reads the answers.
    awaited: Mutex<Option<FxHashMap<String, mpsc::UnboundedSender<News>>>>,
}

/// Cancels a goal when it is dropped, unless that has ended.
struct Cancellation(Arc<Inbox>, Option<oneshot::Sender<Debt>>);

impl Drop for Cancellation {
    fn drop(&mut self) {
        self.1.take().filter(|it| !it.is_canceled()).map(|it| it.send(self.0.owe()));
    }
}

impl Calls {
    pub fn new(queues: Arc<Queues>, node: String) -> Calls {
        Calls { queues, node, awaited: Mutex::default() }
    }

    pub async fn call(self: Arc<Self>, request: Request) -> Attempt<Option<Vec<u8>>> {
        if !request.is_declared && !self.has_been_served(&request.queue).await? {
            return Ok(None);
        }
        let (cancel, cancelled) = oneshot::channel();
        let _on_drop = Cancellation(request.inbox.clone(), Some(cancel));
        // A task of its own, which outlives a caller that is cancelled.
        let call = tokio::spawn(async move {
            let outcome = self.send_and_wait(&request, cancelled).await;
            locked(&self.awaited).as_mut().map(|it| it.remove(&request.id));
            outcome
        });
        call.await.map_err(|error| error.to_string())?.map(Some)
    }

    async fn send_and_wait(
        self: &Arc<Self>,
        Request { queue, id, message, .. }: &Request,
        mut cancelled: oneshot::Receiver<Debt>,
    ) -> Attempt<Vec<u8>> {
        let (sender, mut news) = mpsc::unbounded_channel();
        let start_reading = || {
            tokio::spawn(self.clone().read_answers());
            FxHashMap::default()
        };
        locked(&self.awaited).get_or_insert_with(start_reading).insert(id.clone(), sender);
        let place = self.queues.store(&goals(), &goal_subject(queue), Some(id), message).await??;
        let mut is_last = false;
        let _debt = loop {
            let silence =
                async { if is_last { sleep(LONGEST_SILENCE).await } else { pending().await } };
            tokio::select! {
                biased;
                news = news.recv() => match news.ok_or("the answers are no longer read")?? {
                    Some(answer) => return Ok(answer),
                    None => is_last = true,
                },
                debt = &mut cancelled => break debt.ok(),
                () = silence => break None,
            }
        };
        // It is refused if a worker has just finished the goal.
        let (topic, query) = (
            format!("STREAM.MSG.DELETE.{}", goals().name),
            json!({ "seq": place, "no_erase": true }),
        );
        if let Err(reason) = self.queues.connection.api(&topic, &query).await {
            self.queues.connection.warn(&format!("cannot cancel a remote goal: {reason}"));
        }
        Ok(given_up(id).into())
    }

    async fn has_been_served(&self, queue: &str) -> Attempt<bool> {
        self.queues.prepare(&goals()).await?;
        let topic = format!("CONSUMER.INFO.{}.{queue}", goals().name);
        Ok(unless(code::NO_CONSUMER, self.queues.connection.api(&topic, &Json::Null).await?)?
            .is_some())
    }

    async fn read_answers(self: Arc<Self>) {
        let mut last = 0;
        let reason = loop {
            if let Err(reason) = self.read_for_a_while(&mut last).await {
                break reason;
            }
        };
        let awaited = locked(&self.awaited).take().into_iter().flatten();
        awaited.for_each(|(_, sender)| _ = sender.send(Err(reason.clone())));
    }

    async fn read_for_a_while(&self, last: &mut u64) -> Attempt<()> {
        let (connection, layout) = (&self.queues.connection, answers());
        self.queues.prepare(&layout).await?;
        let stream = self.queues.restore(&layout).await?;
        *last = stream["state"]["last_seq"].as_u64().unwrap_or_default().min(*last);
        let filter = answer_subject(&self.node);
        let Some(mut reading) =
            Reading::start(connection, &layout.name, *last + 1, &filter).await?
        else {
            return Ok(());
        };
        let topic = format!("CONSUMER.INFO.{}.{}", layout.name, reading.consumer);
        loop {
            let (received, topic) = (reading.received, &topic);
            let is_up_to_date = || async move {
                if locked(&self.awaited).as_ref().is_none_or(FxHashMap::is_empty) {
                    return Ok(true);
                }
                let consumer = connection.api_once(topic).await;
                Ok(consumer.is_some_and(|it| {
                    it["num_pending"] == 0 && it["delivered"]["consumer_seq"] == received
                }))
            };
            let Some((place, message)) = reading.next(is_up_to_date).await? else { return Ok(()) };
            *last = place;
            match messages::read_answer(&message.payload) {
                Ok((id, outcome)) => {
                    let news = outcome.map(|_| message.payload.to_vec());
                    locked(&self.awaited)
                        .as_ref()
                        .and_then(|it| it.get(&id))
                        .map(|it| it.send(Ok(news)));
                }
                Err(flaw) => connection.warn(&format!("skipped an answer: {flaw}")),
            }
        }
    }
}
