//! Relations in guards.
//!
//! Most end within a slice. One that does not is put aside under its goal, and its process yields.
//! When the process asks again it finds the search and goes on, so guards are time-sliced too.

use entail_base::error::Error;
use entail_base::goal::Goal;
use entail_base::store::aside;
use entail_heap::{ProcedureId, Site, Term};

use super::bridge::{Finding, tell_all, tell_answer};
use super::crossing::Outbound;
use crate::host::Host;
use crate::machine::Machine;
use crate::machine::search::Attempted;
use crate::search::Tells;

impl Machine<'_> {
    /// Whether a call has an answer. It binds the call's variables, which are local to a guard.
    #[inline]
    pub(crate) fn ask_relation(
        &mut self,
        store: &mut dyn Host,
        procedure: ProcedureId,
        arguments: &[Term],
    ) -> Result<bool, Error> {
        let mut tells = Tells::new();
        match self.attempt(store, procedure, arguments, &mut tells) {
            Attempted::Answer => Ok(tell_all(store, &tells).is_ok()),
            Attempted::NoAnswer => Ok(false),
            Attempted::GivenUp => self.ask_by_search(store, procedure, arguments),
        }
    }

    fn ask_by_search(
        &mut self,
        store: &mut dyn Host,
        procedure: ProcedureId,
        arguments: &[Term],
    ) -> Result<bool, Error> {
        aside::survey(store, arguments)?;
        let callee = self.vm.code.procedure(procedure);
        let goal = Goal { module: callee.module, name: callee.name, arguments: arguments.into() };
        let goal = goal.term(store.heap());
        let outbound = Outbound::new(self.vm, store, goal);
        if outbound.is_cheap() {
            self.discourage_attempts(procedure);
        }
        let Outbound { goal, variables } = outbound;
        let (variables, lent) = (store.heap().list(&variables), store.heap().list(&goal.fillings));
        let guards = &self.vm.long_guards;
        let answer = match guards.result(&goal) {
            Some(answer) => answer,
            None => {
                let running = guards.take_search(&goal);
                let is_long = running.is_some();
                let search = running.map_or_else(|| self.new_search(&goal, Site::CALLERS), Ok)?;
                let answer = match self.advance(search, store, lent)? {
                    Finding::Answer(answer) => Some(answer),
                    Finding::NoAnswer => None,
                    Finding::Unfinished(search) => {
                        guards.put_aside(goal, search);
                        return Err(Error::unfinished());
                    }
                };
                if is_long {
                    guards.remember(goal, answer.clone());
                }
                answer
            }
        };
        Ok(answer.is_some_and(|answer| tell_answer(store, &answer, variables, Term::NIL).is_ok()))
    }
}
