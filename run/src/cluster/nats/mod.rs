//! A NATS server as a broker. It uses only what version 2.9 has.

mod connection;
mod goals;
mod logs;

use std::sync::{Arc, Mutex};

use futures::future::{BoxFuture, FutureExt};
use futures::stream::{self, BoxStream, StreamExt};
use rustc_hash::FxHashSet;
use tokio::sync::Semaphore;

use super::remote::Worker;
use super::{Attempt, Broker, Logged, Messages, Request, Server, Warner};
use connection::Connection;

/// Entries that have been sent to a stream and not acknowledged.
const MOST_IN_FLIGHT: usize = 256;

pub struct Nats {
    connection: Connection,
    node: String,
    in_flight: Semaphore,
    /// The streams that are known to exist.
    streams: tokio::sync::Mutex<FxHashSet<String>>,
    answers: Mutex<goals::Awaited>,
}

impl Nats {
    pub fn new(server: Server, node: String, warner: Warner) -> Nats {
        let (connection, in_flight) =
            (Connection::new(server, warner), Semaphore::new(MOST_IN_FLIGHT));
        Nats { connection, node, in_flight, streams: Default::default(), answers: Mutex::default() }
    }
}

impl Broker for Nats {
    fn connect(&self) -> BoxFuture<'_, Attempt<String>> {
        async { self.connection.client().await.map(|_| self.connection.address()) }.boxed()
    }

    fn publish(&self, subject: String, message: Vec<u8>) -> BoxFuture<'_, Attempt<()>> {
        async {
            self.connection
                .patiently(self.connection.client().await?.publish(subject, message.into()))
                .await
        }
        .boxed()
    }

    fn flush(&self) -> BoxFuture<'_, Attempt<()>> {
        async { self.connection.patiently(self.connection.client().await?.flush()).await }.boxed()
    }

    fn subscribe(
        &self,
        subject: String,
        group: Option<String>,
    ) -> BoxFuture<'_, Attempt<Messages>> {
        let subscribe = async {
            let client = self.connection.client().await?;
            let subscriber = match group {
                Some(group) => {
                    self.connection.patiently(client.queue_subscribe(subject, group)).await?
                }
                None => self.connection.patiently(client.subscribe(subject)).await?,
            };
            let messages = subscriber.map(|message| Ok(message.payload.into()));
            Ok(stream::select(messages, stream::once(self.connection.abandoned()).map(Err)).boxed())
        };
        subscribe.boxed()
    }

    fn append(&self, store: String, id: String, entry: Vec<u8>) -> BoxFuture<'_, Attempt<()>> {
        async move {
            let log = logs::of_store(&store);
            self.store_message(&log, &log.subjects[0], &id, entry).await
        }
        .boxed()
    }

    fn follow(self: Arc<Self>, store: String) -> BoxStream<'static, Attempt<Logged>> {
        self.follow_store(store)
    }

    fn call(
        self: Arc<Self>,
        request: Request,
        _: Worker,
    ) -> BoxFuture<'static, Attempt<Option<Vec<u8>>>> {
        self.call_worker(request).boxed()
    }

    fn serve(
        self: Arc<Self>,
        queues: Vec<String>,
        worker: Worker,
        on_ready: Box<dyn FnOnce() + Send>,
    ) -> BoxFuture<'static, Attempt<()>> {
        async move { self.serve_queues(&queues, &worker, on_ready).await }.boxed()
    }
}
