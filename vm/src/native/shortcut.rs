//! Runs a goal where it would be spawned, with no record, if all that it does is to test its
//! arguments and give a value to a variable of the spawning body. The leaves of a tree of calls are
//! like that, and are most of its calls. Until that binding nothing has happened, so every other
//! way through the callee's code leads to an ordinary spawn.

use entail_heap::ProcedureId;
use entail_heap::layout::VARIABLE;
use entail_lang::compile::Register;

use super::knowledge::Fact;
use super::plan::{allocates, is_harmless};
use super::translator::Translator;
use crate::bytecode::Instruction::*;

/// The most instructions from a callee's start to its binding.
const LONGEST: usize = 6;

impl<'a> Translator<'a> {
    /// Goes on to the next node where the goal is done, and leaves off where it is still to spawn.
    pub fn try_shortcut(&mut self, callee: ProcedureId, arguments: &'a [Register]) {
        // Such a body is seldom run this way.
        if self.calls.branching_body(self.plan.nodes[self.here].procedure, self.here).is_some() {
            return;
        }
        let is_untouched =
            |index: &Register| self.knows(arguments[usize::from(*index)], Fact::Untouched);
        let outputs = Vec::from_iter((0..arguments.len() as Register).filter(is_untouched));
        let mut path = Vec::new();
        let Some(start) = self.plan.start_of(callee) else { return };
        if !self.find_path(start, &outputs, &mut path) {
            return;
        }
        let (spawn, done) = (self.builder.create_block(), self.builder.create_block());
        let (outer, mut told) = (self.known.clone(), 0);
        self.copy_callee(arguments, &path, spawn, |this| match this.cursor().instruction() {
            &Tell { left, right, .. } => {
                let (value, variable) = (this.resolve(right, spawn), this.get(left));
                this.store(value, variable, -(VARIABLE as i64));
                this.jump(done);
                told = left;
            }
            instruction => this.instruction(instruction),
        });

        self.builder.switch_to_block(done);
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
            // The caller goes on with what it knew of the heap's room.
            _ if is_harmless(instruction) && !allocates(instruction) => {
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
}
