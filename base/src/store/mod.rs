//! The constraint store. Unification, asks, the process interpreter and the built-ins are written
//! once, over the [`Store`] interface.

pub mod aside;
mod assumptions;
mod latches;
mod order;
pub mod sealed;
mod shared;
mod unify;
mod unsettled;
pub mod waiters;

use std::time::Duration;

use entail_heap::{Frozen, Heap, Process, Reusable, Term, Variable, WalkCache};

use crate::error::Error;
use crate::scopes::{ScopeId, Scopes};
use crate::statistics::Counts;
use crate::streams::Current;

pub use assumptions::Assumptions;
pub use latches::Change;
pub use order::{order_of_keys, standard_order};

pub use shared::SharedStore;

pub use unify::{Bindings, unify};
pub use unsettled::Unsettled;

/// A store, and the processes that it has woken.
pub trait Store: Bindings {
    fn heap(&mut self) -> &mut Heap;

    /// The two halves of [`walk`].
    fn open_walks(&mut self) -> &mut WalkCache;

    #[inline(always)]
    fn close_walks(&mut self) {}

    /// Whether code may act on finding a variable unbound. If not, it must go by the general interpreter.
    #[inline(always)]
    fn may_inspect(&self, _variable: Variable) -> bool {
        true
    }

    /// What may be overwritten by whoever has its only reference.
    #[inline(always)]
    fn reusable(&self) -> Reusable {
        Reusable::NOTHING
    }

    /// Tells an equality. False if that contradicts the store.
    fn unify(&mut self, left: Term, right: Term) -> bool;

    /// Binds a variable to a value that is not one, unless that would need a call.
    fn bind_simply(&mut self, variable: Variable, value: Term) -> bool;

    /// Makes a new process wait until one of `variables` is bound, which may have happened.
    fn suspend(&mut self, process: Process, variables: &[Variable]);

    /// [`Store::suspend`], unless the variable is bound or has a constraint, or that is not cheap.
    fn suspend_simply(&mut self, process: Process, variable: Variable) -> bool;

    /// Suspends a `dif/2`, which asks must see. Whatever else waits on its variables is woken.
    fn constrain(&mut self, process: Process, variables: &[Variable]);

    /// The standard order of two unbound variables.
    fn order_variables(&self, left: Variable, right: Variable) -> std::cmp::Ordering;

    /// The context of the running process, which those that it starts inherit.
    fn context(&self) -> Term;

    /// The scope that owns what is opened now.
    fn scope(&self) -> ScopeId;

    /// Ends the slice, because what is running can do nothing for at most this long.
    fn ask_for_nap(&mut self, length: Duration);

    fn aside(&mut self) -> &mut aside::Aside;

    /// Makes a process of the running one's context the next to run.
    fn push(&mut self, process: Process);

    /// Makes a process of any context ready.
    fn schedule(&mut self, process: Process);

    /// Makes a process that has been copied from another store one of the running context.
    fn adopt(&mut self, process: Process) {
        let context = self.context();
        let arguments = process.arguments().iter().copied();
        let process = if context == process.context() {
            process
        } else {
            self.heap().process(process.header(), context, arguments)
        };
        self.push(process);
    }

    /// A copy of a frozen term. Its processes are made ready, and so wait again.
    fn thaw(&mut self, frozen: &Frozen) -> Term {
        self.thaw_with(frozen, &[])
    }

    /// The same, with a term for each of its holes.
    fn thaw_with(&mut self, frozen: &Frozen, fillings: &[Term]) -> Term {
        let filling = |hole: usize| fillings.get(hole).copied().unwrap_or(Term::NIL);
        let (term, processes) = frozen.thaw_with_processes(self.heap(), filling);
        processes.walk_list(|process| {
            process.as_process().into_iter().for_each(|process| self.adopt(process))
        });
        term
    }

    /// The ready processes of the running context, the next on top.
    fn ready(&mut self) -> &mut Vec<Process>;

    /// Whether [`Store::push`] needs no call.
    #[inline(always)]
    fn has_room_to_push(&mut self) -> bool {
        self.ready().len() != self.ready().capacity()
    }

    /// The process that [`Store::pop`] would remove.
    #[inline(always)]
    fn peek(&mut self) -> Option<Process> {
        self.ready().last().copied()
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Process> {
        self.ready().pop()
    }

    /// Whether other workers use it too. If not, backtracking may undo what is told.
    fn is_shared(&self) -> bool;

    /// Makes a constraint the very next thing to run, so that its failure is its waker's.
    fn run_at_once(&mut self, constraint: Process) {
        self.schedule(constraint);
    }

    /// A constraint that must run before anything else does.
    #[inline(always)]
    fn take_woken_constraint(&mut self) -> Option<Process> {
        None
    }

    /// Notes that those have all been run.
    #[inline(always)]
    fn note_settled(&mut self) {}

    /// Suspends a search until a variable is bound, or its turn comes when a network is at rest.
    fn hold(&mut self, _ticket: i64, process: Process, variables: &[Variable]) {
        self.suspend(process, variables);
    }

    /// Makes ready again a process that has just been suspended, and may have missed what another
    /// worker has told.
    fn withdraw(&mut self, _process: Process) {}

    /// What the running process must wait for before it goes on, since an output is full.
    fn take_gate(&mut self) -> Option<Variable> {
        None
    }

    /// The context for the left side of `&`, whose end will bind `done`.
    fn open_sequence(&mut self, scopes: &Scopes, done: Term) -> Result<Term, Error>;

    /// Whether sealed variables may be told anything now. A private store has none.
    fn may_tell_sealed(&self) -> bool {
        true
    }

    fn set_may_tell_sealed(&mut self, _may_tell: bool) {}

    /// Where reading and writing go by default.
    fn current_streams(&self) -> Current {
        Current::default()
    }

    /// Notes the work of a search that has run on behalf of one of its processes.
    fn count_search(&mut self, _counts: Counts) {}
}

/// Does some walks over a store's terms, with what earlier ones have found.
#[inline(always)]
pub fn walk<R>(store: &mut (impl Store + ?Sized), action: impl FnOnce(&mut WalkCache) -> R) -> R {
    let result = action(store.open_walks());
    store.close_walks();
    result
}
