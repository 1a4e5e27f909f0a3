//! The events of what a process does: commits, tells, calls, and reads of what others have told.

use entail_base::procedures::builtin_procedure;
use entail_heap::{ProcessHeader, Site, Term};
use entail_lang::Span;
use entail_lang::compile::{Ask, Operand};
use entail_lang::program::{BuiltinId, Effect};
use entail_vm::bytecode::Cursor;
use entail_vm::bytecode::Instruction::*;
use entail_vm::machine::Machine;
use entail_vm::state::Vm;
use entail_vm::stepwise::Sighting;
use smallvec::SmallVec;

use super::{Recorder, Tracked};
use crate::insight::trace::{Actor, Happening};

fn span_of(vm: &Vm, site: Site, header: ProcessHeader) -> Option<Span> {
    vm.code.span(site.or(header.site()))
}

impl Recorder {
    pub(super) fn describe<'w>(
        &mut self,
        machine: &Machine<'w>,
        tracked: &mut Tracked,
        seen: &Sighting<'w>,
        next: Option<Cursor<'w>>,
    ) {
        let (vm, header, actor) = (machine.vm, seen.header, &tracked.actor);
        match seen.here.instruction() {
            AskRows => next.into_iter().for_each(|body| self.commit(machine, actor, seen, body)),
            Tell { site, .. } => {
                self.tell(vm, actor, seen, span_of(vm, *site, header), seen.arguments[1])
            }
            TellCons { cell, site, .. } => {
                self.tell(vm, actor, seen, span_of(vm, *site, header), machine.registers[*cell])
            }
            Builtin(call) => self.call(vm, actor, seen, call.id, span_of(vm, call.site, header)),
            ResumeBuiltin(id) => self.call(vm, actor, seen, *id, vm.code.span(header.site())),
            StartGoal(_) => {
                let text = self.text(vm, |narrator| narrator.term(seen.arguments[1]));
                self.emit(actor, Happening::Call, vm.code.span(header.site()), text);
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
        let (vm, procedure) = (machine.vm, seen.header.procedure());
        let Ok(code) = vm.code.process_code(procedure) else { return };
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
        let span = vm
            .code
            .procedure(procedure)
            .definition
            .map_or(vm.code.span(seen.header.site()), |_| Some(row.span));
        let text = self.goal_text(vm, seen.header, &seen.arguments);
        self.emit(actor, Happening::Commit, span, text);
    }

    fn tell(
        &mut self,
        vm: &Vm,
        actor: &Actor,
        seen: &Sighting<'_>,
        span: Option<Span>,
        value: Term,
    ) {
        let name = self.learn(vm, span, &[seen.arguments[0], value]);
        let target = seen.targets.first().copied().filter(|_| self.tracer.wants_text());
        let known = target.and_then(|target| self.naming.names.of(target).map(String::from));
        let text = self.text(vm, |narrator| {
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
        vm: &Vm,
        actor: &Actor,
        seen: &Sighting<'_>,
        id: BuiltinId,
        span: Option<Span>,
    ) {
        let builtin = vm.code.builtin(id);
        if builtin.name.as_str().starts_with('$') && builtin.name.as_str() != "$compare" {
            return self.note_writes(actor, seen, "");
        }
        let arguments = &seen.arguments[..builtin.arity];
        let name = self.learn(vm, span, arguments);
        if builtin.effect == Effect::Send && self.tracer.wants_text() {
            seen.targets.first().into_iter().for_each(|&end| self.naming.follow_stream(end));
        }
        self.note_reads(
            actor,
            arguments.iter().copied().filter(|it| it.resolved().as_port().is_none()),
        );
        let header = ProcessHeader::new(builtin_procedure(id), arguments.len(), Site::CALLERS);
        let text = self.goal_text(vm, header, arguments);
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
}
