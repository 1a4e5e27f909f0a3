//! The log of a named store or space: entries in one order, which every node reads.
//!
//! 1. A log holds decisions. A node judges a change against all the entries so far, and appends it only on the
//!    condition that there is still no other (`session.rs`). Readers apply it without judging.
//! 2. Each such entry names the digest of the one before it. One that names another is void for every reader, so a
//!    mistake of the server, or of a writer whose log has been replaced, harms nobody.
//! 3. A reader checks, each time that it starts again, that the log still has what it has read (`reader.rs`).
//! 4. A snapshot stands for the entries up to some place. They are dropped only when it has been read back.

pub mod entries;
pub mod reader;
pub mod session;
pub mod snapshots;

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;

use super::Attempt;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Store,
    Space,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Kind::Store => "store",
            Kind::Space => "space",
        }
    }
}

/// Places are counted from 1. A log that is gone has none.
#[derive(Clone, Debug, Default)]
pub struct Extent {
    /// The first entry that has not been dropped.
    pub first: u64,
    pub last: u64,
    pub entries: u64,
    pub bytes: u64,
    pub format: u32,
    pub replicas: u64,
}

pub struct Stored {
    pub place: u64,
    pub bytes: Arc<[u8]>,
    /// Whether it was appended while the log had format 1.
    pub is_of_format_1: bool,
}

#[derive(Clone, Copy)]
pub enum Condition {
    /// A log may still name a place for it, and tries again until that is right.
    None,
    /// The last entry is at this place.
    After(u64),
    /// The entry is a manifest, and the latest so far is at this place, or 0 if there is none.
    AfterManifest(u64),
}

pub trait Log: Send + Sync {
    /// What a message calls it.
    fn title(&self) -> String;

    /// Makes it, if there is none.
    fn create(&self) -> BoxFuture<'_, Attempt<()>>;

    fn extent(&self) -> BoxFuture<'_, Attempt<Extent>>;

    /// Gives it this release's format, so that no older release can write to it.
    fn upgrade(&self) -> BoxFuture<'_, Attempt<()>>;

    /// Its entries from a place on. It ends whenever it may have missed one, or the log may have changed otherwise.
    fn read(self: Arc<Self>, from: u64) -> BoxStream<'static, Attempt<Stored>>;

    /// Gives the entry's place once it is stored, or nothing if the condition does not hold.
    fn append(&self, entry: Arc<[u8]>, condition: Condition)
    -> BoxFuture<'_, Attempt<Option<u64>>>;

    /// Appends one change at once if `accepts` the place of the last entry. Nothing else is appended meanwhile.
    /// Only a log in this process can do that.
    fn append_at_once(&self, _by: &str, _change: &str, _accepts: &mut dyn FnMut(u64) -> bool) {}

    /// Whether it outlasts this process.
    fn is_durable(&self) -> bool;

    /// The entry at a place as the log's leader has it, if readers may have been given another copy.
    fn leaders_copy(&self, _place: u64) -> BoxFuture<'_, Attempt<Option<Vec<u8>>>> {
        Box::pin(async { Ok(None) })
    }

    fn latest_manifest(&self) -> BoxFuture<'_, Attempt<Option<Stored>>>;

    /// Drops the entries up to a place. False if the log has been made so that it cannot.
    fn drop_through(&self, place: u64) -> BoxFuture<'_, Attempt<bool>>;
}
