//! The instructions of processes. Binding and waiting follow the rules of `store/protocol.rs`, as
//! its `bind_simply` and `wait_on_one` do.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use entail_lang::compile::Register;

use super::frame::field;
use super::translator::{Translator, WORD};
use crate::bytecode::BuiltinCall;
use crate::bytecode::Instruction::{self, *};
use crate::term::layout::*;
use crate::term::{ProcedureId, ProcessHeader, Term};

const READY: usize = field!(network.ready);
const SUSPENDED: usize = field!(network.suspended);

impl<'a> Translator<'a> {
    /// False if the instruction is of another kind.
    pub fn process(&mut self, instruction: &'a Instruction) -> bool {
        match instruction {
            Tell { left, right, .. } => {
                let exit = self.exit();
                let (value, variable) = (self.resolve(*right, exit), self.told_variable(*left));
                self.bind_shared(variable, value);
                self.go_on();
            }
            TellCons { target, head, tail, cell, .. } => {
                let variable = self.told_variable(*target);
                let (new_cell, new_tail) = self.extend_stream(variable, *head);
                self.set(*cell, new_cell);
                self.set(*tail, new_tail);
                self.go_on();
            }
            Spawn { header, arguments } => {
                let (length, header, arguments) =
                    (self.require_room(READY, 1), self.called(*header), self.get_all(arguments));
                let record = self.record(header, NOT_WAITING, &arguments);
                self.push_process(READY, length, record);
                self.go_on();
            }
            Builtin(call) => self.send(call),
            Suspend { subject, arity } => self.suspend(*subject, *arity),
            Jump { header, moves } => self.become_goal(*header, moves),
            Repeat { count, header, moves, .. } => {
                self.become_goal(*header, &moves[..usize::from(*count)])
            }
            Done => match self.done {
                Some(first) => self.go_to_node(first),
                None => self.start_next(),
            },
            _ => return false,
        }
        true
    }

    /// The header of a goal that the running one calls.
    fn called(&mut self, callee: ProcessHeader) -> Value {
        let own = self.word(callee.bits());
        if callee.has_site() {
            return own;
        }
        let caller = self.field(field!(network.header));
        let site = self.mask(caller, u64::MAX << SITE_SHIFT);
        self.builder.ins().bor(own, site)
    }

    fn become_goal(&mut self, callee: ProcessHeader, moves: &[(Register, Register)]) {
        self.call(callee.procedure(), moves, |this| {
            let header = this.called(callee);
            this.set_field(field!(network.header), header);
        });
    }

    /// The address of a new process.
    fn record(&mut self, header: Value, link: u64, arguments: &[Value]) -> Value {
        const _: () = assert!(LINK == 1 && PROCESS_CONTEXT == 2 && PROCESS_ARGUMENTS == 3);
        let base = self.allocate(PROCESS_ARGUMENTS + arguments.len());
        let first = [header, self.word(link), self.field(field!(network.context))];
        self.store_all(&[&first, arguments].concat(), base, 0);
        base
    }

    fn push_process(&mut self, window: usize, length: Value, record: Value) {
        let process = self.add(record, BOXED as i64);
        self.push(window, length, &[process]);
    }

    fn told_variable(&mut self, register: Register) -> Value {
        let (term, exit) = (self.get(register), self.exit());
        self.unless_tagged(term, VARIABLE, exit);
        term
    }

    /// `expected` has just been read from the cell. Gives up if another worker has changed that.
    fn swap(&mut self, variable: Value, expected: Value, new: Value) {
        let (is_alone, shared, done) = (
            self.field(field!(network.is_alone)),
            self.builder.create_block(),
            self.builder.create_block(),
        );
        self.unless(is_alone, shared);
        self.store(new, variable, -(VARIABLE as i64));
        self.jump(done);
        self.builder.switch_to_block(shared);
        let cell = self.add(variable, -(VARIABLE as i64));
        let found = self.builder.ins().atomic_cas(MemFlagsData::trusted(), cell, expected, new);
        self.require(found, IntCC::Equal, expected);
        self.join(done);
    }

    /// Binds a variable to a new list cell, and returns that and its tail.
    fn extend_stream(&mut self, variable: Value, head: Register) -> (Value, Value) {
        let (head, base) = (self.get(head), self.allocate(3));
        let tail = self.variable_at(base, 2);
        let cell = self.compound_at(base, None, &[head, tail]);
        self.bind_shared(variable, cell);
        (cell, tail)
    }

    /// Only for a worker that is alone: once another could see the new tail, it could not give up.
    fn send(&mut self, call: &BuiltinCall) {
        let (exit, is_alone) = (self.exit(), self.field(field!(network.is_alone)));
        self.unless(is_alone, exit);
        if let Some(token) = call.after {
            let token = self.get(token);
            self.require_word(token, IntCC::Equal, Term::TRUE.bits());
        }
        let port = self.resolve(call.arguments[0], exit);
        self.unless_tagged(port, BOXED, exit);
        let (header, tail_offset) =
            (self.load(port, -(BOXED as i64)), WORD * PORT_TAIL as i64 - BOXED as i64);
        self.require_word(header, IntCC::Equal, PORT);
        let end = self.load(port, tail_offset);
        self.unless_tagged(end, VARIABLE, exit);
        let (_, tail) = self.extend_stream(end, call.arguments[1]);
        self.store(tail, port, tail_offset);
        if let Some(token) = call.then {
            let done = self.word(Term::TRUE.bits());
            self.set(token, done);
        }
        self.go_on();
    }

    fn bind_shared(&mut self, variable: Value, value: Value) {
        let (content, awaited, bound) =
            (self.content(variable), self.builder.create_block(), self.builder.create_block());
        let is_plain = self.compare(content, IntCC::Equal, UNBOUND);
        self.unless(is_plain, awaited);
        self.swap(variable, content, value);
        self.jump(bound);

        self.builder.switch_to_block(awaited);
        let exit = self.exit();
        self.unless_tagged(content, UNBOUND, exit);
        let record = self.add(content, -(UNBOUND as i64));
        let link = self.load(record, WORD * LINK as i64);
        self.require_word(link, IntCC::Equal, WAITING_ON_ONE);
        let (context, own) =
            (self.load(record, WORD * PROCESS_CONTEXT as i64), self.field(field!(network.context)));
        self.require(context, IntCC::Equal, own);
        let length = self.require_room(READY, 1);
        self.swap(variable, content, value);
        let (not_waiting, wakings) = (self.word(NOT_WAITING), self.field(field!(network.wakings)));
        self.store(not_waiting, record, WORD * LINK as i64);
        self.push_process(READY, length, record);
        let wakings = self.add(wakings, 1);
        self.set_field(field!(network.wakings), wakings);
        self.join(bound);
    }

    /// Only for a variable that nothing else waits on.
    fn suspend(&mut self, subject: Register, arity: u16) {
        let unbound = self.builder.create_block();
        self.resolve(subject, unbound);
        self.give_up();
        self.builder.switch_to_block(unbound);
        let (variable, length, header) = (
            self.get(subject),
            self.require_room(SUSPENDED, 1),
            self.field(field!(network.header)),
        );
        let arguments = Vec::from_iter((0..arity).map(|register| self.get(register)));
        let record = self.record(header, WAITING_ON_ONE, &arguments);
        let (content, list) = (self.content(variable), self.add(record, UNBOUND as i64));
        self.require_word(content, IntCC::Equal, UNBOUND);
        self.swap(variable, content, list);
        self.push_process(SUSPENDED, length, record);
        self.go_on();
    }

    fn start_next(&mut self) {
        self.done = Some(self.here);
        let length = self.length(READY);
        self.require_word(length, IntCC::NotEqual, 0);
        self.require_fuel();
        let shorter = self.add(length, -1);
        let place = self.item(READY, shorter, 1);
        let process = self.load(place, 0);
        let header = self.load(process, -(BOXED as i64));
        let shifted = self.builder.ins().ushr_imm_u(header, i64::from(PROCEDURE_SHIFT));
        let (procedure, exit, members) =
            (self.mask(shifted, ProcedureId::LIMIT as u64 - 1), self.exit(), &self.plan.members);
        let cases = Vec::from_iter(
            members.iter().map(|member| (member.procedure.0.into(), self.builder.create_block())),
        );
        self.select(procedure, cases.clone(), exit);
        for (member, (_, block)) in members.iter().zip(cases) {
            self.builder.switch_to_block(block);
            self.take_step();
            self.set_length(READY, shorter);
            self.set_field(field!(network.header), header);
            // No header is zero.
            self.set_field(field!(network.has_switched), header);
            self.load_into(
                0..member.arity as Register,
                process,
                WORD * PROCESS_ARGUMENTS as i64 - BOXED as i64,
            );
            self.go_to_node(member.start);
        }
    }
}
