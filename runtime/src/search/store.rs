//! A search as a store: plain, and undone by its trail.

use std::cmp::Ordering;
use std::time::Duration;

use entail_heap::{Heap, Process, Term, Variable};

use super::{Search, Slot};
use crate::bytecode::{HandlerCell, Handlers, Threaded};
use crate::roles::Roles;
use crate::scopes::ScopeId;
use crate::store::{Bindings, SharedStore, Store};

impl Threaded for Search {
    #[inline(always)]
    fn handler(handlers: &Handlers) -> &HandlerCell<Search> {
        &handlers.private
    }
}

impl Bindings for Search {
    #[inline(always)]
    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        self.trail.bind(&self.heap, variable, value, |process| self.ready.push(process));
        true
    }
}

impl Search {
    fn wait(&mut self, process: Process, variables: &[Variable], is_constraint: bool) {
        self.trail.suspend(&mut self.heap, process, variables, is_constraint, |woken| {
            self.ready.push(woken)
        });
        self.counts.suspensions += u64::from(!is_constraint);
        if !process.is_watcher() && !process.wakes_rules() {
            let suspended = self.heap.cons(process.term(), self.slot(Slot::Suspended));
            self.set_slot(Slot::Suspended, suspended);
        }
    }

    /// Binds a variable, and wakes its waiters but for those that `is_spared`.
    pub fn bind_without_waking(
        &mut self,
        variable: Variable,
        value: Term,
        is_spared: impl Fn(Process) -> bool,
    ) {
        self.trail.bind(&self.heap, variable, value, |process| {
            self.ready.extend(Some(process).filter(|&it| !is_spared(it)))
        });
    }
}

impl Store for Search {
    #[inline(always)]
    fn heap(&mut self) -> &mut Heap {
        &mut self.heap
    }

    #[inline(always)]
    fn unify(&mut self, left: Term, right: Term) -> bool {
        crate::store::unify(self, left, right)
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

    fn network(&mut self) -> Option<&mut SharedStore> {
        None
    }

    fn search(&mut self) -> Option<&mut Search> {
        Some(self)
    }
}
