//! Works out the events of each instruction, from the store before and after it.

use std::sync::Arc;

use entail_lang::compile::{Ask, Operand};
use entail_lang::program::{BuiltinId, Effect};
use entail_lang::write::indicator;
use entail_lang::{Atom, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::naming::Naming;
use super::{Actor, Event, Happening, Tracer};
use crate::bytecode::Instruction::*;
use crate::bytecode::{Cursor, Registers};
use crate::heap::Collector;
use crate::machine::Machine;
use crate::process::{Fault, Reduction};
use crate::report::{Narrator, Waiting};
use crate::store::SharedStore;
use crate::term::{Process, ProcessHeader, Site, Term, Variable};
use crate::world::{Native, Source, World};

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

/// What there was to see before an instruction.
pub struct Sighting<'w> {
    header: ProcessHeader,
    here: Cursor<'w>,
    /// The instruction's, or at the start of a reduction, the goal's.
    arguments: SmallVec<[Term; 4]>,
    /// The variables that it may bind.
    targets: SmallVec<[Term; 2]>,
    lengths: [usize; 3],
}

impl<'w> Sighting<'w> {
    pub fn new(
        store: &SharedStore,
        registers: &Registers,
        header: ProcessHeader,
        here: Cursor<'w>,
    ) -> Sighting<'w> {
        let arguments: SmallVec<[Term; 4]> = match here.instruction() {
            Tell { left, right, .. } => registers.values(&[*left, *right]).collect(),
            TellCons { target, .. } => registers.values(&[*target]).collect(),
            Builtin(call) => registers.values(&call.arguments).collect(),
            AskRows | ResumeBuiltin(_) | StartGoal(_) => registers.first(header.arity()).into(),
            _ => SmallVec::new(),
        };
        let mut targets: SmallVec<[Term; 2]> = match (here.instruction(), &arguments[..]) {
            (AskRows, _) => SmallVec::new(),
            (StartGoal(_), [_, goal, ..]) => {
                goal.unbounds().take(MOST_VARIABLES).map(Variable::term).collect()
            }
            _ => arguments
                .iter()
                .map(|it| it.resolved().as_port().map_or(*it, |port| port.tail()).resolved())
                .collect(),
        };
        targets.retain(|target| target.is_variable());
        let lengths = [store.ready.len(), store.elsewhere.len(), store.suspended.len()];
        Sighting { header, here, arguments, targets, lengths }
    }
}

/// Of a goal's variables, only this many are followed or shown.
const MOST_VARIABLES: usize = 8;

pub struct Recorder {
    tracer: Box<dyn Tracer>,
    processes: FxHashMap<Process, Tracked>,
    /// Who bound each variable since the last collection, and by what name.
    writers: FxHashMap<Term, (Actor, &'static str)>,
    labels: FxHashMap<(Atom, usize), Arc<str>>,
    naming: Naming,
    births: u64,
}

fn span_of(world: &World, site: Site, header: ProcessHeader) -> Option<Span> {
    world.span(site.or(header.site()))
}

impl Recorder {
    pub fn new(tracer: Box<dyn Tracer>) -> Recorder {
        let (processes, writers, labels, naming) = Default::default();
        Recorder { tracer, processes, writers, labels, naming, births: 0 }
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

    fn narrate(&mut self, world: &World, tell: impl FnOnce(&mut Narrator<'_>) -> String) -> String {
        let mut narrator = Narrator::with_names(world, std::mem::take(&mut self.naming.names));
        let text = tell(&mut narrator);
        self.naming.names = narrator.into_names();
        text
    }

    fn text(&mut self, world: &World, tell: impl FnOnce(&mut Narrator<'_>) -> String) -> String {
        if self.tracer.wants_text() { self.narrate(world, tell) } else { String::new() }
    }

    fn goal_text(&mut self, world: &World, header: ProcessHeader, arguments: &[Term]) -> String {
        self.text(world, |narrator| narrator.bare_goal(header, arguments))
    }

    fn learn(&mut self, world: &World, span: Option<Span>, arguments: &[Term]) -> &'static str {
        let name = self.tracer.wants_text().then(|| self.naming.learn(world, span, arguments));
        name.flatten().unwrap_or_default()
    }

    fn label(&mut self, world: &World, process: Process) -> Arc<str> {
        let procedure = world.procedure(process.header().procedure());
        let goal = matches!(procedure.source, Source::Native(_))
            .then(|| process.arguments()[1].strip_module(Atom::USER).1);
        let called =
            goal.and_then(Term::as_callable).map(|(name, arguments)| (name, arguments.len()));
        let key = called.unwrap_or((procedure.name, procedure.arity));
        let label = || {
            if key.0.as_str() == "$query" { "query".into() } else { indicator(key.0, key.1).into() }
        };
        self.labels.entry(key).or_insert_with(label).clone()
    }

    fn spawn(&mut self, world: &World, process: Process, parent: Option<&Actor>) -> Tracked {
        self.births += 1;
        let actor = Actor { number: self.births, predicate: self.label(world, process) };
        let span = self.name_arguments(world, process);
        let text = self.goal_text(world, process.header(), process.arguments());
        self.emit(&actor, Happening::Spawn { parent: parent.cloned() }, span, text);
        Tracked { actor, ..Tracked::default() }
    }

    /// Returns where it was called.
    fn name_arguments(&mut self, world: &World, process: Process) -> Option<Span> {
        let span = world.span(process.header().site());
        match world.procedure(process.header().procedure()).source {
            Source::Native(_) => {
                _ = self.learn(
                    world,
                    span,
                    process.arguments()[1].resolved().as_compound().map_or(&[], |it| it.1),
                )
            }
            Source::Part(_) => {}
            _ => _ = self.learn(world, span, process.arguments()),
        }
        span
    }

    pub fn name_query_variables(&mut self, names: &[Atom], values: &[Term]) {
        names.iter().zip(values).for_each(|(name, value)| {
            self.naming.names.assign_like(value.resolved(), name.as_str())
        });
    }

    pub fn begin(&mut self, world: &World, process: Process) -> Tracked {
        let mut tracked =
            self.processes.remove(&process).unwrap_or_else(|| self.spawn(world, process, None));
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
        reduction: &mut Reduction<'w>,
        seen: Sighting<'w>,
        next: Option<Cursor<'w>>,
    ) {
        let world = machine.world;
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
            self.describe(machine, &mut reduction.tracked, &seen, next);
        }
        let is_outermost =
            reduction.frames.is_empty() && !matches!(seen.here.instruction(), Builtin(_));
        let actor = reduction.tracked.actor.clone();
        for process in arrivals
            .into_iter()
            .filter(|process| !process.is_implied() && !reduction.children.contains(process))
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
                    reduction.tracked.lives_on = true;
                    reduction.tracked.clone()
                }
                None if is_errand => Tracked { is_errand, ..reduction.tracked.clone() },
                None => self.spawn(world, process, Some(&actor)),
            };
            tracked.is_waiting = process.is_waiting();
            if tracked.is_waiting && !tracked.is_errand {
                self.suspension(world, &tracked.actor, process);
            }
            self.processes.insert(process, tracked);
        }
    }

    fn suspension(&mut self, world: &World, actor: &Actor, process: Process) {
        let text = self.goal_text(world, process.header(), process.arguments());
        let awaited = self.text(world, |narrator| {
            let mut variables = crate::term::Unbounds::default();
            variables.pending.extend(process.arguments().iter().rev().copied());
            let near =
                std::iter::from_fn(|| variables.next_within(MOST_VARIABLES * MOST_VARIABLES));
            let awaited =
                near.filter(|it| it.waiters().take(MOST_VARIABLES).any(|waiter| waiter == process));
            awaited_text(narrator, process, &Vec::from_iter(awaited.take(MOST_VARIABLES)))
        });
        let span = world.span(process.header().site());
        self.tracer.event(Event {
            actor: actor.clone(),
            happening: Happening::Suspend,
            span,
            text,
            awaited,
        });
    }

    fn describe<'w>(
        &mut self,
        machine: &Machine<'w>,
        tracked: &mut Tracked,
        seen: &Sighting<'w>,
        next: Option<Cursor<'w>>,
    ) {
        let (world, header, actor) = (machine.world, seen.header, &tracked.actor);
        match seen.here.instruction() {
            AskRows => next.into_iter().for_each(|body| self.commit(machine, actor, seen, body)),
            Tell { site, .. } => {
                self.tell(world, actor, seen, span_of(world, *site, header), seen.arguments[1])
            }
            TellCons { cell, site, .. } => self.tell(
                world,
                actor,
                seen,
                span_of(world, *site, header),
                machine.registers[*cell],
            ),
            Builtin(call) => {
                self.call(world, actor, seen, call.id, span_of(world, call.site, header))
            }
            ResumeBuiltin(id) => self.call(world, actor, seen, *id, world.span(header.site())),
            StartGoal(_) => {
                let text = self.text(world, |narrator| narrator.term(seen.arguments[1]));
                self.emit(actor, Happening::Call, world.span(header.site()), text);
                self.note_writes(actor, seen, "");
            }
            _ => {}
        }
    }

    fn commit<'w>(
        &mut self,
        machine: &Machine<'w>,
        actor: &Actor,
        seen: &Sighting<'w>,
        body: Cursor<'w>,
    ) {
        let (world, procedure) = (machine.world, seen.header.procedure());
        let Ok(code) = world.code(procedure) else { return };
        let Some((row, _)) =
            code.rows.iter().find(|row| code.bytecode.at(row.1).address() == body.address())
        else {
            return;
        };
        let mut asked = SmallVec::<[Operand; 8]>::new();
        for (ask, _) in &row.asks {
            match ask {
                Ask::Match(subject, _) => asked.push(Operand::Register(*subject)),
                Ask::Equal(left, right) | Ask::Differ(left, right) | Ask::Order(_, left, right) => {
                    asked.extend([*left, *right])
                }
                Ask::Compare(_, left, right) => {
                    asked.extend(left.operands().chain(right.operands()))
                }
                Ask::Evaluate(_, expression) => asked.extend(expression.operands()),
                Ask::Type(_, subject) => asked.push(*subject),
                _ => {}
            }
        }
        self.note_reads(actor, asked.into_iter().map(|operand| machine.registers.value(operand)));
        let span = world
            .procedure(procedure)
            .definition
            .map_or(world.span(seen.header.site()), |_| Some(row.span));
        let text = self.goal_text(world, seen.header, &seen.arguments);
        self.emit(actor, Happening::Commit, span, text);
    }

    fn tell(
        &mut self,
        world: &World,
        actor: &Actor,
        seen: &Sighting<'_>,
        span: Option<Span>,
        value: Term,
    ) {
        let name = self.learn(world, span, &[seen.arguments[0], value]);
        let target = seen.targets.first().copied().filter(|_| self.tracer.wants_text());
        let known = target.and_then(|target| self.naming.names.of(target).map(String::from));
        let text = self.text(world, |narrator| {
            let left =
                known.unwrap_or_else(|| if name.is_empty() { "_".into() } else { name.into() });
            format!("{left} = {}", narrator.term(value))
        });
        // The others are the tokens that order effects, which nobody wrote.
        if value != Term::TRUE || !name.is_empty() || !self.tracer.wants_text() {
            self.emit(actor, Happening::Tell, span, text);
        }
        self.note_writes(actor, seen, name);
    }

    fn call(
        &mut self,
        world: &World,
        actor: &Actor,
        seen: &Sighting<'_>,
        id: BuiltinId,
        span: Option<Span>,
    ) {
        let builtin = world.builtin(id);
        if builtin.name.as_str().starts_with('$') && builtin.name.as_str() != "$compare" {
            return self.note_writes(actor, seen, "");
        }
        let arguments = &seen.arguments[..builtin.arity];
        let name = self.learn(world, span, arguments);
        if builtin.effect == Effect::Send && self.tracer.wants_text() {
            seen.targets.first().into_iter().for_each(|&end| self.naming.follow_stream(end));
        }
        self.note_reads(
            actor,
            arguments.iter().copied().filter(|it| it.resolved().as_port().is_none()),
        );
        let header =
            ProcessHeader::new(World::builtin_procedure(id), arguments.len(), Site::CALLERS);
        let text = self.goal_text(world, header, arguments);
        self.emit(
            actor,
            if builtin.effect == Effect::Send { Happening::Send } else { Happening::Call },
            span,
            text,
        );
        self.note_writes(actor, seen, name);
    }

    fn note_writes(&mut self, actor: &Actor, seen: &Sighting<'_>, name: &'static str) {
        let bound = seen.targets.iter().filter(|target| target.resolved() != **target);
        self.writers.extend(bound.map(|&target| (target, (actor.clone(), name))));
    }

    fn note_reads(&mut self, actor: &Actor, terms: impl Iterator<Item = Term>) {
        let mut seen = SmallVec::<[Term; 4]>::new();
        for term in terms.filter(|term| term.is_variable()) {
            let Some((writer, name)) = self
                .writers
                .get(&term)
                .filter(|it| it.0.number != actor.number && !seen.contains(&term))
            else {
                continue;
            };
            seen.push(term);
            let is_stream = term.resolved().as_cons().is_some() || term.resolved() == Term::NIL;
            let (happening, name) =
                (Happening::Read { writer: writer.clone(), is_stream }, name.to_string());
            self.emit(actor, happening, None, name);
        }
    }

    /// The body has run: one of its goals is the same process, and the others are new.
    pub fn end(&mut self, world: &World, reduction: &Reduction<'_>) {
        let (tracked, children) = (&reduction.tracked, &reduction.children);
        let is_part = |child: Process| {
            matches!(world.procedure(child.header().procedure()).source, Source::Part(_))
        };
        let is_same = |child: &&Process| self.label(world, **child) == tracked.actor.predicate;
        let same = Vec::from_iter(children.iter().rev().filter(is_same));
        let heir = same.iter().find(|child| !is_part(***child)).or(same.first()).copied();
        let heir = heir.or(children.first().filter(|_| children.len() == 1)).copied();
        for &child in children.iter().rev() {
            let child_tracked = if heir == Some(child) {
                self.name_arguments(world, child);
                Tracked {
                    actor: Actor { predicate: self.label(world, child), ..tracked.actor.clone() },
                    ..Tracked::default()
                }
            } else {
                self.spawn(world, child, Some(&tracked.actor))
            };
            self.processes.insert(child, child_tracked);
        }
        if heir.is_none() && !tracked.lives_on && !tracked.is_errand {
            self.emit(&tracked.actor, Happening::End, None, String::new());
        }
    }

    pub fn fault(&mut self, world: &World, tracked: &Tracked, fault: &Fault) {
        let text = self.narrate(world, |narrator| {
            narrator.bare_goal(fault.goal.header(), fault.goal.arguments())
        });
        self.emit(&tracked.actor, Happening::Fail, world.span(fault.site), text);
    }

    /// The processes that a run has left waiting.
    pub fn left_waiting(&mut self, world: &World, goals: &[Waiting]) {
        for &Waiting { process, ref awaited, standing, holder } in goals {
            let actor_of = |process: Process| {
                self.processes.get(&process).map(|tracked| tracked.actor.clone())
            };
            let (Some(actor), holder) = (actor_of(process), holder.and_then(actor_of)) else {
                continue;
            };
            let text = self.narrate(world, |narrator| {
                narrator.bare_goal(process.header(), process.arguments())
            });
            let awaited = self.narrate(world, |narrator| awaited_text(narrator, process, awaited));
            let span = world.span(process.header().site());
            self.tracer.event(Event {
                actor,
                happening: Happening::Left { standing, holder },
                span,
                text,
                awaited,
            });
        }
    }

    pub fn follow_collection(&mut self, collector: &Collector<'_>) {
        let moved = |(process, tracked): (Process, Tracked)| {
            Some((collector.survivor(process.term())?.as_process()?, tracked))
        };
        self.processes =
            std::mem::take(&mut self.processes).into_iter().filter_map(moved).collect();
        self.naming.names.follow(|variable| collector.survivor(variable));
        self.writers.clear();
    }
}

fn awaited_text(narrator: &mut Narrator<'_>, process: Process, variables: &[Variable]) -> String {
    let is_builtin = matches!(narrator.procedure(process).source, Source::Builtin(_));
    if is_builtin && crate::process::awaited_turn(process).is_some() {
        return "its turn".into();
    }
    let mut names =
        Vec::from_iter(variables.iter().take(MOST_VARIABLES).map(|it| narrator.term(it.term())));
    names.sort();
    names.dedup();
    let is_held = process.header().procedure() == narrator.world.native(Native::WaitingGoal)
        && process.arguments()[3] != Term::NIL;
    names.extend(is_held.then(|| "the network to come to rest".into()));
    if names.is_empty() { "the store".into() } else { names.join(" or ") }
}
