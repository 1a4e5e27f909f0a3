//! A search as a store: plain, and undone by its trail.

use std::cmp::Ordering;
use std::time::Duration;

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::roles::Roles;
use entail_base::scopes::{ScopeId, Scopes};
use entail_base::store::aside::Aside;
use entail_base::store::{Bindings, Store};
use entail_base::streams::Current;
use entail_heap::{Heap, Process, Term, Variable, WalkCache};

use super::{Search, Slot};

impl Bindings for Search {
    /// The older stays, and so keeps its place in the standard order.
    #[inline(always)]
    fn alias(&self, left: Variable, right: Variable) -> (Variable, Term) {
        if self.heap.is_younger(left, right) { (left, right.term()) } else { (right, left.term()) }
    }

    #[inline(always)]
    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        self.trail.bind(&self.heap, variable, value, |process| self.ready.push(process));
        true
    }
}

impl Search {
    fn wait(&mut self, process: Process, variables: &[Variable], is_constraint: bool) {
        self.proxies.is_spoiled = true;
        self.trail.suspend(&mut self.heap, process, variables, is_constraint, |woken| {
            self.ready.push(woken)
        });
        self.counts.suspensions += u64::from(!is_constraint);
        if !process.is_watcher() && !process.wakes_rules() {
            let suspended = self.heap.cons(process.term(), self.slot(Slot::Suspended));
            self.set_slot(Slot::Suspended, suspended);
        }
    }
}

impl Store for Search {
    #[inline(always)]
    fn heap(&mut self) -> &mut Heap {
        &mut self.heap
    }

    /// Backtracking may have undone what the cache has learned since the slot was set.
    fn open_walks(&mut self) -> &mut WalkCache {
        let revision = self.count_in(Slot::Walks);
        if revision != self.walks.revision {
            self.walks.clear();
            self.walks.revision = revision;
        }
        // An attempt shows a built-in no variable of its caller's.
        self.walks.set_borrower((self.borrows || self.proxies.are_in_use()).then_some(&self.heap));
        &mut self.walks
    }

    fn close_walks(&mut self) {
        if self.walks.revision != self.count_in(Slot::Walks) {
            self.set_slot(Slot::Walks, Term::int(self.walks.revision));
        }
    }

    #[inline(always)]
    fn may_inspect(&self, variable: Variable) -> bool {
        self.trail.owns(variable)
    }

    #[inline(always)]
    fn unify(&mut self, left: Term, right: Term) -> bool {
        if self.proxies.are_in_use() {
            return self.unify_by_proxy(left, right);
        }
        entail_base::store::unify(self, left, right)
    }

    #[inline(always)]
    fn bind_simply(&mut self, variable: Variable, value: Term) -> bool {
        self.trail.bind_simply(&self.heap, variable, value)
    }

    fn suspend(&mut self, process: Process, variables: &[Variable]) {
        self.wait(process, variables, false);
    }

    fn suspend_simply(&mut self, process: Process, variable: Variable) -> bool {
        let is_plain = !variable.is_constrained();
        if is_plain {
            self.wait(process, &[variable], false);
        }
        is_plain
    }

    fn constrain(&mut self, process: Process, variables: &[Variable]) {
        self.wait(process, variables, true);
    }

    fn order_variables(&self, left: Variable, right: Variable) -> Ordering {
        self.heap.age(left).cmp(&self.heap.age(right))
    }

    #[inline(always)]
    fn context(&self) -> Term {
        self.context
    }

    #[inline(always)]
    fn push(&mut self, process: Process) {
        self.ready.push(process);
    }

    /// Priorities are hints, which coroutines ignore.
    fn schedule(&mut self, process: Process) {
        self.ready.push(process);
    }

    #[inline(always)]
    fn ready(&mut self) -> &mut Vec<Process> {
        &mut self.ready
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Process> {
        self.ready.pop().inspect(|process| self.context = process.context())
    }

    fn scope(&self) -> ScopeId {
        self.scope
    }

    fn ask_for_nap(&mut self, length: Duration) {
        self.nap = Some(length);
        self.heap.fuel.interrupt();
    }

    fn aside(&mut self) -> &mut Aside {
        &mut self.aside
    }

    fn is_shared(&self) -> bool {
        false
    }

    /// The variable is itself the context, and is bound once no process has that.
    fn open_sequence(&mut self, _: &Scopes, done: Term) -> Result<Term, Error> {
        let pending = self.heap.cons(done, self.slot(Slot::Sequences));
        self.set_slot(Slot::Sequences, pending);
        Ok(done)
    }

    fn current_streams(&self) -> Current {
        self.streams
    }
}

impl Search {
    /// Starts the right side of the latest `&` whose left has ended, and says whether there was one.
    pub fn end_a_sequence(&mut self) -> bool {
        if self.slot(Slot::Sequences) == Term::NIL {
            return false;
        }
        let mut pending = self.slot(Slot::Sequences).expect_list().unwrap_or_default();
        let waiting = self.suspended();
        let has_ended = |done: &Term| waiting.iter().all(|process| process.context() != *done);
        let Some(done) = pending.iter().position(has_ended).map(|place| pending.remove(place))
        else {
            return false;
        };
        let pending = self.heap.list(&pending);
        self.set_slot(Slot::Sequences, pending);
        self.unify(done, Term::TRUE)
    }
}
