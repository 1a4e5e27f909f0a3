//! Decides what one worker runs next. Every scheduling choice is made here.
//!
//! Within a slice, the interpreter runs the store's stack depth-first, which keeps few processes
//! alive and a woken one on the core that woke it. Between slices, this adds fairness:
//!
//! - after a turn of some slices, the stack goes to the back of a queue, in pieces;
//! - a process that is still alone after its turn goes to a second queue, which has every other turn, however many pieces the first has;
//! - a loop that only produces, wakes readers, or piles up waiting processes, goes there after one slice, so that its consumers keep up;
//! - what is woken in another scope runs next too, on a stack of its own above the one that woke it;
//! - what timers and input wake runs next too, each on a stack of its own, so that none is buried by the work of another;
//! - the highest priority runs, but now and then a lower one gets a slice.

mod handover;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use entail_base::scopes::{Context, ScopeId};
use entail_base::store::{SharedStore, Store};
use entail_heap::{Fuel, Process, Roots, Term};
use smallvec::SmallVec;

/// Reductions in a slice: some tens of microseconds. The length varies, so that slices end in each of some processes that take
/// turns. The compiler then hears of them all, and none is always caught at the same unlucky point of a conversation.
const SLICE: Range<i64> = 4064..4128;
/// Slices in a turn. Turns grow while the queue is in use, because each one that ends opens another
/// front in a depth-first computation, and that costs memory.
const SHORTEST_TURN: u32 = 8;
const LONGEST_TURN: u32 = 256;
/// Slices between two that go to a lower priority.
const SLICES_PER_FAVOUR: u32 = 64;
/// A longer stack is set aside with its buffer.
const LONGEST_COPIED: usize = 32;

/// What is known of the process on top of the stack when a slice ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Top {
    Ordinary,
    /// It only produces, or only sleeps.
    GivesWay,
    /// It has had the whole slice, and writes a stream. Its readers may lie beneath it, and would leave processes waiting for
    /// every item if they started on a part. So it may outlast its turn, by the longest that there is.
    IsWritingAList,
}

/// A part of a stack, which takes its turn as a whole. Its processes have one context.
type Piece = SmallVec<[Process; 2]>;

fn alone(process: Process) -> Piece {
    smallvec::smallvec![process]
}

/// The ready processes of one priority.
#[derive(Default, Roots)]
struct Level {
    stack: Vec<Process>,
    /// What lies beneath the stack, and shares its turn.
    beneath: Vec<Piece>,
    /// How many of those have lain there for the whole of this slice.
    untouched: usize,
    queue: VecDeque<Piece>,
    /// Those that have had a turn and not split, and whether one of them is next.
    loners: VecDeque<Piece>,
    is_loner_next: bool,
    /// Those that timers or input have woken. One starts with each slice, and another whenever the stack is empty.
    prompt: VecDeque<Process>,
    slices_used: u32,
}

#[derive(Roots)]
pub struct Scheduler {
    /// The running priority. Its stack is the store's.
    current: Level,
    /// The other priorities that have ready processes.
    others: BTreeMap<i64, Level>,
    turn: u32,
    slices_since_favour: u32,
    last_favoured: i64,
    is_favour: bool,
    is_slice_new: bool,
    is_turn_forfeit: bool,
    /// Some old places in the stack, and what was there a slice ago.
    #[weak]
    watched: SmallVec<[(usize, Process); 4]>,
    /// Those of slices, which are the same in every run.
    lengths: fastrand::Rng,
    /// Makes the schedule random.
    shuffler: Option<fastrand::Rng>,
    /// For how many more reductions that leaves the stack alone, so that a process may race ahead.
    streak: u32,
}

fn priority(context: Term) -> i64 {
    Context::of(context).priority
}

impl Level {
    fn is_empty(&self) -> bool {
        self.stack.is_empty()
            && self.beneath.is_empty()
            && self.queued() == 0
            && self.prompt.is_empty()
    }

    fn queued(&self) -> usize {
        self.queue.len() + self.loners.len()
    }

    fn next_in_line(&mut self) -> Option<Piece> {
        self.is_loner_next = !self.is_loner_next;
        let loner = self.loners.pop_front_if(|_| self.is_loner_next || self.queue.is_empty());
        loner.or_else(|| self.queue.pop_front())
    }

    fn into_pieces(self) -> impl Iterator<Item = Piece> {
        let stacks = [self.stack.into()].into_iter().chain(self.beneath.into_iter().rev());
        self.prompt.into_iter().map(alone).chain(stacks).chain(self.loners).chain(self.queue)
    }
}

/// Makes a piece the stack, which is empty.
fn take_up(store: &mut SharedStore, piece: Piece) {
    if piece.len() > store.ready.capacity() {
        store.ready = piece.into_vec();
    } else {
        store.ready.extend(piece);
    }
    store.context = store.ready.first().map_or(store.context, |process| process.context());
}

impl Scheduler {
    pub fn new(seed: Option<u64>) -> Scheduler {
        Scheduler {
            current: Level::default(),
            others: BTreeMap::new(),
            turn: SHORTEST_TURN,
            slices_since_favour: 0,
            last_favoured: i64::MAX,
            is_favour: false,
            is_slice_new: false,
            is_turn_forfeit: false,
            watched: SmallVec::new(),
            lengths: fastrand::Rng::with_seed(0),
            shuffler: seed.map(fastrand::Rng::with_seed),
            streak: 0,
        }
    }

    pub fn has_work(&self, store: &SharedStore) -> bool {
        !(store.ready.is_empty()
            && store.elsewhere.is_empty()
            && store.woken_constraints.is_empty()
            && self.current.is_empty()
            && self.others.is_empty())
    }

    pub fn next_slice(&mut self) -> Fuel {
        self.current.untouched = self.current.beneath.len();
        Fuel::new(if self.shuffler.is_some() { 1 } else { self.lengths.i64(SLICE) })
    }

    /// Empties the store's stack, for processes of another context.
    pub fn set_aside(&mut self, store: &mut SharedStore, context: Term) {
        if priority(context) != priority(store.context) {
            self.switch_to(store, priority(context));
        }
        match store.ready.len() {
            0 => {}
            1..=LONGEST_COPIED => self.current.beneath.push(store.ready.drain(..).collect()),
            _ => self.current.beneath.push(std::mem::take(&mut store.ready).into()),
        }
        store.context = context;
    }

    /// Fires timers or delivers input, and makes sure that each process which that wakes will soon have a slice.
    pub fn wake_promptly(&mut self, store: &mut SharedStore, fire: impl FnOnce(&mut SharedStore)) {
        let (ready, elsewhere) = (store.ready.len(), store.elsewhere.len());
        fire(store);
        if store.ready.len() + store.elsewhere.len() > ready + elsewhere {
            let rank = priority(store.context);
            let of_other_scopes =
                store.elsewhere.extract_if(elsewhere.., |it| priority(it.context()) == rank);
            let woken = Vec::from_iter(store.ready.drain(ready..).chain(of_other_scopes));
            self.current.prompt.extend(woken.into_iter().rev());
        }
    }

    /// Puts the next process on top of the store's stack. False if there is none.
    pub fn prepare(&mut self, store: &mut SharedStore) -> bool {
        store.gate = None;
        store.note_settled();
        let mut arrivals = std::mem::take(&mut store.elsewhere);
        // Those that were woken between slices, when nobody could run them at once.
        for process in arrivals.drain(..).chain(std::mem::take(&mut store.woken_constraints)) {
            let context = process.context();
            if priority(context) != priority(store.context) {
                self.others.entry(priority(context)).or_default().queue.push_back(alone(process));
                continue;
            }
            if context != store.context {
                self.set_aside(store, context);
            }
            store.ready.push(process);
        }
        store.elsewhere = arrivals;
        let is_exhausted = store.ready.is_empty() && self.current.is_empty();
        match self.others.last_key_value() {
            Some((&highest, _))
                if is_exhausted || (highest > priority(store.context) && !self.is_favour) =>
            {
                self.is_favour = false;
                self.switch_to(store, highest);
            }
            None if is_exhausted => {
                self.turn = SHORTEST_TURN;
                return false;
            }
            _ => {}
        }
        if (std::mem::take(&mut self.is_slice_new) || store.ready.is_empty())
            && let Some(process) = self.current.prompt.pop_front()
        {
            if process.context() != store.context || !self.current.prompt.is_empty() {
                self.set_aside(store, process.context());
            }
            store.ready.push(process);
        }
        let Level { queue, beneath, .. } = &mut self.current;
        if self.streak > 0 && !store.ready.is_empty() {
            self.streak -= 1;
        } else if let Some(random) = &mut self.shuffler {
            self.streak = if random.u8(..8) == 0 { random.u32(..31) } else { 0 };
            queue.extend(beneath.drain(..).flatten().chain(store.ready.drain(..)).map(alone));
            take_up(store, queue.swap_remove_back(random.usize(..queue.len())).unwrap_or_default());
        } else if store.ready.is_empty() {
            let level = &mut self.current;
            let piece = level.beneath.pop().or_else(|| {
                level.slices_used = 0;
                level.next_in_line()
            });
            level.untouched = level.beneath.len().min(level.untouched);
            take_up(store, piece.unwrap_or_default());
        }
        true
    }

    fn switch_to(&mut self, store: &mut SharedStore, wanted: i64) {
        let mut level = self.others.remove(&wanted).unwrap_or_default();
        self.current.stack = std::mem::replace(&mut store.ready, std::mem::take(&mut level.stack));
        let left = std::mem::replace(&mut self.current, level);
        if !left.is_empty() {
            self.others.insert(priority(store.context), left);
        }
        let outside_scopes = Context { priority: wanted, scope: ScopeId::ROOT }.term();
        store.context = store.ready.first().map_or(outside_scopes, |process| process.context());
    }

    /// The turn ends with this slice, if others are queued.
    pub fn use_up_turn(&mut self) {
        if self.current.queued() > 0 {
            (self.current.slices_used, self.is_turn_forfeit) = (LONGEST_TURN, true);
        }
    }

    pub fn end_slice(&mut self, store: &mut SharedStore, top: Top) {
        self.current.slices_used += 1;
        let top_gives_way = top == Top::GivesWay;
        let is_held_back = std::mem::take(&mut self.is_turn_forfeit) || top_gives_way;
        let grace = if top == Top::IsWritingAList && !is_held_back { LONGEST_TURN } else { 0 };
        if self.current.slices_used >= self.turn + grace {
            self.current.slices_used = 0;
            let parts = store.ready.len() + self.current.beneath.len();
            if parts + self.current.queued() > 1 {
                // A seeded run draws from the first queue alone.
                if parts == 1 && !is_held_back && self.shuffler.is_none() {
                    self.current.loners.extend(store.ready.pop().map(alone));
                }
                self.queue_stack(store);
                self.turn = LONGEST_TURN.min(2 * self.turn);
            }
        } else if top_gives_way {
            self.current.queue.extend(store.ready.pop().map(alone));
        }
        (self.is_favour, self.is_slice_new) = (false, true);
        self.slices_since_favour += 1;
        if self.slices_since_favour >= SLICES_PER_FAVOUR {
            self.slices_since_favour = 0;
            self.favour_another_priority(store);
        }
    }

    /// Each piece is twice as long as the one before it. So the oldest processes get turns of their
    /// own, and a computation that has buried them gets few, however many processes it has made.
    fn queue_stack(&mut self, store: &mut SharedStore) {
        self.current.queue.extend(self.current.beneath.drain(..));
        self.current.untouched = 0;
        let mut start = 0;
        while start < store.ready.len() {
            let end = store.ready.len().min((2 * start).max(1));
            self.current.queue.push_back(store.ready[start..end].into());
            start = end;
        }
        store.ready.clear();
    }

    /// Gives the next slice to another priority, each in turn from the highest down.
    fn favour_another_priority(&mut self, store: &mut SharedStore) {
        let next =
            self.others.range(..self.last_favoured).next_back().or(self.others.last_key_value());
        if let Some((&favoured, _)) = next {
            (self.last_favoured, self.is_favour) = (favoured, true);
            self.switch_to(store, favoured);
        }
    }

    /// Whether it has just two pieces of work, the stack included, one of which is a queued process that `is_producer`.
    pub fn has_producer_and_one_other(
        &self,
        store: &SharedStore,
        is_producer: impl Fn(Process) -> bool,
    ) -> bool {
        let Level { queue, beneath, .. } = &self.current;
        self.current.queued() + usize::from(!store.ready.is_empty()) <= 2
            && beneath.is_empty()
            && self.others.is_empty()
            && queue.iter().filter(|piece| matches!(piece[..], [only] if is_producer(only))).count()
                == 1
    }

    /// At least how many processes are ready, apart from those in the store.
    pub fn count(&self) -> usize {
        let pieces = |level: &Level| {
            level.stack.len() + level.beneath.len() + level.queued() + level.prompt.len()
        };
        self.others.values().chain([&self.current]).map(pieces).sum()
    }

    /// Whether the stack is all that it has.
    pub fn has_only_the_stack(&self) -> bool {
        self.current.is_empty() && self.others.is_empty()
    }

    /// Drops the ready processes that `keep` refuses.
    pub fn retain(&mut self, store: &mut SharedStore, keep: impl Fn(Process) -> bool) {
        let keep_piece = |piece: &mut Piece| {
            piece.retain(|process| keep(*process));
            !piece.is_empty()
        };
        for level in self.others.values_mut().chain([&mut self.current]) {
            level.stack.retain(|&process| keep(process));
            level.prompt.retain(|&process| keep(process));
            level.beneath.retain_mut(keep_piece);
            level.queue.retain_mut(keep_piece);
            level.loners.retain_mut(keep_piece);
        }
        self.others.retain(|_, level| !level.is_empty());
        store.ready.retain(|&process| keep(process));
        store.elsewhere.retain(|&process| keep(process));
        store.exclusive_calls.retain(|&process| keep(process));
    }

    /// Forgets which processes were where, since they are about to move.
    pub fn forget_places(&mut self) {
        self.watched.clear();
    }

    /// Every process that is held here and not by the store.
    pub fn processes_mut(&mut self) -> impl Iterator<Item = &mut Process> {
        self.forget_places();
        self.others.values_mut().chain([&mut self.current]).flat_map(|level| {
            let pieces =
                level.queue.iter_mut().chain(&mut level.loners).chain(&mut level.beneath).flatten();
            level.stack.iter_mut().chain(pieces).chain(&mut level.prompt)
        })
    }
}

#[cfg(test)]
mod tests {
    use entail_heap::{ProcedureId, ProcessHeader, Site};

    use super::*;

    pub(super) fn process(store: &mut SharedStore, id: u32) -> Process {
        let header = ProcessHeader::new(ProcedureId(id), 0, Site::CALLERS);
        store.heap.process(header, store.context, std::iter::empty())
    }

    #[test]
    fn each_process_that_timers_wake_starts_a_slice_though_the_others_go_on() {
        let (mut scheduler, mut store) = (Scheduler::new(None), SharedStore::default());
        let [busy, first, second, third] = [0, 1, 2, 3].map(|id| process(&mut store, id));
        store.ready.push(busy);
        scheduler.wake_promptly(&mut store, |store| store.ready.extend([third, second, first]));
        let started = [(); 3].map(|()| {
            scheduler.end_slice(&mut store, Top::Ordinary);
            scheduler.prepare(&mut store);
            store.ready.last().copied()
        });
        assert!(started == [first, second, third].map(Some));
        assert_eq!(store.ready.len() + scheduler.processes_mut().count(), 4);
    }

    #[test]
    fn a_loop_that_writes_a_list_outlasts_its_turn_but_not_for_ever() {
        let (mut scheduler, mut store) = (Scheduler::new(None), SharedStore::default());
        let [reader, writer] = [0, 1].map(|id| process(&mut store, id));
        store.ready.extend([reader, writer]);
        let slices = (1..10_000).find(|_| {
            scheduler.end_slice(&mut store, Top::IsWritingAList);
            scheduler.prepare(&mut store);
            store.ready.last() == Some(&reader)
        });
        assert_eq!(slices, Some(SHORTEST_TURN + LONGEST_TURN));
    }

    #[test]
    fn a_loop_has_half_of_the_slices_beside_a_stack_that_keeps_splitting() {
        let (mut scheduler, mut store) = (Scheduler::new(None), SharedStore::default());
        let [lone, tree] = [0, 1].map(|id| process(&mut store, id));
        store.ready.extend([lone, tree]);
        let mut slices_of_the_loop = 0;
        for _ in 0..100_000 {
            scheduler.prepare(&mut store);
            match store.ready.last() == Some(&lone) {
                true => slices_of_the_loop += 1,
                false => store.ready.push(tree),
            }
            scheduler.end_slice(&mut store, Top::Ordinary);
        }
        assert!((49_000..51_000).contains(&slices_of_the_loop), "{slices_of_the_loop}");
    }
}
