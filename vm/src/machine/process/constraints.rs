//! Runs the constraints that bindings have woken.

use entail_base::store::aside::without_pausing;
use entail_heap::Process;

use super::{Cause, Fault};
use crate::code::Source;
use crate::host::Host;
use crate::machine::Machine;

impl Machine<'_> {
    /// Runs the constraints that bindings have woken. In the shared store this comes before
    /// anything else, so that a worker that is stopped has left no constraint unchecked.
    #[inline(always)]
    pub fn settle<S: Host>(&mut self, store: &mut S) -> Result<(), Box<Fault>> {
        store
            .take_woken_constraint()
            .map_or(Ok(()), |first| self.run_woken_constraints(store, first))
    }

    #[inline(never)]
    fn run_woken_constraints<S: Host>(
        &mut self,
        store: &mut S,
        first: Process,
    ) -> Result<(), Box<Fault>> {
        let mut first = Some(first);
        while let Some(goal) = first.take().or_else(|| store.take_woken_constraint()) {
            let procedure = self.vm.code.procedure(goal.header().procedure());
            let Source::Builtin(id) = procedure.source else { continue };
            let site = goal.header().site();
            let arguments = &goal.arguments()[..procedure.arity];
            let cause = match without_pausing(store, |store| self.call(store, id, arguments, site))
            {
                Ok(true) => continue,
                Ok(false) => Cause::Failed,
                Err(error) => Cause::Error(error),
            };
            return Err(Box::new(Fault { goal, caller: None, site, cause }));
        }
        store.note_settled();
        Ok(())
    }
}
