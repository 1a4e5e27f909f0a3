//! Making new terms from old ones, without recursion.

use rustc_hash::FxHashMap;

use crate::{Atom, Node, NodeId, Number, Span, Tree, VarId};

pub fn fresh_variable(tree: &mut Tree, span: Span) -> NodeId {
    let variable = tree.new_variable(Atom::UNDERSCORE);
    tree.add_variable(variable, span)
}

/// A term's name and arguments, free of the borrow on its tree.
pub fn parts(tree: &Tree, term: NodeId) -> Option<(Atom, Vec<NodeId>)> {
    tree.callable(term).map(|(name, arguments)| (name, arguments.to_vec()))
}

/// The operands joined by a right-associative operator, or `true` if there are none.
pub fn join(tree: &mut Tree, operator: Atom, operands: &[NodeId], span: Span) -> NodeId {
    let joined = operands.iter().rev().copied();
    joined
        .reduce(|rest, operand| tree.add_compound(operator, &[operand, rest], span))
        .unwrap_or_else(|| tree.add_atom(Atom::TRUE, span))
}

/// Replaces each subterm, innermost first, by what `replace` makes of it.
pub fn rewrite(
    tree: &mut Tree,
    term: NodeId,
    mut replace: impl FnMut(&mut Tree, NodeId) -> NodeId,
) -> NodeId {
    rewrite_in(tree, term, (), |_, ()| (), |tree, term, ()| replace(tree, term))
}

/// Like [`rewrite`], with a context that `enter` hands from a compound term to its arguments.
pub fn rewrite_in<Context: Copy>(
    tree: &mut Tree,
    term: NodeId,
    context: Context,
    enter: impl Fn(Atom, Context) -> Context,
    mut replace: impl FnMut(&mut Tree, NodeId, Context) -> NodeId,
) -> NodeId {
    let mut pending = vec![(term, context, false)];
    let mut finished: Vec<NodeId> = Vec::new();
    while let Some((mut term, context, has_arguments_finished)) = pending.pop() {
        if let Node::Compound(name, arguments) = tree.node(term) {
            if !has_arguments_finished {
                let inner = enter(name, context);
                pending.push((term, context, true));
                pending.extend(arguments.iter().rev().map(|&argument| (argument, inner, false)));
                continue;
            }
            let first = finished.len() - arguments.len();
            if finished[first..] != *arguments {
                term = tree.add_compound(name, &finished[first..], tree.span(term));
            }
            finished.truncate(first);
        }
        finished.push(replace(tree, term, context));
    }
    finished[0]
}

/// Copies a term of another tree. Its variables become what `bindings` says, or else new ones.
pub fn instantiate(
    tree: &mut Tree,
    original: (&Tree, NodeId),
    mut bindings: FxHashMap<VarId, NodeId>,
    span: Span,
) -> NodeId {
    copy(tree, original, &mut bindings, Some(span))
}

/// Like [`instantiate`], but adds the new variables to `bindings`. Without a `place` to move to,
/// the copy keeps its spans and the names of its variables.
pub fn copy(
    tree: &mut Tree,
    (source, term): (&Tree, NodeId),
    bindings: &mut FxHashMap<VarId, NodeId>,
    place: Option<Span>,
) -> NodeId {
    // In reverse text order, a term's arguments are the last ones finished, the first on top.
    let subterms: Vec<NodeId> = source.subterms(term).collect();
    let mut finished: Vec<NodeId> = Vec::new();
    for subterm in subterms.into_iter().rev() {
        let span = place.unwrap_or(source.span(subterm));
        let copy = match source.node(subterm) {
            Node::Var(variable) => *bindings.entry(variable).or_insert_with(|| {
                let name = place.map_or(source.variable_name(variable), |_| Atom::UNDERSCORE);
                let variable = tree.new_variable(name);
                tree.add_variable(variable, span)
            }),
            Node::Atom(name) => tree.add_atom(name, span),
            Node::Int(value) => tree.add_number(Number::Int(value), span),
            Node::Number(number) => tree.add_number(number.clone(), span),
            Node::String(text) => tree.add_string(text, span),
            Node::Compound(name, arguments) => {
                let first = finished.len() - arguments.len();
                let arguments: Vec<NodeId> = finished.drain(first..).rev().collect();
                tree.add_compound(name, &arguments, span)
            }
        };
        finished.push(copy);
    }
    finished[0]
}
