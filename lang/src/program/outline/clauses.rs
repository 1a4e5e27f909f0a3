//! The mentions in clauses, rules and tests.

use super::walker::Walker;
use super::{Purpose, Target};
use crate::program::operand::{items, unqualified};
use crate::{Atom, Dialect, Node, NodeId, Tree, atom};

impl Walker<'_> {
    pub fn clause(&mut self, tree: &Tree, clause: NodeId, module: Atom) {
        let is_separator = |name: Atom| matches!(name.as_str(), "otherwise" | "alternatively");
        if self.term().item.dialect != Dialect::Kl1
            || !matches!(tree.node(clause), Node::Atom(name) if is_separator(name))
        {
            self.head = self.head_and_body(tree, clause, module, Purpose::Head);
        }
    }

    /// Serves for a clause that is the argument of a goal too.
    pub fn head_and_body(
        &mut self,
        tree: &Tree,
        clause: NodeId,
        module: Atom,
        purpose: Purpose,
    ) -> Option<(Target, NodeId)> {
        let (module, clause) = unqualified(tree, module, clause);
        let (head, extra) = match tree.callable(clause)? {
            (Atom::NECK, &[head, body]) => {
                self.pending.push((body, module, 0));
                (head, 0)
            }
            (name, &[head, body]) if name == atom!("-->") => {
                self.pending.push((body, module, 2));
                (tree.as_compound(head, Atom::COMMA).map_or(head, |[head, _pushback]| head), 2)
            }
            _ => (clause, 0),
        };
        let (owner, head) = unqualified(tree, module, head);
        let (head, paired) = self.without_pairs(tree, head);
        let arity = tree.arguments(head).len() + extra + paired;
        Some((self.mention(tree, (owner, head), arity, purpose)?, head))
    }

    /// A KL1 goal without each `-Pair` and `+Argument`, and how many arguments those stand for.
    pub fn without_pairs(&self, tree: &Tree, mut goal: NodeId) -> (NodeId, usize) {
        let mut count = 0;
        while self.term().item.dialect == Dialect::Kl1
            && let Some((sign @ (Atom::MINUS | Atom::PLUS), &[inner, _])) = tree.callable(goal)
        {
            (goal, count) = (inner, count + if sign == Atom::MINUS { 2 } else { 1 });
        }
        (goal, count)
    }

    /// The heads of a constraint handling rule are uses of what a directive declares.
    pub fn rule(&mut self, tree: &Tree, rule: NodeId, module: Atom) {
        let mut parts = vec![rule];
        while let Some(part) = parts.pop() {
            match tree.callable(part).map(|(name, operands)| (name.as_str(), operands)) {
                Some(("@", &[_, inner]) | ("pragma" | "#", &[inner, _])) => parts.push(inner),
                Some(("<=>" | "==>", &[heads, body])) => {
                    parts.push(heads);
                    self.pending.push((body, module, 0));
                }
                Some(("\\" | ",", &[left, right])) => parts.extend([left, right]),
                _ => self.pending.push((part, module, 0)),
            }
        }
    }

    pub fn test(&mut self, tree: &Tree, test: NodeId, module: Atom) {
        let parts = tree.as_compound(test, Atom::NECK);
        self.pending.extend(parts.map(|[_, body]| (body, module, 0)));
        let Some(&options) = tree.arguments(parts.map_or(test, |[head, _]| head)).get(1) else {
            return;
        };
        self.test_options(tree, options, module);
    }

    pub fn test_options(&mut self, tree: &Tree, options: NodeId, module: Atom) {
        for option in items(tree, options) {
            if let Some((name, &[goal])) = tree.callable(option)
                && matches!(name.as_str(), "setup" | "cleanup" | "condition" | "forall" | "true")
            {
                self.pending.push((goal, module, 0));
            }
        }
    }
}
