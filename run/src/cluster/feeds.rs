//! A broker's messages as the inputs of a run. One that is malformed is reported and skipped.

use entail_base::value::Value;
use futures::future::ready;
use futures::stream::{self, Stream, StreamExt};

use super::{Attempt, Warner, messages};
use crate::outside::tasks::{Feed, Item, io_ball};

/// The most messages that reach a run at once.
const BATCH: usize = 8192;

/// The items up to a failure, which `doing` explains.
pub(super) fn feed(
    items: impl Stream<Item = Attempt<Option<Value>>> + Send + 'static,
    doing: String,
) -> Feed {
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
