//! The goals that `~@` runs are given their module here, so that other calls of `format` pay nothing for it.

use super::build::{parts, rewrite};
use crate::write::directives;
use crate::{Atom, Node, NodeId, Tree, atom};

pub fn qualify(tree: &mut Tree, body: NodeId, module: Atom) -> NodeId {
    rewrite(tree, body, |tree, term| qualified_call(tree, term, module).unwrap_or(term))
}

fn qualified_call(tree: &mut Tree, call: NodeId, module: Atom) -> Option<NodeId> {
    let (name, mut arguments) = parts(tree, call).filter(|it| it.0 == atom!("format"))?;
    let [.., template, values] = &mut arguments[..] else { return None };
    let letters = match tree.node(*template) {
        Node::String(text) => directives(text).ok()?,
        Node::Atom(text) => directives(text.as_str()).ok()?,
        _ => return None,
    };
    let (mut items, end) = tree.list_items(*values);
    for (item, _) in items.iter_mut().zip(letters).filter(|it| it.1 == '@') {
        let span = tree.span(*item);
        let module = tree.add_atom(module, span);
        *item = tree.add_compound(Atom::COLON, &[module, *item], span);
    }
    *values = tree.add_list(&items, end, tree.span(*values));
    Some(tree.add_compound(name, &arguments, tree.span(call)))
}
