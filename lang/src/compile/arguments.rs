//! The arguments of a call, with the caller's module attached to those that are goals.
//!
//! A built-in takes a goal with no module to be `user`'s, so answers show it as it was written.

use super::ir::{Build, Operand, Template};
use super::values::Values;
use crate::program::{Callee, Meta, Predicate, Program};
use crate::{Atom, Node, NodeId, Tree, VarId, atom};

/// What matters here of the clause that makes a call.
#[derive(Clone, Default)]
pub(super) struct Caller {
    pub in_library: bool,
    /// The arguments of its head that arrived with their module.
    qualified: Vec<VarId>,
}

/// The module that a goal or closure is looked up in, if it names none. What a library is handed
/// is never its own.
pub(super) fn goal_module(caller: &Caller, module: Atom, tree: &Tree, goal: NodeId) -> Atom {
    if caller.in_library && matches!(tree.node(goal), Node::Var(_)) { Atom::USER } else { module }
}

/// `Shared/Goal`, if a goal that will be run many times has variables of its own, which each run needs anew.
fn with_shared_variables(goal: NodeId, operand: Operand, values: &mut Values<'_>) -> Operand {
    let (tree, shared) = (values.tree, values.shared_with_rest(goal));
    if tree.variables(goal).all(|variable| shared.contains(&variable))
        || matches!(
            tree.node(goal),
            Node::Var(_) | Node::Compound(Atom::SLASH | Atom::COLON, [_, _])
        )
    {
        return operand;
    }
    let list = shared.into_iter().rev().fold(Operand::Atom(Atom::NIL), |rest, variable| {
        let item = values.variable(variable);
        values.build(Build::Compound(Atom::DOT, vec![item, rest]))
    });
    values.build(Build::Compound(Atom::SLASH, vec![list, operand]))
}

impl Caller {
    pub fn new(predicate: &Predicate, tree: &Tree, head: &[NodeId]) -> Caller {
        let qualified = predicate.meta.iter().zip(head).filter_map(|(meta, &argument)| match tree
            .node(argument)
        {
            Node::Var(variable) if *meta != Meta::Plain => Some(variable),
            _ => None,
        });
        Caller { in_library: predicate.in_library, qualified: qualified.collect() }
    }

    pub fn arguments<'t>(
        &self,
        program: &Program,
        module: Atom,
        callee: Callee,
        goal: NodeId,
        values: &mut Values<'t>,
        templates: &mut Vec<Template<'t>>,
    ) -> Vec<Operand> {
        let tree = values.tree;
        let mut operands = values.terms(tree.arguments(goal), templates);
        let (meta, assumes_user) = match callee {
            Callee::Predicate(id) => (&program.predicate(id).meta, false),
            Callee::Builtin(id) => (&program.builtin(id).meta, true),
        };
        if let (Callee::Builtin(id), &[_, _, reaction]) = (callee, tree.arguments(goal))
            && program.builtin(id).name == atom!("during")
        {
            operands[2] = with_shared_variables(reaction, operands[2], values);
        }
        for ((operand, &node), _) in operands
            .iter_mut()
            .zip(tree.arguments(goal))
            .zip(meta)
            .filter(|(_, meta)| **meta != Meta::Plain)
        {
            let module = goal_module(self, module, tree, node);
            let has_module = match tree.node(node) {
                Node::Var(variable) => self.qualified.contains(&variable),
                node => matches!(node, Node::Compound(Atom::COLON, [_, _])),
            };
            if !(has_module || assumes_user && module == Atom::USER) {
                *operand = values
                    .build(Build::Compound(Atom::COLON, vec![Operand::Atom(module), *operand]));
            }
        }
        operands
    }
}
