//! Makes a snapshot of a log, and drops the entries that it stands for.

use std::sync::Arc;

use entail_base::value::Value;

use super::entries::{self, Content, Manifest, Position};
use super::reader::{Logged, Reader, fetch};
use super::{Condition, Log};
use crate::cluster::Attempt;

/// How often the parts are looked for before they are taken not to have been stored.
const READINGS: usize = 3;

/// All that a log says, from its latest snapshot on.
#[derive(Default)]
pub struct History {
    pub snapshot: Vec<Value>,
    /// Each with its place and its writer.
    pub entries: Vec<(u64, String, Content)>,
    pub end: End,
}

/// Where a history ends.
#[derive(Default)]
pub struct End {
    position: Position,
    /// The place of its snapshot's manifest, and the place that this covers.
    snapshot: (u64, u64),
}

/// Which entries go once there is a new snapshot.
#[derive(Clone, Copy, PartialEq)]
pub enum Dropping {
    All,
    /// Those that the snapshot before it covers. A reader that is a little behind then misses nothing.
    Older,
}

/// What compacting a log has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compaction {
    /// There is a snapshot, and the entries that it stands for are gone.
    Done,
    /// There is a snapshot, but the log has been made so that nothing can be dropped.
    NothingDropped,
    /// Another node has made one meanwhile.
    Overtaken,
}

impl History {
    pub async fn read(log: &Arc<dyn Log>) -> Attempt<History> {
        let (mut reader, mut history) = (Reader::new(log.clone()), History::default());
        loop {
            match reader.next().await? {
                Logged::Snapshot { changes, .. } => {
                    history = History { snapshot: changes, ..History::default() }
                }
                Logged::Entry { by, content, .. } => {
                    history.entries.push((reader.position.place, by, content))
                }
                Logged::Replayed => {
                    let end = End { position: reader.position, snapshot: reader.snapshot };
                    return Ok(History { end, ..history });
                }
            }
        }
    }
}

/// Stores `changes`, which must say as much as the history up to `end`.
pub async fn write(
    log: &Arc<dyn Log>,
    by: &str,
    end: End,
    changes: &[String],
    dropping: Dropping,
) -> Attempt<Compaction> {
    let (mut parts, mut size) = (Vec::new(), 0);
    for (number, group) in entries::groups(changes).enumerate() {
        let part = entries::part(by, number, &group);
        let place = log.append(part.clone(), Condition::None).await?;
        parts.push((place.unwrap_or_default(), entries::digest(&part)));
        size += part.len();
    }
    read_back(log, &parts).await?;
    let (covers, (earlier_manifest, earlier_covers)) = (end.position.place, end.snapshot);
    let manifest = Manifest { covers: end.position, parts }.write(by, size);
    let condition = Condition::AfterManifest(earlier_manifest);
    let Some(place) = log.append(manifest.clone(), condition).await? else {
        return Ok(Compaction::Overtaken);
    };
    read_back(log, &[(place, entries::digest(&manifest))]).await?;
    let last = if dropping == Dropping::All { covers } else { earlier_covers };
    let has_dropped = last == 0 || log.drop_through(last).await?;
    Ok(if has_dropped { Compaction::Done } else { Compaction::NothingDropped })
}

async fn read_back(log: &Arc<dyn Log>, written: &[(u64, u64)]) -> Attempt<()> {
    for _ in 0..READINGS {
        if fetch(log, written).await?.is_some() {
            return Ok(());
        }
    }
    Err("its snapshot could not be read back, so nothing has been dropped".into())
}
