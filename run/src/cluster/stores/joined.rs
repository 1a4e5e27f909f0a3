//! What the posters of a run share with the task that follows a store's log.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use tokio::sync::Notify;

use crate::cluster::Cluster;
use crate::cluster::following::{Replies, Subject};
use crate::cluster::log::{Kind, Log};
use crate::cluster::messages::Post;
use crate::outside::tasks::Replier;

/// A post that waits for its verdict: `true`, `false` or `error(Ball)`.
pub(super) struct Offer {
    pub post: Post,
    /// As the log would have it.
    pub change: String,
    /// A place up to which the log is known to accept it.
    pub accepted_at: Option<u64>,
    pub verdict: Replier,
}

pub struct Joined {
    pub subject: Subject,
    pub replies: Replies,
    pub(super) log: Arc<dyn Log>,
    /// This run's name in the log.
    pub(super) writer: String,
    /// The place of the latest entry that the run has applied.
    applied: AtomicU64,
    /// How long the log may get by posts that are told at once, so that they cannot outrun its snapshots.
    pub(super) room: AtomicU64,
    pub(super) offers: Mutex<VecDeque<Offer>>,
    pub(super) new_offer: Notify,
    /// The posts that are in the log, each with its place, and that the run has yet to apply.
    pub(super) appended: Mutex<VecDeque<(u64, Replier)>>,
}

impl Joined {
    pub(super) fn new(cluster: &Cluster, name: &str) -> Joined {
        let (replies, applied, room, offers, new_offer, appended) = Default::default();
        Joined {
            subject: Subject {
                kind: Kind::Store,
                name: name.into(),
                warner: cluster.warner.clone(),
            },
            log: cluster.broker.clone().log(Kind::Store, name),
            writer: cluster.new_id(),
            replies,
            applied,
            room,
            offers,
            new_offer,
            appended,
        }
    }

    pub fn applied(&self) -> u64 {
        self.applied.load(Ordering::Acquire)
    }

    /// Tells the posters of the entries up to a place that they have been accepted.
    pub fn note_applied(&self, place: u64) {
        self.applied.fetch_max(place, Ordering::AcqRel);
        let mut appended = locked(&self.appended);
        while let Some((_, verdict)) = appended.pop_front_if(|it| it.0 <= place) {
            verdict.send(true.into());
        }
    }

    /// With a log in this process, all of which this run has applied, a post can be told as it is appended. `tell`
    /// gives its verdict, if it can.
    pub fn post_at_once(
        &self,
        change: &str,
        mut tell: impl FnMut() -> Option<bool>,
    ) -> Option<bool> {
        // Or else those that wait could be overtaken for ever.
        locked(&self.offers).is_empty().then_some(())?;
        let mut verdict = None;
        self.log.append_at_once(&self.writer, change, &mut |last| {
            let is_ready = self.applied() == last && last < self.room.load(Ordering::Relaxed);
            verdict = is_ready.then(&mut tell).flatten();
            (verdict == Some(true))
                .then(|| self.applied.store(last + 1, Ordering::Release))
                .is_some()
        });
        verdict
    }

    /// Whether a post that is offered now would have others before it.
    pub fn has_offers(&self) -> bool {
        !locked(&self.offers).is_empty()
    }

    /// If the verdict is cancelled, the post is withdrawn, unless it is on its way to the log.
    pub fn offer(&self, post: Post, change: String, accepted_at: Option<u64>, verdict: Replier) {
        locked(&self.offers).push_back(Offer { post, change, accepted_at, verdict });
        self.new_offer.notify_one();
    }
}
