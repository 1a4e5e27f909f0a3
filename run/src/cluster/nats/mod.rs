//! A NATS server as a broker. It uses only what version 2.9 has.

mod calling;
mod connection;
mod guess;
mod logs;
mod queues;
mod reading;
mod requests;
mod serving;
mod streams;

use std::sync::Arc;

use futures::future::{BoxFuture, FutureExt};
use futures::stream::{self, StreamExt};

use super::log::{Extent, Kind, Log};
use super::remote::Worker;
use super::{Attempt, Broker, Messages, Request, Server, Warner};
use calling::Calls;
use connection::{Connection, race};
use queues::Queues;

pub struct Nats {
    connection: Arc<Connection>,
    queues: Arc<Queues>,
    calls: Arc<Calls>,
}

impl Nats {
    pub fn new(server: Server, node: String, warner: Warner) -> Nats {
        let connection = Arc::new(Connection::new(server, warner));
        let queues = Arc::new(Queues::new(connection.clone()));
        Nats { connection, calls: Arc::new(Calls::new(queues.clone(), node)), queues }
    }
}

impl Broker for Nats {
    fn connect(&self) -> BoxFuture<'_, Attempt<String>> {
        async { self.connection.client().await.map(|_| self.connection.address()) }.boxed()
    }

    fn publish(&self, subject: String, message: Vec<u8>) -> BoxFuture<'_, Attempt<()>> {
        async {
            let client = self.connection.client().await?;
            if message.len() > client.max_payload() {
                return Err(requests::too_large(message.len(), client.max_payload()));
            }
            self.connection.patiently(client.publish(subject, message.into())).await
        }
        .boxed()
    }

    fn flush(&self, subjects: Vec<String>) -> BoxFuture<'_, Attempt<()>> {
        async {
            self.connection.patiently(self.connection.client().await?.flush()).await?;
            self.connection.check_publications(subjects).await
        }
        .boxed()
    }

    fn subscribe(
        &self,
        subject: String,
        group: Option<String>,
    ) -> BoxFuture<'_, Attempt<Messages>> {
        let subscribe = async {
            let client = self.connection.client().await?;
            let failure =
                race(self.connection.abandoned(), self.connection.refused_subscription(&subject));
            let subscriber = match group {
                Some(group) => {
                    self.connection.patiently(client.queue_subscribe(subject, group)).await?
                }
                None => self.connection.patiently(client.subscribe(subject)).await?,
            };
            let messages = subscriber.map(|message| Ok(message.payload.into()));
            Ok(stream::select(messages, stream::once(failure).map(Err)).boxed())
        };
        subscribe.boxed()
    }

    fn log(self: Arc<Self>, kind: Kind, name: &str) -> Arc<dyn Log> {
        Arc::new(logs::StreamLog::new(self.connection.clone(), kind, name))
    }

    fn stores(&self) -> BoxFuture<'_, Attempt<Vec<(String, Extent)>>> {
        logs::stores(&self.connection).boxed()
    }

    fn call(
        self: Arc<Self>,
        request: Request,
        _: Worker,
    ) -> BoxFuture<'static, Attempt<Option<Vec<u8>>>> {
        self.calls.clone().call(request).boxed()
    }

    fn serve(
        self: Arc<Self>,
        names: Vec<String>,
        worker: Worker,
        on_ready: Box<dyn FnOnce() + Send>,
    ) -> BoxFuture<'static, Attempt<()>> {
        async move { serving::serve(&self.queues, &names, &worker, on_ready).await }.boxed()
    }
}
