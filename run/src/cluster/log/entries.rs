//! Stored format 2, as `docs/machines.md` defines it. Every later release must read it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use entail_base::value::Value;
use serde_json::json;
use sha2::{Digest as _, Sha256};

use super::Stored;
use crate::cluster::wire::{Envelope, Flaw};

pub const FORMAT: u32 = 2;
/// Changes are put in one entry until it has so many bytes, which even a strict server takes.
pub const USUAL_SIZE: usize = 48_000;
/// A manifest names the writers that were last heard of.
const MOST_WRITERS: usize = 500;

/// The first 8 bytes of an entry's SHA-256. Before the first entry, it is 0.
pub fn digest(entry: &[u8]) -> u64 {
    u64::from_be_bytes(*Sha256::digest(entry).first_chunk().unwrap_or(&[0; 8]))
}

fn read_digest(envelope: &Envelope<'_>, member: &str) -> Result<u64, Flaw> {
    u64::from_str_radix(&envelope.plain::<String>(member)?, 16)
        .map_err(|_| format!("its `{member}` is not a digest"))
}

/// What a writer says of itself. It needs no condition.
#[derive(Clone, Copy, PartialEq)]
pub enum Note {
    /// It keeps losing races, and asks the others to wait for its next entry, at most so long.
    Turn(Duration),
    Alive,
    Left,
}

pub enum Content {
    /// A post of format 1, which each reader must judge.
    Request(Arc<[u8]>),
    /// [`changes_in`] reads them.
    Changes(Arc<[u8]>),
    Note(Note),
    /// With the size of its snapshot.
    Manifest(usize),
    /// Changes that were meant to follow another entry than they do.
    Void,
    /// A part of a snapshot.
    Nothing,
    Flawed(Flaw),
}

/// Who wrote an entry, and what. `previous` is the digest of the one before.
pub fn classify(stored: &Stored, previous: u64) -> (String, Content) {
    let read = || {
        let envelope = Envelope::open_version(&stored.bytes, FORMAT)?;
        let content = if envelope.has("after") {
            match read_digest(&envelope, "after")? == previous {
                true => Content::Changes(stored.bytes.clone()),
                false => Content::Void,
            }
        } else if envelope.has("note") {
            Content::Note(match &*envelope.plain::<String>("note")? {
                "turn" => Note::Turn(Duration::from_millis(envelope.plain("milliseconds")?)),
                "alive" => Note::Alive,
                "left" => Note::Left,
                _ => return Err("its `note` is not `turn`, `alive` or `left`".into()),
            })
        } else if envelope.has("covers") {
            Content::Manifest(envelope.plain("size")?)
        } else {
            envelope.plain::<u64>("part").map(|_| Content::Nothing)?
        };
        Ok((envelope.plain("by")?, content))
    };
    match stored.is_of_format_1 {
        true => (String::new(), Content::Request(stored.bytes.clone())),
        false => read().unwrap_or_else(|flaw| (String::new(), Content::Flawed(flaw))),
    }
}

pub fn changes_in(entry: &[u8]) -> Result<Vec<Value>, Flaw> {
    Envelope::open_version(entry, FORMAT)?.changes()
}

/// `by` is a name that this release has made, and so needs no escapes.
fn entry(by: &str, members: std::fmt::Arguments<'_>) -> Arc<[u8]> {
    format!(r#"{{"entail":{FORMAT},"by":"{by}",{members}}}"#).into_bytes().into()
}

pub fn changes(by: &str, after: u64, changes: &[&str]) -> Arc<[u8]> {
    entry(by, format_args!(r#""after":"{after:016x}","changes":[{}]"#, changes.join(",")))
}

pub fn note(by: &str, note: Note) -> Arc<[u8]> {
    match note {
        Note::Turn(most) => {
            entry(by, format_args!(r#""note":"turn","milliseconds":{}"#, most.as_millis()))
        }
        Note::Alive => entry(by, format_args!(r#""note":"alive""#)),
        Note::Left => entry(by, format_args!(r#""note":"left""#)),
    }
}

pub fn part(by: &str, number: usize, changes: &[&str]) -> Arc<[u8]> {
    entry(by, format_args!(r#""part":{number},"changes":[{}]"#, changes.join(",")))
}

/// How many of the first of these go in one entry: at least one.
pub fn fitting(sizes: impl Iterator<Item = usize>) -> usize {
    let totals = sizes.scan(0, |total, size| {
        *total += size + 1;
        Some(*total)
    });
    totals.take_while(|&total| total <= USUAL_SIZE).count().max(1)
}

/// Changes in groups that each fit an entry.
pub fn groups(mut changes: &[String]) -> impl Iterator<Item = Vec<&str>> {
    std::iter::from_fn(move || {
        let group = changes.split_off(..fitting(changes.iter().map(String::len)))?;
        Some(group.iter().map(String::as_str).collect())
    })
}

/// A place in a log, with enough of what led to it to tell that log from another.
#[derive(Clone, Default)]
pub struct Position {
    pub place: u64,
    /// Of the entry there.
    pub digest: u64,
    /// The place of the latest changes of each recent writer.
    writers: BTreeMap<String, u64>,
    /// Writers with nothing after this place may have been left out.
    horizon: u64,
}

impl Position {
    /// Moves on to the next entry.
    pub fn pass(&mut self, stored: &Stored, writer: Option<&str>) {
        (self.place, self.digest) = (stored.place, digest(&stored.bytes));
        let Some(writer) = writer else { return };
        match self.writers.get_mut(writer) {
            Some(latest) => *latest = stored.place,
            None => _ = self.writers.insert(writer.into(), stored.place),
        }
        if self.writers.len() > MOST_WRITERS {
            let mut places = Vec::from_iter(self.writers.values().copied());
            self.horizon = *places.select_nth_unstable(MOST_WRITERS / 4).1;
            self.writers.retain(|_, place| *place > self.horizon);
        }
    }

    /// Whether a later position can have come by way of this one. A writer that finds its log replaced stops, so
    /// another log lacks its latest changes.
    pub fn may_lead_to(&self, later: &Position) -> bool {
        self.writers.iter().all(|(writer, &place)| {
            place <= later.writers.get(writer).copied().unwrap_or(later.horizon)
        })
    }
}

/// What makes some parts a snapshot.
pub struct Manifest {
    /// The last entry that it stands for.
    pub covers: Position,
    /// The place and the digest of each.
    pub parts: Vec<(u64, u64)>,
}

impl Manifest {
    pub fn write(&self, by: &str, size: usize) -> Arc<[u8]> {
        let Position { place, digest, writers, horizon } = &self.covers;
        let parts = self.parts.iter().map(|(place, digest)| (place, format!("{digest:016x}")));
        let (parts, writers) = (json!(Vec::from_iter(parts)), json!(writers));
        entry(
            by,
            format_args!(
                r#""covers":{place},"digest":"{digest:016x}","size":{size},"parts":{parts},"writers":{writers},"horizon":{horizon}"#
            ),
        )
    }

    pub fn read(entry: &[u8]) -> Result<Manifest, Flaw> {
        let envelope = Envelope::open_version(entry, FORMAT)?;
        let covers = Position {
            place: envelope.plain("covers")?,
            digest: read_digest(&envelope, "digest")?,
            writers: envelope.plain("writers")?,
            horizon: envelope.plain("horizon")?,
        };
        let parts = envelope.plain::<Vec<(u64, String)>>("parts")?.into_iter();
        let parts =
            parts.map(|(place, digest)| Some((place, u64::from_str_radix(&digest, 16).ok()?)));
        Ok(Manifest { covers, parts: parts.collect::<Option<_>>().ok_or("a part has no digest")? })
    }
}
