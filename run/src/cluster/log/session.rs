//! A run's use of one log: it reads all of it, and has at most one entry of changes on its way there.
//!
//! Whether that has been appended is learnt from the log itself, and not from the server's reply, which may be lost.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{BoxFuture, FutureExt, pending};
use tokio::time::{Instant, sleep, sleep_until};

use super::entries::{self, Content, Note};
use super::reader::{Logged, Reader};
use super::{Condition, Log};
use crate::cluster::Attempt;

/// An append whose place the reader has not reached by then is made again.
const REPEAT_DELAY: Duration = Duration::from_secs(1);
/// A writer that has lost so many races in a row asks for a turn.
const MOST_LOSSES: u32 = 8;
const SHORTEST_TURN: Duration = Duration::from_millis(50);
const LONGEST_TURN: Duration = Duration::from_secs(1);
/// A snapshot is due when the entries since the last have so many bytes, or as many as that has.
const LEAST_GROWTH: usize = 1 << 20;

/// What has become of a proposal.
pub enum Fate {
    Appended,
    /// Another entry came first, or it cannot be told. Its changes must be judged again.
    Overtaken,
    /// It may or may not have been appended.
    Failed(String),
}

#[derive(Default)]
pub struct Step {
    pub logged: Option<Logged>,
    pub fate: Option<Fate>,
    /// It is for the writer whose entry has made it so, so that one node does the work.
    pub is_snapshot_due: bool,
}

struct Proposal {
    digest: u64,
    /// It ends only by failing.
    appending: BoxFuture<'static, String>,
}

pub struct Session {
    pub log: Arc<dyn Log>,
    /// Its name as a writer.
    pub name: String,
    /// Of the entry that it has given last.
    pub place: u64,
    digest: u64,
    reading: BoxFuture<'static, (Reader, Attempt<Logged>)>,
    has_replayed: bool,
    proposal: Option<Proposal>,
    /// How many races it has lost in a row, and when the first began.
    losses: (u32, Instant),
    /// Another writer, that it leaves alone until a time.
    turn: Option<(String, Instant)>,
    /// The bytes since the last snapshot, and how many make another due.
    growth: (usize, usize),
}

fn read_on(mut reader: Reader) -> BoxFuture<'static, (Reader, Attempt<Logged>)> {
    async move {
        let logged = reader.next().await;
        (reader, logged)
    }
    .boxed()
}

/// Appends a note. It is no matter if that fails: whoever needs it to be read must look for it in the log.
pub async fn append_note(log: Arc<dyn Log>, by: String, note: Note) {
    _ = log.append(entries::note(&by, note), Condition::None).await;
}

impl Session {
    pub async fn open(log: Arc<dyn Log>, name: String) -> Attempt<Session> {
        log.create().await?;
        Ok(Session {
            reading: read_on(Reader::new(log.clone())),
            log,
            name,
            place: 0,
            digest: 0,
            has_replayed: false,
            proposal: None,
            losses: (0, Instant::now()),
            turn: None,
            growth: (0, LEAST_GROWTH),
        })
    }

    pub fn may_propose(&self) -> bool {
        self.has_replayed && self.proposal.is_none() && self.turn.is_none()
    }

    /// Tries to append changes that have been judged against all that it has given.
    pub fn propose(&mut self, changes: &[&str]) {
        let (log, place) = (self.log.clone(), self.place);
        let entry = entries::changes(&self.name, self.digest, changes);
        let digest = entries::digest(&entry);
        let appending = async move {
            loop {
                let append = async {
                    log.upgrade().await?;
                    log.append(entry.clone(), Condition::After(place)).await
                };
                match append.await {
                    Ok(_) => sleep(REPEAT_DELAY).await,
                    Err(reason) => break reason,
                }
            }
        };
        if self.losses.0 == 0 {
            self.losses.1 = Instant::now();
        }
        self.proposal = Some(Proposal { digest, appending: appending.boxed() });
    }

    /// The next thing to happen. Nothing is lost if the future is dropped.
    pub async fn next(&mut self) -> Attempt<Step> {
        let appending = self.proposal.as_mut().map(|it| &mut it.appending);
        let failure = async { if let Some(it) = appending { it.await } else { pending().await } };
        let end = self.turn.as_ref().map(|turn| turn.1);
        let end_of_turn =
            async { if let Some(end) = end { sleep_until(end).await } else { pending().await } };
        tokio::select! {
            biased;
            (reader, logged) = &mut self.reading => {
                (self.place, self.digest) = (reader.position.place, reader.position.digest);
                self.reading = read_on(reader);
                Ok(self.take(logged?))
            }
            reason = failure => {
                self.proposal = None;
                Ok(Step { fate: Some(Fate::Failed(reason)), ..Step::default() })
            }
            () = end_of_turn => {
                self.turn = None;
                Ok(Step::default())
            }
        }
    }

    fn take(&mut self, logged: Logged) -> Step {
        let mut is_snapshot_due = false;
        match &logged {
            Logged::Replayed => self.has_replayed = true,
            Logged::Snapshot { size, .. } => self.growth = (0, LEAST_GROWTH.max(*size)),
            Logged::Entry { by, content, size } => {
                self.heed(by, content);
                is_snapshot_due = self.grow(content, *size) && *by == self.name;
            }
        }
        let fate = self.proposal.take().map(|proposal| self.fate_of(&proposal));
        Step { logged: Some(logged), fate, is_snapshot_due }
    }

    fn heed(&mut self, by: &str, content: &Content) {
        match content {
            Content::Note(Note::Turn(_)) if by == self.name => self.turn = None,
            Content::Note(Note::Turn(most)) if self.has_replayed => {
                self.turn = Some((by.into(), Instant::now() + LONGEST_TURN.min(*most)))
            }
            Content::Changes(_) => _ = self.turn.take_if(|turn| turn.0 == by),
            _ => {}
        }
    }

    /// Whether an entry makes a snapshot due. If that is never made, another is due after as much again.
    fn grow(&mut self, content: &Content, size: usize) -> bool {
        let (bytes, limit) = &mut self.growth;
        match content {
            Content::Manifest(snapshot_size) => {
                (*bytes, *limit) = (0, LEAST_GROWTH.max(*snapshot_size))
            }
            Content::Nothing | Content::Void => {}
            _ => *bytes += size,
        }
        let is_due = *bytes >= *limit;
        *bytes %= *limit;
        is_due
    }

    fn fate_of(&mut self, proposal: &Proposal) -> Fate {
        if proposal.digest == self.digest {
            self.losses.0 = 0;
            return Fate::Appended;
        }
        self.losses.0 += 1;
        if self.losses.0 == MOST_LOSSES {
            let most =
                (4 * self.losses.1.elapsed() / MOST_LOSSES).clamp(SHORTEST_TURN, LONGEST_TURN);
            tokio::spawn(append_note(self.log.clone(), self.name.clone(), Note::Turn(most)));
            self.losses.0 = 0;
        }
        Fate::Overtaken
    }
}
