//! The goals of a body that read or update a map or a vector.

use super::{BodyCompiler, Goal};
use crate::compile::ir::*;
use crate::program::{BuiltinId, Handling};

impl BodyCompiler<'_, '_, '_> {
    pub(super) fn is_access(&self, id: BuiltinId) -> bool {
        let handling = self.context.program.builtin(id).handling;
        matches!(handling, Handling::Reads | Handling::Changes(Some(_)))
    }

    pub(super) fn access(&mut self, id: BuiltinId, goal: &Goal) {
        let Some((&result, nodes)) = self.tree.arguments(goal.node).split_last() else { return };
        let inputs = self.values.terms(nodes, &mut self.context.templates);
        nodes.iter().for_each(|&node| self.values.mark_told(node));
        let (builtin, marks) = (self.context.program.builtin(id), self.clause.marks);
        let shortcut = match builtin.handling {
            Handling::Changes(update) => update.map(Shortcut::Update),
            _ => builtin.lookup.map(Shortcut::LookUp),
        };
        let access = Access {
            id,
            inputs,
            destination: self.destination(result),
            is_sole_update: marks.is_some_and(|it| it.sole_updates.contains(&goal.node)),
            is_early_read: marks.is_some_and(|it| it.early_reads.contains(&goal.node)),
            shortcut,
            span: self.tree.span(goal.node),
        };
        self.step(Step::Access(access));
    }
}
