//! A store as a whole: showing, compacting, exporting and importing it.

use std::sync::Arc;

use entail_base::value::Value;

use super::condensing::condense;
use crate::cluster::following::Subject;
use crate::cluster::log::entries::{self, Content, FORMAT};
use crate::cluster::log::snapshots::{self, Compaction, Dropping, End, History};
use crate::cluster::log::{Condition, Extent, Kind, Log};
use crate::cluster::messages::{Post, posts_among, substitute};
use crate::cluster::remote::Worker;
use crate::cluster::wire::{Envelope, Flaw};
use crate::cluster::{Attempt, Cluster, names};

#[derive(Clone)]
pub struct Archive {
    subject: Subject,
    log: Arc<dyn Log>,
    writer: String,
    worker: Worker,
}

/// Posts that have yet to be judged, which are of format 1, and then accepted ones.
#[derive(Default)]
struct Posts {
    requests: Vec<Post>,
    accepted: Vec<Post>,
}

fn changes_of(posts: &[Post]) -> Attempt<Vec<String>> {
    posts.iter().map(Post::to_change).collect()
}

impl Archive {
    pub(super) fn of(
        subject: Subject,
        log: Arc<dyn Log>,
        writer: String,
        worker: Worker,
    ) -> Archive {
        Archive { subject, log, writer, worker }
    }

    pub fn new(cluster: &Cluster, name: &str, worker: Worker) -> Attempt<Archive> {
        if !names::is_name(name) {
            return Err("the name of a store has from 1 to 64 bytes".into());
        }
        let subject =
            Subject { kind: Kind::Store, name: name.into(), warner: cluster.warner.clone() };
        Ok(Archive::of(
            subject,
            cluster.broker.clone().log(Kind::Store, name),
            cluster.new_id(),
            worker,
        ))
    }

    /// It is an error if there is no such store.
    pub async fn extent(&self) -> Attempt<Extent> {
        Some(self.log.extent().await?)
            .filter(|it| it.format > 0)
            .ok_or_else(|| "there is none".into())
    }

    async fn condensed(&self) -> Attempt<(Vec<Post>, End)> {
        self.extent().await?;
        let History { snapshot, entries, end } = History::read(&self.log).await?;
        let (mut requests, mut accepted) = (Vec::new(), posts_among(snapshot)?);
        for (place, _, content) in entries {
            let read = match content {
                Content::Request(entry) => Post::of_request(&entry).map(|it| requests.push(it)),
                Content::Changes(entry) => {
                    entries::changes_in(&entry).and_then(posts_among).map(|it| accepted.extend(it))
                }
                Content::Flawed(flaw) => Err(flaw),
                _ => Ok(()),
            };
            read.unwrap_or_else(|flaw| self.subject.warn_of_skipped(place, &flaw));
        }
        Ok((condense(&self.worker, requests, accepted).await?, end))
    }

    /// Constraints that say all that it does, with its variables' names in their places.
    pub async fn constraints(&self) -> Attempt<Vec<Value>> {
        let mut all = Vec::new();
        for Post { names, mut constraints } in self.condensed().await?.0 {
            constraints
                .iter_mut()
                .for_each(|it| substitute(it, &mut |number| names[number].clone()));
            all.extend(constraints);
        }
        Ok(all)
    }

    pub async fn compact(self, dropping: Dropping) -> Attempt<Compaction> {
        if self.extent().await?.last == 0 {
            return Ok(Compaction::Done);
        }
        // Before it is read, so that no post of format 1 can come after the snapshot.
        self.log.upgrade().await?;
        let (posts, end) = self.condensed().await?;
        snapshots::write(&self.log, &self.writer, end, &changes_of(&posts)?, dropping).await
    }

    /// A line that counts its posts, and a line for each.
    pub async fn export(&self) -> Attempt<String> {
        let changes = changes_of(&self.condensed().await?.0)?;
        let lines =
            changes.iter().map(|it| format!("{{\"entail\":{FORMAT},\"changes\":[{it}]}}\n"));
        let heading = format!("{{\"entail\":{FORMAT},\"posts\":{}}}\n", changes.len());
        Ok([heading].into_iter().chain(lines).collect())
    }

    /// Fills an empty store from an export, or from the entries of a log of format 1. Gives the number of
    /// constraints. `source` is what a message calls the text.
    pub async fn import(&self, text: &str, source: &str) -> Attempt<usize> {
        let Posts { requests, accepted } = Posts::read(text, source)?;
        let changes = changes_of(&condense(&self.worker, requests, accepted).await?)?;
        self.log.create().await?;
        if self.log.extent().await?.last > 0 {
            return Err("it has posts already".into());
        }
        self.log.upgrade().await?;
        let mut digest = 0;
        for (last, group) in (0..).zip(entries::groups(&changes)) {
            let entry = entries::changes(&self.writer, digest, &group);
            digest = entries::digest(&entry);
            let appended = self.log.append(entry, Condition::After(last)).await;
            if appended.map_err(|it| format!("{it}; it may have a part of the file"))?
                != Some(last + 1)
            {
                return Err(
                    "another node has posted meanwhile; it may have a part of the file".into()
                );
            }
        }
        Ok(changes.len())
    }
}

impl Posts {
    fn read(text: &str, source: &str) -> Attempt<Posts> {
        let (mut posts, mut promised) = (Posts::default(), None);
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            if !line.trim().is_empty() {
                let added = posts.add(line.as_bytes(), &mut promised);
                added.map_err(|flaw| format!("{source}:{number}: {flaw}"))?;
            }
        }
        match (promised, posts.accepted.len()) {
            (None, _) if posts.requests.is_empty() => Err(format!("{source} is empty")),
            (Some(promised), found) if promised != found => {
                Err(format!("{source} should have {promised} posts, and has {found}"))
            }
            _ => Ok(posts),
        }
    }

    fn add(&mut self, line: &[u8], promised: &mut Option<usize>) -> Result<(), Flaw> {
        match Envelope::open_version(line, FORMAT) {
            _ if promised.is_some() => {
                self.accepted.extend(posts_among(entries::changes_in(line)?)?)
            }
            Ok(heading) if self.requests.is_empty() => *promised = Some(heading.plain("posts")?),
            _ => self.requests.push(Post::of_request(line)?),
        }
        Ok(())
    }
}
