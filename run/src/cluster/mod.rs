//! Agents on several machines: subjects, named stores and spaces, and remote goals.
//!
//! 1. A [`Broker`] carries bytes. It is a NATS server or, by default, a part of the engine, and all
//!    else is the same for both.
//! 2. What arrives is data. `wire` bounds its size and depth, and `messages` admits only
//!    constraints. A goal is run only if its predicate is declared `remote`.
//! 3. Only a post tells a shared variable anything (`stores`). Its poster decides it, and the `log`
//!    has only those that are accepted.
//! 4. Brokers work on the tokio thread, and reach a run as its inputs do.

mod compactor;
pub mod feeds;
pub mod following;
mod local;
pub mod log;
pub mod messages;
pub mod names;
#[cfg(feature = "nats")]
mod nats;
pub mod outbox;
pub mod remote;
pub mod spaces;
pub mod stores;
pub mod wire;

use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use entail_base::console::Channel;
use entail_base::environment::Environment;
use futures::future::BoxFuture;
use futures::stream::BoxStream;

use crate::outside::{Delivery, Inbox};
use log::{Extent, Kind, Log};

/// A subscriber that falls this many messages behind loses the next.
const MOST_UNREAD: usize = 1 << 16;

/// The error says what could not be done, and never has a credential.
pub type Attempt<T> = Result<T, String>;
pub type Messages = BoxStream<'static, Attempt<Vec<u8>>>;

/// How to reach a NATS server. It has no `Debug`, since the URL may have a password.
#[derive(Clone, Default)]
pub struct Server {
    pub url: Option<String>,
    pub credentials: Option<PathBuf>,
    pub authority: Option<PathBuf>,
    /// The certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// For the streams that this node makes.
    pub replicas: Option<NonZeroU64>,
    /// How often a worker lets a goal be delivered before it answers with an error.
    pub most_deliveries: Option<NonZeroU64>,
}

/// A goal for a worker, as a message.
pub struct Request {
    /// The name of its predicate's queue.
    pub queue: String,
    pub id: String,
    pub message: Vec<u8>,
    /// Whether this program has the predicate's declaration.
    pub is_declared: bool,
    /// Of the caller's run, which does not end before a goal that it has dropped is cancelled.
    pub inbox: Arc<Inbox>,
}

pub trait Broker: Send + Sync {
    /// Connects, unless it has. Gives what to call the server.
    fn connect(&self) -> BoxFuture<'_, Attempt<String>>;

    fn publish(&self, subject: String, message: Vec<u8>) -> BoxFuture<'_, Attempt<()>>;

    /// Ends when all that has been published has left this process. It fails if any of these subjects is forbidden.
    fn flush(&self, subjects: Vec<String>) -> BoxFuture<'_, Attempt<()>>;

    fn subscribe(&self, subject: String, group: Option<String>)
    -> BoxFuture<'_, Attempt<Messages>>;

    fn log(self: Arc<Self>, kind: Kind, name: &str) -> Arc<dyn Log>;

    /// The name and the extent of each.
    fn stores(&self) -> BoxFuture<'_, Attempt<Vec<(String, Extent)>>>;

    /// The answer of a worker. `None` if none is known to run the predicate.
    fn call(
        self: Arc<Self>,
        request: Request,
        worker: remote::Worker,
    ) -> BoxFuture<'static, Attempt<Option<Vec<u8>>>>;

    /// Gives `worker` the goals of some queues. It calls `on_ready` once it does, and ends only by failing.
    fn serve(
        self: Arc<Self>,
        queues: Vec<String>,
        worker: remote::Worker,
        on_ready: Box<dyn FnOnce() + Send>,
    ) -> BoxFuture<'static, Attempt<()>>;
}

/// Reports to the console of an engine, while there is one.
#[derive(Clone)]
pub struct Warner(Weak<Environment>);

impl Warner {
    pub fn warn(&self, text: &str) {
        if let Some(environment) = self.0.upgrade() {
            _ = environment.console.write(
                Channel::Errors,
                &format!("warning: {}\n", entail_lang::visible::visible(text)),
            );
        }
    }
}

/// An engine, as one node.
pub struct Cluster {
    pub broker: Arc<dyn Broker>,
    pub warner: Warner,
    /// No other node has it.
    pub node: String,
    issued: AtomicU64,
}

impl Cluster {
    pub fn new(server: Server, environment: &Arc<Environment>) -> Cluster {
        // Not from the program's generator, which two nodes may seed alike.
        let random =
            || RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()));
        let (node, warner) =
            (format!("{:016x}{:016x}", random(), random()), Warner(Arc::downgrade(environment)));
        let broker: Arc<dyn Broker> = match server.url {
            #[cfg(feature = "nats")]
            Some(_) => Arc::new(nats::Nats::new(server, node.clone(), warner.clone())),
            _ => Arc::new(local::Local::new(warner.clone())),
        };
        Cluster { broker, warner, node, issued: AtomicU64::new(0) }
    }

    /// For a goal, or a writer of a log.
    pub fn new_id(&self) -> String {
        format!("{}-{}", self.node, self.issued.fetch_add(1, Ordering::Relaxed))
    }
}

/// A run's dealings with the other nodes.
pub struct Peers {
    pub cluster: Arc<Cluster>,
    pub outbox: outbox::Outbox,
    pub stores: stores::Stores,
    pub spaces: spaces::NamedSpaces,
    pub caller: remote::Caller,
}

impl Peers {
    pub fn new(cluster: Arc<Cluster>) -> Peers {
        let (stores, spaces, caller) = Default::default();
        Peers {
            outbox: outbox::Outbox::new(cluster.broker.clone()),
            cluster,
            stores,
            spaces,
            caller,
        }
    }

    pub fn is_replaying(&self) -> bool {
        self.stores.is_replaying() || self.spaces.is_replaying()
    }

    /// Whether a process waits for what another node may yet do.
    pub fn keep_run_alive(&self, delivery: Delivery<'_>) -> bool {
        self.stores.keep_run_alive(delivery) || self.spaces.keep_run_alive(delivery)
    }
}
