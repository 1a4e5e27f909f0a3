//! The broker of an engine that has no server. Its logs last as long as the engine.

use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use futures::future::{BoxFuture, FutureExt, ready};
use futures::stream::{self, BoxStream, StreamExt};
use rustc_hash::FxHashMap;
use tokio::sync::{mpsc, watch};

use super::remote::Worker;
use super::{Attempt, Broker, Logged, MOST_UNREAD, Messages, Request, Warner, names};

type Log = watch::Sender<Vec<Vec<u8>>>;

struct Subscription {
    pattern: String,
    group: Option<String>,
    sender: mpsc::Sender<Vec<u8>>,
    has_lost: bool,
}

pub struct Local {
    subscriptions: Mutex<Vec<Subscription>>,
    logs: Mutex<FxHashMap<String, Log>>,
    warner: Warner,
}

impl Local {
    pub fn new(warner: Warner) -> Local {
        Local { subscriptions: Mutex::default(), logs: Mutex::default(), warner }
    }

    fn log(&self, store: String) -> Log {
        locked(&self.logs).entry(store).or_default().clone()
    }
}

impl Broker for Local {
    fn connect(&self) -> BoxFuture<'_, Attempt<String>> {
        ready(Ok("this process".into())).boxed()
    }

    fn publish(&self, subject: String, message: Vec<u8>) -> BoxFuture<'_, Attempt<()>> {
        let (mut subscriptions, mut served) = (locked(&self.subscriptions), Vec::new());
        subscriptions.retain(|it| !it.sender.is_closed());
        for (place, subscription) in subscriptions.iter_mut().enumerate() {
            let Subscription { pattern, group, sender, has_lost } = subscription;
            if names::matches(pattern, &subject)
                && !served.iter().any(|(_, other)| Some(other) == group.as_ref())
            {
                served.extend(group.clone().map(|group| (place, group)));
                if sender.try_send(message.clone()).is_err() && !std::mem::replace(has_lost, true) {
                    self.warner.warn(&format!(
                        "a subscriber to `{pattern}` is too far behind, and is losing messages"
                    ));
                }
            }
        }
        // The members of a group take turns.
        served.into_iter().rev().for_each(|(place, _)| subscriptions[place..].rotate_left(1));
        ready(Ok(())).boxed()
    }

    /// Lets the subscribers read, since they share the publisher's thread.
    fn flush(&self) -> BoxFuture<'_, Attempt<()>> {
        tokio::task::yield_now().map(Ok).boxed()
    }

    fn subscribe(
        &self,
        pattern: String,
        group: Option<String>,
    ) -> BoxFuture<'_, Attempt<Messages>> {
        let (sender, mut receiver) = mpsc::channel(MOST_UNREAD);
        locked(&self.subscriptions).push(Subscription { pattern, group, sender, has_lost: false });
        ready(Ok(stream::poll_fn(move |context| receiver.poll_recv(context)).map(Ok).boxed()))
            .boxed()
    }

    fn append(&self, store: String, _: String, entry: Vec<u8>) -> BoxFuture<'_, Attempt<()>> {
        self.log(store).send_modify(|entries| entries.push(entry));
        ready(Ok(())).boxed()
    }

    fn append_at_once(
        &self,
        store: String,
        entry: &[u8],
        accepts: &mut dyn FnMut(u64) -> bool,
    ) -> bool {
        self.log(store).send_if_modified(|entries| {
            accepts(entries.len() as u64).then(|| entries.push(entry.into())).is_some()
        })
    }

    fn follow(self: Arc<Self>, store: String) -> BoxStream<'static, Attempt<Logged>> {
        let log = self.log(store).subscribe();
        let known = log.borrow().len();
        let entries = stream::unfold((log, 0), async |(mut log, place)| {
            let entry = log.wait_for(|entries| entries.len() > place).await.ok()?[place].clone();
            Some((Logged::Entry(place as u64 + 1, entry), (log, place + 1)))
        });
        super::feeds::with_end_of_replay(entries.map(Ok), known as u64)
    }

    fn call(
        self: Arc<Self>,
        request: Request,
        worker: Worker,
    ) -> BoxFuture<'static, Attempt<Option<Vec<u8>>>> {
        async move {
            if !request.is_declared {
                return Ok(None);
            }
            let job = super::messages::read_goal(&request.message)?;
            Ok(Some(worker.run(job).await.into()))
        }
        .boxed()
    }

    fn serve(
        self: Arc<Self>,
        _: Vec<String>,
        _: Worker,
        _: Box<dyn FnOnce() + Send>,
    ) -> BoxFuture<'static, Attempt<()>> {
        ready(Err("a worker needs a NATS server".into())).boxed()
    }
}
