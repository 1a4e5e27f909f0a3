//! The task that follows a space's log, and appends a run's changes to it. Its events are for
//! `stdlib/named_spaces.ent`.
//!
//! A conflict may end when a claim is withdrawn. So no verdict is given until the entry that was judged with it has
//! been appended, even if that has no changes.

use std::collections::VecDeque;
use std::sync::Arc;

use entail_base::serial::Key;
use entail_base::value::Value;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval};

use super::leases::{INTERVAL, Leases};
use super::ledger::{self, Change, Effect, Ledger};
use crate::cluster::compactor::Compactor;
use crate::cluster::following::{Follower, Subject};
use crate::cluster::log::Log;
use crate::cluster::log::entries::{self, Note};
use crate::cluster::log::reader::Logged;
use crate::cluster::log::session::{Fate, Session, Step, append_note};
use crate::cluster::log::snapshots::{self, Compaction, Dropping, History};
use crate::cluster::messages::into_items;
use crate::cluster::{Attempt, wire};
use crate::outside::Inbox;
use crate::outside::tasks::{Replier, Task};

/// The most claims that one change withdraws, so that it fits an entry.
const MOST_WITHDRAWN: usize = 4096;
/// About what a key, or a wish with no claim, takes in an entry.
const SIZE_OF_KEY: usize = 10;
const SIZE_OF_WISH: usize = 100;

/// What a goal wants of a space.
pub enum Wish {
    Hold { key: Key, claim: Value, change: String, verdict: Replier },
    Withdraw(Vec<Key>),
    Bounds { expression: Value, verdict: Replier },
}

struct Driver {
    subject: Subject,
    session: Session,
    follower: Follower,
    ledger: Ledger,
    leases: Leases,
    wishes: VecDeque<Wish>,
    /// The verdicts on the first wishes, which hold if the entry that is on its way is appended.
    proposed: Vec<Value>,
    /// Appends its latest sign of life.
    note: Option<Task>,
    farewell: Farewell,
}

/// Withdraws a run's claims when it ends, so that the others need not wait for its lease.
struct Farewell {
    log: Arc<dyn Log>,
    writer: String,
    inbox: Arc<Inbox>,
    is_due: bool,
}

impl Drop for Farewell {
    fn drop(&mut self) {
        if self.is_due {
            let note = append_note(self.log.clone(), self.writer.clone(), Note::Left);
            let debt = self.inbox.owe();
            tokio::spawn(async move { drop((note.await, debt)) });
        }
    }
}

pub async fn run(
    subject: Subject,
    log: Arc<dyn Log>,
    writer: String,
    mut wishes: mpsc::UnboundedReceiver<Wish>,
    follower: Follower,
    inbox: Arc<Inbox>,
) -> Attempt<()> {
    let session = Session::open(log.clone(), writer.clone()).await?;
    let farewell =
        Farewell { log: log.clone(), writer: writer.clone(), inbox: inbox.clone(), is_due: false };
    let (ledger, leases, queue, proposed, note) = Default::default();
    let mut driver = Driver {
        subject,
        session,
        follower,
        ledger,
        leases,
        wishes: queue,
        proposed,
        note,
        farewell,
    };
    let inbox = log.is_durable().then_some(inbox);
    let mut compactor =
        Compactor::new(driver.subject.clone(), inbox, move || compact(log.clone(), writer.clone()));
    let mut ticks = interval(INTERVAL);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        let may_propose = driver.session.may_propose() && driver.has_something_to_propose();
        tokio::select! {
            biased;
            _ = ticks.tick() => driver.keep_time(),
            Some(wish) = wishes.recv() => driver.add(wish),
            step = driver.session.next() => {
                if driver.take(step?).await? {
                    compactor.start();
                }
            }
            () = compactor.catch_up(), if compactor.is_behind() => {}
            () = async {}, if may_propose && !compactor.is_behind() => driver.propose().await?,
        }
    }
}

async fn compact(log: Arc<dyn Log>, writer: String) -> Attempt<Compaction> {
    let (History { snapshot, entries, end }, mut ledger) =
        (History::read(&log).await?, Ledger::default());
    ledger.restore(Change::all_of(snapshot)?);
    for (_, by, content) in entries {
        Change::in_entry(&by, content).into_iter().flatten().for_each(|it| _ = ledger.apply(it));
    }
    let changes =
        ledger.into_snapshot().iter().map(wire::encode_change).collect::<Attempt<Vec<_>>>()?;
    snapshots::write(&log, &writer, end, &changes, Dropping::Older).await
}

fn number(key: Key) -> Value {
    Value::Integer(key.0)
}

fn event(effect: Effect) -> Value {
    match effect {
        Effect::Hold(key, claim) => Value::compound("hold", [number(key), claim]),
        Effect::Withdraw(keys) => {
            Value::compound("withdraw", [Value::List(keys.into_iter().map(number).collect())])
        }
    }
}

impl Wish {
    fn size(&self) -> usize {
        match self {
            Wish::Hold { change, .. } => change.len(),
            Wish::Withdraw(keys) => SIZE_OF_WISH + SIZE_OF_KEY * keys.len(),
            Wish::Bounds { .. } => SIZE_OF_WISH,
        }
    }
}

impl Driver {
    fn add(&mut self, wish: Wish) {
        match wish {
            Wish::Withdraw(keys) => {
                self.wishes.extend(keys.chunks(MOST_WITHDRAWN).map(|it| Wish::Withdraw(it.into())))
            }
            other => self.wishes.push_back(other),
        }
    }

    fn lapsed(&self) -> impl Iterator<Item = &String> {
        self.leases.lapsed(Instant::now()).filter(|it| self.ledger.has_holder(it))
    }

    fn has_something_to_propose(&self) -> bool {
        !self.wishes.is_empty() || self.lapsed().next().is_some()
    }

    /// Renews this run's lease, and looks at those of the others.
    fn keep_time(&mut self) {
        let Session { name, log, .. } = &self.session;
        let misses_one =
            self.leases.review(self.ledger.holders().filter(|it| *it != name), Instant::now());
        if misses_one || self.ledger.has_holder(name) {
            let note = append_note(log.clone(), name.clone(), Note::Alive);
            self.note = Some(Task::spawn_on(&tokio::runtime::Handle::current(), note));
        }
    }

    /// Says whether a snapshot is due.
    async fn take(&mut self, Step { logged, fate, is_snapshot_due }: Step) -> Attempt<bool> {
        let verdicts = if fate.is_some() { std::mem::take(&mut self.proposed) } else { Vec::new() };
        if let Some(logged) = logged {
            self.apply(logged).await?;
        }
        match fate {
            // Nobody can tell what it holds now.
            Some(Fate::Failed(reason)) => return Err(reason),
            Some(Fate::Appended) => self.conclude(verdicts).await?,
            // Holding a claim again under its key changes nothing, in case it has been appended after all.
            Some(Fate::Overtaken) | None => {}
        }
        Ok(is_snapshot_due)
    }

    async fn apply(&mut self, logged: Logged) -> Attempt<()> {
        let (own, now) = (&self.session.name, Instant::now());
        let was_holder = self.ledger.has_holder(own);
        let (effects, has_expired) = match logged {
            Logged::Replayed => return self.follower.tell(Value::atom("replayed")).await,
            Logged::Snapshot { changes, .. } => {
                self.leases = Leases::default();
                let effects = self.ledger.restore(Change::all_of(changes)?);
                (effects, was_holder && !self.ledger.has_holder(own))
            }
            Logged::Entry { by, content, .. } => {
                if by == *own {
                    self.leases.note_working(now)
                } else {
                    self.leases.hear(&by, now)
                }
                let skip = |flaw: String| self.subject.warn_of_skipped(self.session.place, &flaw);
                let changes = Change::in_entry(&by, content).map_err(skip).unwrap_or_default();
                let effects = Vec::from_iter(changes.into_iter().map(|it| self.ledger.apply(it)));
                (effects, was_holder && by != *own && !self.ledger.has_holder(own))
            }
        };
        if has_expired {
            return Err(
                "this node was not heard from, so the others have withdrawn its claims".into()
            );
        }
        for effect in effects {
            self.follower.tell(event(effect)).await?;
        }
        Ok(())
    }

    /// Gives the first wishes their verdicts, once the mirror has caught up.
    async fn conclude(&mut self, verdicts: Vec<Value>) -> Attempt<()> {
        let done = Vec::from_iter(self.wishes.drain(..verdicts.len()).zip(verdicts));
        if done.iter().any(|it| !matches!(it.0, Wish::Withdraw(_))) {
            self.follower.ask(Value::compound("judge", [Value::List(Vec::new())])).await?;
        }
        for (wish, value) in done {
            if let Wish::Hold { verdict, .. } | Wish::Bounds { verdict, .. } = wish {
                verdict.send(value);
            }
        }
        self.farewell.is_due = self.ledger.has_holder(&self.session.name);
        Ok(())
    }

    /// The verdicts that the first wishes would have, one after another.
    async fn judge(&mut self, count: usize) -> Attempt<Vec<Value>> {
        if self.wishes.iter().take(count).all(|it| matches!(it, Wish::Withdraw(_))) {
            return Ok(vec![true.into(); count]);
        }
        let mut new = FxHashMap::default();
        let mut mirrored = |key: &Key| {
            let held = self.ledger.key_of(&self.session.name, key.0);
            held.unwrap_or_else(|| *new.entry(*key).or_insert_with(Key::new))
        };
        let steps = self.wishes.iter().take(count).map(|wish| match wish {
            Wish::Hold { key, claim, .. } => event(Effect::Hold(mirrored(key), claim.clone())),
            Wish::Withdraw(keys) => {
                event(Effect::Withdraw(keys.iter().map(&mut mirrored).collect()))
            }
            Wish::Bounds { expression, .. } => Value::compound("bounds", [expression.clone()]),
        });
        let question = Value::compound("judge", [Value::List(steps.collect())]);
        Ok(into_items(self.follower.ask(question).await?))
    }

    async fn propose(&mut self) -> Attempt<()> {
        let expiries = self.lapsed().take(1).map(|it| wire::encode_change(&ledger::expiry(it)));
        let mut changes = expiries.collect::<Attempt<Vec<_>>>()?;
        if changes.is_empty() && !self.wishes.is_empty() {
            self.proposed =
                self.judge(entries::fitting(self.wishes.iter().map(Wish::size))).await?;
        }
        for (wish, _) in self.wishes.iter().zip(&self.proposed).filter(|it| *it.1 == true.into()) {
            match wish {
                Wish::Hold { change, .. } => {
                    changes.push(change.clone());
                    self.farewell.is_due = true;
                }
                Wish::Withdraw(keys) => changes
                    .push(wire::encode_change(&ledger::withdrawal(&self.session.name, keys))?),
                Wish::Bounds { .. } => {}
            }
        }
        self.session.propose(&Vec::from_iter(changes.iter().map(String::as_str)));
        Ok(())
    }
}
