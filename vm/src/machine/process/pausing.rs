//! A reduction that is paused for work aside (`entail_base::store::aside`). It goes on at the same instruction, so
//! its effects keep their order, and nothing that it would start runs ahead of it.
//!
//! Meanwhile it is a ready process. Its arguments are a module and its goal, for reports; what it waits for;
//! the record of that goal; the index of the instruction; a list of registers, each followed by its term; and the processes
//! that it has started, which it holds back.
//! It waits for the number of a [`Wait`], or else for a choice in its body that is itself paused.

use std::ops::ControlFlow::{Break, Continue};

use entail_base::calls::goal_process;
use entail_base::expect::Expect;
use entail_base::procedures::GoalProcedure;
use entail_base::store::Store;
use entail_base::store::aside::Wait;
use entail_heap::{Process, Site, Term};
use entail_lang::Atom;
use entail_lang::compile::Register;

use super::{Cause, Fault, Goals, Next, Pause};
use crate::bytecode::Instruction::{Builtin, ReduceNow, Spawn};
use crate::bytecode::{Cursor, live_registers};
use crate::code::ProcessCode;
use crate::machine::Machine;

type State = [Term; 7];

/// Takes the latest process that fits off the stack.
fn take_latest(store: &mut dyn Store, fits: impl Fn(Process) -> bool) -> Option<Process> {
    let place = store.ready().iter().rposition(|&process| fits(process))?;
    Some(store.ready().remove(place))
}

/// Those that a body has pushed before an instruction, the first first. Some effects come after those, and
/// must still happen before theirs.
fn take_children(
    store: &mut dyn Store,
    code: &ProcessCode,
    goal: Process,
    place: usize,
) -> Vec<Term> {
    let start = code.rows.iter().map(|row| row.1).filter(|&start| start <= place).max();
    let child = |index| match code.bytecode.at(index).instruction() {
        Spawn { header, .. } => {
            take_latest(store, |it| it.header() == header.called_from(goal.header()))
        }
        _ => None,
    };
    let mut children =
        Vec::from_iter((start.unwrap_or(place)..place).rev().filter_map(child).map(Process::term));
    children.reverse();
    children
}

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
        let children = match here.map(Cursor::instruction) {
            Some(Builtin(_) | ReduceNow { .. }) => take_children(store, code, goal, place),
            _ => Vec::new(),
        };
        let state = [
            Term::atom(Atom::USER),
            self.vm.code.goal_of(store.heap(), goal),
            awaited,
            goal.term(),
            Term::int(place as i64),
            store.heap().list(&saved),
            store.heap().list(&children),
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
        let [_, _, awaited, goal, place, saved, children] = state;
        let Some(goal) = goal.as_process() else { return self.end_reduction(store) };
        let children = children.expect_list().unwrap_or_default();
        children.iter().filter_map(|it| it.as_process()).for_each(|child| store.push(child));
        let still_awaited = match awaited.as_process() {
            Some(choice) => self.reduce_now(store, choice, 0)?.map(Process::term),
            None => {
                let wait = self.vm.waits.take(awaited).and_then(|wait| wait.look(store));
                wait.map(|wait| self.vm.waits.park(wait))
            }
        };
        if let Some(awaited) = still_awaited {
            children
                .iter()
                .rev()
                .for_each(|&child| _ = take_latest(store, |it| it.term() == child));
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
