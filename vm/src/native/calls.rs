//! Runs a tree of functions (`functions.rs`) as calls and returns. Results stay in the machine's registers, and what a body
//! has still to do is a small frame, so there are no records and no variables.
//!
//! 1. The calls run in the order in which one worker would have run the processes, and each pays the same fuel.
//! 2. The outermost output is a private variable that nothing waits for, so nothing can tell when it gets its value.
//! 3. A call has done nothing until it commits. Whatever it cannot do before that, such as to wait, to overflow or to end the
//!    slice, *unwinds*: the frames become processes (`unwinding.rs`), and the interpreter starts that call again.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use entail_heap::layout::{UNBOUND, VARIABLE};
use entail_heap::{ProcedureId, ProcessHeader, Term};
use entail_lang::compile::Register;

use super::enter::IS_UNWINDING;
use super::functions::{Body, Call, Function, Functions};
use super::knowledge::{Fact, Knowledge};
use super::translator::{Translator, WORD};
use super::unwinding::{Remainder, Shapes};
use crate::bytecode::Instruction::*;
use crate::bytecode::window::field;

/// The most instructions of a callee that are copied into a caller.
const LARGEST_COPY: usize = 24;
const OUTERMOST: i64 = -1;

/// A value for a callee, and whether it is known to be a small integer.
type Input = (Value, bool);

pub struct Calls<'a> {
    functions: &'a Functions,
    pub shapes: Box<Shapes>,
    /// Where each starts, and where it unwinds.
    starts: BTreeMap<ProcedureId, [Block; 2]>,
    /// Where each remainder goes on, once its call has a result.
    returns: Vec<Block>,
    /// Goes to the one of those that the top frame names.
    returned: Block,
    top: Variable,
    result: Variable,
}

impl<'a> Calls<'a> {
    pub fn new(functions: &'a Functions, builder: &mut FunctionBuilder<'_>) -> Calls<'a> {
        Calls {
            functions,
            shapes: Box::default(),
            starts: functions
                .keys()
                .map(|&id| (id, [(); 2].map(|()| builder.create_block())))
                .collect(),
            returns: Vec::new(),
            returned: builder.create_block(),
            top: builder.declare_var(I64),
            result: builder.declare_var(I64),
        }
    }

    /// The body of a function that has this node, if its calls need frames.
    pub fn branching_body(&self, procedure: ProcedureId, node: usize) -> Option<&'a Body> {
        let bodies = &self.functions.get(&procedure)?.bodies;
        bodies.iter().find(|body| body.branches() && body.nodes.contains(&node))
    }
}

fn frame_number(number: i64) -> u64 {
    Term::int(number).bits()
}

impl<'a> Translator<'a> {
    /// Comes before each ordinary node. Where a function has chosen a body that branches, it starts again as a call.
    pub fn try_calls(&mut self) {
        let (procedure, here) = (self.plan.nodes[self.here].procedure, self.here);
        let is_start =
            self.calls.branching_body(procedure, here).is_some_and(|it| it.nodes.start == here);
        let Some(helper) = self.parts.calls.filter(|_| is_start) else { return };
        let (function, ordinary) = (&self.calls.functions[&procedure], self.rare_block());
        let (variable, roomy) = (self.get(function.output), self.field(field!(calls.roomy)));
        self.unless(roomy, ordinary);
        self.unless_fuel_is_left(ordinary);
        self.unless_private_variable(variable, ordinary);
        let content = self.load(variable, -(VARIABLE as i64));
        let is_free = self.compare(content, IntCC::Equal, UNBOUND);
        self.unless(is_free, ordinary);
        self.write_back(0..function.arity);
        self.pass_on(helper, procedure.0.into());
        self.builder.switch_to_block(ordinary);
    }

    /// The whole of the helper that has every function. It takes a procedure's number, and the arguments where the
    /// interpreter has them.
    pub fn write_functions(&mut self, number: Value) {
        let (functions, base) = (self.calls.functions, self.field(field!(calls.base)));
        self.builder.def_var(self.calls.top, base);
        let branching = functions.iter().filter(|it| it.1.bodies.iter().any(Body::branches));
        let ways_in = Vec::from_iter(branching.map(|it| (*it.0, self.builder.create_block())));
        let cases = ways_in.iter().skip(1).map(|it| (it.0.0.into(), it.1)).collect();
        self.select(number, cases, ways_in[0].1);
        for (id, block) in ways_in {
            self.builder.switch_to_block(block);
            self.read_registers(0..functions[&id].arity);
            let variable = self.get(functions[&id].output);
            self.push_frame(&[variable], OUTERMOST);
            self.note_call(None, functions[&id].output);
            let inputs = functions[&id].inputs().map(|it| (self.get(it), false)).collect();
            self.start_call(id, inputs);
        }
        functions.iter().for_each(|(id, function)| self.write_function(*id, function));

        self.builder.switch_to_block(self.calls.returned);
        let (top, outermost) = (self.builder.use_var(self.calls.top), self.rare_block());
        let number = self.load(top, -WORD);
        let cases = (0..).map(frame_number).zip(self.calls.returns.iter().copied()).collect();
        self.select(number, cases, outermost);
        self.builder.switch_to_block(outermost);
        let (variable, value) =
            (self.load(top, -2 * WORD), self.builder.use_var(self.calls.result));
        self.store(value, variable, -(VARIABLE as i64));
        // Ending a process pays for a step, which the last call has done.
        self.add_fuel(1);
        match self.plan.end() {
            Some(end) => self.go_back_to(end),
            // No clause gives a value, so nothing returns.
            None => self.jump(outermost),
        }
    }

    fn write_function(&mut self, id: ProcedureId, function: &'a Function) {
        let [start, unwind] = self.calls.starts[&id];
        self.builder.switch_to_block(start);
        (self.here, self.known) = (function.start, Knowledge::default());
        function.integers.iter().for_each(|&it| self.learn(it, Fact::SmallInteger));
        self.write_copy(&function.nodes(|_| true), unwind, false, |this| {
            this.step_of_function(function, |this, body| match &body.calls[..] {
                [] => this.give_result(function, this.calls.returned),
                calls => this.make_calls(calls),
            })
        });

        self.builder.set_cold_block(unwind);
        self.builder.switch_to_block(unwind);
        self.write_back(function.inputs());
        let shapes = std::ptr::from_ref(&*self.calls.shapes).expose_provenance();
        let (top, shapes) = (self.builder.use_var(self.calls.top), self.word(shapes as u64));
        self.set_field(field!(calls.top), top);
        self.set_field(field!(calls.shapes), shapes);
        let start = self.plan.nodes[function.start].cursor.address();
        let address = self.word(start.bits() | IS_UNWINDING);
        self.leave(address);
    }

    /// Writes a node. That which ends a body is left to `commit`.
    fn step_of_function(
        &mut self,
        function: &'a Function,
        commit: impl FnOnce(&mut Self, &'a Body),
    ) {
        if let Some(body) = function.bodies.iter().find(|body| body.nodes.end == self.here + 1) {
            return commit(self, body);
        }
        match self.cursor().instruction() {
            NewVariable(_) | Spawn { .. } => self.go_on(),
            instruction => {
                self.try_floats();
                self.instruction(instruction);
            }
        }
    }

    fn give_result(&mut self, function: &Function, then: Block) {
        let &Tell { left, right, .. } = self.cursor().instruction() else { return self.give_up() };
        let exit = self.exit();
        let value = self.resolve(if left == function.output { right } else { left }, exit);
        self.builder.def_var(self.calls.result, value);
        self.take_step();
        self.jump(then);
    }

    fn make_calls(&mut self, calls: &'a [Call]) {
        self.require_fuel();
        if calls.len() > 1 {
            let (top, roomy) =
                (self.builder.use_var(self.calls.top), self.field(field!(calls.roomy)));
            self.require(top, IntCC::UnsignedLessThanOrEqual, roomy);
        }
        self.take_step();
        for first in 0..calls.len() - 1 {
            self.call_and_return(&calls[first..]);
        }
        let last = &calls[calls.len() - 1];
        if self.calls.functions[&last.callee()].bodies.iter().all(|body| body.calls.is_empty()) {
            self.start_in_place(last, self.calls.returned, |_| {});
        } else {
            let inputs = self.note_inputs(last);
            self.start_call(last.callee(), inputs);
        }
    }

    /// Makes the first of these calls, and goes on once its result is in its register.
    fn call_and_return(&mut self, calls: &'a [Call]) {
        let result_of =
            |call: &Call| call.arguments[usize::from(self.calls.functions[&call.callee()].output)];
        let results = Vec::from_iter(calls.iter().map(result_of));
        let needed = calls[1..].iter().flat_map(|call| call.arguments.iter().copied());
        let saved = BTreeSet::from_iter(
            needed.filter(|it| !results.contains(it) && self.plan.constant(*it).is_none()),
        );
        let (saved, result) = (Vec::from_iter(saved), results[0]);
        let (back, done) = (self.builder.create_block(), self.builder.create_block());
        let number = self.calls.returns.len() as i64;
        self.calls.returns.push(back);
        let remainder = Remainder { saved: saved.clone(), results, later: calls[1..].to_vec() };
        self.calls.shapes.remainders.push(remainder);
        let values = Vec::from_iter(saved.iter().map(|&it| self.get(it)));
        let mut facts = self.known.facts.clone();
        self.start_in_place(&calls[0], done, |this| this.push_frame(&values, number));

        self.builder.switch_to_block(back);
        let top = self.builder.use_var(self.calls.top);
        let frame = self.add(top, -WORD * (saved.len() as i64 + 1));
        self.builder.def_var(self.calls.top, frame);
        self.load_into(saved.iter().copied(), frame, 0);
        self.join(done);
        facts.retain(|fact| saved.contains(&fact.0));
        self.known = Knowledge { facts, ..Knowledge::default() };
        let value = self.builder.use_var(self.calls.result);
        self.set(result, value);
        self.learn(result, Fact::NoVariable);
    }

    /// Copies the callee's clauses that give a value or repeat it, which go to `done` with no frame. Any other way does
    /// `prepare`, and starts the callee's own code on the arguments that it then has.
    fn start_in_place(&mut self, call: &'a Call, done: Block, prepare: impl FnOnce(&mut Self)) {
        let function = &self.calls.functions[&call.callee()];
        let repeats = |body: &Body| matches!(&body.calls[..], [it] if it.callee() == call.callee());
        let nodes = function.nodes(|body| body.calls.is_empty() || repeats(body));
        let gives_a_value = function.bodies.iter().any(|body| body.calls.is_empty());
        if nodes.len() > LARGEST_COPY || !gives_a_value || nodes[0] != function.start {
            prepare(self);
            let inputs = self.note_inputs(call);
            return self.start_call(call.callee(), inputs);
        }
        let is_loop = function.bodies.iter().any(repeats);
        if is_loop {
            self.note_call(Some(call.header), function.output);
        }
        let passed = function.inputs().map(|it| (it, call.arguments[usize::from(it)]));
        let caller = self.enter_callee(&Vec::from_iter(passed));
        let (head, otherwise) = (self.builder.create_block(), self.builder.create_block());
        if is_loop {
            self.known.facts.retain(|fact| fact.1 == Fact::SmallInteger);
        }
        let integers =
            Vec::from_iter(function.inputs().filter(|&it| self.knows(it, Fact::SmallInteger)));
        self.join(head);
        self.write_copy(&nodes, otherwise, true, |this| {
            this.step_of_function(function, |this, body| match &body.calls[..] {
                [again] => this.repeat_in_place(again, &integers, head),
                _ => this.give_result(function, done),
            })
        });

        self.builder.switch_to_block(otherwise);
        let inputs = function.inputs().map(|it| (self.get(it), integers.contains(&it))).collect();
        self.leave_callee(caller);
        prepare(self);
        if !is_loop {
            self.note_call(Some(call.header), function.output);
        }
        self.start_call(call.callee(), inputs);
    }

    /// The loop has been written for small integers in those arguments that began as such.
    fn repeat_in_place(&mut self, call: &'a Call, integers: &[Register], head: Block) {
        let (function, exit) = (&self.calls.functions[&call.callee()], self.exit());
        for &register in integers {
            self.small_integers([call.arguments[usize::from(register)]; 2], exit);
        }
        self.require_fuel();
        self.take_step();
        let inputs = self.note_inputs(call);
        function.inputs().zip(inputs).for_each(|(register, input)| self.set(register, input.0));
        self.jump(head);
    }

    /// Notes a call, and returns its inputs.
    fn note_inputs(&mut self, call: &Call) -> Vec<Input> {
        let function = &self.calls.functions[&call.callee()];
        self.note_call(Some(call.header), function.output);
        let passed = function.inputs().map(|it| call.arguments[usize::from(it)]);
        passed.map(|it| (self.get(it), self.knows(it, Fact::SmallInteger))).collect()
    }

    /// The call has been noted.
    fn start_call(&mut self, callee: ProcedureId, inputs: Vec<Input>) {
        let (function, [start, unwind]) =
            (&self.calls.functions[&callee], self.calls.starts[&callee]);
        for (register, (value, is_integer)) in function.inputs().zip(inputs) {
            self.set(register, value);
            if is_integer {
                self.learn(register, Fact::SmallInteger);
            }
        }
        let exit = self.exit.replace(unwind);
        for pair in function.integers.chunks(2) {
            self.small_integers([pair[0], pair[pair.len() - 1]], unwind);
        }
        self.exit = exit;
        self.jump(start);
    }

    /// Says which goal unwinding would have to make.
    fn note_call(&mut self, header: Option<ProcessHeader>, output: Register) {
        let number = self.word(self.calls.shapes.calls.len() as u64);
        self.calls.shapes.calls.push((header, output));
        self.set_field(field!(calls.call), number);
    }

    fn push_frame(&mut self, values: &[Value], number: i64) {
        let (top, number) = (self.builder.use_var(self.calls.top), self.word(frame_number(number)));
        self.store_all(&[values, &[number]].concat(), top, 0);
        let higher = self.add(top, WORD * (values.len() as i64 + 1));
        self.builder.def_var(self.calls.top, higher);
    }
}
