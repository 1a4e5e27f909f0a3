//! A log that lasts as long as its engine.

use std::collections::VecDeque;
use std::sync::Arc;

use futures::future::{BoxFuture, FutureExt, ready};
use futures::stream::{self, BoxStream, StreamExt};
use tokio::sync::watch;

use crate::cluster::Attempt;
use crate::cluster::log::{Condition, Extent, Log, Stored, entries};

/// The most entries that a reader takes under one lock.
const BATCH: usize = 256;

#[derive(Default)]
struct Contents {
    dropped: u64,
    entries: VecDeque<Arc<[u8]>>,
    manifest: u64,
}

#[derive(Default)]
pub struct InMemory(watch::Sender<Contents>);

impl Contents {
    fn last(&self) -> u64 {
        self.dropped + self.entries.len() as u64
    }

    fn starting_at(&self, place: u64) -> impl Iterator<Item = Stored> {
        let first = place.max(self.dropped + 1).min(self.last() + 1);
        let entries = self.entries.range((first - self.dropped - 1) as usize..).cloned();
        (first..).zip(entries).map(|(place, bytes)| Stored { place, bytes, is_of_format_1: false })
    }
}

impl InMemory {
    pub fn extent_now(&self) -> Extent {
        let contents = self.0.borrow();
        Extent {
            first: contents.dropped + 1,
            last: contents.last(),
            entries: contents.entries.len() as u64,
            bytes: contents.entries.iter().map(|it| it.len() as u64).sum(),
            format: entries::FORMAT,
            replicas: 1,
        }
    }
}

impl Log for InMemory {
    fn title(&self) -> String {
        "the log".into()
    }

    fn create(&self) -> BoxFuture<'_, Attempt<()>> {
        ready(Ok(())).boxed()
    }

    fn extent(&self) -> BoxFuture<'_, Attempt<Extent>> {
        ready(Ok(self.extent_now())).boxed()
    }

    fn upgrade(&self) -> BoxFuture<'_, Attempt<()>> {
        ready(Ok(())).boxed()
    }

    fn read(self: Arc<Self>, from: u64) -> BoxStream<'static, Attempt<Stored>> {
        let batches = stream::unfold((self.0.subscribe(), from), async |(mut log, from)| {
            let contents = log.wait_for(|it| it.last() >= from).await.ok()?;
            let batch = Vec::from_iter(contents.starting_at(from).take(BATCH));
            drop(contents);
            let next = batch.last()?.place + 1;
            Some((stream::iter(batch), (log, next)))
        });
        batches.flatten().map(Ok).boxed()
    }

    fn append(
        &self,
        entry: Arc<[u8]>,
        condition: Condition,
    ) -> BoxFuture<'_, Attempt<Option<u64>>> {
        let mut place = None;
        self.0.send_if_modified(|contents| {
            match condition {
                Condition::After(last) if last != contents.last() => return false,
                Condition::AfterManifest(latest) if latest != contents.manifest => return false,
                Condition::AfterManifest(_) => contents.manifest = contents.last() + 1,
                _ => {}
            }
            contents.entries.push_back(entry);
            place = Some(contents.last());
            true
        });
        ready(Ok(place)).boxed()
    }

    fn append_at_once(&self, by: &str, change: &str, accepts: &mut dyn FnMut(u64) -> bool) {
        self.0.send_if_modified(|contents| {
            accepts(contents.last()) && {
                let after = contents.entries.back().map_or(0, |last| entries::digest(last));
                contents.entries.push_back(entries::changes(by, after, &[change]));
                true
            }
        });
    }

    fn is_durable(&self) -> bool {
        false
    }

    fn latest_manifest(&self) -> BoxFuture<'_, Attempt<Option<Stored>>> {
        let contents = self.0.borrow();
        let manifest = contents.starting_at(contents.manifest).next();
        ready(Ok(manifest.filter(|it| it.place == contents.manifest))).boxed()
    }

    fn drop_through(&self, place: u64) -> BoxFuture<'_, Attempt<bool>> {
        self.0.send_modify(|contents| {
            let count = place.saturating_sub(contents.dropped);
            contents.entries.drain(..count as usize);
            contents.dropped += count;
        });
        ready(Ok(true)).boxed()
    }
}
