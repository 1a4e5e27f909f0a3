//! Writing the terms of a [`Tree`].

use super::{Shape, Style, Terms, write_named};
use crate::{Node, NodeId, Number, Operators, Tree};

impl Terms for Tree {
    type Term = NodeId;

    fn shape(&self, term: NodeId) -> Shape<'_> {
        match self.node(term) {
            Node::Var(_) => Shape::Variable,
            Node::Atom(name) => Shape::Atom(name),
            Node::Int(value) => Shape::Number(Number::Int(value)),
            Node::Number(number) => Shape::Number(number.clone()),
            Node::String(text) => Shape::String(text),
            Node::Compound(name, arguments) => Shape::Compound(name, arguments.len()),
        }
    }

    fn argument(&self, term: NodeId, index: usize) -> NodeId {
        self.callable(term).expect("only a compound term has arguments").1[index]
    }

    fn identity(&self, term: NodeId) -> u64 {
        match self.node(term) {
            Node::Var(variable) => variable.0.into(),
            _ => 1 << 32 | u64::from(term.0),
        }
    }
}

/// A term as quoted text, with the names that its variables have in the source.
pub fn show(tree: &Tree, id: NodeId, operators: &Operators) -> String {
    show_in(tree, id, Style { number_vars: false, ..Style::quoted(operators) })
}

/// Like [`show`], in any style.
pub fn show_in(tree: &Tree, id: NodeId, style: Style<'_>) -> String {
    let mut text = String::new();
    write_named(&mut text, tree, id, style, &mut |term| match tree.node(term) {
        Node::Var(variable) => Some(tree.variable_name(variable).to_string()),
        _ => None,
    });
    text
}
