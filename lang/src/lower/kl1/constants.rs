//! Constants: those that `:- with((Name = Value, ...))` names, and those written with `#`.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::build::{instantiate, rewrite};
use crate::{Atom, Diagnostic, Node, NodeId, Number, Tree, atom};

/// The values that stand in for variables of these names in the rest of a file.
#[derive(Default)]
pub(crate) struct Constants {
    values: FxHashMap<Atom, (Rc<Tree>, NodeId)>,
}

impl Constants {
    pub fn define(&mut self, tree: &Tree, definitions: NodeId) -> Result<(), Diagnostic> {
        let mut tree = tree.clone();
        let mut defined = Vec::new();
        for definition in tree.operands(definitions, Atom::COMMA) {
            if let Some([name, value]) = tree.as_compound(definition, Atom::EQUALS)
                && let Node::Var(variable) = tree.node(name)
                && tree.variable_name(variable) != Atom::UNDERSCORE
            {
                defined.push((tree.variable_name(variable), rewrite(&mut tree, value, literal)));
            } else {
                let error = Diagnostic::error("expected a definition like `Size = 8`");
                return Err(error.label(tree.span(definition), ""));
            }
        }
        let tree = Rc::new(tree);
        self.values.extend(defined.into_iter().map(|(name, value)| (name, (tree.clone(), value))));
        Ok(())
    }

    pub(super) fn replace(&self, tree: &mut Tree, term: NodeId) -> NodeId {
        rewrite(tree, term, |tree, term| {
            if let Node::Var(variable) = tree.node(term)
                && let Some((source, value)) = self.values.get(&tree.variable_name(variable))
            {
                return instantiate(tree, (source, *value), FxHashMap::default(), tree.span(term));
            }
            literal(tree, term)
        })
    }
}

/// The value of `#"c"`, `16#"ff"`, `string#"text"` or `key#lf`. Any other term is left as it is.
fn literal(tree: &mut Tree, term: NodeId) -> NodeId {
    let code = match tree.callable(term).filter(|(name, _)| *name == atom!("#")) {
        Some((_, &[text])) => match tree.node(text) {
            Node::String(text) => text.parse::<char>().ok(),
            _ => None,
        },
        Some((_, &[kind, value])) => match (tree.node(kind), tree.node(value)) {
            (Node::Atom(kind), Node::String(_)) if kind == atom!("string") => return value,
            (Node::Int(base @ 2..=36), Node::String(digits)) => {
                let value = i64::from_str_radix(digits, base as u32);
                return value.map_or(term, |it| tree.add_number(Number::Int(it), tree.span(term)));
            }
            (Node::Atom(kind), Node::Atom(key)) if kind == atom!("key") => match key.as_str() {
                "lf" => Some('\n'),
                "cr" => Some('\r'),
                _ => None,
            },
            _ => None,
        },
        _ => None,
    };
    code.map_or(term, |code| tree.add_number(Number::Int(code as i64), tree.span(term)))
}
