//! Relations in guards.
//!
//! Most end within a slice. One that does not is put aside under its goal, and its process yields.
//! When the process asks again it finds the search and goes on, so guards are time-sliced too.

use std::sync::Arc;

use entail_base::error::Error;
use entail_heap::{Site, Term};

use super::bridge::{Finding, Outbound, tell_answer};
use crate::host::Host;
use crate::machine::Machine;

impl Machine<'_> {
    /// Whether a goal has an answer. It binds the goal's variables, which are local to a guard.
    pub(crate) fn ask_relation(&mut self, store: &mut dyn Host, goal: Term) -> Result<bool, Error> {
        let Outbound { frozen, variables, ports } = Outbound::new(self.vm, store, goal);
        let variables = store.heap().list(&variables);
        let guards = &self.vm.long_guards;
        let (known, running) = guards.recall(&frozen);
        let answer = match known {
            Some(answer) => answer,
            None => {
                let is_long = running.is_some();
                let search = running.map_or_else(|| self.new_search(&frozen, Site::CALLERS), Ok)?;
                let answer = match self.advance(search, store, &ports)? {
                    Finding::Answer(answer) => Some(Arc::new(answer)),
                    Finding::NoAnswer => None,
                    Finding::Unfinished(search) => {
                        guards.put_aside(frozen, search);
                        return Err(Error::unfinished());
                    }
                };
                if is_long {
                    guards.remember(frozen, answer.clone());
                }
                answer
            }
        };
        Ok(answer.is_some_and(|answer| {
            tell_answer(store, &answer, variables, &ports, Term::NIL).is_ok()
        }))
    }
}
