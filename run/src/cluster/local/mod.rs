//! The broker of an engine that has no server. Its logs last as long as the engine.

mod log;

use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use futures::future::{BoxFuture, FutureExt, ready};
use futures::stream::{self, StreamExt};
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;

use super::log::{Extent, Kind, Log};
use super::remote::Worker;
use super::{Attempt, Broker, MOST_UNREAD, Messages, Request, Warner, names};

struct Subscription {
    pattern: String,
    group: Option<String>,
    sender: mpsc::Sender<Vec<u8>>,
    has_lost: bool,
}

pub struct Local {
    subscriptions: Mutex<Vec<Subscription>>,
    logs: Mutex<FxHashMap<(Kind, String), Arc<log::InMemory>>>,
    warner: Warner,
}

impl Local {
    pub fn new(warner: Warner) -> Local {
        Local { subscriptions: Mutex::default(), logs: Mutex::default(), warner }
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
    fn flush(&self, _: Vec<String>) -> BoxFuture<'_, Attempt<()>> {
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

    fn log(self: Arc<Self>, kind: Kind, name: &str) -> Arc<dyn Log> {
        locked(&self.logs).entry((kind, name.into())).or_default().clone()
    }

    fn stores(&self) -> BoxFuture<'_, Attempt<Vec<(String, Extent)>>> {
        let logs = locked(&self.logs);
        let stores = logs.iter().filter(|((kind, _), _)| *kind == Kind::Store);
        ready(Ok(stores.map(|((_, name), log)| (name.clone(), log.extent_now())).collect())).boxed()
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
