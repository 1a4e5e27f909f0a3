//! The goals that arithmetic becomes.

use super::terms::{Extracted, Shapes, expression};
use crate::lower::build::rewrite;
use crate::{Atom, Node, NodeId, Number, Span, Tree, atom};

/// Tells that two numeric terms are equal. It fails where one turns out to be a tree.
pub fn told_equation(tree: &mut Tree, (left, right): Extracted, span: Span) -> NodeId {
    let sides = match (tree.node(left), tree.node(right)) {
        (Node::Compound(..), Node::Compound(..)) => [
            tree.add_number(Number::Int(0), span),
            tree.add_compound(Atom::MINUS, &[left, right], span),
        ],
        (Node::Compound(..), _) => [right, left],
        _ => [left, right],
    };
    let qualified =
        [tree.add_atom(Atom::SYSTEM, span), tree.add_compound(atom!("$equate"), &sides, span)];
    tree.add_compound(Atom::COLON, &qualified, span)
}

pub fn tells(tree: &mut Tree, extracted: &[Extracted]) -> Vec<NodeId> {
    extracted.iter().map(|&pair| told_equation(tree, pair, tree.span(pair.1))).collect()
}

/// `Variable Operator Expression` for each extracted expression.
pub fn relate(tree: &mut Tree, operator: Atom, extracted: &[Extracted]) -> Vec<NodeId> {
    let goal = |&(variable, value): &Extracted| {
        tree.add_compound(operator, &[variable, value], tree.span(value))
    };
    extracted.iter().map(goal).collect()
}

/// The argument of `{}/1` or of `entailed/1`, in which everything is arithmetic.
pub fn over_reals(tree: &mut Tree, constraints: NodeId) -> NodeId {
    let renamed = rewrite(tree, constraints, |tree, term| {
        let sides = tree.as_compound::<2>(term, atom!("!="));
        sides.map_or(term, |sides| tree.add_compound(atom!("=\\="), &sides, tree.span(term)))
    });
    expression(tree, renamed)
}

/// One of the constraints of `try_tell/2`, which must tell nothing beforehand.
pub fn tentative(tree: &mut Tree, shapes: &Shapes, constraint: NodeId) -> NodeId {
    let span = tree.span(constraint);
    let Some((name, &[left, right])) = tree.callable(constraint) else {
        let is_braced = tree.as_compound::<1>(constraint, Atom::CURLY).is_some();
        return if is_braced { over_reals(tree, constraint) } else { constraint };
    };
    let name = match name.as_str() {
        "=" if shapes.is_equation(left, right) => atom!("=:="),
        "!=" if shapes.is_disequation(left, right) => atom!("=\\="),
        "!=" => return tree.add_compound(atom!("dif"), &[left, right], span),
        "=" | "dif" => return constraint,
        _ => name,
    };
    let sides = [left, right].map(|side| expression(tree, side));
    tree.add_compound(name, &sides, span)
}
