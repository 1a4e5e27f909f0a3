//! Reading the operands of directives.

use super::Indicator;
use crate::operators::Specifier;
use crate::{Atom, Diagnostic, Node, NodeId, Tree, atom};

pub(super) fn expected(what: &str, tree: &Tree, found: NodeId) -> Diagnostic {
    Diagnostic::error(format!("expected {what}")).label(tree.span(found), "")
}

pub(super) fn atom_of(tree: &Tree, term: NodeId, what: &str) -> Result<Atom, Diagnostic> {
    match tree.node(term) {
        Node::Atom(name) => Ok(name),
        _ => Err(expected(what, tree, term)),
    }
}

/// The term inside any `Module:`, and the innermost module.
pub(super) fn unqualified(tree: &Tree, mut module: Atom, mut term: NodeId) -> (Atom, NodeId) {
    while let Some([qualifier, inner]) = tree.as_compound(term, Atom::COLON)
        && let Node::Atom(name) = tree.node(qualifier)
    {
        (module, term) = (name, inner);
    }
    (module, term)
}

/// Reads `name/arity` or `name//arity`, and the module that qualifies it, or else `module`.
pub(super) fn qualified_indicator(
    tree: &Tree,
    module: Atom,
    term: NodeId,
) -> Result<(Atom, Indicator), Diagnostic> {
    let (module, plain) = unqualified(tree, module, term);
    if let Some((slash, &[name, arity])) = tree.callable(plain)
        && (slash == Atom::SLASH || slash == atom!("//"))
        && let (module, name) = unqualified(tree, module, name)
        && let (Node::Atom(name), Node::Int(arity)) = (tree.node(name), tree.node(arity))
        && let Ok(arity) = u32::try_from(arity)
    {
        return Ok((module, (name, arity as usize + if slash == Atom::SLASH { 0 } else { 2 })));
    }
    Err(expected("a name and an arity, like `merge/3`", tree, term))
}

pub(super) fn indicator(tree: &Tree, term: NodeId) -> Result<Indicator, Diagnostic> {
    qualified_indicator(tree, Atom::USER, term).map(|(_, indicator)| indicator)
}

/// The items of a list or of terms with commas between them, or else the one term.
pub(super) fn items(tree: &Tree, term: NodeId) -> Vec<NodeId> {
    let flatten = |operand| match tree.list_items(operand) {
        (items, end) if tree.node(end) == Node::Atom(Atom::NIL) => items,
        _ => vec![operand],
    };
    tree.operands(term, Atom::COMMA).into_iter().flat_map(flatten).collect()
}

/// Reads the first two arguments of `op/3`.
pub(super) fn operator_shape(
    tree: &Tree,
    priority: NodeId,
    specifier: NodeId,
) -> Result<(u16, Specifier), Diagnostic> {
    let Node::Int(level @ 0..=1200) = tree.node(priority) else {
        return Err(expected("a priority from 0 to 1200", tree, priority));
    };
    let known = "one of `xfx`, `xfy`, `yfx`, `fy`, `fx`, `xf` and `yf`";
    let specifier = Specifier::from_name(atom_of(tree, specifier, known)?.as_str())
        .ok_or_else(|| expected(known, tree, specifier))?;
    Ok((level as u16, specifier))
}
