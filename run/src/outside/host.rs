//! What a program that embeds an engine gives it: predicates, and the ends of streams.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_base::procedures::LARGEST_BUILTIN_ARITY;
use entail_base::serial::Key;
use entail_base::value::Value;
use entail_lang::Atom;
use entail_lang::program::{BuiltinInfo, Effect, Mode};
use futures::future::{BoxFuture, FutureExt};
use futures::stream::{BoxStream, StreamExt};
use rustc_hash::FxHashMap;

use super::tasks::{Feed, Item, Task};
use super::{Inbox, Outflow, Outlet};

/// A predicate's output, `None` if it fails, or the message of its error.
pub type Reply = Result<Option<Value>, String>;

#[derive(Clone)]
pub enum Body {
    Plain(Arc<dyn Fn(Vec<Value>) -> Reply + Send + Sync>),
    Async(
        Arc<dyn Fn(Vec<Value>) -> BoxFuture<'static, Reply> + Send + Sync>,
        Option<tokio::runtime::Handle>,
    ),
}

/// A predicate in Rust. It waits until all its arguments but the last are ground, and gives that.
#[derive(Clone)]
pub struct Predicate {
    pub name: String,
    pub inputs: usize,
    pub body: Body,
}

const DROPPED: &str = "its runtime has shut down";

const PANICKED: &str = "it panicked";

impl Predicate {
    const MOST_INPUTS: usize = LARGEST_BUILTIN_ARITY - 1;

    /// Says what is wrong with the first that cannot be defined.
    pub fn check(predicates: &[Predicate], builtins: &[BuiltinInfo]) -> Result<(), String> {
        let mut taken: rustc_hash::FxHashSet<_> =
            builtins.iter().filter(|it| !it.is_replaceable).map(|it| (it.name, it.arity)).collect();
        predicates.iter().try_for_each(|Predicate { name, inputs, .. }| {
            let reason = match taken.insert((Atom::new(name), inputs + 1)) {
                _ if *inputs > Self::MOST_INPUTS => {
                    format!("it has more than {} inputs", Self::MOST_INPUTS)
                }
                true => return Ok(()),
                false => "it is built in, or defined twice".into(),
            };
            Err(format!("cannot define `{name}/{}` in Rust: {reason}", inputs + 1))
        })
    }

    pub fn plain(
        name: &str,
        inputs: usize,
        body: impl Fn(Vec<Value>) -> Reply + Send + Sync + 'static,
    ) -> Predicate {
        let guarded = move |inputs| {
            catch_unwind(AssertUnwindSafe(|| body(inputs))).unwrap_or_else(|_| Err(PANICKED.into()))
        };
        Predicate { name: name.into(), inputs, body: Body::Plain(Arc::new(guarded)) }
    }

    /// Its futures run on the caller's tokio runtime if there is one, and else on the engine's.
    pub fn asynchronous<F>(
        name: &str,
        inputs: usize,
        body: impl Fn(Vec<Value>) -> F + Send + Sync + 'static,
    ) -> Predicate
    where
        F: Future<Output = Reply> + Send + 'static,
    {
        let body = Arc::new(body);
        let guarded = move |inputs| {
            let body = body.clone();
            let reply = AssertUnwindSafe(async move { body(inputs).await }).catch_unwind();
            reply.map(|reply| reply.unwrap_or_else(|_| Err(PANICKED.into()))).boxed()
        };
        Predicate {
            name: name.into(),
            inputs,
            body: Body::Async(Arc::new(guarded), tokio::runtime::Handle::try_current().ok()),
        }
    }

    pub fn describe(&self) -> BuiltinInfo {
        let modes = std::iter::repeat_n(Mode::Ground, self.inputs).chain([Mode::Output]).collect();
        BuiltinInfo {
            name: Atom::new(&self.name),
            arity: self.inputs + 1,
            modes: vec![modes],
            inputs: Vec::new(),
            meta: Vec::new(),
            effect: Effect::Other,
            needs_network: false,
            is_constraint: false,
            is_coroutine: false,
            is_ask: false,
            is_replaceable: false,
            lookup: None,
            handling: entail_lang::program::Handling::Unknown,
            is_repeatable: false,
            is_shallow: false,
            is_sort: false,
        }
    }
}

/// A call of an async predicate. Dropping it drops the future.
pub struct Pending {
    reply: futures::channel::oneshot::Receiver<Reply>,
    task: Task,
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.task.abandon();
    }
}

impl Pending {
    pub fn start(
        future: BoxFuture<'static, Reply>,
        handle: &tokio::runtime::Handle,
        on_reply: impl FnOnce() + Send + 'static,
    ) -> Pending {
        let (sender, reply) = futures::channel::oneshot::channel();
        let task = Task::spawn_on(handle, async move {
            _ = sender.send(future.await);
            on_reply();
        });
        Pending { reply, task }
    }

    /// The reply, if it has come.
    pub fn poll(&mut self) -> Option<Reply> {
        self.reply.try_recv().unwrap_or(Some(Err(DROPPED.into())))
    }

    pub async fn reply(mut self) -> Reply {
        (&mut self.reply).await.unwrap_or(Err(DROPPED.into()))
    }
}

pub enum Attachment {
    Input(Feed),
    Output(Outlet),
}

/// The ends of streams that the host has made and a run has yet to take, by number.
pub struct Attachments {
    inbox: Arc<Inbox>,
    /// `None` once the run has ended.
    waiting: Mutex<Option<FxHashMap<Key, Attachment>>>,
}

impl Attachments {
    /// The most items that are taken from the host at once.
    const BATCH: usize = 256;

    pub fn new(inbox: Arc<Inbox>) -> Attachments {
        Attachments { inbox, waiting: Mutex::new(Some(FxHashMap::default())) }
    }

    fn waiting(&self) -> MutexGuard<'_, Option<FxHashMap<Key, Attachment>>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, key: Key, attachment: Attachment) -> Value {
        self.waiting().as_mut().map(|waiting| waiting.insert(key, attachment));
        Value::Integer(key.0)
    }

    /// The number by which `'$attach'/2` makes a stream of these values.
    pub fn input(&self, values: BoxStream<'static, Value>) -> Value {
        let feed = values.map(Item::Value).ready_chunks(Self::BATCH).map(Ok).boxed();
        self.add(Key::new(), Attachment::Input(feed))
    }

    /// The number by which `'$attach'/2` sends a stream to the host, and where that arrives.
    pub fn output(&self) -> (Value, Outflow) {
        let (outlet, outflow) = Outlet::new(&self.inbox);
        (self.add(outlet.key(), Attachment::Output(outlet)), outflow)
    }

    pub fn take(&self, key: Key) -> Option<Attachment> {
        self.waiting().as_mut()?.remove(&key)
    }

    pub fn close(&self) {
        let waiting = self.waiting().take();
        drop(waiting);
    }
}
