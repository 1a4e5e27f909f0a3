//! Bytecode to Cranelift's IR: the frame of a unit, its registers and its control.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, FuncRef, InstBuilder, InstructionData, Signature, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, Switch, Variable};
use entail_base::profile;
use entail_heap::{ProcedureId, ProcessHeader};
use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::calls::Calls;
use super::copies::CodeCopy;
use super::functions::Functions;
use super::knowledge::{Fact, Knowledge};
use super::plan::{Plan, is_interpreted};
use crate::bytecode::window::field;
use crate::bytecode::{Cursor, Instruction, Label};
use crate::code::Way;

pub const WORD: i64 = 8;
/// A choice among more cases than this is made by a table or by halving.
const LONGEST_CHAIN: usize = 4;

/// A unit's functions. All take the frame, which has a number for them. They pass on to each other, and make no calls, which would take
/// the machine's registers from their common paths.
#[derive(Default)]
pub struct Parts {
    pub main: Option<FuncRef>,
    pub calls: Option<FuncRef>,
    pub loops: FxHashMap<ProcedureId, FuncRef>,
}

/// Whether it may keep giving up, so that starting its reduction again each time would show.
fn leaves_often(instruction: &Instruction) -> bool {
    use Instruction::*;
    matches!(
        instruction,
        Builtin(_) | Change(..) | ReduceNow { .. } | Suspend { .. } | Jump { .. } | Done
    )
}

pub struct Translator<'a> {
    pub builder: FunctionBuilder<'a>,
    pub plan: &'a Plan<'a>,
    /// The node that is being translated.
    pub here: usize,
    pub frame: Value,
    /// The heap's top, the fuel and the top of the ready stack stay in the machine's registers.
    pub top: Variable,
    fuel: Variable,
    pub ready: Variable,
    pub registers: FxHashMap<Register, Variable>,
    /// What is known here, and on every way so far to each node.
    pub known: Knowledge,
    arriving: Vec<Option<Knowledge>>,
    pub copy: Option<CodeCopy>,
    pub calls: Calls<'a>,
    /// The node after the last run of floats. No other starts within that.
    pub end_of_floats: usize,
    /// Those of the divisors that a loop never changes.
    pub reciprocals: FxHashMap<Register, Value>,
    pub parts: Parts,
    blocks: Vec<Block>,
    /// The block that gives this node back to the interpreter, once something needs it.
    pub exit: Option<Block>,
    /// The exits that nodes share, each by the start of its procedure.
    restarts: BTreeMap<usize, Block>,
    /// Where every way out ends.
    leaving: Block,
    /// The node that has the code of every `Done`.
    pub done: Option<usize>,
    /// Where a search goes when a goal fails, and when one succeeds.
    pub backtrack: Block,
    pub proceed: Block,
}

impl<'a> Translator<'a> {
    /// Starts one of a unit's functions, and returns the number that it is called with too.
    pub fn new(
        plan: &'a Plan<'a>,
        functions: &'a Functions,
        parts: Parts,
        mut builder: FunctionBuilder<'a>,
    ) -> (Translator<'a>, Value) {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let frame = builder.block_params(entry)[0];
        let mut translator = Translator {
            plan,
            here: 0,
            frame,
            top: builder.declare_var(I64),
            fuel: builder.declare_var(I64),
            registers: FxHashMap::default(),
            ready: builder.declare_var(I64),
            known: Knowledge::default(),
            copy: None,
            calls: Calls::new(functions, &mut builder),
            end_of_floats: 0,
            reciprocals: FxHashMap::default(),
            parts,
            arriving: Vec::new(),
            blocks: Vec::new(),
            exit: None,
            restarts: BTreeMap::new(),
            done: None,
            leaving: builder.create_block(),
            backtrack: builder.create_block(),
            proceed: builder.create_block(),
            builder,
        };
        for (variable, field) in translator.resident_fields() {
            let value = translator.field(field);
            translator.builder.def_var(variable, value);
        }
        let number = translator.field(field!(number));
        (translator, number)
    }

    /// The whole of the main function.
    pub fn write_unit(&mut self, entry_point: Value) {
        let nodes = &self.plan.nodes;
        self.arriving = vec![None; nodes.len()];
        self.blocks = nodes.iter().map(|_| self.builder.create_block()).collect();
        self.entry_points(entry_point);
        (0..nodes.len()).filter(|&node| nodes[node].is_reached).for_each(|node| self.node(node));
        for (start, exit) in std::mem::take(&mut self.restarts) {
            self.write_exit(exit, start);
        }
        if self.plan.way == Way::Relation {
            self.dynamic_jumps();
        }
    }

    fn resident_fields(&self) -> Vec<(Variable, usize)> {
        let mut fields = vec![(self.top, field!(heap.top)), (self.fuel, field!(heap.fuel))];
        fields.extend(
            (self.plan.way != Way::Relation).then_some((self.ready, field!(network.ready_top))),
        );
        fields
    }

    fn entry_points(&mut self, number: Value) {
        let plan = self.plan;
        let entry_points = Vec::from_iter(plan.ways_in().map(|_| self.builder.create_block()));
        self.select(
            number,
            (0..).zip(entry_points.iter().copied()).skip(1).collect(),
            entry_points[0],
        );
        for (block, node) in entry_points.into_iter().zip(plan.ways_in()) {
            self.builder.switch_to_block(block);
            self.read_registers(plan.nodes[node].live.iter().copied());
            self.go_to_node(node);
        }
    }

    fn node(&mut self, index: usize) {
        let (node, known) = (&self.plan.nodes[index], self.arriving[index].take());
        // The code of an earlier node may have done this one's work too.
        if known.is_none() && !node.is_loop_head {
            return;
        }
        (self.here, self.known) = (index, known.filter(|_| !node.is_loop_head).unwrap_or_default());
        self.builder.switch_to_block(self.blocks[index]);
        let instruction = node.cursor.instruction();
        let is_exact =
            is_interpreted(instruction) || !node.is_restartable || leaves_often(instruction);
        let restart = self.plan.start_of(node.procedure).filter(|_| !is_exact);
        if let Some(start) = restart {
            self.exit =
                Some(*self.restarts.entry(start).or_insert_with(|| self.builder.create_block()));
        }
        if is_interpreted(instruction) {
            self.builder.set_cold_block(self.blocks[index]);
            self.give_up();
        } else {
            self.try_calls();
            self.try_floats();
            self.instruction(instruction);
        }
        if let Some(exit) = self.exit.take().filter(|_| restart.is_none()) {
            self.write_exit(exit, index);
        }
    }

    fn write_exit(&mut self, exit: Block, node: usize) {
        let node = &self.plan.nodes[node];
        self.builder.set_cold_block(exit);
        self.builder.switch_to_block(exit);
        self.write_back(node.live.iter().copied());
        let address = self.word(node.cursor.address().bits());
        self.leave(address);
    }

    pub fn instruction(&mut self, instruction: &'a Instruction) {
        if let Instruction::Goto(label) = instruction {
            return self.go_to_node(self.plan.follow(self.here, *label));
        }
        if let &Instruction::Mark { number, is_own } = instruction {
            return self.pass_mark(number, is_own);
        }
        let is_done = self.arithmetic(instruction)
            || self.term(instruction)
            || self.collection(instruction)
            || self.process(instruction)
            || self.relation(instruction);
        if !is_done {
            self.give_up();
        }
    }

    /// What `Tally::pass` does.
    fn pass_mark(&mut self, number: u32, is_own: bool) {
        let (tally, place) = (self.field(field!(tally)), WORD * i64::from(number));
        let (count, number) = (self.load(tally, place), self.word(number.into()));
        let count = self.add(count, 1);
        self.store(count, tally, place);
        self.store(number, tally, WORD * profile::LATEST as i64);
        if is_own {
            self.store(number, tally, WORD * profile::LATEST_OWN as i64);
        }
        self.go_on();
    }

    /// Puts registers where the interpreter has them.
    pub fn write_back(&mut self, registers: impl IntoIterator<Item = Register>) {
        let file = self.field(field!(registers));
        for register in registers {
            let value = self.get(register);
            self.store(value, file, WORD * i64::from(register));
        }
    }

    pub fn read_registers(&mut self, registers: impl IntoIterator<Item = Register>) {
        let file = self.field(field!(registers));
        for register in registers {
            let value = self.load(file, WORD * i64::from(register));
            self.set(register, value);
        }
    }

    /// The address goes in the frame. A result would need one certain register of the machine, and Cranelift would then
    /// spill whatever had that, such as the fuel, throughout the function.
    pub fn leave(&mut self, address: Value) {
        self.set_field(field!(exit), address);
        self.jump(self.leaving);
    }

    /// Comes after all the rest of a function.
    pub fn write_return(&mut self) {
        self.builder.set_cold_block(self.leaving);
        self.builder.switch_to_block(self.leaving);
        for (variable, field) in self.resident_fields() {
            let value = self.builder.use_var(variable);
            self.set_field(field, value);
        }
        self.builder.ins().return_(&[]);
    }

    /// Ends this function, so that another of the unit goes on.
    pub fn pass_on(&mut self, function: FuncRef, number: u64) {
        let (address, number) = (self.builder.ins().func_addr(I64, function), self.word(number));
        self.set_field(field!(next), address);
        self.set_field(field!(number), number);
        self.jump(self.leaving);
    }

    /// The same for the main function, at one of the plan's ways in.
    pub fn go_back_to(&mut self, node: usize) {
        let number = self.plan.ways_in().position(|it| it == node);
        let (main, number) = self.parts.main.zip(number).expect("a helper's node is a way in");
        self.pass_on(main, number as u64);
    }

    pub fn cursor(&self) -> Cursor<'a> {
        self.plan.nodes[self.here].cursor
    }

    // Control.

    /// Leaves this instruction to the interpreter, which does all of it again.
    pub fn exit(&mut self) -> Block {
        *self.exit.get_or_insert_with(|| self.builder.create_block())
    }

    pub fn give_up(&mut self) {
        let exit = self.exit();
        self.jump(exit);
    }

    /// A node's block, for a branch on which what is now known holds.
    pub fn block_of(&mut self, node: usize) -> Block {
        let (block, arriving) = match &mut self.copy {
            Some(copy) => copy.arrival(node),
            None => (self.blocks[node], Some(&mut self.arriving[node])),
        };
        if let Some(arriving) = arriving {
            arriving.get_or_insert_with(|| self.known.clone()).keep_common(&self.known);
        }
        block
    }

    pub fn target(&mut self, label: Label) -> Block {
        self.block_of(self.plan.follow(self.here, label))
    }

    pub fn jump(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
    }

    pub fn go_to_node(&mut self, node: usize) {
        let block = self.block_of(node);
        self.jump(block);
    }

    pub fn go_on(&mut self) {
        self.go_to_node(self.here + 1);
    }

    /// A block that is laid out away from the common path.
    pub fn rare_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Jumps to a block, and goes on writing there.
    pub fn join(&mut self, block: Block) {
        self.jump(block);
        self.builder.switch_to_block(block);
    }

    /// Goes on if the condition holds, and else to the block.
    pub fn unless(&mut self, condition: Value, otherwise: Block) {
        let (then, opposite) = (self.builder.create_block(), self.opposite(condition));
        // Cranelift lays out the second branch next, so the expected path takes no jump.
        self.builder.ins().brif(opposite, otherwise, &[], then, &[]);
        self.builder.switch_to_block(then);
    }

    fn opposite(&mut self, condition: Value) -> Value {
        let flow = &self.builder.func.dfg;
        match flow.value_def(condition).inst().map(|instruction| flow.insts[instruction]) {
            Some(InstructionData::IntCompare { cond, args: [left, right], .. }) => {
                self.builder.ins().icmp(cond.complement(), left, right)
            }
            _ => self.builder.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        }
    }

    /// Goes on if the comparison holds, and else gives up.
    pub fn require(&mut self, left: Value, order: IntCC, right: Value) {
        let (condition, exit) = (self.builder.ins().icmp(order, left, right), self.exit());
        self.unless(condition, exit);
    }

    pub fn require_word(&mut self, left: Value, order: IntCC, right: u64) {
        let right = self.word(right);
        self.require(left, order, right);
    }

    pub fn select(&mut self, value: Value, cases: Vec<(u64, Block)>, otherwise: Block) {
        if cases.len() > LONGEST_CHAIN {
            let mut switch = Switch::new();
            cases.into_iter().for_each(|(key, block)| switch.set_entry(key.into(), block));
            return switch.emit(&mut self.builder, value, otherwise);
        }
        for (key, block) in cases {
            let differs = self.compare(value, IntCC::NotEqual, key);
            self.unless(differs, block);
        }
        self.jump(otherwise);
    }

    /// Gives up if this step would end the slice. [`Self::take_step`] pays for it.
    pub fn require_fuel(&mut self) {
        let exit = self.exit();
        self.unless_fuel_is_left(exit);
    }

    pub fn unless_fuel_is_left(&mut self, otherwise: Block) {
        let fuel = self.builder.use_var(self.fuel);
        let is_left = self.compare(fuel, IntCC::SignedGreaterThan, 1);
        self.unless(is_left, otherwise);
    }

    pub fn fuel_left(&mut self) -> Value {
        self.builder.use_var(self.fuel)
    }

    pub fn take_step(&mut self) {
        self.add_fuel(-1);
    }

    pub fn add_fuel(&mut self, amount: i64) {
        let fuel = self.builder.use_var(self.fuel);
        let changed = self.add(fuel, amount);
        self.builder.def_var(self.fuel, changed);
    }

    /// A last call. `note` records it, once nothing can stop it.
    pub fn call(
        &mut self,
        callee: ProcessHeader,
        moves: &[(Register, Register)],
        note: impl FnOnce(&mut Self),
    ) {
        let Some(start) = self.plan.start_of(callee.procedure()) else { return self.give_up() };
        self.require_fuel();
        self.take_step();
        note(self);
        for &(to, from) in moves {
            let value = self.get(from);
            self.set(to, value);
        }
        if callee.procedure() == self.plan.nodes[self.here].procedure
            && let Some(&helper) = self.parts.loops.get(&callee.procedure())
        {
            self.try_loop(callee.arity(), helper);
        }
        self.go_to_node(start);
    }

    pub fn call_rust(&mut self, function: *const (), arguments: &[Value], result: Type) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        let parameter = |&argument: &Value| match self.builder.func.dfg.value_type(argument) {
            I8 => AbiParam::new(I8).uext(),
            wide => AbiParam::new(wide),
        };
        signature.params.extend(arguments.iter().map(parameter));
        signature.returns.push(AbiParam::new(result));
        let (signature, function) =
            (self.builder.import_signature(signature), self.word(function as u64));
        let call = self.builder.ins().call_indirect(signature, function, arguments);
        self.builder.inst_results(call)[0]
    }

    // Registers.

    pub fn temporary(&mut self, value: Value) -> Variable {
        let variable = self.builder.declare_var(I64);
        self.builder.def_var(variable, value);
        variable
    }

    /// The variable of a register that is no constant.
    pub fn variable(&mut self, register: Register) -> Variable {
        *self.registers.entry(register).or_insert_with(|| self.builder.declare_var(I64))
    }

    pub fn get(&mut self, register: Register) -> Value {
        if let Some(constant) = self.plan.constant(register) {
            return self.word(constant.bits());
        }
        let variable = self.variable(register);
        self.builder.use_var(variable)
    }

    pub fn get_all(&mut self, registers: impl IntoIterator<Item = &'a Register>) -> Vec<Value> {
        registers.into_iter().map(|&register| self.get(register)).collect()
    }

    pub fn set(&mut self, register: Register, value: Value) {
        let variable = self.variable(register);
        self.builder.def_var(variable, value);
        self.known.forget(register);
    }

    pub fn learn(&mut self, register: Register, fact: Fact) {
        self.known.facts.extend([(register, fact), (register, Fact::NoVariable)]);
    }

    pub fn knows(&self, register: Register, fact: Fact) -> bool {
        match self.plan.constant(register) {
            Some(term) => {
                fact == Fact::NoVariable
                    || (fact == Fact::SmallInteger && term.as_small_int().is_some())
            }
            None => self.known.facts.contains(&(register, fact)),
        }
    }

    /// Sets registers from the words that start at `offset` from `base`.
    pub fn load_into(
        &mut self,
        registers: impl IntoIterator<Item = Register>,
        base: Value,
        offset: i64,
    ) {
        for (register, index) in registers.into_iter().zip(0..) {
            let value = self.load(base, offset + WORD * index);
            self.set(register, value);
        }
    }
}
