//! Backtracking search on a private store.
//!
//! A search owns its heap, so it is collected alone and moves between workers as it is. Frames are
//! immutable terms on that heap: a call saves the registers that it needs afterwards, and the
//! *continuation* is the chain of frames. Between slices, that and the choice points are the whole
//! state. It may also point into the heap of the process that has called it (`borrowing.rs`).

pub mod attributes;
mod borrowing;
mod choices;
mod collect;
mod exceptions;
mod proxies;
mod solvers;
mod store;
mod stored;
mod tables;
#[cfg(feature = "native")]
mod window;

use std::time::{Duration, Instant};

use entail_base::budget::Charge;
use entail_base::scopes::ScopeId;
use entail_base::statistics::Counts;
use entail_base::store::aside::{Aside, Wait};
use entail_base::streams::Current;
use entail_base::value::Value;
use entail_constraints::domains::Optimisation;
use entail_constraints::state::{Domains, Reals};
use entail_heap::{
    Compactor, Frozen, Functor, Heap, Mark, ProcedureId, Process, ProcessHeader, Rooted, Roots,
    Site, Term, Trail, WalkCache,
};
use entail_lang::Atom;

use crate::bytecode::Cursor;
use crate::code::Code;
use choices::Choices;
use exceptions::Ball;
use proxies::Proxies;

#[cfg(feature = "native")]
pub(crate) use choices::Choice;
pub(crate) use choices::FRAME_WORDS;
pub(crate) use collect::{Surroundings, collect_if_due};
pub(crate) use exceptions::Raised;
pub(crate) use proxies::Tells;
pub use stored::{Action, Scan};
pub use tables::Tables;

#[derive(Roots)]
pub struct Search {
    pub heap: Heap,
    pub trail: Trail,
    choices: Choices,
    continuation: Term,
    /// How many choice points there were when the innermost `catch/3` was entered.
    pub catcher: usize,
    /// The latest call that the user's code made. Errors inside libraries are blamed on it.
    pub called: ProcessHeader,
    /// Coroutines that bindings have woken. They run before the next call.
    pub(crate) ready: Vec<Process>,
    /// Goals that coroutines have left to the search: to run now, and once they are at rest.
    pub goals: Vec<Term>,
    pub held_goals: Vec<Term>,
    /// A term whose arguments are assigned, and so restored by backtracking; see [`Slot`].
    slots: Term,
    /// The terms that the answer is about.
    pub roots: Term,
    /// The goals of `setup_call_cleanup/3`, each to run when its choice point is cut.
    pub(crate) cleanups: Vec<(usize, Term)>,
    /// The answers of each `findall/3` in progress, with the number of choice points at its start.
    pub bags: Vec<(usize, Vec<Frozen>)>,
    pub words_in_bags: usize,
    /// Walks over stored clauses, each with the index of its choice point.
    pub(crate) scans: Vec<(usize, Scan)>,
    /// An exception that has been thrown and not yet matched.
    ball: Option<Ball>,
    /// When each `call_with_time_limit/2` in progress runs out, if it has not.
    pub deadlines: Vec<Option<Instant>>,
    /// Which of those has run out last.
    pub expired: Option<usize>,
    /// The deadlines that have been put off, as each may be once.
    pub renewed: Vec<usize>,
    /// How long it can do nothing, since it sleeps or waits for input.
    pub nap: Option<Duration>,
    pub(crate) aside: Aside,
    /// What it waits for, if it is paused. Its first frame then has the step to take again.
    pub(crate) wait: Option<Box<Wait>>,
    /// That of the process that has started it.
    pub scope: ScopeId,
    pub streams: Current,
    /// The linear solver, which may still hold what backtracking has undone.
    pub reals: Option<Box<Reals>>,
    /// The same for finite domains.
    pub domains: Option<Box<Domains>>,
    /// The solvers that are at work for `optimise/4`, the innermost last.
    pub optimisations: Vec<Optimisation>,
    /// Whether its answers become a stream, as it finds them.
    pub is_streaming: bool,
    /// Whether it wants to wait after its next answer, until the reader of that stream asks for more.
    pub wants_pause: bool,
    /// The reply of an asynchronous predicate in Rust that it waits for. This gives that once it has come.
    pub awaited_reply: Option<Box<dyn FnMut() -> Option<Value> + Send>>,
    /// That of the coroutine that is running. It is 0 unless that is within the left side of `&`.
    pub(crate) context: Term,
    pub tables: Option<Box<Tables>>,
    pub strata: entail_base::facts::Strata,
    /// Whether it has just given an answer, so that going on means backtracking.
    pub(crate) has_answered: bool,
    /// The heap is collected when it has this many words.
    collect_at: usize,
    /// The collection that is under way. Nothing else may change the search until that has ended.
    compactor: Option<Box<Compactor>>,
    empty_heap: Mark,
    pub counts: Counts,
    walks: WalkCache,
    /// Whether it may point to ground terms of the shared heap.
    pub(crate) borrows: bool,
    /// Whether it must copy those, since it is about to assign to one.
    wants_its_own: bool,
    proxies: Proxies,
    /// What it takes of the run's memory, as of when it was last parked.
    pub(crate) charge: Option<Charge>,
}

/// A search between two of its slices.
pub type Parked = Rooted<Box<Search>>;

/// Lists that backtracking restores.
#[derive(Clone, Copy)]
pub enum Slot {
    /// `Name-Value` for each global variable that `b_setval/2` has set.
    Globals,
    /// The coroutines that have suspended, but no watchers, some of which may have been woken since.
    Suspended,
    /// The linear solver's mark, and then the signals that asks wait on.
    Reals,
    /// The finite-domain solver's mark.
    Domains,
    /// The variables that the right sides of `&` wait for.
    Sequences,
    /// The latest node of the derivation, if the program is probed.
    Derivation,
    /// How many guards of rules are running relations.
    GuardDepth,
    /// How many tells of finite domains those have made.
    TellsInGuards,
    /// The revision of the cache of walks.
    Walks,
    /// The store of constraint handling rules.
    Rules,
}

impl Search {
    pub fn new() -> Box<Search> {
        Search::on(Heap::small())
    }

    /// What is on the heap already is never freed.
    fn on(mut heap: Heap) -> Box<Search> {
        heap.variable();
        Box::new(Search {
            empty_heap: heap.mark(),
            compactor: None,
            heap,
            trail: Trail::default(),
            choices: Choices::default(),
            continuation: Term::NIL,
            catcher: 0,
            called: ProcessHeader::new(ProcedureId(0), 0, Site::CALLERS),
            ready: Vec::new(),
            goals: Vec::new(),
            held_goals: Vec::new(),
            slots: Term::NIL,
            roots: Term::NIL,
            cleanups: Vec::new(),
            bags: Vec::new(),
            words_in_bags: 0,
            scans: Vec::new(),
            ball: None,
            deadlines: Vec::new(),
            expired: None,
            renewed: Vec::new(),
            nap: None,
            aside: Aside::default(),
            wait: None,
            scope: ScopeId::ROOT,
            streams: Current::default(),
            reals: None,
            domains: None,
            tables: None,
            strata: Default::default(),
            optimisations: Vec::new(),
            is_streaming: false,
            wants_pause: false,
            awaited_reply: None,
            context: Term::ZERO,
            has_answered: false,
            collect_at: 0,
            counts: Counts::default(),
            walks: WalkCache::default(),
            borrows: false,
            wants_its_own: false,
            proxies: Proxies::default(),
            charge: None,
        })
    }

    /// Whether it is still as cheap to keep as a new one, and can be started again.
    pub fn is_reusable(&self) -> bool {
        self.counts.collections == 0
            && self.heap.words_used() < 1 << 16
            && self.ready.is_empty()
            && self.bags.is_empty()
            && self.cleanups.is_empty()
            && self.deadlines.is_empty()
            && self.optimisations.is_empty()
            && self.strata.all.is_empty()
    }

    /// Makes a prepared search call some code when it is first run.
    pub fn start(&mut self, code: &Code, entry: Cursor<'_>, arguments: &[Term]) {
        self.come_back_to(code.system().retake, entry, (0..).zip(arguments.iter().copied()));
    }

    /// Empties a new or reusable search. The caller then makes a goal on its heap, and calls
    /// [`Search::start`].
    pub fn prepare(&mut self, code: &Code, site: Site) {
        (self.borrows, self.wants_its_own, self.charge) = (false, false, None);
        (self.awaited_reply, self.wait, self.context) = (None, None, Term::ZERO);
        (self.reals, self.domains, self.tables) = (None, None, None);
        (self.has_answered, self.streams, self.collect_at) =
            (false, Current::default(), collect::LEAST_WORDS);
        self.prepare_for_attempt(code, site);
    }

    /// The part of [`Search::prepare`] that is needed after an attempt that was not given up.
    #[inline(always)]
    pub(crate) fn prepare_for_attempt(&mut self, code: &Code, site: Site) {
        self.trail.undo_to(0);
        self.heap.reset(self.empty_heap);
        self.heap.atoms.clear();
        self.walks.clear();
        self.choices.cut(0);
        self.scans.clear();
        if self.ball.is_some() {
            self.ball = None;
        }
        (self.continuation, self.catcher, self.counts) = (Term::NIL, 0, Counts::default());
        self.called = ProcessHeader::new(ProcedureId(0), 0, site);
        self.push_choice(code.system().exhausted, [].into_iter());
        self.counts.choice_points = 0;
        let slots = Functor::new(Atom::SLOTS, Slot::Rules as usize + 1);
        self.slots = self.heap.structure_with(slots, |_| Term::NIL);
        self.push_frame(code.system().answer, [].into_iter());
    }

    pub fn slot(&self, slot: Slot) -> Term {
        self.slots.as_compound().map_or(Term::NIL, |(_, slots)| slots[slot as usize])
    }

    pub fn set_slot(&mut self, slot: Slot, value: Term) {
        self.trail.set_argument(&self.heap, self.slots, slot as usize, value, true);
    }

    /// A slot that counts, from 0.
    pub fn count_in(&self, slot: Slot) -> i64 {
        self.slot(slot).as_small_int().unwrap_or(0)
    }

    pub fn add_to(&mut self, slot: Slot, amount: i64) {
        self.set_slot(slot, Term::int(self.count_in(slot) + amount));
    }

    /// The coroutines that are waiting, the earliest first.
    pub fn suspended(&self) -> Vec<Process> {
        let mut processes = Vec::new();
        self.slot(Slot::Suspended).walk_list(|item| {
            processes.extend(item.as_process().filter(|process| process.is_waiting()))
        });
        processes.reverse();
        processes
    }
}
