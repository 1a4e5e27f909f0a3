//! A search that sleeps, or waits for input, stays ready: the network is not at rest while it does.
//! It gives way after each look, and its worker sleeps only when it has nothing else to run.

use std::time::Duration;

use super::Network;
use super::worker::Worker;

/// The slices in a row that have ended in a wish to sleep.
#[derive(Default)]
pub struct Naps {
    count: usize,
    shortest: Option<Duration>,
}

impl Network<'_> {
    /// Whether the slice has ended in a wish to sleep.
    pub(super) fn note_nap(&self, Worker { store, scheduler, naps, .. }: &mut Worker) -> bool {
        let Some(wanted) = store.nap.take() else {
            *naps = Naps::default();
            return false;
        };
        let shortest = naps.shortest.map_or(wanted, |other| other.min(wanted));
        *naps = Naps { count: naps.count + 1, shortest: Some(shortest) };
        if naps.count >= store.ready.len() + store.elsewhere.len() + scheduler.count() {
            *naps = Naps::default();
            self.world.outside.sleep(shortest);
        }
        true
    }
}
