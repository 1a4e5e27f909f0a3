//! The named spaces that a run has opened.
//!
//! 1. Each is an ordinary space that mirrors a log. Its goals ask the log's task for changes, and the claims of all
//!    nodes, this one's too, reach the mirror only from the log.
//! 2. The log has only claims that were accepted, so what is held follows from it without a solver (`ledger.rs`).
//! 3. A run's claims are on a lease, which any entry of that run renews (`leases.rs`).

mod driver;
mod leases;
mod ledger;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use entail_base::serial::Key;
use entail_base::store::SharedStore;
use entail_base::value::Value;
use entail_constraints::spaces::Spaces;
use entail_heap::{Roots, SharedRoots, Site, Term, Visitor};
use entail_lang::atom;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;

use super::following::{Replies, Subject, start_follower};
use super::log::{Kind, Log};
use super::wire::Flaw;
use super::{Cluster, wire};
use crate::outside::tasks::{Feed, Replier};
use crate::outside::{Delivery, Inbox};
use driver::Wish;

/// What the goals of a run share with the task that follows a space's log.
pub struct Opened {
    pub replies: Replies,
    subject: Subject,
    log: Arc<dyn Log>,
    writer: String,
    wishes: mpsc::UnboundedSender<Wish>,
    /// Until the task starts.
    unread: Mutex<Option<mpsc::UnboundedReceiver<Wish>>>,
}

#[derive(Default)]
pub struct NamedSpaces {
    /// A hint, so that other runs take no lock.
    is_used: AtomicBool,
    contents: SharedRoots<Contents>,
}

#[derive(Clone, Copy, Roots)]
pub struct Mirror {
    pub handle: Term,
    /// It is bound when the log has been replayed.
    pub replayed: Term,
}

#[derive(Default, Roots)]
struct Contents {
    by_name: FxHashMap<String, Mirror>,
    /// By the serial numbers of their handles.
    opened: FxHashMap<Key, Arc<Opened>>,
}

impl NamedSpaces {
    /// The first call starts following the space's log.
    pub fn open(
        &self,
        cluster: &Cluster,
        spaces: &Spaces,
        store: &mut SharedStore,
        name: &str,
        site: Site,
    ) -> Mirror {
        self.is_used.store(true, Ordering::Relaxed);
        let mut contents = self.contents.lock();
        if let Some(&known) = contents.by_name.get(name) {
            return known;
        }
        let (wishes, unread) = mpsc::unbounded_channel();
        let withdrawals = wishes.clone();
        let withdraw = Box::new(move |keys| _ = withdrawals.send(Wish::Withdraw(keys)));
        let ((key, handle), replayed) =
            (spaces.open_mirror(store, withdraw), store.heap.variable());
        let opened = Opened {
            replies: Replies::default(),
            subject: Subject {
                kind: Kind::Space,
                name: name.into(),
                warner: cluster.warner.clone(),
            },
            log: cluster.broker.clone().log(Kind::Space, name),
            writer: cluster.new_id(),
            wishes,
            unread: Mutex::new(Some(unread)),
        };
        contents.opened.insert(key, Arc::new(opened));
        start_follower(store, atom!("$follow_space"), &[handle, replayed], site);
        *contents.by_name.entry(name.into()).or_insert(Mirror { handle, replayed })
    }

    #[inline]
    pub fn is_used(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
    }

    /// `None` if the term is not the handle of a named space.
    #[inline]
    pub fn of_handle(&self, handle: Term) -> Option<Arc<Opened>> {
        self.is_used().then_some(())?;
        self.contents.lock().opened.get(&Key(handle.resolved().as_port()?.serial())).cloned()
    }

    pub fn handles(&self) -> Vec<Term> {
        self.contents.lock().by_name.values().map(|it| it.handle).collect()
    }

    pub fn is_replaying(&self) -> bool {
        self.is_used()
            && self.contents.lock().by_name.values().any(|it| it.replayed.resolved().is_variable())
    }

    /// Another node may yet change any of them, so whoever would hear of that keeps the run alive.
    pub fn keep_run_alive(&self, delivery: Delivery<'_>) -> bool {
        let is_heard = |handle| delivery.vm.spaces.is_heard(handle, |it| delivery.is_awaited(it));
        self.is_used() && (self.is_replaying() || self.handles().into_iter().any(is_heard))
    }

    pub fn visit(&self, visitor: &mut impl Visitor) {
        self.contents.lock().visit(visitor);
    }
}

impl Opened {
    /// The events for the process that keeps the mirror. Only the first call has any.
    pub fn follow(self: Arc<Self>, inbox: Arc<Inbox>) -> Option<Feed> {
        let wishes = locked(&self.unread).take()?;
        let Opened { subject, log, writer, replies, .. } = &*self;
        let (own, log, writer) = (subject.clone(), log.clone(), writer.clone());
        Some(subject.feed(replies.clone(), |follower| {
            driver::run(own, log, writer, wishes, follower, inbox)
        }))
    }

    /// Asks for a claim to be held in the place of any other with its key. The verdict is `true` or
    /// `conflict(Claims)`, and comes when the mirror shows it.
    pub fn hold(&self, key: Key, claim: Value, verdict: Replier) -> Result<(), Flaw> {
        let change = wire::encode_change(&ledger::holding(&self.writer, key, claim.clone()))?;
        _ = self.wishes.send(Wish::Hold { key, claim, change, verdict });
        Ok(())
    }

    /// Asks for `bounds(Low, High)`, as they are after what has been asked for so far.
    pub fn bounds(&self, expression: Value, verdict: Replier) {
        _ = self.wishes.send(Wish::Bounds { expression, verdict });
    }

    pub fn title(&self) -> String {
        self.subject.title()
    }
}
