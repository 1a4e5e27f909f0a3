//! The instructions of processes. Waiting follows the rules of `entail_heap::protocol`, as its `wait_on_one` does.
//!
//! Within a search a binding goes on the trail, and the interpreter does all suspending and waking.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use entail_heap::layout::*;
use entail_heap::{ProcessHeader, Term};
use entail_lang::compile::Register;

use super::binding::Waking;
use super::knowledge::Fact;
use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::*;
use crate::bytecode::window::{READY_SLACK, field};
use crate::bytecode::{BuiltinCall, Instruction};
use crate::code::Way;

const SUSPENDED: usize = field!(network.suspended);
pub const TAIL_OF_PORT: i64 = WORD * PORT_TAIL as i64 - BOXED as i64;

impl<'a> Translator<'a> {
    /// False if the instruction is of another kind.
    pub fn process(&mut self, instruction: &'a Instruction) -> bool {
        match instruction {
            Tell { left, right, .. } => {
                let exit = self.exit();
                let (value, variable) = (self.resolve(*right, exit), self.get(*left));
                self.bind(variable, value);
                self.go_on();
            }
            TellCons { target, head, tail, cell, .. } => {
                let variable = self.get(*target);
                let (new_cell, new_tail) = self.open_cell(*head);
                self.bind(variable, new_cell);
                self.set(*cell, new_cell);
                self.set(*tail, new_tail);
                self.go_on();
            }
            Spawn { header, arguments } => {
                self.try_shortcut(header.procedure(), arguments);
                self.require_ready_room();
                let (header, arguments) = (self.called(*header), self.get_all(arguments));
                let record = self.record(header, NOT_WAITING, &arguments);
                self.push_ready(record);
                self.go_on();
            }
            ReduceNow { header, arguments, .. } => {
                self.choose_in_place(header.procedure(), arguments)
            }
            Builtin(_) | Suspend { .. } if self.plan.way == Way::Coroutine => self.give_up(),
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
    pub fn called(&mut self, callee: ProcessHeader) -> Value {
        let own = self.word(callee.bits());
        if callee.has_site() {
            return own;
        }
        let caller = self.field(field!(network.header));
        let site = self.mask(caller, u64::MAX << SITE_SHIFT);
        self.builder.ins().bor(own, site)
    }

    fn become_goal(&mut self, callee: ProcessHeader, moves: &[(Register, Register)]) {
        self.call(callee, moves, |this| {
            let header = this.called(callee);
            this.set_field(field!(network.header), header);
        });
    }

    /// The address of a new process.
    pub fn record(&mut self, header: Value, link: u64, arguments: &[Value]) -> Value {
        const _: () = assert!(LINK == 1 && PROCESS_CONTEXT == 2 && PROCESS_ARGUMENTS == 3);
        let base = self.allocate(PROCESS_ARGUMENTS + arguments.len());
        let first = [header, self.word(link), self.field(field!(network.context))];
        self.store_all(&[&first, arguments].concat(), base, 0);
        base
    }

    pub fn require_ready_room(&mut self) {
        if self.known.ready_room == 0 {
            let (top, limit) =
                (self.builder.use_var(self.ready), self.field(field!(network.roomy_ready)));
            self.require(top, IntCC::UnsignedLessThanOrEqual, limit);
            self.known.ready_room = READY_SLACK;
        }
    }

    pub fn push_ready(&mut self, record: Value) {
        let (process, top) = (self.add(record, BOXED as i64), self.builder.use_var(self.ready));
        self.store(process, top, 0);
        let higher = self.add(top, WORD);
        self.builder.def_var(self.ready, higher);
        self.known.ready_room -= 1;
    }

    /// A new list cell, and its tail.
    fn open_cell(&mut self, head: Register) -> (Value, Value) {
        let (head, base) = (self.get(head), self.allocate(3));
        let tail = self.variable_at(base, 2);
        (self.compound_at(base, None, &[head, tail]), tail)
    }

    /// Gives up unless the register has a port that native code may send to, and returns that and the end of its stream. The
    /// worker must be alone: once another could see a new end, it could not give up.
    pub fn require_port(&mut self, register: Register) -> (Value, Value) {
        let (exit, is_alone) = (self.exit(), self.field(field!(network.is_alone)));
        self.unless(is_alone, exit);
        let port = self.resolve(register, exit);
        self.unless_tagged(port, BOXED, exit);
        let header = self.load(port, -(BOXED as i64));
        self.require_word(header, IntCC::Equal, PORT);
        (port, self.load(port, TAIL_OF_PORT))
    }

    /// The barrier has already noted a port whose tail is young.
    fn send(&mut self, call: &BuiltinCall) {
        let later = call.arguments.get(2).copied();
        if later.is_some_and(|it| !self.knows(it, Fact::Untouched)) {
            return self.give_up();
        }
        if let Some(token) = call.after {
            let exit = self.exit();
            let token = self.resolve(token, exit);
            self.require_word(token, IntCC::Equal, Term::TRUE.bits());
        }
        let (port, end) = self.require_port(call.arguments[0]);
        let (cell, tail) = self.open_cell(call.arguments[1]);
        // A sender that ends here has put what would read a reply on the stack, and that would only wait if it came first.
        let waking = if self.plan.ends_process(self.here) { Waking::Next } else { Waking::Last };
        self.bind_shared(end, cell, waking);
        self.store(tail, port, TAIL_OF_PORT);
        if let Some(later) = later {
            let variable = self.get(later);
            self.store(port, variable, -(VARIABLE as i64));
        }
        if let Some(token) = call.then {
            let done = self.word(Term::TRUE.bits());
            self.set(token, done);
        }
        self.go_on();
    }

    /// Only for a variable that nothing else waits on. The test that has found it unbound has followed any chain to it.
    fn suspend(&mut self, subject: Register, arity: u16) {
        self.try_waiting_again(subject, arity);
        let (term, exit) = (self.get(subject), self.exit());
        self.unless_tagged(term, VARIABLE, exit);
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
        let process = self.add(record, BOXED as i64);
        self.push(SUSPENDED, length, &[process]);
        self.go_on();
    }

    /// The record that was last started is free, and if native code woke that, it is still on the list of those that wait. So a
    /// process that waits after each message makes no new one, and gives a collection nothing to look at.
    fn try_waiting_again(&mut self, subject: Register, arity: u16) {
        let (other, process) = (self.builder.create_block(), self.field(field!(network.started)));
        let as_variable = self.add(process, VARIABLE as i64 - BOXED as i64);
        self.unless_private_variable(as_variable, other);
        let (record, variable) = (self.add(process, -(BOXED as i64)), self.get(subject));
        let (link, wanted) =
            (self.load(record, WORD * LINK as i64), self.field(field!(network.link_to_reuse)));
        let is_listed = self.builder.ins().icmp(IntCC::Equal, link, wanted);
        self.unless(is_listed, other);
        let former = self.load(record, 0);
        let shape = self.mask(former, (1 << PROCEDURE_SHIFT) - 1);
        let fits = self.compare(shape, IntCC::Equal, PROCESS | u64::from(arity) << KIND_BITS);
        self.unless(fits, other);
        self.unless_private_variable(variable, other);
        let content = self.load(variable, -(VARIABLE as i64));
        let is_plain = self.compare(content, IntCC::Equal, UNBOUND);
        self.unless(is_plain, other);

        let first = [self.field(field!(network.header)), self.word(WAITING_ON_ONE)];
        let arguments = Vec::from_iter((0..arity).map(|register| self.get(register)));
        self.store_all(&first, record, 0);
        self.store_all(&arguments, record, WORD * PROCESS_ARGUMENTS as i64);
        let (list, reuses) = (self.add(record, UNBOUND as i64), self.field(field!(network.reuses)));
        self.store(list, variable, -(VARIABLE as i64));
        let reuses = self.add(reuses, 1);
        self.set_field(field!(network.reuses), reuses);
        self.go_on();
        self.builder.switch_to_block(other);
    }

    /// Gives up if the stack is empty, unless a deferred process can take its place there.
    fn require_a_ready_process(&mut self) {
        let (top, base) =
            (self.builder.use_var(self.ready), self.field(field!(network.ready_base)));
        let (empty, done) = (self.rare_block(), self.builder.create_block());
        let has_one = self.builder.ins().icmp(IntCC::NotEqual, top, base);
        self.unless(has_one, empty);
        self.jump(done);
        self.builder.switch_to_block(empty);
        let (deferred, none) = (self.field(field!(network.deferred)), self.word(0));
        self.require(deferred, IntCC::NotEqual, none);
        self.set_field(field!(network.deferred), none);
        self.store(deferred, top, 0);
        let higher = self.add(top, WORD);
        self.builder.def_var(self.ready, higher);
        self.join(done);
    }

    fn start_next(&mut self) {
        self.done = Some(self.here);
        self.require_a_ready_process();
        self.require_fuel();
        self.note_start_for_loops();
        let top = self.builder.use_var(self.ready);
        let (lower, process) = (self.add(top, -WORD), self.load(top, -WORD));
        let header = self.load(process, -(BOXED as i64));
        let unplaced = self.builder.ins().ishl_imm_u(header, i64::from(u64::BITS - SITE_SHIFT));
        let distance = i64::from(u64::BITS - SITE_SHIFT + PROCEDURE_SHIFT);
        let (procedure, exit, members) =
            (self.builder.ins().ushr_imm_u(unplaced, distance), self.exit(), &self.plan.members);
        let cases = Vec::from_iter(
            members.iter().map(|member| (member.procedure.0.into(), self.builder.create_block())),
        );
        self.select(procedure, cases.clone(), exit);
        for (member, (_, block)) in members.iter().zip(cases) {
            self.builder.switch_to_block(block);
            self.take_step();
            self.builder.def_var(self.ready, lower);
            self.set_field(field!(network.header), header);
            if self.plan.way == Way::Coroutine {
                let context = self.load(process, WORD * PROCESS_CONTEXT as i64 - BOXED as i64);
                self.set_field(field!(network.context), context);
            }
            self.set_field(field!(network.started), process);
            self.load_into(
                0..member.arity as Register,
                process,
                WORD * PROCESS_ARGUMENTS as i64 - BOXED as i64,
            );
            self.go_to_node(member.start);
        }
    }
}
