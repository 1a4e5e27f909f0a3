//! Reads a log in order, from its latest snapshot, whatever happens to the connection or the servers.

use std::sync::Arc;
use std::time::Duration;

use entail_base::value::Value;
use futures::stream::{BoxStream, StreamExt};

use super::entries::{self, Content, Manifest, Position};
use super::{Log, Stored};
use crate::cluster::Attempt;

/// A new leader may for a moment show less than the log has. So entries are lost only if they are missed this often.
const MOST_MISSES: u32 = 25;
const DELAY_AFTER_MISS: Duration = Duration::from_millis(200);

pub enum Logged {
    /// All that the log says up to the reader's place. It comes first, or after entries that the reader has missed.
    Snapshot {
        changes: Vec<Value>,
        size: usize,
    },
    Entry {
        by: String,
        content: Content,
        size: usize,
    },
    /// All that the log had when it was opened has been given.
    Replayed,
}

pub struct Reader {
    log: Arc<dyn Log>,
    /// Of what it has given last.
    pub position: Position,
    /// The place of the manifest of the last snapshot that it has given, and the place that this covers.
    pub snapshot: (u64, u64),
    entries: Option<BoxStream<'static, Attempt<Stored>>>,
    /// Where the log ended when it was opened.
    end_of_replay: Option<u64>,
    has_replayed: bool,
    misses: u32,
}

/// The entries at some places, if they are all still there with these digests.
pub async fn fetch(log: &Arc<dyn Log>, wanted: &[(u64, u64)]) -> Attempt<Option<Vec<Arc<[u8]>>>> {
    let (mut entries, mut found) = (None, Vec::new());
    for &(place, digest) in wanted {
        let entries = entries.get_or_insert_with(|| log.clone().read(place.max(1)));
        loop {
            match entries.next().await.transpose()? {
                Some(stored) if stored.place < place => {}
                Some(stored)
                    if stored.place == place && entries::digest(&stored.bytes) == digest =>
                {
                    break found.push(stored.bytes);
                }
                _ => return Ok(None),
            }
        }
    }
    Ok(Some(found))
}

impl Reader {
    pub fn new(log: Arc<dyn Log>) -> Reader {
        let (position, snapshot, entries, end_of_replay, has_replayed, misses) = Default::default();
        Reader { log, position, snapshot, entries, end_of_replay, has_replayed, misses }
    }

    pub async fn next(&mut self) -> Attempt<Logged> {
        loop {
            let place = self.position.place;
            if !self.has_replayed && self.end_of_replay.is_some_and(|end| place >= end) {
                self.has_replayed = true;
                return Ok(Logged::Replayed);
            }
            let Some(entries) = &mut self.entries else {
                match self.open().await? {
                    Some(snapshot) => return Ok(snapshot),
                    None => continue,
                }
            };
            match entries.next().await.transpose()? {
                None => self.entries = None,
                Some(stored) if stored.place < place => {}
                Some(stored) if stored.place == place => {
                    self.confirm(entries::digest(&stored.bytes))?
                }
                Some(stored) if stored.place == place + 1 => return self.take(&stored).await,
                Some(stored) => {
                    self.miss(format!("entry {} follows entry {place}", stored.place)).await?
                }
            }
        }
    }

    async fn take(&mut self, stored: &Stored) -> Attempt<Logged> {
        let (by, content) = entries::classify(stored, self.position.digest);
        if let Content::Flawed(_) = content {
            // If it is of a later format, the log says so, and this is an error.
            self.log.extent().await?;
        }
        // Its writer has seen another entry than this reader has, and it may be the reader that was misled.
        if let Content::Void = content
            && let Some(previous) = self.log.leaders_copy(self.position.place).await?
        {
            self.confirm(entries::digest(&previous))?;
        }
        self.position.pass(stored, matches!(content, Content::Changes(_)).then_some(&by));
        self.misses = 0;
        Ok(Logged::Entry { by, content, size: stored.bytes.len() })
    }

    /// Compares what the log now has at this reader's place.
    fn confirm(&self, digest: u64) -> Attempt<()> {
        if digest == self.position.digest { Ok(()) } else { Err(self.replaced()) }
    }

    fn replaced(&self) -> String {
        let (log, place) = (self.log.title(), self.position.place);
        format!(
            "{log} has been rewound or replaced: up to entry {place}, it is not what this node has read"
        )
    }

    async fn miss(&mut self, sign: String) -> Attempt<()> {
        (self.entries, self.misses) = (None, self.misses + 1);
        match self.misses {
            1 => {}
            MOST_MISSES.. => {
                return Err(format!("the server has lost entries of {}: {sign}", self.log.title()));
            }
            _ => tokio::time::sleep(DELAY_AFTER_MISS).await,
        }
        Ok(())
    }

    /// Starts to read at the entry that it has read last, so as to compare that. Gives a snapshot if it needs one.
    async fn open(&mut self) -> Attempt<Option<Logged>> {
        let (extent, place) = (self.log.extent().await?, self.position.place);
        self.end_of_replay.get_or_insert(extent.last);
        if extent.format == 0 {
            return self.miss("it is gone".into()).await.map(|()| None);
        } else if extent.last < place {
            return self
                .miss(format!("it ends at entry {}, and had {place}", extent.last))
                .await
                .map(|()| None);
        }
        let (mut snapshot, has_place) =
            (None, (extent.first.max(1)..=extent.last).contains(&place));
        if !has_place && extent.last > 0 {
            match self.log.latest_manifest().await? {
                Some(stored) => match self.restore(&stored).await? {
                    Ok(restored) => snapshot = restored,
                    Err(Missed(sign)) => return self.miss(sign).await.map(|()| None),
                },
                None if place == 0 && extent.first <= 1 => {}
                None => {
                    return self
                        .miss(format!("it starts at entry {}, and has no snapshot", extent.first))
                        .await
                        .map(|()| None);
                }
            }
        }
        self.entries = Some(self.log.clone().read(self.position.place.max(1)));
        Ok(snapshot)
    }

    /// Moves on to a snapshot, and gives that unless the reader is just there.
    async fn restore(&mut self, stored: &Stored) -> Attempt<Result<Option<Logged>, Missed>> {
        let unreadable =
            |flaw| format!("the snapshot of {} cannot be read: {flaw}", self.log.title());
        let Manifest { covers, parts } = Manifest::read(&stored.bytes).map_err(unreadable)?;
        if covers.place >= stored.place {
            return Err(unreadable("it covers entries that come after it".into()));
        } else if covers.place == self.position.place {
            return self.confirm(covers.digest).map(|()| Ok(None));
        } else if covers.place < self.position.place {
            return Ok(Err(Missed(format!("its snapshot ends at entry {}", covers.place))));
        } else if !self.position.may_lead_to(&covers) {
            return Err(self.replaced());
        }
        let Some(parts) = fetch(&self.log, &parts).await? else {
            return Ok(Err(Missed(format!(
                "a part of the snapshot at entry {} is missing",
                stored.place
            ))));
        };
        let mut changes = Vec::new();
        for part in &parts {
            changes.extend(entries::changes_in(part).map_err(unreadable)?);
        }
        (self.snapshot, self.position, self.misses) = ((stored.place, covers.place), covers, 0);
        Ok(Ok(Some(Logged::Snapshot { changes, size: parts.iter().map(|it| it.len()).sum() })))
    }
}

/// What was wanted is not in the log just now, and this shows it.
struct Missed(String);
