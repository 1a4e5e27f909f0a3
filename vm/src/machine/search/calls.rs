//! Entering a relation: by its number, or by a goal that is given as a term.

use std::ops::ControlFlow::{Break, Continue};

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::goal::{Goal, is_control};
use entail_heap::{ProcedureId, ProcessHeader, Term};
use entail_lang::compile::ARITY_LIMIT;
use entail_lang::{Atom, atom};

use super::Next;
use crate::code::Way;
use crate::machine::{Machine, Progress};
use crate::search::{Raised, Search};

impl<'w> Machine<'w> {
    /// Calls a procedure whose arguments are in place.
    pub(crate) fn enter_relation(
        &mut self,
        search: &mut Search,
        procedure: ProcedureId,
        arity: usize,
    ) -> Next<'w> {
        let entry = self.relation_entry(procedure)?;
        let has_fuel = search.heap.fuel.step();
        if has_fuel && search.ready.is_empty() {
            return Ok(Continue(entry));
        }
        search.come_back_to(
            self.vm.code.system().retake,
            entry,
            (0..).zip(self.registers.first(arity).iter().copied()),
        );
        if has_fuel {
            return self.wake(search);
        }
        self.tiering.note_slice_end(Way::Relation, procedure);
        Ok(Break(Progress::OutOfFuel))
    }

    /// `call/N`: the registers have a module, a closure and `extra` more arguments.
    pub(crate) fn call_term(&mut self, search: &mut Search, extra: usize) -> Next<'w> {
        let goal = Goal::new(
            self.registers[0].expect_atom()?,
            self.registers[1],
            &self.registers.first(2 + extra)[2..],
        )?;
        self.call_goal_now(search, goal)
    }

    pub(crate) fn call_goal_now(&mut self, search: &mut Search, mut goal: Goal) -> Next<'w> {
        if is_control(goal.name, goal.arguments.len()) {
            let control = search.heap.compound(goal.name, &goal.arguments);
            goal = Goal {
                module: Atom::SYSTEM,
                name: atom!("$call_control"),
                arguments: smallvec::smallvec![control, Term::atom(goal.module)],
            };
        }
        let arity = goal.arguments.len();
        let Some(procedure) =
            self.resolver.resolve(goal.module, goal.name, arity).filter(|_| arity <= ARITY_LIMIT)
        else {
            if !self.vm.environment.flags().unknown_is_error {
                return Ok(Continue(search.backtrack()));
            }
            let error = Error::existence("procedure", search.heap.indicator(goal.name, arity));
            return Err(Raised { culprit: Some((goal.name, arity)), ..error.into() });
        };
        if goal.module == Atom::USER {
            search.called = ProcessHeader::new(procedure, arity, search.called.site());
        }
        let callee = self.vm.code.procedure(procedure);
        if callee.meta.is_empty() && goal.name != Atom::CALL {
            self.control.closures.insert((goal.module.kept(), goal.name, arity), procedure);
        }
        callee.qualify(&mut goal, &mut search.heap);
        self.registers.load(0, &goal.arguments);
        self.enter_relation(search, procedure, arity)
    }
}
