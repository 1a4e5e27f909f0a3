//! A broker's messages as the inputs of a run. One that is malformed is reported and skipped.

use entail_base::value::Value;
use futures::future::ready;
use futures::stream::{self, BoxStream, Stream, StreamExt};

use super::stores::Applied;
use super::{Attempt, Cluster, Logged, Warner, messages, names};
use crate::outside::tasks::{Feed, Item, io_ball};

/// The most messages that reach a run at once.
const BATCH: usize = 8192;

/// The items up to a failure, which `doing` explains.
fn feed(items: impl Stream<Item = Attempt<Option<Value>>> + Send + 'static, doing: String) -> Feed {
    let batches = items.filter_map(|item| ready(item.transpose())).ready_chunks(BATCH);
    let batches = batches.flat_map(move |batch| {
        let failure =
            batch.iter().find_map(|item| Some(Err(io_ball(&doing, item.as_ref().err()?))));
        let items = Vec::from_iter(batch.into_iter().map_while(Result::ok).map(Item::Value));
        stream::iter((!items.is_empty()).then_some(Ok(items)).into_iter().chain(failure))
    });
    batches.boxed()
}

pub fn single(item: impl Future<Output = Attempt<Value>> + Send + 'static, doing: String) -> Feed {
    feed(stream::once(item).map(|item| item.map(Some)), doing)
}

pub fn publications(
    warner: Warner,
    subject: String,
    messages: impl Stream<Item = Attempt<Vec<u8>>> + Send + 'static,
) -> Feed {
    let doing = format!("subscribe to `{subject}`");
    let read = move |message: Vec<u8>| {
        let warn = |flaw| warner.warn(&format!("skipped a message on `{subject}`: {flaw}"));
        messages::read_publication(&message).map_err(warn).ok()
    };
    feed(messages.map(move |message| message.map(&read)), doing)
}

/// Each post of a store, and `replayed` after those that it had at the start. It leaves out those that the run has
/// `applied` as it made them.
pub fn posts(cluster: &Cluster, store: String, applied: Applied) -> Feed {
    let (entries, doing) = (
        cluster.broker.clone().follow(names::identifier(&store)),
        format!("follow the store `{store}`"),
    );
    let warner = cluster.warner.clone();
    let read = move |logged| match logged {
        Logged::Replayed => Some(Value::atom("replayed")),
        Logged::Entry(place, _) if place <= applied.place() => None,
        Logged::Entry(place, entry) => messages::read_post(place, &entry)
            .map_err(|flaw| warner.skipped(&store, place, &flaw))
            .ok(),
    };
    feed(entries.map(move |logged| logged.map(&read)), doing)
}

impl Warner {
    pub fn skipped(&self, store: &str, place: u64, flaw: &str) {
        self.warn(&format!("skipped entry {place} of the store `{store}`: {flaw}"));
    }
}

/// Adds [`Logged::Replayed`] after the entry at `last`, or first if that is 0.
pub(super) fn with_end_of_replay(
    entries: impl Stream<Item = Attempt<Logged>> + Send + 'static,
    last: u64,
) -> BoxStream<'static, Attempt<Logged>> {
    let end = |is_due: bool| is_due.then_some(Ok(Logged::Replayed));
    let entries = entries.flat_map(move |logged| {
        let is_last = matches!(logged, Ok(Logged::Entry(place, _)) if place == last);
        stream::iter([Some(logged), end(is_last)].into_iter().flatten())
    });
    stream::iter(end(last == 0)).chain(entries).boxed()
}
