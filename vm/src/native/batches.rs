//! Writes a second version of a loop (`loops.rs`), which deals with its streams in batches.
//!
//! It is a function of its own, which tests the types of the arguments once, and keeps them in the machine's registers.
//!
//! 1. A round does nothing that lasts until it commits. Whatever else it meets ends the loop, and the ordinary code takes that round.
//! 2. The items for a stream are gathered in a list, each cell linked straight to the next. The loop *publishes* that as it
//!    ends, with one binding. No other process has run on this worker meanwhile, so none can tell.
//!    A worker that is alone does the same for a port that every round keeps.
//! 3. It starts only if each of those bindings would be simple. Where another worker has spoilt that since, a new process makes it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, FuncRef, InstBuilder, Value};
use cranelift_frontend::Variable;
use entail_base::procedures::{FRESH, builtin_procedure};
use entail_base::reserved;
use entail_heap::layout::{LIST, NOT_WAITING, PROCESS_ARGUMENTS};
use entail_heap::{ProcessHeader, Site};
use entail_lang::compile::Register;

use super::binding::Waking;
use super::knowledge::Fact;
use super::loops::{Loop, Round, Stream, item_of};
use super::processes::TAIL_OF_PORT;
use super::translator::{Translator, WORD};
use crate::bytecode::window::{STEPS_BEFORE_A_TRY, field};

/// The ordinary code tries a loop no more often than this.
const STEPS_BETWEEN_TRIES: i64 = 32;
/// What publishing may take for a stream: its new end, and the process of rule 3.
const WORDS_TO_PUBLISH: usize = 1 + PROCESS_ARGUMENTS + 2 + FRESH.len();

/// A stream while its loop runs.
#[derive(Clone, Copy)]
struct Batch {
    argument: Register,
    /// The address of the last cell's tail, which is still to be written.
    hole: Variable,
    /// What this round will write, once it commits.
    item: Variable,
}

impl Translator<'_> {
    /// Comes where the ordinary code is about to start a procedure again.
    pub fn try_loop(&mut self, arity: usize, function: FuncRef) {
        let (fuel, looping) = (self.fuel_left(), self.rare_block());
        let due = self.field(field!(network.loop_is_due));
        let is_early = self.builder.ins().icmp(IntCC::SignedGreaterThan, fuel, due);
        self.unless(is_early, looping);
        let onward = self.builder.create_block();
        self.jump(onward);
        self.builder.switch_to_block(looping);
        self.put_off_loops(STEPS_BETWEEN_TRIES);
        self.write_back(0..arity as Register);
        self.pass_on(function, 0);
        self.builder.switch_to_block(onward);
    }

    /// Comes where a process starts.
    pub fn note_start_for_loops(&mut self) {
        if !self.parts.loops.is_empty() {
            self.put_off_loops(STEPS_BEFORE_A_TRY);
        }
    }

    fn put_off_loops(&mut self, steps: i64) {
        let fuel = self.fuel_left();
        let due = self.add(fuel, -steps);
        self.set_field(field!(network.loop_is_due), due);
    }

    /// The whole of a loop's function. It takes and gives the arguments where the interpreter has them.
    pub fn write_loop(&mut self, it: &Loop) {
        let [declined, head, end] = [(); 3].map(|()| self.builder.create_block());
        (self.here, self.exit) = (it.start, Some(declined));
        self.read_registers(0..it.arity);
        let batches = self.open_batches(it);
        let port = it.streams.iter().find(|it| it.is_port).map(|it| it.argument);
        self.write_back(port);
        let mut integers = self.plan.integer_arguments(&it.nodes, it.arity);
        integers.retain(|&it| Some(it) != port);
        integers.iter().for_each(|&register| _ = self.small_integers([register; 2], declined));
        self.find_reciprocals(&it.nodes, |divisor| {
            integers.contains(&divisor) && !it.changes(divisor)
        });
        let reserve = WORD * (WORDS_TO_PUBLISH * batches.len()) as i64;
        self.move_heap_limit(-reserve);
        let header = self.field(field!(network.header));
        let header = self.temporary(header);
        (self.known.heap_room, self.known.ready_room) = (0, 0);
        self.known.facts.retain(|fact| integers.contains(&fact.0));
        port.into_iter().for_each(|port| self.learn(port, Fact::NoVariable));
        self.join(head);
        self.write_copy(&it.nodes, end, true, |this| {
            match it.rounds.iter().find(|round| round.nodes.end == this.here + 1) {
                Some(round) => {
                    this.commit_round(it, round, &batches, &integers);
                    let next = this.called(round.header);
                    this.builder.def_var(header, next);
                    this.jump(head);
                }
                None => this.step_of_loop(&batches),
            }
        });

        self.builder.switch_to_block(end);
        self.write_back(it.values().filter(|&argument| it.changes(argument)));
        let header = self.builder.use_var(header);
        self.set_field(field!(network.header), header);
        self.move_heap_limit(reserve);
        self.publish_batches(it, &batches);
        self.join(declined);
        self.go_back_to(it.start);
    }

    /// Each list starts in a word of the call stack, which nothing else is using.
    fn start_of_batch(&mut self, index: usize) -> Value {
        let words = self.field(field!(calls.base));
        self.add(words, WORD * index as i64)
    }

    /// Gives up unless each stream ends in a variable of its own, which is simple to bind.
    fn open_batches(&mut self, it: &Loop) -> Vec<Batch> {
        let exit = self.exit();
        self.unless_heap_has_room(WORDS_TO_PUBLISH * it.streams.len(), exit);
        self.require_ready_room();
        let mut batches = Vec::<Batch>::new();
        let mut variables = Vec::new();
        for (index, &Stream { argument, is_port, .. }) in it.streams.iter().enumerate() {
            let variable = if is_port { self.require_port(argument).1 } else { self.get(argument) };
            self.require_simple_variable(variable);
            variables.iter().for_each(|&other| self.require(variable, IntCC::NotEqual, other));
            variables.push(variable);
            let hole = self.start_of_batch(index);
            let (hole, item) = (self.temporary(hole), self.builder.declare_var(I64));
            batches.push(Batch { argument, hole, item });
        }
        batches
    }

    fn move_heap_limit(&mut self, bytes: i64) {
        for field in
            [field!(heap.limit), field!(network.roomy_heap)].into_iter().filter(|_| bytes != 0)
        {
            let limit = self.field(field);
            let moved = self.add(limit, bytes);
            self.set_field(field, moved);
        }
    }

    fn step_of_loop(&mut self, batches: &[Batch]) {
        let instruction = self.cursor().instruction();
        if let Some((stream, item)) = item_of(instruction)
            && let Some(batch) = batches.iter().find(|it| it.argument == stream.argument)
        {
            let item = self.get(item);
            self.builder.def_var(batch.item, item);
            return self.go_on();
        }
        self.try_floats();
        self.instruction(instruction);
    }

    fn commit_round(&mut self, it: &Loop, round: &Round, batches: &[Batch], integers: &[Register]) {
        let (exit, source) = (self.exit(), |it: Register| round.sources[usize::from(it)]);
        integers.iter().for_each(|&it| _ = self.small_integers([source(it); 2], exit));
        self.require_fuel();
        self.unless_heap_has_room(2 * round.written.len(), exit);
        self.take_step();
        for batch in batches.iter().filter(|it| round.written.contains(&it.argument)) {
            let (item, hole) = (self.builder.use_var(batch.item), self.builder.use_var(batch.hole));
            let base = self.take_words(2);
            let (cell, next_hole) = (self.add(base, LIST as i64), self.add(base, WORD));
            self.store(item, base, 0);
            self.store(cell, hole, 0);
            self.builder.def_var(batch.hole, next_hole);
        }
        let values = Vec::from_iter(it.values().map(|it| self.get(source(it))));
        it.values().zip(values).for_each(|(argument, value)| self.set(argument, value));
    }

    /// Every list is whole before any is bound, since one may hold the old end of another.
    fn publish_batches(&mut self, it: &Loop, batches: &[Batch]) {
        let (file, mut ends) = (self.field(field!(registers)), Vec::new());
        for batch in batches {
            let (word, hole) = (self.take_words(1), self.builder.use_var(batch.hole));
            ends.push(self.variable_at(word, 0));
            self.store(ends[ends.len() - 1], hole, 0);
        }
        for (index, (&Stream { argument, is_port, site }, end)) in
            it.streams.iter().zip(ends).enumerate()
        {
            let (mut holder, mut place) = (file, WORD * i64::from(argument));
            if is_port {
                (holder, place) = (self.load(holder, place), TAIL_OF_PORT);
            }
            let start = self.start_of_batch(index);
            let (list, variable) = (self.load(start, 0), self.load(holder, place));
            let (has_items, done) =
                (self.builder.ins().icmp(IntCC::NotEqual, list, end), self.builder.create_block());
            self.unless(has_items, done);
            self.store(end, holder, place);
            self.tell_or_spawn(variable, list, site, done);
            self.builder.switch_to_block(done);
        }
    }

    /// There is room for the process, on the heap and on the stack.
    fn tell_or_spawn(&mut self, variable: Value, list: Value, site: Site, done: Block) {
        let spoilt = self.rare_block();
        (self.exit, self.known.ready_room) = (Some(spoilt), 1);
        self.bind_shared(variable, list, Waking::Next);
        self.jump(done);
        self.builder.switch_to_block(spoilt);
        (self.known.heap_room, self.known.ready_room) = (WORDS_TO_PUBLISH, 1);
        let state = FRESH.map(|term| self.word(term.bits()));
        let header = ProcessHeader::new(builtin_procedure(reserved::UNIFY), 2 + state.len(), site);
        let header = self.called(header);
        let record = self.record(header, NOT_WAITING, &[&[variable, list][..], &state].concat());
        self.push_ready(record);
        self.jump(done);
    }
}
