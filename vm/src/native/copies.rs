//! Writes a copy of some of a callee's instructions within its caller, with registers of their own.

use std::mem::take;

use cranelift_codegen::ir::Block;
use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::knowledge::Knowledge;
use super::translator::Translator;

/// The copy that is being written.
pub struct CalleeCopy {
    /// Those of the nodes that are still to come.
    blocks: FxHashMap<usize, (Block, Option<Knowledge>)>,
    otherwise: Block,
    pub caller: usize,
}

impl CalleeCopy {
    /// Where a branch to a node goes, and the place for what is known there.
    pub fn arrival(&mut self, node: usize) -> (Block, Option<&mut Option<Knowledge>>) {
        self.blocks
            .get_mut(&node)
            .map_or((self.otherwise, None), |(block, known)| (*block, Some(known)))
    }
}

impl<'a> Translator<'a> {
    /// Goes to the first of `nodes`, and has `write` translate each in turn. Whatever leaves them, or gives up, goes to
    /// `otherwise`. The caller's registers and knowledge are then as they were.
    pub fn copy_callee(
        &mut self,
        arguments: &'a [Register],
        nodes: &[usize],
        otherwise: Block,
        mut write: impl FnMut(&mut Self),
    ) {
        let (values, outer) = (self.get_all(arguments), take(&mut self.known));
        let blocks = FxHashMap::from_iter(
            nodes.iter().map(|&node| (node, (self.builder.create_block(), None))),
        );
        let (caller, exit, registers) =
            (self.here, self.exit.replace(otherwise), take(&mut self.registers));
        for ((register, argument), value) in (0..).zip(arguments).zip(values) {
            self.set(register, value);
            let facts = outer.facts.iter().filter(|fact| fact.0 == *argument);
            self.known.facts.extend(facts.map(|fact| (register, fact.1)));
        }
        self.copy = Some(CalleeCopy { blocks, otherwise, caller });
        self.go_to_node(nodes[0]);
        for &node in nodes {
            if let Some((block, known)) = self.copy.as_mut().and_then(|it| it.blocks.remove(&node))
            {
                self.builder.switch_to_block(block);
                (self.here, self.known) = (node, known.unwrap_or_default());
                write(self);
            }
        }
        (self.copy, self.here, self.exit) = (None, caller, exit);
        (self.registers, self.known) = (registers, outer);
    }
}
