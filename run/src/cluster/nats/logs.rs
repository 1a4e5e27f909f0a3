//! JetStream's streams: adding to one durably, and reading one in order.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::DeliverPolicy;
use async_nats::jetstream::consumer::pull::{Ordered, OrderedConfig};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, Stream};
use futures::future::{BoxFuture, FutureExt};
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};

use super::Nats;
use super::connection::race;
use crate::cluster::feeds::with_end_of_replay;
use crate::cluster::{Attempt, Logged, wire};

/// A message that is sent again within this time is stored once.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(120);
/// What a reader asks for at once.
const BATCH: i64 = 1024;

/// A stream's description has the version of what is in it.
pub fn stream_config(name: String, subject: String) -> Config {
    Config {
        name,
        subjects: vec![subject],
        description: Some(format!("entail format {}", wire::VERSION)),
        duplicate_window: DUPLICATE_WINDOW,
        ..Config::default()
    }
}

pub fn of_store(store: &str) -> Config {
    let config = stream_config(format!("ENTAIL_STORE_{store}"), format!("entail.store.{store}"));
    Config { deny_delete: true, deny_purge: true, ..config }
}

/// Reads a stream on from where it was, whatever happens to the connection.
pub struct Reader {
    nats: Arc<Nats>,
    config: Config,
    /// Without one it wants every entry, and a gap is an error.
    filter: Option<String>,
    last: u64,
    /// With what ends when that is no more use.
    consumer: Option<(Ordered, BoxFuture<'static, ()>)>,
}

impl Nats {
    /// Makes it if there is none.
    pub(super) async fn stream(&self, config: &Config) -> Attempt<Stream> {
        let context = self.connection.jetstream().await?;
        let stream =
            self.connection.persistently(|| context.get_or_create_stream(config.clone())).await?;
        let found = &stream.cached_info().config.description;
        if *found != config.description {
            let (found, known) = (
                found.as_deref().unwrap_or_default(),
                config.description.as_deref().unwrap_or_default(),
            );
            return Err(format!(
                "the stream {} is described as {found:?}, and this release reads {known:?}",
                config.name
            ));
        }
        Ok(stream)
    }

    /// Ends when the server has stored the message.
    pub(super) async fn store_message(
        &self,
        config: &Config,
        subject: &str,
        id: &str,
        message: Vec<u8>,
    ) -> Attempt<()> {
        let _turn = self.in_flight.acquire().await;
        let mut streams = self.streams.lock().await;
        if !streams.contains(&config.name) {
            self.stream(config).await?;
            streams.insert(config.name.clone());
        }
        drop(streams);
        let context = self.connection.jetstream().await?;
        let message = PublishMessage::build().payload(message.into()).message_id(id);
        let send =
            || async { context.send_publish(subject.to_string(), message.clone()).await?.await };
        self.connection.persistently(send).await.map(drop)
    }

    pub(super) fn follow_store(
        self: Arc<Self>,
        store: String,
    ) -> BoxStream<'static, Attempt<Logged>> {
        let open = async move {
            let config = of_store(&store);
            let last = self.stream(&config).await?.cached_info().state.last_sequence;
            let entries =
                stream::try_unfold(Reader::new(self, config, None), async |mut reader| {
                    let (place, entry) = reader.next().await?;
                    Ok(Some((Logged::Entry(place, entry), reader)))
                });
            Ok::<_, String>(with_end_of_replay(entries, last))
        };
        stream::once(open).try_flatten().boxed()
    }
}

impl Reader {
    pub fn new(nats: Arc<Nats>, config: Config, filter: Option<String>) -> Reader {
        Reader { nats, config, filter, last: 0, consumer: None }
    }

    /// The next entry, with its place.
    pub async fn next(&mut self) -> Attempt<(u64, Vec<u8>)> {
        loop {
            let Some((messages, interrupted)) = &mut self.consumer else {
                self.open().await?;
                continue;
            };
            let message =
                race(messages.next(), interrupted.map(|()| None)).await.and_then(Result::ok);
            match message.and_then(|it| Some((it.info().ok()?.stream_sequence, it.message.payload)))
            {
                None => self.consumer = None,
                Some((place, _)) if place <= self.last => {}
                Some((place, _)) if self.filter.is_none() && place != self.last + 1 => {
                    return Err(self.damage());
                }
                Some((place, entry)) => {
                    self.last = place;
                    return Ok((place, entry.into()));
                }
            }
        }
    }

    fn damage(&self) -> String {
        format!("the server has lost entries of the stream {}", self.config.name)
    }

    async fn open(&mut self) -> Attempt<()> {
        let (connection, stream) = (&self.nats.connection, self.nats.stream(&self.config).await?);
        let state = &stream.cached_info().state;
        if self.filter.is_none()
            && (state.last_sequence < self.last || state.messages != state.last_sequence)
        {
            return Err(self.damage());
        }
        self.last = self.last.min(state.last_sequence);
        let config = OrderedConfig {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.last + 1 },
            filter_subject: self.filter.clone().unwrap_or_default(),
            max_batch: BATCH,
            ..OrderedConfig::default()
        };
        let consume = || async {
            let interrupted = connection.interrupted().boxed();
            Ok::<_, async_nats::Error>((
                stream.create_consumer(config.clone()).await?.messages().await?,
                interrupted,
            ))
        };
        self.consumer = Some(connection.persistently(consume).await?);
        Ok(())
    }
}
