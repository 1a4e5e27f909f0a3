//! Runs a goal where it would be spawned, with no record, if all that it does is to test its
//! arguments and give a value to a variable of the spawning body. The leaves of a tree of calls are
//! like that, and are most of its calls. Until that binding nothing has happened, so every other
//! way through the callee's code leads to an ordinary spawn.

use std::mem::take;

use cranelift_codegen::ir::Block;
use entail_heap::ProcedureId;
use entail_heap::layout::VARIABLE;
use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::knowledge::{Fact, Knowledge};
use super::translator::Translator;
use crate::bytecode::Instruction::*;

/// The most instructions from a callee's start to its binding.
const LONGEST: usize = 6;

/// The copy of a callee's code that is being written.
pub struct Shortcut {
    blocks: FxHashMap<usize, (Block, Option<Knowledge>)>,
    spawn: Block,
    /// The node that would spawn the goal.
    pub caller: usize,
}

impl Shortcut {
    /// Where a branch to a node goes, and the place for what is known there.
    pub fn arrival(&mut self, node: usize) -> (Block, Option<&mut Option<Knowledge>>) {
        self.blocks
            .get_mut(&node)
            .map_or((self.spawn, None), |(block, known)| (*block, Some(known)))
    }
}

impl<'a> Translator<'a> {
    /// Goes on to the next node where the goal is done, and leaves off where it is still to spawn.
    pub fn try_shortcut(&mut self, callee: ProcedureId, arguments: &'a [Register]) {
        let is_untouched =
            |index: &Register| self.knows(arguments[usize::from(*index)], Fact::Untouched);
        let outputs = Vec::from_iter((0..arguments.len() as Register).filter(is_untouched));
        let mut path = Vec::new();
        let Some(start) = self.plan.start_of(callee) else { return };
        if !self.find_path(start, &outputs, &mut path) {
            return;
        }
        let (values, outer) = (self.get_all(arguments), self.known.clone());
        let blocks = FxHashMap::from_iter(
            path.iter().map(|&node| (node, (self.builder.create_block(), None))),
        );
        let (spawn, done) = (self.builder.create_block(), self.builder.create_block());
        let (here, exit, registers) =
            (self.here, self.exit.replace(spawn), take(&mut self.registers));
        self.known = Knowledge::default();
        for ((register, argument), value) in (0..).zip(arguments).zip(values) {
            self.set(register, value);
            let facts = outer.facts.iter().filter(|fact| fact.0 == *argument);
            self.known.facts.extend(facts.map(|fact| (register, fact.1)));
        }
        self.shortcut = Some(Shortcut { blocks, spawn, caller: here });
        self.go_to_node(start);
        let told = self.copy_path(&path, done);
        (self.shortcut, self.here, self.exit, self.registers) = (None, here, exit, registers);

        self.builder.switch_to_block(done);
        self.known = outer.clone();
        self.known.forget(arguments[usize::from(told)]);
        self.take_step();
        self.go_on();
        self.known = outer;
        self.builder.switch_to_block(spawn);
    }

    /// Finds tests and arithmetic that lead to a last step that binds one of the `outputs`.
    fn find_path(&self, node: usize, outputs: &[Register], path: &mut Vec<usize>) -> bool {
        let instruction = self.plan.nodes[node].cursor.instruction();
        let mut is_last = false;
        let is_possible = match instruction {
            Tell { left, right, .. } => {
                is_last = matches!(self.plan.nodes[node + 1].cursor.instruction(), Done);
                is_last && outputs.contains(left) && !outputs.contains(right)
            }
            Goto(_)
            | Load(..)
            | Add(_)
            | Subtract(_)
            | Multiply(_)
            | Unary(None, _)
            | Less(_)
            | LessOrEqual(_)
            | Equal(_)
            | NotEqual(_)
            | MatchAtomic { .. }
            | MatchCons { .. } => {
                !self.plan.nodes[node].operands().iter().any(|it| outputs.contains(it))
            }
            _ => false,
        };
        if !is_possible || path.len() == LONGEST {
            return false;
        }
        path.push(node);
        let (then, others) = self.plan.successors(node);
        let mut later =
            then.into_iter().chain(others.into_iter().take(1)).filter(|&next| next > node);
        let is_found = is_last || later.any(|next| self.find_path(next, outputs, path));
        if !is_found {
            path.pop();
        }
        is_found
    }

    /// Returns the callee's register that it binds.
    fn copy_path(&mut self, path: &[usize], done: Block) -> Register {
        for &node in path {
            let Some(Shortcut { blocks, spawn, .. }) = &mut self.shortcut else { break };
            let (Some((block, known)), spawn) = (blocks.remove(&node), *spawn) else { break };
            self.builder.switch_to_block(block);
            (self.here, self.known) = (node, known.unwrap_or_default());
            match self.cursor().instruction() {
                Tell { left, right, .. } => {
                    let (value, variable) = (self.resolve(*right, spawn), self.get(*left));
                    self.store(value, variable, -(VARIABLE as i64));
                    self.jump(done);
                    return *left;
                }
                instruction => self.instruction(instruction),
            }
        }
        unreachable!("a path ends in a binding")
    }
}
