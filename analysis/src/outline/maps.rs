//! Following values into maps and out again.
//!
//! A map whose keys are computed has values of one kind. One whose keys are written out is a record, each field of
//! which is of its own kind, and that is not followed.

use entail_lang::program::Callee;
use entail_lang::{Atom, Node, NodeId, Span, atom};

use super::draft::Draft;
use super::{Action, Deed, Term, TermId};
use crate::shape::{Shape, Surety};

impl Draft<'_, '_> {
    /// Reads a body's call of a built-in, if it is one of those that are followed.
    pub fn call_on_map(&mut self, name: Atom, goal: NodeId) -> bool {
        let (tree, span) = (self.tree, self.tree.span(goal));
        let is_computed = |key| matches!(tree.node(key), Node::Var(_));
        let (inputs, action) = match (name.as_str(), tree.arguments(goal)) {
            ("map_new", &[map]) => {
                (None, Action::Does(self.term(map), Deed::Tells(Shape::EMPTY_MAP)))
            }
            ("map_put", &[old, key, value, new]) if is_computed(key) => {
                let value = self.term(value);
                let contents = vec![self.term(old), self.map_of(value, span)];
                (Some((old, key)), Action::OneOf(self.term(new), contents))
            }
            ("map_delete", &[old, key, new]) => {
                (Some((old, key)), Action::OneOf(self.term(new), vec![self.term(old)]))
            }
            ("map_get", &[map, key, value]) if is_computed(key) && is_computed(value) => {
                (Some((map, key)), Action::Lookup { map: self.term(map), value: self.term(value) })
            }
            _ => return false,
        };
        for (input, shape) in
            inputs.into_iter().flat_map(|it| [(it.0, Shape::Bound), (it.1, Shape::Ground)])
        {
            let input = self.term(input);
            self.act(Action::Does(input, Deed::Asks(shape, Surety::Always)), span);
        }
        self.act(action, span);
        true
    }

    /// The same for `map_get/3` in a guard.
    pub fn ask_of_map(&mut self, ask: NodeId, module: Atom) -> bool {
        let Some([map, key, value]) = self.tree.as_compound(ask, atom!("map_get")) else {
            return false;
        };
        let callee = self.reader.program.resolve(module, atom!("map_get"), 3);
        let is_followed = matches!(callee, Some(Callee::Builtin(_)))
            && self.in_head(map).is_some()
            && self.in_head(key).is_some()
            && self.is_local(value);
        if is_followed {
            self.require(map, Shape::Bound);
            self.rule.searched_maps.extend(self.in_head(map));
            self.require(key, Shape::Any);
            self.test_loosely(key, Deed::Tolerates);
            let action = Action::Lookup { map: self.term(map), value: self.term(value) };
            self.act(action, self.tree.span(ask));
        }
        is_followed
    }

    fn map_of(&mut self, value: TermId, span: Span) -> TermId {
        let parts = [value].into_iter().collect();
        self.add(Term { shape: Some(Shape::MAP), parts, span, is_implied: true, ..Term::default() })
    }
}
