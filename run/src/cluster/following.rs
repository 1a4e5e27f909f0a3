//! What named stores and spaces have in common. A task follows the log, and tells a process of the run what to do.
//! Only that process can judge a change, since only it has the solvers.

use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use entail_base::procedures::GoalProcedure;
use entail_base::store::{SharedStore, Store};
use entail_base::value::Value;
use entail_heap::{ProcessHeader, Site, Term};
use entail_lang::Atom;
use futures::channel::oneshot;
use futures::future::FutureExt;
use futures::stream::{self, StreamExt};
use tokio::sync::mpsc;

use super::log::Kind;
use super::{Attempt, Warner, feeds};
use crate::outside::tasks::{self, Feed, Task, io_ball};

/// The most events that wait for the process.
const MOST_WAITING: usize = 4096;

/// Where the process leaves its answer to the one question that it has been asked.
#[derive(Clone, Default)]
pub struct Replies(Arc<Mutex<Option<oneshot::Sender<Value>>>>);

impl Replies {
    pub fn reply(&self, answer: Value) {
        locked(&self.0).take().map(|asker| asker.send(answer));
    }
}

/// The process that applies a log, as its task sees it.
pub struct Follower {
    events: mpsc::Sender<Value>,
    replies: Replies,
}

/// Starts that process, which is a goal of the library. It is in no scope, since all share it.
pub fn start_follower(store: &mut SharedStore, name: Atom, arguments: &[Term], site: Site) {
    let goal = [Term::atom(Atom::SYSTEM), store.heap.compound(name, arguments)];
    let header = ProcessHeader::new(GoalProcedure::GoalNow.id(), 2, site);
    let follower = store.heap.process(header, Term::ZERO, goal.into_iter());
    store.schedule(follower);
}

fn ended<E>(_: E) -> String {
    "the run has ended".into()
}

impl Follower {
    pub async fn tell(&self, event: Value) -> Attempt<()> {
        self.events.send(event).await.map_err(ended)
    }

    /// It answers when it has done all that it was told before.
    pub async fn ask(&self, question: Value) -> Attempt<Value> {
        let (asker, answer) = oneshot::channel();
        *locked(&self.replies.0) = Some(asker);
        self.tell(question).await?;
        answer.await.map_err(ended)
    }
}

/// What a log is the log of.
#[derive(Clone)]
pub struct Subject {
    pub kind: Kind,
    pub name: String,
    pub warner: Warner,
}

impl Subject {
    pub fn title(&self) -> String {
        format!("the {} `{}`", self.kind.noun(), self.name)
    }

    pub fn warn_of_skipped(&self, place: u64, flaw: &str) {
        self.warner.warn(&format!("skipped entry {place} of {}: {flaw}", self.title()));
    }

    /// The events that a task gives its follower, and then the reason why it has ended. It lasts as long as they do.
    pub fn feed<F>(&self, replies: Replies, task: impl FnOnce(Follower) -> F) -> Feed
    where
        F: Future<Output = Attempt<()>> + Send + 'static,
    {
        let doing = format!("follow {}", self.title());
        let runtime = match tasks::runtime() {
            Ok(runtime) => runtime,
            Err(error) => return stream::iter([Err(io_ball(&doing, error))]).boxed(),
        };
        let ((events, mut received), (ending, outcome)) =
            (mpsc::channel(MOST_WAITING), oneshot::channel());
        let work = task(Follower { events, replies }).map(|outcome| _ = ending.send(outcome));
        let task = Task::spawn_on(runtime, work);
        let events = stream::poll_fn(move |context| {
            let _lives_as_long = &task;
            received.poll_recv(context)
        });
        let failure = outcome.map(|it| it.map_err(ended)?.map(|()| None));
        feeds::feed(events.map(|event| Ok(Some(event))).chain(stream::once(failure)), doing)
    }
}

/// The verdict that makes whoever waits for it raise an error.
pub fn failure(doing: &str, reason: &str) -> Value {
    Value::compound("error", [io_ball(doing, reason)])
}
