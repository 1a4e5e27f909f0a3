//! Asks that call a built-in or a relation.

use entail_base::collections::{Found, look_up};
use entail_base::error::Error;
use entail_base::goal::Goal;
use entail_constraints::ask::Answer;
use entail_heap::{Site, Term};
use entail_lang::compile::{Operand, Register};
use entail_lang::program::{Callee, Lookup, Mode};
use smallvec::SmallVec;

use super::Asker;
use crate::machine::Machine;
use crate::readiness::missing_input;

/// Relations in guards may run processes with relations in their guards, to this depth.
const DEEPEST_GUARD_SEARCH: usize = 32;

impl Asker<'_, '_> {
    /// As a call does, it sees the store without the row's assumptions.
    pub(crate) fn look_up(
        &mut self,
        lookup: Lookup,
        inputs: [Operand; 3],
        result: Register,
    ) -> Option<bool> {
        match look_up(lookup, inputs.map(|input| self.registers.value(input))) {
            Found::Value(value) => {
                self.registers[result] = value;
                Some(true)
            }
            Found::Nothing => Some(false),
            Found::WaitsFor(variable) => self.evaluator().wait_for(variable.term()),
        }
    }

    /// A call sees the store as it is, without the row's assumptions.
    pub(crate) fn call(
        &mut self,
        callee: Callee,
        arguments: &[Operand],
        needs: &[(Mode, Operand)],
    ) -> Answer {
        if let Some(variable) = needs
            .iter()
            .find_map(|&(mode, operand)| missing_input(mode, self.registers.value(operand)))
        {
            return Ok(self.evaluator().wait_for(variable.term()));
        }
        let arguments: SmallVec<[Term; 8]> =
            arguments.iter().map(|&operand| self.registers.value(operand)).collect();
        if let Callee::Builtin(id) = callee
            && !self.vm.code.builtin(id).modes.is_empty()
        {
            return match self.store.call_builtin(self.builtins, id, &arguments, Site::CALLERS) {
                Err(error) if error.is_type_error() => Ok(Some(false)),
                outcome => outcome.map(Some),
            };
        }
        let depth = Some(self.scratch.depth + 1)
            .filter(|&depth| depth <= DEEPEST_GUARD_SEARCH)
            .ok_or_else(|| Error::resource("guard_depth"))?;
        let procedure = self.vm.code.procedure(self.vm.code.callee_procedure(callee));
        let goal = Goal { module: procedure.module, name: procedure.name, arguments }
            .term(self.store.heap());
        let helper = self.scratch.helper.get_or_insert_with(|| {
            Box::new(Machine::new(self.vm, self.builtins, self.options, false))
        });
        helper.scratch.depth = depth;
        helper.ask_relation(self.store, goal).map(Some)
    }
}
