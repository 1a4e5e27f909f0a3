//! Which work a worker can spare, and how that joins the lines of another.

use std::collections::VecDeque;

use entail_base::store::SharedStore;
use entail_heap::Roots;

use super::{Level, Piece, Scheduler, alone, priority};

/// A stack this deep is a batch of jobs, not a path down a tree.
const BATCH_DEPTH: usize = 128;

/// What one worker gives to another.
#[derive(Roots)]
pub struct Work {
    /// In the order in which they should run.
    pieces: Vec<Piece>,
    loners: Vec<Piece>,
    turn: u32,
}

/// Takes so many at most from the front of a line, and leaves one after each. That halves the place of each in its line, as
/// [`Scheduler::accept`] may double it, so work that keeps moving still comes to the front.
fn every_other(line: &mut VecDeque<Piece>, count: usize) -> Vec<Piece> {
    let (mut taken, mut left) = (Vec::new(), Vec::new());
    while let Some(piece) = line.pop_front_if(|_| taken.len() < count) {
        taken.push(piece);
        left.extend(line.pop_front());
    }
    left.into_iter().rev().for_each(|piece| line.push_front(piece));
    taken
}

impl Scheduler {
    /// How many of the oldest processes on the stack have sat there for a whole slice. Only those
    /// are worth moving: one that was just woken would drag its conversation between cores.
    pub fn count_aged(&mut self, store: &SharedStore) -> usize {
        let below_top = &store.ready[..store.ready.len().saturating_sub(1)];
        let unmoved =
            self.watched.iter().filter(|&&(place, process)| below_top.get(place) == Some(&process));
        let aged = unmoved.map(|&(place, _)| place + 1).max().unwrap_or(0);
        let places = [0, 1, 2]
            .into_iter()
            .chain((below_top.len() >= BATCH_DEPTH).then_some(below_top.len() / 2));
        self.watched = places.filter_map(|place| Some((place, *below_top.get(place)?))).collect();
        aged
    }

    /// Removes the oldest work that this worker can spare.
    pub fn spare_work(&mut self, store: &mut SharedStore, aged: usize, keeps_queue: bool) -> Work {
        let (queued, level) = (self.current.queued(), &mut self.current);
        let spared = if store.ready.is_empty() { queued / 2 } else { queued.div_ceil(2) };
        if spared == 0 || keeps_queue {
            let pieces = self.spare_unqueued(store, aged);
            return Work { pieces, loners: Vec::new(), turn: self.turn };
        }
        let loners = every_other(&mut level.loners, spared);
        let pieces = every_other(&mut level.queue, spared - loners.len());
        Work { pieces, loners, turn: self.turn }
    }

    fn spare_unqueued(&mut self, store: &mut SharedStore, aged: usize) -> Vec<Piece> {
        let untouched = std::mem::take(&mut self.current.untouched).min(self.current.beneath.len());
        if untouched > 0 {
            return self.current.beneath.drain(..untouched.div_ceil(2)).rev().collect();
        }
        if aged > 0 {
            return vec![store.ready.drain(..aged).collect()];
        }
        let is_busy = !(store.ready.is_empty() && self.current.queued() == 0);
        let next_level = is_busy.then(|| self.others.pop_last()).flatten();
        next_level.map_or(Vec::new(), |(_, level)| level.into_pieces().collect())
    }

    /// Removes all of its work, but for what must not wait in a queue.
    pub fn all_work(&mut self, store: &mut SharedStore) -> Work {
        self.forget_places();
        let mut loners = Vec::from(std::mem::take(&mut self.current.loners));
        if store.ready.len() == 1 && self.current.beneath.is_empty() {
            loners.extend(store.ready.pop().map(alone));
        }
        self.queue_stack(store);
        let rest = Level { prompt: std::mem::take(&mut self.current.prompt), ..Level::default() };
        let current = std::mem::replace(&mut self.current, rest);
        let levels = std::mem::take(&mut self.others).into_values().chain([current]);
        let pieces =
            store.elsewhere.drain(..).map(alone).chain(levels.flat_map(Level::into_pieces));
        Work { pieces: pieces.collect(), loners, turn: self.turn }
    }

    /// Queues the work of another worker. The pieces stay as they are, so that none is buried
    /// beneath another, and they alternate with this one's, so that none loses its place in line.
    pub fn accept(&mut self, store: &SharedStore, Work { pieces, loners, turn }: Work) {
        self.turn = self.turn.max(turn);
        for piece in loners {
            match priority(piece[0].context()) {
                rank if rank == priority(store.context) => &mut self.current,
                rank => self.others.entry(rank).or_default(),
            }
            .loners
            .push_back(piece);
        }
        let mut own = std::mem::take(&mut self.current.queue);
        for piece in pieces {
            match piece.first().map(|process| priority(process.context())) {
                Some(rank) if rank == priority(store.context) => {
                    self.current.queue.extend(own.pop_front().into_iter().chain([piece]))
                }
                Some(rank) => self.others.entry(rank).or_default().queue.push_back(piece),
                None => {}
            }
        }
        self.current.queue.append(&mut own);
    }

    pub fn may_have_spare_work(&self, aged: usize) -> bool {
        aged > 0
            || self.current.untouched > 0
            || self.current.queued() > 0
            || !self.others.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::process;
    use super::*;

    #[test]
    fn work_that_goes_to_another_worker_and_back_keeps_its_place() {
        let mut store = SharedStore::default();
        let processes = Vec::from_iter((0..101).map(|id| process(&mut store, id)));
        let [mut first, mut second] = [None, None].map(Scheduler::new);
        first.current.loners.push_back(alone(processes[100]));
        first.current.queue.extend(processes[..100].iter().copied().map(alone));
        for _ in 0..6 {
            let work = first.spare_work(&mut store, 0, false);
            second.accept(&store, work);
            assert!(second.count() >= 50);
            let work = second.all_work(&mut store);
            first.accept(&store, work);
        }
        assert!(first.current.loners == [alone(processes[100])]);
        let place = first.current.queue.iter().position(|it| it[0] == processes[10]);
        assert!(place.is_some_and(|it| it <= 11), "{place:?}");
    }
}
