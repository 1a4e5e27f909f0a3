//! KL1's two kinds of expression, over integers and over floats, as the core's one kind.

use super::build::{fresh_variable, parts, rewrite, rewrite_in};
use crate::{Atom, NodeId, Tree, atom};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Integer,
    Float,
}

pub fn expression(tree: &mut Tree, term: NodeId, domain: Domain) -> NodeId {
    let of_operands = |function: Atom, domain| match function.as_str() {
        "int" => Domain::Float,
        "float" => Domain::Integer,
        _ => domain,
    };
    rewrite_in(tree, term, domain, of_operands, |tree, term, domain| {
        let Some((name, operands)) = parts(tree, term) else { return term };
        let span = tree.span(term);
        let (name, makes_float) = match (name.as_str(), operands.len(), domain) {
            ("/", 2, Domain::Integer) => (atom!("//"), false),
            // As in C, the result has the sign of the dividend.
            ("mod", 2, _) => (atom!("rem"), false),
            ("int", 1, _) => (atom!("round"), false),
            ("pow", 2, _) => (atom!("**"), false),
            ("ceil", 1, _) => (atom!("ceiling"), true),
            ("floor", 1, _) => (name, true),
            _ => return term,
        };
        let value = tree.add_compound(name, &operands, span);
        if makes_float { tree.add_compound(atom!("float"), &[value], span) } else { value }
    })
}

/// The core's form of an assignment or a comparison. Any other goal is left as it is.
pub fn goal(tree: &mut Tree, goal: NodeId) -> NodeId {
    let Some((name, &[left, right])) = tree.callable(goal) else { return goal };
    let (name, domain) = match name.as_str().strip_prefix('$') {
        Some(name) => (name, Domain::Float),
        None => (name.as_str(), Domain::Integer),
    };
    let (name, left) = match name {
        ":=" | "is" => (Atom::IS, left),
        "<" | ">" | "=<" | ">=" | "=:=" | "=\\=" => {
            (Atom::new(name), expression(tree, left, domain))
        }
        _ => return goal,
    };
    let right = expression(tree, right, domain);
    tree.add_compound(name, &[left, right], tree.span(goal))
}

/// Replaces each `~(E)` and `$~(E)` by a new variable, and adds the goal that computes it.
pub fn extract_inline(tree: &mut Tree, term: NodeId, goals: &mut Vec<NodeId>) -> NodeId {
    rewrite(tree, term, |tree, term| {
        let (inner, domain) = match tree.callable(term) {
            Some((name, &[inner])) if name == atom!("~") => (inner, Domain::Integer),
            Some((name, &[inner])) if name == atom!("$~") => (inner, Domain::Float),
            _ => return term,
        };
        let span = tree.span(term);
        let (result, value) = (fresh_variable(tree, span), expression(tree, inner, domain));
        goals.push(tree.add_compound(Atom::IS, &[result, value], span));
        result
    })
}
