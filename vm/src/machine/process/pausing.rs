//! A reduction that is paused for work aside (`entail_base::store::aside`). It goes on at the same instruction, so
//! its effects keep their order, and nothing that it would start runs ahead of it.
//!
//! Meanwhile it is a ready process. Its arguments are a module and its goal, for reports; what it waits for;
//! the record of that goal; the index of the instruction; and a list of registers, each followed by its term.
//! It waits for the number of a [`Wait`], or else for a choice in its body that is itself paused.

use std::ops::ControlFlow::{Break, Continue};

use entail_base::calls::goal_process;
use entail_base::expect::Expect;
use entail_base::procedures::GoalProcedure;
use entail_base::store::aside::Wait;
use entail_heap::{Process, Site, Term};
use entail_lang::Atom;
use entail_lang::compile::Register;

use super::{Cause, Fault, Goals, Next, Pause};
use crate::bytecode::{Cursor, live_registers};
use crate::code::ProcessCode;
use crate::machine::Machine;

type State = [Term; 6];

impl<'w> Machine<'w> {
    /// Pauses the reduction if that is what the fault of its instruction asks for.
    #[cold]
    pub(super) fn pause_or_fail<S: Goals>(
        &mut self,
        store: &mut S,
        here: Cursor<'w>,
        fault: Box<Fault>,
    ) -> Next<'w> {
        let Cause::Error(error) = fault.cause else { return Err(fault) };
        let awaited = match Wait::begin(error, store, &self.vm.waker) {
            Ok(wait) => self.vm.waits.park(wait),
            Err(error) => return Err(Box::new(Fault { cause: Cause::Error(error), ..*fault })),
        };
        match fault.caller {
            Some(goal) => self.pause(store, goal, Some(here), awaited),
            None => self.pause(store, fault.goal, None, awaited),
        }
    }

    /// Without an instruction, the goal is to start again.
    #[cold]
    pub(super) fn pause<S: Goals>(
        &mut self,
        store: &mut S,
        goal: Process,
        here: Option<Cursor<'w>>,
        awaited: Term,
    ) -> Next<'w> {
        let code = self.code(store, goal.header())?;
        let place = here.map_or(ProcessCode::ANY_ROW, |here| code.bytecode.index_of(here));
        let live = here.map(live_registers).into_iter().flatten();
        let saved = Vec::from_iter(live.flat_map(|it| [Term::int(it.into()), self.registers[it]]));
        let state = [
            Term::atom(Atom::USER),
            self.vm.code.goal_of(store.heap(), goal),
            awaited,
            goal.term(),
            Term::int(place as i64),
            store.heap().list(&saved),
        ];
        self.stay_paused(store, goal.header().site(), state)
    }

    fn stay_paused<S: Goals>(&mut self, store: &mut S, site: Site, state: State) -> Next<'w> {
        let process = goal_process(store, GoalProcedure::Paused, site, &state);
        store.push(process);
        store.heap().fuel.interrupt();
        self.has_paused = true;
        Ok(Break(Pause::OutOfFuel))
    }

    #[cold]
    pub(super) fn continue_paused<S: Goals>(&mut self, store: &mut S, site: Site) -> Next<'w> {
        let mut state: State = std::array::from_fn(|index| self.registers[index as Register]);
        let [_, _, awaited, goal, place, saved] = state;
        let Some(goal) = goal.as_process() else { return self.end_reduction(store) };
        let still_awaited = match awaited.as_process() {
            Some(choice) => self.reduce_now(store, choice, 0)?.map(Process::term),
            None => {
                let wait = self.vm.waits.take(awaited).and_then(|wait| wait.look(store));
                wait.map(|wait| self.vm.waits.park(wait))
            }
        };
        if let Some(awaited) = still_awaited {
            state[2] = awaited;
            return self.stay_paused(store, site, state);
        }
        let code = self.code(store, goal.header())?;
        let here = code.bytecode.at(place.as_small_int().unwrap_or_default() as usize);
        self.load_new_constants();
        self.control.header = goal.header();
        self.registers.load(0, goal.arguments());
        for pair in saved.expect_list().unwrap_or_default().chunks_exact(2) {
            self.registers[pair[0].as_small_int().unwrap_or_default() as Register] = pair[1];
        }
        if awaited.as_process().is_some() {
            return Ok(Continue(here.next()));
        }
        let next = self.generally(store, here).or_else(|it| self.pause_or_fail(store, here, it));
        store.aside().results = Default::default();
        next
    }
}
