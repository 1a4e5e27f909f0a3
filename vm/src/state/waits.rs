//! What paused processes wait for. Each holds the number of its own.

use entail_base::procedures::GoalProcedure;
use entail_base::store::aside::Wait;
use entail_heap::{Process, Roots, SharedRoots, Term, Visitor};

#[derive(Default)]
pub struct Waits(SharedRoots<slab::Slab<Wait>>);

impl Waits {
    pub fn park(&self, wait: Wait) -> Term {
        Term::int(self.0.lock().insert(wait) as i64)
    }

    pub fn take(&self, number: Term) -> Option<Wait> {
        self.0.lock().try_remove(number.as_small_int()? as usize)
    }

    /// Drops that of a process, if it is paused.
    pub fn discard(&self, mut process: Process) {
        while GoalProcedure::Paused.is_run_by(process) {
            let awaited = process.arguments()[2];
            let Some(choice) = awaited.as_process() else { return drop(self.take(awaited)) };
            process = choice;
        }
    }

    pub fn visit(&self, visitor: &mut impl Visitor) {
        self.0.lock().visit(visitor);
    }
}
