//! Asks that call a built-in or a relation.

use entail_base::collections::{Found, look_up};
use entail_base::error::Error;
use entail_base::store::{aside, walk};
use entail_constraints::ask::Answer;
use entail_heap::{Site, Term, WalkCache};
use entail_lang::compile::{Operand, Register};
use entail_lang::program::{Callee, Lookup, Mode};
use smallvec::SmallVec;

use super::Asker;
use super::membership::{is_memberchk, memberchk};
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
        if let (Callee::Builtin(id), [.., list, _]) = (callee, arguments)
            && self.vm.code.builtin(id).is_sort
        {
            aside::survey(self.store, &[self.registers.value(*list)])?;
        }
        let (registers, is_shared) = (&*self.registers, self.store.is_shared());
        let lack = |walks: &mut WalkCache, &(mode, operand): &(Mode, Operand)| match mode {
            Mode::Ground if is_shared => walks.first_unbound_for_good(registers.value(operand)),
            _ => missing_input(walks, mode, registers.value(operand)),
        };
        if let Some(variable) =
            walk(self.store, |walks| needs.iter().find_map(|it| lack(walks, it)))
        {
            return Ok(self.evaluator().wait_for(variable.term()));
        }
        let mut values = SmallVec::<[Term; 8]>::new();
        arguments.iter().for_each(|&operand| values.push(self.registers.value(operand)));
        let arguments = &values[..];
        if let Callee::Builtin(id) = callee
            && !self.vm.code.builtin(id).modes.is_empty()
        {
            return match self.store.call_builtin(self.builtins, id, arguments, Site::CALLERS) {
                Err(error) if error.is_type_error() => Ok(Some(false)),
                outcome => outcome.map(Some),
            };
        }
        let depth = Some(self.scratch.depth + 1)
            .filter(|&depth| depth <= DEEPEST_GUARD_SEARCH)
            .ok_or_else(|| Error::resource("guard_depth"))?;
        let procedure = self.scratch.procedure_of(&self.vm.code, callee);
        if let &[wanted, list] = arguments
            && is_memberchk(self.vm.code.procedure(procedure))
            && let Some(holds) = memberchk(self.store, wanted, list)
        {
            return Ok(Some(holds));
        }
        let helper = self.scratch.helper.get_or_insert_with(|| {
            Box::new(Machine::new(self.vm, self.builtins, self.options, false))
        });
        helper.scratch.depth = depth;
        helper.ask_relation(self.store, procedure, arguments).map(Some)
    }
}
