//! The task that follows a store's log, and appends a run's posts to it. Its events are for `stdlib/stores.ent`.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use entail_base::lock::locked;
use entail_base::value::Value;
use tokio::time::Instant;

use super::archive::Archive;
use super::joined::{Joined, Offer};
use crate::cluster::Attempt;
use crate::cluster::compactor::Compactor;
use crate::cluster::following::{Follower, failure};
use crate::cluster::log::entries::{self, Content};
use crate::cluster::log::reader::Logged;
use crate::cluster::log::session::{Fate, Session, Step};
use crate::cluster::log::snapshots::Dropping;
use crate::cluster::messages::{Post, posts_among, substitute};
use crate::cluster::remote::{Worker, error};
use crate::outside::Inbox;
use crate::outside::tasks::Feed;

/// How long a post may be searched for a verdict, in all.
const BUDGET: Duration = Duration::from_secs(10);
const MOST_AT_ONCE: usize = 1024;
/// The most entries that posts which are told at once may be ahead of this task.
const MOST_UNREAD: u64 = 8192;

struct Driver {
    store: Arc<Joined>,
    session: Session,
    follower: Follower,
    compactor: Compactor,
    /// How many of the first offers are on their way to the log.
    proposed: usize,
    /// How many to judge as one. If they have a solution together, each is accepted.
    batch: usize,
    /// How long the first offer has been judged.
    spent: Duration,
}

/// The events of a store. `worker` runs the goals that make its snapshots.
pub fn follow(store: Arc<Joined>, worker: Worker, inbox: Arc<Inbox>) -> Feed {
    let (subject, replies) = (store.subject.clone(), store.replies.clone());
    subject.feed(replies, async move |follower| {
        let session = Session::open(store.log.clone(), store.writer.clone()).await?;
        let Joined { subject, log, writer, .. } = &*store;
        let archive = Archive::of(subject.clone(), log.clone(), writer.clone(), worker);
        let compact = move || archive.clone().compact(Dropping::Older);
        let compactor = Compactor::new(subject.clone(), log.is_durable().then_some(inbox), compact);
        let mut driver = Driver {
            store,
            session,
            follower,
            compactor,
            proposed: 0,
            batch: 1,
            spent: Duration::ZERO,
        };
        loop {
            driver.step().await?;
        }
    })
}

/// `[Name-Variable, ...]` and the constraints, for some posts together.
fn named(posts: impl IntoIterator<Item = Post>) -> [Value; 2] {
    let (mut pairs, mut all) = (Vec::new(), Vec::new());
    for Post { names, mut constraints } in posts {
        let first = pairs.len();
        if first > 0 {
            let mut shifted = |number| Value::Variable(first + number);
            constraints.iter_mut().for_each(|it| substitute(it, &mut shifted));
        }
        let pair = |(number, name)| Value::compound("-", [name, Value::Variable(number)]);
        pairs.extend((first..).zip(names).map(pair));
        all.extend(constraints);
    }
    [pairs, all].map(Value::List)
}

impl Driver {
    async fn step(&mut self) -> Attempt<()> {
        let (store, is_held) = (&self.store, self.compactor.is_behind());
        let may_propose = self.session.may_propose() && !is_held;
        store
            .room
            .store(if is_held { 0 } else { self.session.place + MOST_UNREAD }, Ordering::Relaxed);
        let offer = async {
            while !store.has_offers() {
                store.new_offer.notified().await;
            }
        };
        // What has arrived comes first, since a proposal that has not seen it would be in vain.
        let Step { logged, fate, is_snapshot_due } = tokio::select! {
            biased;
            step = self.session.next() => step?,
            () = self.compactor.catch_up(), if is_held => return Ok(()),
            () = offer, if may_propose => return self.judge().await,
        };
        if is_snapshot_due {
            self.compactor.start();
        }
        match (fate.and_then(|fate| self.settle(fate)), logged) {
            (Some(own), _) => self.tell("accepted", own).await,
            (None, Some(logged)) => self.apply(logged).await,
            (None, None) => Ok(()),
        }
    }

    /// Gives the posts if they have been appended, which spares reading them.
    fn settle(&mut self, fate: Fate) -> Option<Vec<Post>> {
        let (count, place) = (std::mem::take(&mut self.proposed), self.session.place);
        match fate {
            // A post that is in the log after all is entailed, and so is accepted again.
            Fate::Overtaken => {}
            Fate::Appended => {
                let offers = self.take_offers(count).into_iter();
                let (posts, verdicts): (_, Vec<_>) =
                    offers.map(|it| (it.post, (place, it.verdict))).unzip();
                locked(&self.store.appended).extend(verdicts);
                return Some(posts);
            }
            Fate::Failed(reason) => {
                let verdict = failure(&format!("post to {}", self.store.subject.title()), &reason);
                self.take_offers(count).into_iter().for_each(|it| it.verdict.send(verdict.clone()));
            }
        }
        None
    }

    fn take_offers(&mut self, count: usize) -> Vec<Offer> {
        self.spent = Duration::ZERO;
        locked(&self.store.offers).drain(..count).collect()
    }

    async fn apply(&mut self, logged: Logged) -> Attempt<()> {
        let (place, subject) = (self.session.place, &self.store.subject);
        let (name, posts) = match logged {
            Logged::Replayed => return self.follower.tell(Value::atom("replayed")).await,
            // The run has applied those that it has appended at once.
            _ if place <= self.store.applied() => return Ok(()),
            Logged::Snapshot { changes, .. } => {
                let unreadable = |flaw| format!("its snapshot cannot be read: {flaw}");
                ("accepted", Ok(posts_among(changes).map_err(unreadable)?))
            }
            Logged::Entry { content, .. } => match content {
                Content::Request(entry) => ("request", Post::of_request(&entry).map(|it| vec![it])),
                Content::Changes(entry) => {
                    ("accepted", entries::changes_in(&entry).and_then(posts_among))
                }
                Content::Flawed(flaw) => ("", Err(flaw)),
                _ => ("", Ok(Vec::new())),
            },
        };
        let posts = posts.map_err(|flaw| subject.warn_of_skipped(place, &flaw));
        self.tell(name, posts.unwrap_or_default()).await
    }

    /// Has the posts of the latest entry applied, each by an event of this name.
    async fn tell(&mut self, name: &str, posts: Vec<Post>) -> Attempt<()> {
        let place = Value::Integer(self.session.place as i64);
        for post in posts {
            let parts = [place.clone()].into_iter().chain(named([post]));
            self.follower.tell(Value::compound(name, parts)).await?;
        }
        self.follower.tell(Value::compound("applied", [place])).await
    }

    /// Proposes the first offers if they are accepted, or gives the first its verdict, or tries fewer next time.
    async fn judge(&mut self) -> Attempt<()> {
        let (count, question) = {
            let mut offers = locked(&self.store.offers);
            if offers.pop_front_if(|it| it.verdict.is_cancelled()).is_some() {
                self.spent = Duration::ZERO;
                return Ok(());
            }
            let wanted =
                || offers.iter().take(self.batch).take_while(|it| !it.verdict.is_cancelled());
            let count = entries::fitting(wanted().map(|it| it.change.len()));
            let is_known = count == 1 && offers[0].accepted_at >= Some(self.session.place);
            (count, (!is_known).then(|| named(offers.iter().take(count).map(|it| it.post.clone()))))
        };
        let (began, left) = (Instant::now(), BUDGET.saturating_sub(self.spent));
        let verdict = match question {
            None => Value::from(true),
            Some(question) => {
                // Only one post by itself is worth a search.
                let seconds =
                    if count == 1 { left.as_secs_f64().into() } else { Value::atom("none") };
                let parts = question.into_iter().chain([seconds]);
                self.follower.ask(Value::compound("judge", parts)).await?
            }
        };
        self.spent += began.elapsed();
        if verdict == true.into() {
            let offers = locked(&self.store.offers);
            self.session.propose(&Vec::from_iter(offers.iter().take(count).map(|it| &*it.change)));
            (self.proposed, self.batch) = (count, MOST_AT_ONCE.min(2 * count).max(self.batch));
        } else if count > 1 {
            self.batch = count / 2;
        } else {
            let verdict = if verdict == Value::atom("undecided") { undecided() } else { verdict };
            self.take_offers(1).into_iter().for_each(|offer| offer.verdict.send(verdict.clone()));
        }
        Ok(())
    }
}

fn undecided() -> Value {
    error(Value::compound("resource_error", [Value::atom("time_to_decide_the_post")]))
}
