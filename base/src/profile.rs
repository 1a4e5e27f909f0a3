//! Where the time of an engine goes.
//!
//! 1. Code that is profiled has a *mark* at the start of each predicate and clause, and after each call. A mark
//!    counts itself and writes its number, in a [`Tally`] that only its own thread writes.
//! 2. Another thread reads every tally now and then, and charges the time since to what each says. So counts
//!    are exact, and times are samples.

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use entail_heap::{ProcedureId, Site};
use rustc_hash::FxHashMap;

use crate::activity::{Activity, Slot};
use crate::lock::locked;

/// A tally's first words say what runs: the latest mark, the latest in the user's own code, and the phase. The
/// others count the mark of their number.
pub const LATEST: usize = 0;
pub const LATEST_OWN: usize = 1;
const PHASE: usize = 2;
const FIRST_MARK: usize = 3;
/// Code that is compiled once these are used has no marks, and so is charged to its callers.
const MOST_MARKS: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Phase {
    Idle,
    Running,
    /// A guard is asking a solver.
    Asking,
    Collecting,
    Scheduling,
}

const PHASES: [Phase; 5] =
    [Phase::Idle, Phase::Running, Phase::Asking, Phase::Collecting, Phase::Scheduling];

/// Where a mark stands in its predicate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Entry,
    Clause,
    AfterCall,
}

#[derive(Clone, Copy)]
pub struct Mark {
    pub procedure: ProcedureId,
    pub is_in_search: bool,
    pub position: Position,
    /// It is [`Site::CALLERS`] in a library.
    pub site: Site,
}

/// What a thread was found at.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Sample {
    pub phase: Phase,
    /// Places in [`Findings::marks`].
    pub mark: Option<usize>,
    pub own_mark: Option<usize>,
    pub builtin: Option<Activity>,
}

pub struct Findings {
    /// Each with how often it was passed.
    pub marks: Vec<(Mark, u64)>,
    pub times: FxHashMap<Sample, Duration>,
}

pub struct Tally {
    pub words: Box<[AtomicU64]>,
    builtin: Mutex<&'static Slot>,
}

#[derive(Default)]
pub struct Profiler {
    marks: Mutex<Vec<Mark>>,
    tallies: Mutex<Vec<Arc<Tally>>>,
    times: Mutex<FxHashMap<Sample, Duration>>,
}

/// While it lives, this thread's time is charged by a tally.
pub struct Recording {
    pub tally: Arc<Tally>,
    /// Several machines on one thread share a tally, which is the first one's.
    is_first: bool,
    /// The tally of another engine, whose predicate in Rust has run this one, with its phase.
    outer: Option<(Arc<Tally>, u64)>,
}

/// A hint, so that a process that has never profiled does not look for a tally.
static IS_USED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static CURRENT: RefCell<Option<Arc<Tally>>> = const { RefCell::new(None) };
}

/// Charges the time of an action to a phase.
#[inline(always)]
pub fn during<T>(phase: Phase, action: impl FnOnce() -> T) -> T {
    let former = IS_USED.load(Relaxed).then(|| swap_phase(phase as u64));
    let result = action();
    former.map(swap_phase);
    result
}

#[cold]
fn swap_phase(phase: u64) -> u64 {
    CURRENT.with_borrow(|tally| tally.as_ref().map_or(0, |it| it.words[PHASE].swap(phase, Relaxed)))
}

impl Tally {
    /// Native code does the same by itself.
    #[inline(always)]
    pub fn pass(&self, mark: u32, is_own: bool) -> Option<()> {
        let count = self.words.get(mark as usize)?;
        count.store(count.load(Relaxed) + 1, Relaxed);
        self.words.get(LATEST)?.store(mark.into(), Relaxed);
        self.words.get(LATEST_OWN).filter(|_| is_own).map(|own| own.store(mark.into(), Relaxed))
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        if !self.is_first {
            return;
        }
        swap_phase(Phase::Idle as u64);
        let (outer, phase) = self.outer.take().unzip();
        CURRENT.set(outer);
        phase.map(swap_phase);
    }
}

impl Profiler {
    /// Its number, if there is room for it.
    pub fn add_mark(&self, mark: Mark) -> Option<u32> {
        let mut marks = locked(&self.marks);
        let number = Some(FIRST_MARK + marks.len()).filter(|&number| number < MOST_MARKS)?;
        marks.push(mark);
        Some(number as u32)
    }

    pub fn record(&self) -> Recording {
        IS_USED.store(true, Relaxed);
        let (mut tallies, own) = (locked(&self.tallies), Slot::of_this_thread());
        let is_own = |current: &Arc<Tally>| tallies.iter().any(|it| Arc::ptr_eq(it, current));
        if let Some(tally) = CURRENT.with_borrow(Option::clone).filter(is_own) {
            return Recording { tally, is_first: false, outer: None };
        }
        let tally =
            tallies.iter().find(|it| Arc::strong_count(it) == 1).cloned().unwrap_or_else(|| {
                let words = (0..MOST_MARKS).map(|_| AtomicU64::new(0)).collect();
                tallies.push_mut(Arc::new(Tally { words, builtin: Mutex::new(own) })).clone()
            });
        *locked(&tally.builtin) = own;
        let phase = swap_phase(Phase::Idle as u64);
        let outer = CURRENT.replace(Some(tally.clone())).map(|outer| (outer, phase));
        swap_phase(Phase::Running as u64);
        Recording { tally, is_first: true, outer }
    }

    /// Charges some time to what each thread is doing.
    pub fn sample(&self, time: Duration) {
        for tally in locked(&self.tallies).iter() {
            let [mark, own_mark, phase] =
                [LATEST, LATEST_OWN, PHASE].map(|it| tally.words[it].load(Relaxed) as usize);
            let [mark, own_mark] = [mark, own_mark].map(|number| number.checked_sub(FIRST_MARK));
            let sample = Sample {
                phase: PHASES[phase],
                mark,
                own_mark,
                builtin: locked(&tally.builtin).activity(),
            };
            if sample.phase != Phase::Idle {
                *locked(&self.times).entry(sample).or_default() += time;
            }
        }
    }

    pub fn findings(&self) -> Findings {
        // The times come first, so that each has its marks.
        let times = locked(&self.times).clone();
        let tallies = locked(&self.tallies).clone();
        let count = |number: usize| tallies.iter().map(|it| it.words[number].load(Relaxed)).sum();
        let marks = locked(&self.marks)
            .iter()
            .zip(FIRST_MARK..)
            .map(|(mark, it)| (*mark, count(it)))
            .collect();
        Findings { marks, times }
    }
}
