//! Works out the events of each instruction, from the store before and after it. This file follows
//! each process from its spawn to its end.

mod actions;
mod recording;
mod waits;

pub use recording::Recording;

use std::sync::Arc;

use entail_base::roles::Roles;
use entail_base::store::SharedStore;
use entail_constraints::implied::is_implied;
use entail_heap::{Collector, Process, ProcessHeader, Roots, Term, TermMap};
use entail_lang::write::indicator;
use entail_lang::{Atom, Span};
use entail_vm::bytecode::Cursor;
use entail_vm::bytecode::Instruction::*;
use entail_vm::code::Source;
use entail_vm::machine::{Fault, Machine};
use entail_vm::state::Vm;
use entail_vm::stepwise::{Reduction, Sighting};
use rustc_hash::FxHashMap;

use super::naming::Naming;
use super::{Actor, Event, Happening, Tracer};
use crate::report::Narrator;

/// What a process is to a trace.
#[derive(Clone, Default)]
pub struct Tracked {
    actor: Actor,
    is_waiting: bool,
    /// It is a send that its body has put off, and so a part of that body's process.
    is_errand: bool,
    /// Its reduction has made it wait, or go on as another record.
    lives_on: bool,
}

#[derive(Roots)]
pub struct Recorder {
    tracer: Box<dyn Tracer>,
    #[weak]
    processes: TermMap<Process, Tracked>,
    /// Those whose reductions are under way.
    #[weak]
    reducing: TermMap<Process, Tracked>,
    /// Who bound each variable since the last collection, and by what name.
    #[weak]
    writers: TermMap<Term, (Actor, &'static str)>,
    labels: FxHashMap<(Atom, usize), Arc<str>>,
    #[weak]
    naming: Naming,
    births: u64,
}

impl Recorder {
    pub fn new(tracer: Box<dyn Tracer>) -> Recorder {
        let (processes, reducing, writers, labels, naming) = Default::default();
        Recorder { tracer, processes, reducing, writers, labels, naming, births: 0 }
    }

    fn emit(&mut self, actor: &Actor, happening: Happening, span: Option<Span>, text: String) {
        self.tracer.event(Event {
            actor: actor.clone(),
            happening,
            span,
            text,
            awaited: String::new(),
        });
    }

    fn narrate(&mut self, vm: &Vm, tell: impl FnOnce(&mut Narrator<'_>) -> String) -> String {
        let mut narrator = Narrator::with_names(vm, std::mem::take(&mut self.naming.names));
        let text = tell(&mut narrator);
        self.naming.names = narrator.into_names();
        text
    }

    fn text(&mut self, vm: &Vm, tell: impl FnOnce(&mut Narrator<'_>) -> String) -> String {
        if self.tracer.wants_text() { self.narrate(vm, tell) } else { String::new() }
    }

    fn goal_text(&mut self, vm: &Vm, header: ProcessHeader, arguments: &[Term]) -> String {
        self.text(vm, |narrator| narrator.bare_goal(header, arguments))
    }

    fn learn(&mut self, vm: &Vm, span: Option<Span>, arguments: &[Term]) -> &'static str {
        let name = self.tracer.wants_text().then(|| self.naming.learn(vm, span, arguments));
        name.flatten().unwrap_or_default()
    }

    fn label(&mut self, vm: &Vm, process: Process) -> Arc<str> {
        let procedure = vm.code.procedure(process.header().procedure());
        let goal = matches!(procedure.source, Source::Goal(_))
            .then(|| process.arguments()[1].strip_module(Atom::USER).1);
        let called =
            goal.and_then(Term::as_callable).map(|(name, arguments)| (name, arguments.len()));
        let key = called.unwrap_or((procedure.name, procedure.arity));
        let label = || {
            if key.0.as_str() == "$query" { "query".into() } else { indicator(key.0, key.1).into() }
        };
        self.labels.entry(key).or_insert_with(label).clone()
    }

    fn spawn(&mut self, vm: &Vm, process: Process, parent: Option<&Actor>) -> Tracked {
        self.births += 1;
        let actor = Actor { number: self.births, predicate: self.label(vm, process) };
        let span = self.name_arguments(vm, process);
        let text = self.goal_text(vm, process.header(), process.arguments());
        self.emit(&actor, Happening::Spawn { parent: parent.cloned() }, span, text);
        Tracked { actor, ..Tracked::default() }
    }

    /// Returns where it was called.
    fn name_arguments(&mut self, vm: &Vm, process: Process) -> Option<Span> {
        let span = vm.code.span(process.header().site());
        match vm.code.procedure(process.header().procedure()).source {
            Source::Goal(_) => {
                _ = self.learn(
                    vm,
                    span,
                    process.arguments()[1].resolved().as_compound().map_or(&[], |it| it.1),
                )
            }
            Source::Part(_) => {}
            _ => _ = self.learn(vm, span, process.arguments()),
        }
        span
    }

    pub fn name_query_variables(&mut self, names: &[Atom], values: &[Term]) {
        names.iter().zip(values).for_each(|(name, value)| {
            self.naming.names.assign_like(value.resolved(), name.as_str())
        });
    }

    pub fn begin(&mut self, vm: &Vm, process: Process) -> Tracked {
        let mut tracked =
            self.processes.remove(&process).unwrap_or_else(|| self.spawn(vm, process, None));
        if std::mem::take(&mut tracked.is_waiting) && !tracked.is_errand {
            self.emit(&tracked.actor, Happening::Wake { by: None }, None, String::new());
        }
        Tracked { lives_on: false, ..tracked }
    }

    /// A process that was waiting has been given a new record.
    pub fn replace(&mut self, old: Process, new: Process) {
        self.processes.remove(&old).map(|tracked| self.processes.insert(new, tracked));
    }

    pub fn instruction<'w>(
        &mut self,
        machine: &mut Machine<'w>,
        store: &mut SharedStore,
        reduction: &Reduction<'w>,
        own_process: &mut Tracked,
        seen: Sighting<'w>,
        next: Option<Cursor<'w>>,
    ) {
        let vm = machine.vm;
        let [ready, elsewhere, suspended] = seen.lengths;
        let arrivals = Vec::from_iter(
            store.ready[ready..]
                .iter()
                .chain(&store.elsewhere[elsewhere..])
                .chain(&store.suspended[suspended..])
                .copied(),
        );
        let is_new = |process: &&Process| {
            !self.processes.contains_key(process) && !reduction.children.contains(process)
        };
        let new = Vec::from_iter(arrivals.iter().filter(is_new).copied());
        let own = match seen.here.instruction() {
            Builtin(call) => new.iter().find(|it| it.runs(call.id)),
            ResumeBuiltin(id) => new.iter().find(|it| it.runs(*id)),
            AskRows | StartGoal(_) if next.is_none() && new.len() == 1 => new.first(),
            _ => None,
        };
        if own.is_none() {
            self.describe(machine, own_process, &seen, next);
        }
        let is_outermost =
            reduction.frames.is_empty() && !matches!(seen.here.instruction(), Builtin(_));
        let actor = own_process.actor.clone();
        for process in arrivals
            .into_iter()
            .filter(|process| !is_implied(*process) && !reduction.children.contains(process))
        {
            let is_errand = matches!(seen.here.instruction(), Builtin(_))
                && own == Some(&process)
                && !process.is_waiting();
            let mut tracked = match self.processes.remove(&process) {
                Some(tracked) if tracked.is_errand => tracked,
                Some(tracked) => {
                    self.emit(
                        &tracked.actor,
                        Happening::Wake { by: Some(actor.clone()) },
                        None,
                        String::new(),
                    );
                    tracked
                }
                None if own == Some(&process) && is_outermost => {
                    own_process.lives_on = true;
                    own_process.clone()
                }
                None if is_errand => Tracked { is_errand, ..own_process.clone() },
                None => self.spawn(vm, process, Some(&actor)),
            };
            tracked.is_waiting = process.is_waiting();
            if tracked.is_waiting && !tracked.is_errand {
                self.suspension(vm, &tracked.actor, process);
            }
            self.processes.insert(process, tracked);
        }
    }

    /// The body has run: one of its goals is the same process, and the others are new.
    pub fn end(&mut self, vm: &Vm, reduction: &Reduction<'_>, tracked: &Tracked) {
        let children = &reduction.children;
        let is_part = |child: Process| {
            matches!(vm.code.procedure(child.header().procedure()).source, Source::Part(_))
        };
        let is_same = |child: &&Process| self.label(vm, **child) == tracked.actor.predicate;
        let same = Vec::from_iter(children.iter().rev().filter(is_same));
        let heir = same.iter().find(|child| !is_part(***child)).or(same.first()).copied();
        let heir = heir.or(children.first().filter(|_| children.len() == 1)).copied();
        for &child in children.iter().rev() {
            let child_tracked = if heir == Some(child) {
                self.name_arguments(vm, child);
                Tracked {
                    actor: Actor { predicate: self.label(vm, child), ..tracked.actor.clone() },
                    ..Tracked::default()
                }
            } else {
                self.spawn(vm, child, Some(&tracked.actor))
            };
            self.processes.insert(child, child_tracked);
        }
        if heir.is_none() && !tracked.lives_on && !tracked.is_errand {
            self.emit(&tracked.actor, Happening::End, None, String::new());
        }
    }

    pub fn fault(&mut self, vm: &Vm, tracked: &Tracked, fault: &Fault) {
        let text = self.narrate(vm, |narrator| {
            narrator.bare_goal(fault.goal.header(), fault.goal.arguments())
        });
        self.emit(&tracked.actor, Happening::Fail, vm.code.span(fault.site), text);
    }

    pub fn follow_collection(&mut self, collector: &Collector<'_>) {
        let moved = |(process, tracked): (Process, Tracked)| {
            Some((collector.survivor(process.term())?.as_process()?, tracked))
        };
        self.processes = self.processes.drain().filter_map(moved).collect();
        self.naming.names.follow(|variable| collector.survivor(variable));
        self.writers.clear();
        self.reducing.clear();
    }
}
