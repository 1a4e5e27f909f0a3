//! The parts of a body that become procedures of their own: nested choices, goals with a
//! priority, the sides of `&`, and arithmetic that has to wait.

use super::{BodyCompiler, Goal};
use crate::compile::ir::*;
use crate::compile::process::{Body, ClauseView, Head, Tokens};
use crate::compile::values::small_int;
use crate::goal::Priority;
use crate::{Atom, Node, NodeId, VarId};

impl BodyCompiler<'_, '_, '_> {
    fn capture(&mut self, variables: &[VarId]) -> Vec<Operand> {
        variables.iter().map(|&variable| self.values.variable(variable)).collect()
    }

    /// A call to a procedure that does one `is`. It takes even the variables that nothing else
    /// has, or its own body would put the goal off again.
    pub(super) fn waiting_arithmetic(&mut self, goal: &Goal) -> Call {
        let mut variables: Vec<_> = self.tree.variables(goal.node).collect();
        variables.sort();
        variables.dedup();
        self.part_over(variables, goal.module, goal.node, Body::Goals(Some(goal.node)))
    }

    /// A call to a procedure of one clause, which does what `node` says.
    fn part(&mut self, module: Atom, node: NodeId, body: Body) -> Call {
        self.part_over(self.values.shared_with_rest(node), module, node, body)
    }

    fn part_over(&mut self, variables: Vec<VarId>, module: Atom, node: NodeId, body: Body) -> Call {
        let span = self.tree.span(node);
        let arguments = self.capture(&variables);
        let clause =
            self.clause.part(Head::Captured(variables, Default::default()), module, span, body);
        Call { target: self.context.add_part(span, arguments.len(), vec![clause]), arguments, span }
    }

    pub(super) fn choice(&mut self, goal: &Goal, branches: &[(Option<NodeId>, NodeId)]) -> Call {
        let span = self.tree.span(goal.node);
        let variables = self.values.shared_with_rest(goal.node);
        let mut arguments = self.capture(&variables);
        let mut tokens = [Tokens::default(); 2];
        for index in (0..2).filter(|&index| goal.chains[index]) {
            let chain = &mut self.chains[index];
            chain.remaining -= 1;
            let after = (chain.remaining > 0).then(|| self.values.build(Build::Variable));
            let before = std::mem::replace(&mut chain.token, after);
            tokens[index] = Tokens { before: before.is_some(), after: after.is_some() };
            arguments.extend(before.into_iter().chain(after));
        }
        let clauses = branches.iter().enumerate().map(|(index, &(guard, body))| {
            let head = Head::Captured(variables.clone(), tokens);
            let branch_span = self.tree.span(guard.unwrap_or(body));
            let in_order = self.clause.choices_in_order || guard.is_none();
            ClauseView {
                guard,
                after_refuted: if in_order { index } else { 0 },
                ..self.clause.part(head, goal.module, branch_span, Body::Goals(Some(body)))
            }
        });
        Call {
            target: self.context.add_part(span, arguments.len(), clauses.collect()),
            arguments,
            span,
        }
    }

    pub(super) fn prioritised(&mut self, whole: &Goal, goal: NodeId, priority: &Priority) {
        let (amount, lower) = match *priority {
            Priority::Lower(amount) => (amount, true),
            Priority::Absolute(priority) => (Some(priority), false),
        };
        let Some(priority) = amount else {
            return self.spawn_at(whole.module, goal, Operand::Int(1), lower);
        };
        if let Node::Int(value) = self.tree.node(priority)
            && let Some(constant) = small_int(value)
        {
            return self.spawn_at(whole.module, goal, constant, lower);
        }
        let call = self.part(whole.module, whole.node, Body::Prioritised { goal, priority, lower });
        self.step(Step::ReduceNow(call));
    }

    pub(super) fn sequence(&mut self, module: Atom, sides: [NodeId; 2]) {
        let calls = sides.map(|side| self.part(module, side, Body::Goals(Some(side))));
        self.step(Step::Sequence(calls));
    }

    pub(super) fn spawn_at(&mut self, module: Atom, goal: NodeId, priority: Operand, lower: bool) {
        let call = self.part(module, goal, Body::Goals(Some(goal)));
        self.step(Step::SpawnAt { call, priority, lower });
    }
}
