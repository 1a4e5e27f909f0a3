//! One-way matching, as tests that never bind what they look at.

use crate::program::sketch::Sketch;
use crate::{Atom, Node, NodeId, Tree, VarId};

/// The variables that have their values, in the order in which they got them.
#[derive(Clone, Default)]
pub struct Known(pub Vec<VarId>);

impl Known {
    pub fn covers(&self, tree: &Tree, term: NodeId) -> bool {
        tree.variables(term).all(|variable| self.0.contains(&variable))
    }

    /// Makes a variable known, if `pattern` is one that is not yet.
    fn learn(&mut self, tree: &Tree, pattern: NodeId) -> bool {
        let Node::Var(variable) = tree.node(pattern) else { return false };
        let is_new = !self.0.contains(&variable);
        self.0.extend(is_new.then_some(variable));
        is_new
    }

    /// Distinct variables that stand for the arguments of `pattern`. Those that are not the
    /// pattern's own are added to `pending`, each with what it must match.
    fn receivers(
        &mut self,
        sketch: &mut Sketch,
        pattern: NodeId,
        pending: &mut Vec<(NodeId, NodeId)>,
    ) -> Vec<NodeId> {
        let (mut receivers, first) = (sketch.tree.arguments(pattern).to_vec(), pending.len());
        for receiver in &mut receivers {
            if !self.learn(&sketch.tree, *receiver) {
                let variable = sketch.fresh();
                pending.push((variable, std::mem::replace(receiver, variable)));
            }
        }
        pending[first..].reverse();
        receivers
    }

    /// Variables for the arguments of a head, and the tests of those.
    pub fn match_head(&mut self, sketch: &mut Sketch, head: NodeId) -> (Vec<NodeId>, Vec<NodeId>) {
        let mut pending = Vec::new();
        let receivers = self.receivers(sketch, head, &mut pending);
        (receivers, self.match_all(sketch, pending))
    }

    /// The tests that each subject matches its pattern, the last pair first.
    pub fn match_all(
        &mut self,
        sketch: &mut Sketch,
        mut pending: Vec<(NodeId, NodeId)>,
    ) -> Vec<NodeId> {
        let mut tests = Vec::new();
        while let Some((subject, pattern)) = pending.pop() {
            if self.learn(&sketch.tree, pattern) {
                tests.push(sketch.named(Atom::EQUALS, &[pattern, subject]));
            } else if let Node::Compound(name, _) = sketch.tree.node(pattern) {
                let receivers = self.receivers(sketch, pattern, &mut pending);
                let shape = sketch.named(name, &receivers);
                tests.push(sketch.term("nonvar", &[subject]));
                tests.push(sketch.named(Atom::EQUALS, &[subject, shape]));
            } else {
                tests.push(sketch.term("==", &[subject, pattern]));
            }
        }
        tests
    }

    /// The largest known parts of a head, each with the argument positions that lead to it.
    pub fn key_of(&self, tree: &Tree, head: NodeId) -> Vec<(Vec<usize>, NodeId)> {
        const DEEPEST_PART: usize = 4;
        let (mut parts, mut pending) = (Vec::new(), vec![(Vec::new(), head)]);
        while let Some((path, term)) = pending.pop() {
            if !path.is_empty() && self.covers(tree, term) {
                parts.push((path, term));
            } else if path.len() < DEEPEST_PART {
                let arguments = tree.arguments(term).iter().enumerate().rev();
                pending.extend(
                    arguments.map(|(position, &it)| ([&path[..], &[position]].concat(), it)),
                );
            }
        }
        parts
    }
}
