//! A run's publications and subscriptions, which reach the broker in the order in which they were
//! made. They go through an output, so a run waits for them and a fast publisher is held back.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use entail_base::serial::Key;
use entail_base::store::SharedStore;
use entail_base::value::Value;
use entail_heap::Site;
use futures::channel::oneshot;
use futures::stream::{self, StreamExt};

use super::{Attempt, Broker, Messages};
use crate::outside::tasks::{self, io_ball};
use crate::outside::{Device, Event, Outflow, Outlet, Outside, Resource};

struct Subscription {
    group: Option<String>,
    reply: oneshot::Sender<Attempt<Messages>>,
}

type Subscriptions = Arc<Mutex<VecDeque<Subscription>>>;

/// In its output a publication is `[Subject, Message]`, and a subscription is its subject.
pub struct Outbox {
    broker: Arc<dyn Broker>,
    opened: Mutex<Option<(Key, Subscriptions)>>,
}

impl Outbox {
    pub fn new(broker: Arc<dyn Broker>) -> Outbox {
        Outbox { broker, opened: Mutex::default() }
    }

    pub fn publish(
        &self,
        outside: &Outside,
        store: &mut SharedStore,
        subject: String,
        message: String,
        site: Site,
    ) {
        self.enqueue(outside, store, Value::List(vec![subject.into(), message.into()]), None, site);
    }

    pub fn subscribe(
        &self,
        outside: &Outside,
        store: &mut SharedStore,
        subject: String,
        group: Option<String>,
        site: Site,
    ) -> Messages {
        let (reply, messages) = oneshot::channel();
        self.enqueue(outside, store, subject.into(), Some(Subscription { group, reply }), site);
        let opened = |messages: Result<Attempt<Messages>, _>| match messages {
            Ok(Ok(messages)) => messages,
            Ok(Err(reason)) => stream::iter([Err(reason)]).boxed(),
            // An earlier publication has failed, which ends the run.
            Err(oneshot::Canceled) => stream::pending().boxed(),
        };
        stream::once(messages).flat_map(opened).boxed()
    }

    fn enqueue(
        &self,
        outside: &Outside,
        store: &mut SharedStore,
        item: Value,
        subscription: Option<Subscription>,
        site: Site,
    ) {
        let mut outbox = locked(&self.opened);
        let (key, subscriptions) = outbox.get_or_insert_with(|| self.open(outside, store, site));
        locked(subscriptions).extend(subscription);
        let gate = outside.with_resource(*key, |resource| match &resource.device {
            Device::Output(outlet) => {
                outlet.push(vec![item], &outside.full_outputs).then_some(resource.term)
            }
            _ => None,
        });
        if let Some(gate) = gate.flatten() {
            store.gate = Some(gate.resolved());
            store.heap.fuel.interrupt();
        }
    }

    /// It belongs to no scope, since all share it.
    fn open(&self, outside: &Outside, store: &mut SharedStore, site: Site) -> (Key, Subscriptions) {
        let (inbox, subscriptions) = (outside.inbox.clone(), Subscriptions::default());
        let (mut outlet, mut items) = Outlet::new(&inbox);
        let (key, broker, waiting) = (outlet.key(), self.broker.clone(), subscriptions.clone());
        outlet.task = Some(tasks::report(key, inbox.clone(), async move {
            if let Err(reason) = forward(&*broker, &mut items, &waiting).await {
                // Before the items are dropped, which would let the run end.
                inbox.post(key, Event::Failed(io_ball("publish", reason)));
            }
            Event::Ended
        }));
        outside.add(
            key,
            Resource { term: store.heap.variable(), device: Device::Output(outlet), site },
        );
        (key, subscriptions)
    }
}

async fn forward(
    broker: &dyn Broker,
    items: &mut Outflow,
    subscriptions: &Subscriptions,
) -> Attempt<()> {
    while let Some(batch) = items.next().await {
        let mut subjects = Vec::new();
        for item in batch {
            match item {
                Value::List(parts) => {
                    let Ok([Value::String(subject), Value::String(message)]) =
                        <[_; 2]>::try_from(parts)
                    else {
                        continue;
                    };
                    if subjects.last() != Some(&subject) {
                        subjects.push(subject.clone());
                    }
                    broker.publish(subject, message.into()).await?;
                }
                Value::String(subject) => {
                    let Some(Subscription { group, reply }) = locked(subscriptions).pop_front()
                    else {
                        continue;
                    };
                    _ = reply.send(broker.subscribe(subject, group).await);
                }
                _ => {}
            }
        }
        if !subjects.is_empty() {
            broker.flush(subjects).await?;
        }
    }
    Ok(())
}
