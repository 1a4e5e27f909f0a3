//! One worker's handle on the shared store: atomic, and never undone.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use entail_heap::{Heap, Port, Process, Reusable, Roots, Term, Variable, WalkCache, protocol};

use super::aside::Aside;
use super::{Bindings, Store, Unsettled};
use crate::error::Error;
use crate::reserved;
use crate::roles::Roles;
use crate::scopes::{Context, Purpose, ScopeId, Scopes};
use crate::serial::Key;
use crate::statistics::Counts;

#[derive(Roots)]
pub struct SharedStore {
    pub heap: Heap,
    /// The processes of `context` that are ready, the next on top.
    pub ready: Vec<Process>,
    pub context: Term,
    /// Ready processes of other contexts, for the scheduler to place.
    pub elsewhere: Vec<Process>,
    /// Every process that has waited here since the last collection, or still waited then. It finds
    /// the stuck ones, which nothing else may point to. Collections keep those that still wait.
    #[weak]
    pub suspended: Vec<Process>,
    /// The ports that were opened here and are not closed. The list does not keep them alive.
    #[weak]
    pub ports: Vec<Port>,
    /// The searches that wait for rest, by ticket. Some may have been woken since.
    pub held: BTreeMap<i64, Process>,
    /// Those of them that have been passed over, since an input may still arrive.
    pub deferred: BTreeMap<i64, Process>,
    /// Constraints whose variables this worker has bound. It runs them before anything else.
    pub woken_constraints: Vec<Process>,
    /// It is the same for all the workers of a run.
    pub unsettled: Arc<Unsettled>,
    /// Whether this worker counts there.
    is_unsettled: bool,
    /// Calls that wait for all the workers to stop: some of `try_tell/2`, and those of built-ins that could not
    /// open something, and try again after a collection.
    pub exclusive_calls: Vec<Process>,
    pub walks: WalkCache,
    /// Whether a collection that has one reference may change in place. Not while the holders of ports are counted.
    pub may_overwrite: bool,
    /// Whether `suspended` must be in the order of the latest waits, so that a process cannot keep an earlier place.
    pub lists_every_wait: bool,
    /// The numbers of the tripwires whose variables this worker has bound.
    pub tripped: Vec<usize>,
    pub suspensions: u64,
    /// With `suspensions`, it balances what comes onto the stack or leaves it without being born or
    /// ending. See [`SharedStore::population`].
    pub returns: i64,
    /// What the running process must wait for before it goes on, since an output is full.
    pub gate: Option<Term>,
    /// How long the running search can do nothing.
    pub nap: Option<Duration>,
    pub aside: Aside,
    /// Whether a collection has just closed all that nothing can reach.
    pub is_swept: bool,
    pub search_counts: Counts,
    /// Whether no other worker is running, so that native code may bind without atomics.
    pub is_alone: bool,
    /// Whether it is applying a post, or a solver is drawing the consequences of one.
    pub(super) may_tell_sealed: bool,
}

impl Default for SharedStore {
    fn default() -> SharedStore {
        SharedStore {
            heap: Heap::default(),
            ready: Vec::new(),
            context: Term::ZERO,
            elsewhere: Vec::new(),
            suspended: Vec::new(),
            ports: Vec::new(),
            held: BTreeMap::new(),
            deferred: BTreeMap::new(),
            woken_constraints: Vec::new(),
            unsettled: Arc::default(),
            is_unsettled: false,
            exclusive_calls: Vec::new(),
            walks: WalkCache::default(),
            may_overwrite: true,
            lists_every_wait: false,
            tripped: Vec::new(),
            suspensions: 0,
            returns: 0,
            gate: None,
            nap: None,
            aside: Aside::default(),
            is_swept: false,
            search_counts: Counts::default(),
            is_alone: false,
            may_tell_sealed: false,
        }
    }
}

impl SharedStore {
    /// A number that changes as that of the running scope's processes does, through this worker.
    pub fn population(&self) -> i64 {
        (self.ready.len() + self.exclusive_calls.len()) as i64 + self.suspensions as i64
            - self.returns
    }

    /// Counts a process that was not on the stack, and now is or has ended.
    #[inline(always)]
    pub fn note_return(&mut self) {
        self.returns += 1;
    }

    /// Makes ready a process that was waiting.
    pub(super) fn resume(&mut self, process: Process) {
        if process.context() == self.context {
            self.note_return();
            self.ready.push(process);
        } else {
            self.send_elsewhere(process);
        }
    }

    fn send_elsewhere(&mut self, process: Process) {
        self.elsewhere.push(process);
        if Context::of(process.context()).priority != Context::of(self.context).priority {
            self.heap.fuel.interrupt();
        }
    }

    /// Appends to a port's stream. False if the reader has bound the stream to something else.
    pub fn send(&mut self, port: Port, message: Term) -> bool {
        let (tail, cell) = protocol::append(&mut self.heap, port, message);
        tail.as_variable().is_some_and(|tail| self.bind_simply(tail, cell))
            || self.unify(tail, cell)
    }

    pub fn oldest_held(&mut self) -> Option<(i64, Process)> {
        while let Some(oldest) = self.held.first_entry() {
            if oldest.get().is_waiting() {
                return Some((*oldest.key(), *oldest.get()));
            }
            oldest.remove();
        }
        None
    }

    fn wait_on_many(&mut self, process: Process, variables: &[Variable], is_constraint: bool) {
        let mut woken = Vec::new();
        let is_waiting =
            protocol::wait_on_many(&mut self.heap, process, variables, is_constraint, |other| {
                woken.push(other)
            });
        // A constraint is never stuck, and is freed with its variables.
        if !is_constraint {
            self.suspensions += 1;
            self.returns += i64::from(process.context() != self.context);
        }
        match (is_waiting, is_constraint) {
            (true, true) => {}
            (true, false) => self.suspended.push(process),
            (false, true) => self.send_elsewhere(process),
            (false, false) => self.resume(process),
        }
        woken.into_iter().for_each(|other| self.resume(other));
        if !is_constraint {
            variables.iter().for_each(|&variable| self.demand(variable));
        }
    }

    /// Tells whatever gives a variable only on demand that it is wanted.
    pub fn demand(&mut self, variable: Variable) {
        let hooks = variable.constraints().filter(|it| it.runs(reserved::DEMAND));
        self.woken_constraints.extend(hooks.filter(|&hook| protocol::claim(hook)));
    }

    #[inline(always)]
    pub fn bind_plainly(&mut self, variable: Variable, value: Term) -> bool {
        let Some(waiters) = protocol::bind_announcing(self.heap.barrier, variable, value, || {
            self.announce(variable)
        }) else {
            return false;
        };
        if !waiters.is_empty() {
            self.wake(waiters);
        }
        true
    }

    /// Comes before a variable with constraints is bound.
    #[inline(never)]
    pub(super) fn announce(&mut self, variable: Variable) {
        for constraint in variable.constraints() {
            if constraint.runs(reserved::UNTIL) {
                self.unsettled.note_lapsing(Key::of(constraint.arguments()[1]));
            } else if !constraint.is_hook() && !std::mem::replace(&mut self.is_unsettled, true) {
                self.unsettled.begin();
            }
        }
    }

    #[inline(never)]
    pub(super) fn wake(&mut self, waiters: protocol::Waiters) {
        waiters.wake_each(|process| {
            if process.is_constraint() {
                self.woken_constraints.push(process)
            } else {
                self.resume(process)
            }
        });
    }
}

impl Bindings for SharedStore {
    #[inline(always)]
    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        if variable.is_constrained()
            && let Some(is_done) = self.bind_beside_sealed(variable, value)
        {
            return is_done;
        }
        self.bind_plainly(variable, value)
    }
}

impl Store for SharedStore {
    #[inline(always)]
    fn heap(&mut self) -> &mut Heap {
        &mut self.heap
    }

    #[inline(always)]
    fn open_walks(&mut self) -> &mut WalkCache {
        &mut self.walks
    }

    #[inline(always)]
    fn unify(&mut self, left: Term, right: Term) -> bool {
        super::unify(self, left, right)
    }

    fn suspend(&mut self, process: Process, variables: &[Variable]) {
        match *variables {
            [variable]
                if process.context() == self.context
                    && protocol::wait_on_one(self.heap.barrier, process, variable) =>
            {
                self.suspensions += 1;
                self.suspended.push(process);
            }
            _ => self.wait_on_many(process, variables, false),
        }
    }

    #[inline(always)]
    fn suspend_simply(&mut self, process: Process, variable: Variable) -> bool {
        if self.suspended.len() == self.suspended.capacity() {
            return false;
        }
        // Listed first, while the compiler still knows that there is room. If the wait then fails,
        // the entry is stale, like that of any process that has been woken.
        self.suspended.push(process);
        let is_waiting = protocol::wait_simply(self.heap.barrier, process, variable);
        self.suspensions += u64::from(is_waiting);
        is_waiting
    }

    fn constrain(&mut self, process: Process, variables: &[Variable]) {
        self.wait_on_many(process, variables, true);
    }

    /// A collection may change this order, which no process can rely on anyway.
    fn order_variables(&self, left: Variable, right: Variable) -> std::cmp::Ordering {
        left.cmp(&right)
    }

    #[inline(always)]
    fn context(&self) -> Term {
        self.context
    }

    #[inline(always)]
    fn push(&mut self, process: Process) {
        self.ready.push(process);
    }

    #[inline(always)]
    fn schedule(&mut self, process: Process) {
        if process.context() == self.context {
            self.ready.push(process);
        } else {
            self.returns -=
                i64::from(Context::of(process.context()).scope == Context::of(self.context).scope);
            self.send_elsewhere(process);
        }
    }

    #[inline(always)]
    fn bind_simply(&mut self, variable: Variable, value: Term) -> bool {
        let barrier = self.heap.barrier;
        let can_wake =
            |process: Process| process.context() == self.context && self.has_room_to_push();
        let Some(woken) = protocol::bind_simply(barrier, variable, value, can_wake) else {
            return false;
        };
        if let Some(process) = woken {
            self.note_return();
            self.push(process);
        }
        true
    }

    #[inline(always)]
    fn ready(&mut self) -> &mut Vec<Process> {
        &mut self.ready
    }

    fn scope(&self) -> ScopeId {
        Context::of(self.context).scope
    }

    fn ask_for_nap(&mut self, length: Duration) {
        self.nap = Some(length);
        self.heap.fuel.interrupt();
    }

    fn aside(&mut self) -> &mut Aside {
        &mut self.aside
    }

    fn is_shared(&self) -> bool {
        true
    }

    fn run_at_once(&mut self, constraint: Process) {
        self.woken_constraints.push(constraint);
    }

    #[inline(always)]
    fn take_woken_constraint(&mut self) -> Option<Process> {
        self.woken_constraints.pop()
    }

    #[inline]
    fn note_settled(&mut self) {
        if std::mem::take(&mut self.is_unsettled) {
            self.unsettled.end();
        }
    }

    fn hold(&mut self, ticket: i64, process: Process, variables: &[Variable]) {
        self.wait_on_many(process, variables, false);
        self.held.insert(ticket, process);
    }

    fn withdraw(&mut self, process: Process) {
        if protocol::claim(process) {
            self.resume(process);
        }
    }

    fn take_gate(&mut self) -> Option<Variable> {
        self.gate.take()?.as_variable()
    }

    fn open_sequence(&mut self, scopes: &Scopes, done: Term) -> Result<Term, Error> {
        let parent = Context::of(self.context);
        Ok(Context { scope: scopes.open(parent.scope, Purpose::Sequence, done)?, ..parent }.term())
    }

    fn may_tell_sealed(&self) -> bool {
        self.may_tell_sealed
    }

    fn set_may_tell_sealed(&mut self, may_tell: bool) {
        self.may_tell_sealed = may_tell;
    }

    #[inline(always)]
    fn reusable(&self) -> Reusable {
        if self.may_overwrite { Reusable::all(self.heap.barrier) } else { Reusable::NOTHING }
    }

    #[inline]
    fn count_search(&mut self, counts: Counts) {
        self.search_counts.add(counts);
    }
}
