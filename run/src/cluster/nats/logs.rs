//! A JetStream stream as the log of a store or a space.
//!
//! Format 1 had one subject. Format 2 has two others, so that an older release cannot write to it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use futures::future::{BoxFuture, FutureExt};
use futures::stream::{self, BoxStream, StreamExt};
use serde_json::{Value as Json, json};
use tokio::time::sleep;

use super::connection::{Connection, RETRY_DELAY};
use super::guess::Guess;
use super::reading::Reading;
use super::requests::code;
use super::streams::{Layout, Purpose, description, format_of};
use crate::cluster::log::entries::FORMAT;
use crate::cluster::log::{Condition, Extent, Kind, Log, Stored};
use crate::cluster::{Attempt, names};

const STORES: &str = "ENTAIL_STORE_";
const EXPECTED_ON_SUBJECT: &str = "Nats-Expected-Last-Subject-Sequence";
const EXPECTED_LAST: &str = "Nats-Expected-Last-Sequence";

pub struct StreamLog {
    connection: Arc<Connection>,
    layout: Layout,
    /// The subject of format 1, with which the others start.
    stem: String,
    is_upgraded: AtomicBool,
    is_replicated: AtomicBool,
    /// The last place that it has heard of.
    latest: AtomicU64,
}

/// A reading, with the place of the last entry that it has or need not give, and when its stream was made.
type Progress = (Reading, u64, Json);

/// After a crash, a replica of server 2.9 may have entries in the wrong places. One that cannot show that it is in
/// the right place is therefore taken from the leader.
fn shows_its_place(message: &async_nats::Message, place: u64) -> bool {
    let expected = message.headers.as_ref().and_then(|headers| headers.get(EXPECTED_LAST));
    expected.is_some_and(|last| last.as_str().parse() == Ok(place - 1))
}

fn extent_of(stream: &Json) -> Extent {
    let number = |name: &str| stream["state"][name].as_u64().unwrap_or_default();
    Extent {
        first: number("first_seq"),
        last: number("last_seq"),
        entries: number("messages"),
        bytes: number("bytes"),
        format: format_of(&stream["config"]).unwrap_or_default(),
        replicas: stream["config"]["num_replicas"].as_u64().unwrap_or_default(),
    }
}

pub async fn stores(connection: &Connection) -> Attempt<Vec<(String, Extent)>> {
    let (mut stores, mut offset) = (Vec::new(), 0);
    loop {
        let page = connection.api("STREAM.LIST", &json!({ "offset": offset })).await??;
        let streams = page["streams"].as_array().map_or(&[][..], Vec::as_slice);
        stores.extend(streams.iter().filter_map(|stream| {
            let name = stream["config"]["name"].as_str()?.strip_prefix(STORES)?;
            Some((names::of_identifier(name), extent_of(stream)))
        }));
        offset += streams.len() as u64;
        if streams.is_empty() || Some(offset) >= page["total"].as_u64() {
            return Ok(stores);
        }
    }
}

impl StreamLog {
    pub fn new(connection: Arc<Connection>, kind: Kind, name: &str) -> StreamLog {
        let (name, start) =
            (names::identifier(name), if kind == Kind::Store { STORES } else { "ENTAIL_SPACE_" });
        let stem = format!("entail.{}.{name}", kind.noun());
        let (name, subject) = (format!("{start}{name}"), format!("{stem}.*"));
        let layout = Layout { name, subject, purpose: Purpose::Log, format: FORMAT };
        let (is_upgraded, is_replicated, latest) = Default::default();
        StreamLog { connection, layout, stem, is_upgraded, is_replicated, latest }
    }

    fn manifests(&self) -> String {
        format!("{}.manifest", self.stem)
    }

    async fn stream(&self) -> Attempt<Json> {
        let stream = self.connection.stream(&self.layout).await?.unwrap_or_default();
        self.note(&extent_of(&stream));
        Ok(stream)
    }

    fn note(&self, extent: &Extent) {
        self.is_replicated.store(extent.replicas > 1, Ordering::Relaxed);
        self.latest.store(extent.last, Ordering::Relaxed);
    }

    /// The place of the entry, or else the last place as the server's refusal has it.
    async fn try_to_append(
        &self,
        subject: &str,
        conditions: impl IntoIterator<Item = (&'static str, u64)>,
        entry: &[u8],
    ) -> Attempt<Result<u64, Option<u64>>> {
        let headers =
            Vec::from_iter(conditions.into_iter().map(|(name, place)| (name, place.to_string())));
        let overtaken = [code::WRONG_LAST_SEQUENCE, code::WRONG_LAST_SEQUENCE_YET];
        match self.connection.store(subject, headers, entry).await? {
            Err(refusal) if overtaken.contains(&refusal.code) => {
                Ok(Err(refusal.reason.rsplit(' ').next().and_then(|last| last.parse().ok())))
            }
            stored => {
                let place = stored?;
                self.latest.store(place, Ordering::Relaxed);
                Ok(Ok(place))
            }
        }
    }

    async fn start_reading(&self, from: u64) -> Attempt<Option<Progress>> {
        let created = self.stream().await?["created"].take();
        let reading = Reading::start(&self.connection, &self.layout.name, from, "").await?;
        Ok(reading.map(|reading| (reading, from - 1, created)))
    }

    async fn read_on(
        &self,
        (mut reading, place, created): Progress,
    ) -> Attempt<Option<(Stored, Progress)>> {
        let is_up_to_date = || async {
            let stream = self.stream().await?;
            Ok(extent_of(&stream).last == place && stream["created"] == created)
        };
        let Some((place, message)) = reading.next(is_up_to_date).await? else { return Ok(None) };
        self.latest.fetch_max(place, Ordering::Relaxed);
        let is_of_format_1 = *message.subject == *self.stem;
        let is_replicated = self.is_replicated.load(Ordering::Relaxed);
        let bytes = match is_replicated && !is_of_format_1 && !shows_its_place(&message, place) {
            false => (*message.payload).into(),
            true => match self.leaders_copy(place).await? {
                Some(bytes) => bytes.into(),
                None => return Ok(sleep(RETRY_DELAY).map(|()| None).await),
            },
        };
        let stored = Stored { place, bytes, is_of_format_1 };
        Ok(Some((stored, (reading, place, created))))
    }
}

impl Log for StreamLog {
    fn title(&self) -> String {
        format!("the stream {}", self.layout.name)
    }

    fn create(&self) -> BoxFuture<'_, Attempt<()>> {
        async {
            let stream = self.connection.create_stream(&self.layout).await?;
            self.note(&extent_of(&stream));
            self.is_upgraded.store(extent_of(&stream).format == FORMAT, Ordering::Relaxed);
            Ok(())
        }
        .boxed()
    }

    fn extent(&self) -> BoxFuture<'_, Attempt<Extent>> {
        async { Ok(extent_of(&self.stream().await?)) }.boxed()
    }

    fn upgrade(&self) -> BoxFuture<'_, Attempt<()>> {
        async {
            if self.is_upgraded.load(Ordering::Relaxed) {
                return Ok(());
            }
            let mut settings = self.stream().await?["config"].take();
            if format_of(&settings) == Some(1) {
                settings["description"] = description(FORMAT).into();
                settings["subjects"] = json!([self.layout.subject]);
                self.connection
                    .api(&format!("STREAM.UPDATE.{}", self.layout.name), &settings)
                    .await??;
            }
            self.is_upgraded.store(true, Ordering::Relaxed);
            Ok(())
        }
        .boxed()
    }

    fn read(self: Arc<Self>, from: u64) -> BoxStream<'static, Attempt<Stored>> {
        let read_on = move |progress| {
            let log = self.clone();
            async move {
                let progress = match progress {
                    None => log.start_reading(from).await?,
                    started => started,
                };
                let Some(progress) = progress else { return Ok(None) };
                Ok(log.read_on(progress).await?.map(|(stored, progress)| (stored, Some(progress))))
            }
        };
        stream::try_unfold(None, read_on).boxed()
    }

    fn append(
        &self,
        entry: Arc<[u8]>,
        condition: Condition,
    ) -> BoxFuture<'_, Attempt<Option<u64>>> {
        async move {
            let (subject, own) = match condition {
                Condition::AfterManifest(place) => {
                    (self.manifests(), Some((EXPECTED_ON_SUBJECT, place)))
                }
                Condition::After(place) => {
                    (format!("{}.log", self.stem), Some((EXPECTED_LAST, place)))
                }
                Condition::None => (format!("{}.log", self.stem), None),
            };
            if matches!(condition, Condition::After(_))
                || !self.is_replicated.load(Ordering::Relaxed)
            {
                return Ok(self.try_to_append(&subject, own, &entry).await?.ok());
            }
            let mut guess = Guess::from(self.latest.load(Ordering::Relaxed));
            loop {
                let conditions = own.into_iter().chain([(EXPECTED_LAST, guess.next())]);
                let last = match self.try_to_append(&subject, conditions, &entry).await? {
                    Ok(place) => return Ok(Some(place)),
                    Err(Some(last)) => last,
                    Err(None) => self.extent().await?.last,
                };
                if let Condition::AfterManifest(place) = condition
                    && self.latest_manifest().await?.map_or(0, |it| it.place) != place
                {
                    return Ok(None);
                }
                guess.correct(last);
            }
        }
        .boxed()
    }

    fn is_durable(&self) -> bool {
        true
    }

    fn leaders_copy(&self, place: u64) -> BoxFuture<'_, Attempt<Option<Vec<u8>>>> {
        async move {
            if place == 0 {
                return Ok(None);
            }
            Ok(self.connection.message(&self.layout, json!({ "seq": place })).await?.map(|it| it.1))
        }
        .boxed()
    }

    fn latest_manifest(&self) -> BoxFuture<'_, Attempt<Option<Stored>>> {
        async {
            let found =
                self.connection.message(&self.layout, json!({ "last_by_subj": self.manifests() }));
            Ok(found.await?.map(|(place, bytes)| Stored {
                place,
                bytes: bytes.into(),
                is_of_format_1: false,
            }))
        }
        .boxed()
    }

    fn drop_through(&self, place: u64) -> BoxFuture<'_, Attempt<bool>> {
        async move {
            // Format 1 made its streams so, and a server does not let that be undone.
            if self.stream().await?["config"]["deny_purge"] == true {
                return Ok(false);
            }
            let topic = format!("STREAM.PURGE.{}", self.layout.name);
            Ok(self.connection.api(&topic, &json!({ "seq": place + 1 })).await?.map(|_| true)?)
        }
        .boxed()
    }
}
