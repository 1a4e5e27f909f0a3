//! The events that say what a process waits for.

use entail_base::procedures::{GoalProcedure, awaited_turn};
use entail_heap::{Process, Term, Variable};
use entail_vm::code::Source;
use entail_vm::state::Vm;
use entail_vm::stepwise::MOST_VARIABLES;

use super::Recorder;
use crate::insight::trace::{Actor, Event, Happening};
use crate::report::{Narrator, Waiting};

impl Recorder {
    pub(super) fn suspension(&mut self, vm: &Vm, actor: &Actor, process: Process) {
        let text = self.goal_text(vm, process.header(), process.arguments());
        let awaited = self.text(vm, |narrator| {
            let mut variables = entail_heap::Unbounds::default();
            variables.pending.extend(process.arguments().iter().rev().copied());
            let near =
                std::iter::from_fn(|| variables.next_within(MOST_VARIABLES * MOST_VARIABLES));
            let awaited =
                near.filter(|it| it.waiters().take(MOST_VARIABLES).any(|waiter| waiter == process));
            awaited_text(narrator, process, &Vec::from_iter(awaited.take(MOST_VARIABLES)))
        });
        let span = vm.code.span(process.header().site());
        self.tracer.event(Event {
            actor: actor.clone(),
            happening: Happening::Suspend,
            span,
            text,
            awaited,
        });
    }

    /// The processes that a run has left waiting.
    pub fn left_waiting(&mut self, vm: &Vm, goals: &[Waiting]) {
        for &Waiting { process, ref awaited, standing, holder } in goals {
            let actor_of = |process: Process| {
                self.processes.get(&process).map(|tracked| tracked.actor.clone())
            };
            let (Some(actor), holder) = (actor_of(process), holder.and_then(actor_of)) else {
                continue;
            };
            let text = self
                .narrate(vm, |narrator| narrator.bare_goal(process.header(), process.arguments()));
            let awaited = self.narrate(vm, |narrator| awaited_text(narrator, process, awaited));
            let span = vm.code.span(process.header().site());
            self.tracer.event(Event {
                actor,
                happening: Happening::Left { standing, holder },
                span,
                text,
                awaited,
            });
        }
    }
}

fn awaited_text(narrator: &mut Narrator<'_>, process: Process, variables: &[Variable]) -> String {
    let is_builtin = matches!(narrator.procedure(process).source, Source::Builtin(_));
    if is_builtin && awaited_turn(process).is_some() {
        return "its turn".into();
    }
    let mut names =
        Vec::from_iter(variables.iter().take(MOST_VARIABLES).map(|it| narrator.term(it.term())));
    names.sort();
    names.dedup();
    let is_held = process.header().procedure() == GoalProcedure::WaitingGoal.id()
        && process.arguments()[3] != Term::NIL;
    names.extend(is_held.then(|| "the network to come to rest".into()));
    if names.is_empty() { "the store".into() } else { names.join(" or ") }
}
