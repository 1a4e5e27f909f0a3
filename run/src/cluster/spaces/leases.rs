//! Finds the holders of a space that have died. No clocks are compared: each node times what it reads.
//!
//! Silence may be the log's fault, as while its servers elect a leader. So a node that misses a holder first writes
//! to the log itself, and the holder has as long again from when that is read.

use std::time::Duration;

use rustc_hash::FxHashMap;
use tokio::time::Instant;

/// How often a holder shows that it is alive, and the others look.
pub const INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_SILENCE: Duration = Duration::from_secs(4);

struct Lease {
    heard: Instant,
    /// When the log was first seen to work, after the holder had been missed.
    doubted: Option<Instant>,
}

#[derive(Default)]
pub struct Leases(FxHashMap<String, Lease>);

impl Leases {
    /// Notes an entry of some writer.
    pub fn hear(&mut self, writer: &str, now: Instant) {
        self.0.get_mut(writer).into_iter().for_each(|it| *it = Lease { heard: now, doubted: None });
    }

    /// Notes that an entry of this node has been read.
    pub fn note_working(&mut self, now: Instant) {
        for lease in self.0.values_mut().filter(|it| now - it.heard >= LONGEST_SILENCE) {
            lease.doubted.get_or_insert(now);
        }
    }

    /// Times just these holders from now on. Says whether one is missed, so that this node must write.
    pub fn review<'h>(&mut self, holders: impl Iterator<Item = &'h String>, now: Instant) -> bool {
        let mut old = std::mem::take(&mut self.0);
        let lease = |it: &String| {
            (it.clone(), old.remove(it).unwrap_or(Lease { heard: now, doubted: None }))
        };
        self.0 = holders.map(lease).collect();
        self.0.values().any(|it| it.doubted.is_none() && now - it.heard >= LONGEST_SILENCE)
    }

    pub fn lapsed(&self, now: Instant) -> impl Iterator<Item = &String> {
        let has_lapsed =
            move |it: &Lease| it.doubted.is_some_and(|since| now - since >= LONGEST_SILENCE);
        self.0.iter().filter(move |it| has_lapsed(it.1)).map(|it| it.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lease_runs_out_only_while_the_log_works() {
        let (mut leases, start, holders) = (Leases::default(), Instant::now(), ["ann".to_string()]);
        let at = |seconds| start + Duration::from_secs(seconds);
        assert!(!leases.review(holders.iter(), at(0)));
        assert!(leases.review(holders.iter(), at(50)));
        assert_eq!(leases.lapsed(at(50)).count(), 0);
        leases.note_working(at(50));
        assert_eq!([53, 54].map(|it| leases.lapsed(at(it)).count()), [0, 1]);
        leases.hear("ann", at(54));
        assert_eq!(leases.lapsed(at(100)).count(), 0);
    }
}
