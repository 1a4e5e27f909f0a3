//! Writes another copy of some instructions, such as a callee's within its caller.

use std::mem::take;

use cranelift_codegen::ir::Block;
use cranelift_frontend::Variable;
use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::knowledge::{Fact, Knowledge};
use super::translator::Translator;

/// The copy that is being written.
pub struct CodeCopy {
    blocks: FxHashMap<usize, (Block, Option<Knowledge>)>,
    otherwise: Block,
    /// Whether it leaves uncommon operands to `otherwise`, and so is shorter.
    is_brief: bool,
}

/// What is put aside while a callee has registers of its own.
pub struct Caller {
    registers: FxHashMap<Register, Variable>,
    known: Knowledge,
}

impl CodeCopy {
    /// Where a branch to a node goes, and the place for what is known there.
    pub fn arrival(&mut self, node: usize) -> (Block, Option<&mut Option<Knowledge>>) {
        self.blocks
            .get_mut(&node)
            .map_or((self.otherwise, None), |(block, known)| (*block, Some(known)))
    }
}

impl<'a> Translator<'a> {
    /// Goes to the first of `nodes`, and has `write` translate each in turn. Whatever leaves them, or gives up, goes to `otherwise`.
    pub fn write_copy(
        &mut self,
        nodes: &[usize],
        otherwise: Block,
        is_brief: bool,
        mut write: impl FnMut(&mut Self),
    ) {
        let blocks = FxHashMap::from_iter(
            nodes.iter().map(|&node| (node, (self.builder.create_block(), None))),
        );
        let outer = self.copy.replace(CodeCopy { blocks, otherwise, is_brief });
        let place = (self.here, self.exit.replace(otherwise), take(&mut self.end_of_floats));
        self.go_to_node(nodes[0]);
        for &node in nodes {
            let Some((block, Some(known))) = self.copy.as_mut().map(|it| it.arrival(node)) else {
                continue;
            };
            // What comes later may lead back to the head of a loop.
            let is_loop_head = node != nodes[0] && self.plan.nodes[node].is_loop_head;
            if let Some(known) =
                if is_loop_head { Some(Knowledge::default()) } else { known.take() }
            {
                (self.here, self.known) = (node, known);
                self.builder.switch_to_block(block);
                write(self);
            }
        }
        ((self.here, self.exit, self.end_of_floats), self.copy) = (place, outer);
    }

    pub fn is_brief(&self) -> bool {
        self.copy.as_ref().is_some_and(|it| it.is_brief)
    }

    /// Starts on new registers. Each pair has one of those, and the caller's that it gets its value from.
    pub fn enter_callee(&mut self, passed: &[(Register, Register)]) -> Caller {
        let values = Vec::from_iter(passed.iter().map(|it| self.get(it.1)));
        let mut known = Knowledge::default();
        for &(register, argument) in passed {
            let facts = [Fact::NoVariable, Fact::SmallInteger, Fact::Float, Fact::Untouched];
            let holding = facts.into_iter().filter(|&fact| self.knows(argument, fact));
            known.facts.extend(holding.map(|fact| (register, fact)));
        }
        let caller = Caller { registers: take(&mut self.registers), known: take(&mut self.known) };
        passed.iter().zip(values).for_each(|(it, value)| self.set(it.0, value));
        self.known = known;
        caller
    }

    pub fn leave_callee(&mut self, caller: Caller) {
        Caller { registers: self.registers, known: self.known } = caller;
    }

    /// [`Self::write_copy`] for a call. The caller's registers and knowledge are then as they were.
    pub fn copy_callee(
        &mut self,
        arguments: &[Register],
        nodes: &[usize],
        otherwise: Block,
        write: impl FnMut(&mut Self),
    ) {
        let caller = self.enter_callee(&Vec::from_iter((0..).zip(arguments.iter().copied())));
        self.write_copy(nodes, otherwise, false, write);
        self.leave_callee(caller);
    }
}
