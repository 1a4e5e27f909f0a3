//! Runs a choice that has an effect, such as `( N > 0 -> send(Port, N) ; true )`, within the body that has it.
//!
//! The branches that are copied test and build, and end with one step that others could see. Until that step nothing
//! has happened, so every other way leads to the interpreter, which makes the choice from its start.

use cranelift_codegen::ir::Block;
use entail_heap::layout::VARIABLE;
use entail_heap::{ProcedureId, Term};
use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::knowledge::Fact;
use super::plan::{is_harmless, is_interpreted};
use super::translator::Translator;
use crate::bytecode::Instruction::*;

/// The most instructions that are copied for one choice.
const LARGEST: usize = 32;

impl<'a> Translator<'a> {
    pub fn choose_in_place(&mut self, callee: ProcedureId, arguments: &'a [Register]) {
        let mut nodes = Vec::new();
        if let Some(start) = self.plan.start_of(callee) {
            self.find_branches(start, arguments, &mut FxHashMap::default(), &mut nodes);
        }
        if nodes.is_empty() || nodes.len() > LARGEST {
            return self.give_up();
        }
        nodes.reverse();
        let (exit, done) = (self.exit(), self.builder.create_block());
        self.copy_callee(arguments, &nodes, exit, |this| this.copy_step(done));
        self.builder.switch_to_block(done);
        self.known.note_binding();
        (self.known.heap_room, self.known.ready_room) = (0, 0);
        self.take_step();
        self.go_on();
    }

    /// Whether a node leads to the end of a branch that can be copied. Adds each that does, after all that it leads to.
    fn find_branches(
        &self,
        node: usize,
        arguments: &[Register],
        verdicts: &mut FxHashMap<usize, bool>,
        nodes: &mut Vec<usize>,
    ) -> bool {
        if let Some(&verdict) = verdicts.get(&node) {
            return verdict;
        }
        verdicts.insert(node, false);
        let length = if is_harmless(self.plan.nodes[node].cursor.instruction()) {
            let (then, others) = self.plan.successors(node);
            let mut is_useful = false;
            for next in others.into_iter().chain(then) {
                is_useful |= self.find_branches(next, arguments, verdicts, nodes);
            }
            usize::from(is_useful)
        } else {
            self.length_of_ending(node, arguments)
        };
        nodes.extend((node..node + length).rev());
        verdicts.insert(node, length > 0);
        length > 0
    }

    /// How many instructions end a branch from here, if only the first can give up. Otherwise 0.
    fn length_of_ending(&self, node: usize, arguments: &[Register]) -> usize {
        let nodes = self.plan.nodes[node..].iter().take(3);
        match Vec::from_iter(nodes.map(|it| it.cursor.instruction()))[..] {
            [Done, ..] => 1,
            [first, ..] if is_interpreted(first) => 0,
            [Tell { .. } | Builtin(_), Done, ..] => 2,
            [Builtin(call), &Tell { left, right, .. }, Done] if call.then == Some(right) => {
                let token = arguments.get(usize::from(left));
                if token.is_some_and(|&it| self.knows(it, Fact::Untouched)) { 3 } else { 0 }
            }
            _ => 0,
        }
    }

    fn copy_step(&mut self, done: Block) {
        let before = self.plan.nodes[self.here - 1].cursor.instruction();
        match self.cursor().instruction() {
            Done => self.jump(done),
            // No term has a token, so the send has not shown it to anyone.
            &Tell { left, right, .. } if matches!(before, Builtin(it) if it.then == Some(right)) => {
                let (token, value) = (self.get(left), self.word(Term::TRUE.bits()));
                self.store(value, token, -(VARIABLE as i64));
                self.go_on();
            }
            instruction => self.instruction(instruction),
        }
    }
}
