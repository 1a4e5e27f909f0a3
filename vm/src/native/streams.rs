//! Lets a loop that writes a stream link each cell straight to the next, with no variable between them.
//!
//! A stream is *open* while the variable at its end is known to just two places: the tail of the last cell, and one register.
//! The next item then takes the variable along, and the old tail is overwritten. So it costs two words and no test of a
//! binding, and its reader makes one load less. That holds while all of these do:
//!
//! 1. The worker is alone, and has run nothing but this loop since it made the cell.
//! 2. The register has been used for nothing but to pass the variable to the loop's next round.
//! 3. The loop has not read that cell, as one that feeds itself may.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Variable;
use entail_heap::ProcedureId;
use entail_heap::layout::LIST;
use entail_lang::compile::Register;

use super::knowledge::Fact;
use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::{Jump, Repeat, TellCons};
use crate::bytecode::window::field;

/// Each takes one of the machine's registers throughout its loop.
const MOST_PER_LOOP: usize = 2;

#[derive(Clone, Copy)]
pub struct Output {
    procedure: ProcedureId,
    argument: Register,
    /// The last cell if the stream is open, and otherwise zero.
    last_cell: Variable,
}

impl Translator<'_> {
    /// Finds the arguments that loops write streams to.
    pub fn find_outputs(&mut self) {
        for member in &self.plan.members {
            let (procedure, mut arguments) = (member.procedure, Vec::new());
            for node in self.plan.nodes.iter().filter(|it| it.procedure == procedure) {
                if let &TellCons { target, .. } = node.cursor.instruction()
                    && usize::from(target) < member.arity
                    && !arguments.contains(&target)
                {
                    arguments.push(target);
                }
            }
            if self.plan.calls_itself(procedure) {
                for argument in arguments.into_iter().take(MOST_PER_LOOP) {
                    let last_cell = self.builder.declare_var(I64);
                    self.outputs.push(Output { procedure, argument, last_cell });
                }
            }
        }
    }

    fn outputs_of(&self, procedure: ProcedureId) -> Vec<Output> {
        self.outputs.iter().copied().filter(|it| it.procedure == procedure).collect()
    }

    /// Those of the loop that is running, also while a goal of another procedure runs in its body.
    fn own_outputs(&self) -> Vec<Output> {
        let node = self.copy.as_ref().map_or(self.here, |it| it.caller);
        self.outputs_of(self.plan.nodes[node].procedure)
    }

    fn close(&mut self, output: Output) {
        let none = self.word(0);
        self.builder.def_var(output.last_cell, none);
    }

    /// Comes before every way into a procedure but its own last call (rule 1).
    pub fn close_outputs(&mut self, procedure: ProcedureId) {
        self.outputs_of(procedure).into_iter().for_each(|output| self.close(output));
    }

    /// Comes before each node (rule 2).
    pub fn follow_outputs(&mut self) {
        let node = &self.plan.nodes[self.here];
        if self.plan.start_of(node.procedure) == Some(self.here) {
            let ends =
                self.own_outputs().into_iter().map(|it| (it.argument, Fact::End(it.argument)));
            self.known.facts.extend(ends);
        }
        let used = match *node.cursor.instruction() {
            TellCons { head, .. } => vec![head],
            Jump { .. } | Repeat { .. } => vec![],
            _ => node.operands(),
        };
        self.known.facts.retain(|fact| !(matches!(fact.1, Fact::End(_)) && used.contains(&fact.0)));
    }

    /// Comes before the moves of a last call (rule 2).
    pub fn pass_outputs(&mut self, callee: ProcedureId, moves: &[(Register, Register)]) {
        let arity =
            self.plan.members.iter().find(|it| it.procedure == callee).map_or(0, |it| it.arity);
        let source = |argument| {
            moves.iter().rev().fold(argument, |it, &(to, from)| if to == it { from } else { it })
        };
        let sources = Vec::from_iter((0..arity as Register).map(source));
        for output in self.outputs_of(callee) {
            let end = sources[usize::from(output.argument)];
            let stays_open = callee == self.plan.nodes[self.here].procedure
                && self.knows(end, Fact::End(output.argument))
                && sources.iter().filter(|&&it| it == end).count() == 1;
            if !stays_open {
                self.close(output);
            }
        }
    }

    /// Comes before a list cell's tail is loaded (rule 3).
    pub fn note_reading(&mut self, cell: Value) {
        for output in self.own_outputs() {
            let last = self.builder.use_var(output.last_cell);
            let (is_other, own, done) = (
                self.builder.ins().icmp(IntCC::NotEqual, last, cell),
                self.rare_block(),
                self.builder.create_block(),
            );
            self.unless(is_other, own);
            self.jump(done);
            self.builder.switch_to_block(own);
            self.close(output);
            self.join(done);
        }
    }

    /// Tells that `target` is a new list cell, and puts that and its tail in two registers.
    pub fn tell_cons(&mut self, target: Register, head: Register, [cell, tail]: [Register; 2]) {
        let variable = self.get(target);
        let is_written = |it: &Output| self.knows(target, Fact::End(it.argument));
        let Some(output) = self.own_outputs().into_iter().find(is_written) else {
            let (new_cell, new_tail) = self.extend_stream(variable, head);
            self.set(cell, new_cell);
            return self.set(tail, new_tail);
        };
        let (exit, closed, done) =
            (self.exit(), self.builder.create_block(), self.builder.create_block());
        let results = [(); 2].map(|()| self.builder.append_block_param(done, I64));
        self.unless_heap_has_room(3, exit);
        let (known, last) = (self.known.clone(), self.builder.use_var(output.last_cell));
        self.unless(last, closed);
        let (item, base) = (self.get(head), self.take_words(2));
        let new_cell = self.compound_at(base, None, &[item, variable]);
        self.store(new_cell, last, WORD - LIST as i64);
        self.builder.def_var(output.last_cell, new_cell);
        self.builder.ins().jump(done, &[new_cell.into(), variable.into()]);

        // What is known after this way holds after the other too.
        self.builder.switch_to_block(closed);
        self.known = known;
        let ready_room = self.known.ready_room;
        let (new_cell, new_tail) = self.extend_stream(variable, head);
        self.known.ready_room = self.known.ready_room.min(ready_room);
        let (is_alone, none) = (self.field(field!(network.is_alone)), self.word(0));
        let last = self.builder.ins().select(is_alone, new_cell, none);
        self.builder.def_var(output.last_cell, last);
        self.builder.ins().jump(done, &[new_cell.into(), new_tail.into()]);

        self.builder.switch_to_block(done);
        [(target, results[0]), (cell, results[0]), (tail, results[1])]
            .into_iter()
            .for_each(|(register, value)| self.set(register, value));
        self.known.facts.insert((tail, Fact::End(output.argument)));
    }
}
