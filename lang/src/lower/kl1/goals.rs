//! Translating the goals of a KL1 clause whose argument pairs have been expanded.

use super::arithmetic::{self, Domain, extract_inline};
use super::build::{fresh_variable, join, parts};
use super::guard_macros;
use crate::clause::ClauseParts;
use crate::{Atom, Diagnostic, Node, NodeId, Number, Span, Tree, atom};

/// The priority that KL1's `main` starts with. The core's starts with 0.
const HIGHEST_PRIORITY: i64 = 1 << 30;

pub fn lower(tree: &mut Tree, clause: ClauseParts) -> Result<ClauseParts, Diagnostic> {
    let mut asks: Vec<NodeId> = clause.guard.map(|goal| guard(tree, goal)).into_iter().collect();
    let mut computations = Vec::new();
    let head = extract_inline(tree, clause.head, &mut computations);
    // The head has bound each result already, so its computation becomes a comparison.
    for computation in computations {
        let Some([argument, value]) = tree.as_compound(computation, Atom::IS) else { continue };
        let span = tree.span(computation);
        let result = fresh_variable(tree, span);
        asks.push(tree.add_compound(Atom::IS, &[result, value], span));
        asks.push(tree.add_compound(Atom::EQUALS, &[argument, result], span));
    }
    let span = tree.span(clause.guard.unwrap_or(head));
    Ok(ClauseParts {
        head,
        guard: (!asks.is_empty()).then(|| join(tree, Atom::COMMA, &asks, span)),
        body: clause.body.map(|goal| body(tree, goal)).transpose()?,
    })
}

fn guard(tree: &mut Tree, goal: NodeId) -> NodeId {
    let span = tree.span(goal);
    match tree.callable(goal) {
        Some((name @ (Atom::COMMA | Atom::SEMICOLON), [_, _])) => {
            let operands = tree.operands(goal, name);
            let lowered: Vec<NodeId> = operands.into_iter().map(|ask| guard(tree, ask)).collect();
            join(tree, name, &lowered, span)
        }
        Some((Atom::COLON, &[module, inner]))
            if tree.node(module) == Node::Atom(atom!("builtin")) =>
        {
            guard(tree, inner)
        }
        Some((Atom::COLON, &[module, inner]))
            if tree.node(module) == Node::Atom(atom!("generic")) =>
        {
            test(tree, inner, true)
        }
        _ => test(tree, goal, false),
    }
}

fn test(tree: &mut Tree, goal: NodeId, is_method: bool) -> NodeId {
    let (span, mut asks) = (tree.span(goal), Vec::new());
    let goal = extract_inline(tree, goal, &mut asks);
    let ask = guard_macros::expand(tree, goal, is_method);
    asks.push(ask.unwrap_or_else(|| arithmetic::goal(tree, goal)));
    join(tree, Atom::COMMA, &asks, span)
}

/// The method `call` as the method `apply`, since `call/N` is the core's own.
fn method(tree: &mut Tree, goal: NodeId) -> NodeId {
    let span = tree.span(goal);
    match parts(tree, goal) {
        Some((Atom::CALL, arguments)) if !arguments.is_empty() => {
            let vector = tree.add_compound(Atom::VECTOR, &arguments[1..], span);
            tree.add_compound(atom!("apply"), &[arguments[0], vector], span)
        }
        _ => goal,
    }
}

fn body(tree: &mut Tree, goal: NodeId) -> Result<NodeId, Diagnostic> {
    let span = tree.span(goal);
    let mut goals = Vec::new();
    match tree.callable(goal) {
        Some((Atom::COMMA, [_, _])) => {
            for operand in tree.operands(goal, Atom::COMMA) {
                goals.push(body(tree, operand)?);
            }
        }
        Some((Atom::SEMICOLON | Atom::ARROW, [_, _])) => return choice(tree, goal),
        Some((Atom::COLON, &[module, inner])) => {
            if tree.node(module) == Node::Atom(atom!("inline")) {
                return Err(Diagnostic::error("inline C code is not supported").label(span, ""));
            }
            let is_method = tree.node(module) == Node::Atom(atom!("generic"));
            let inner = if is_method { method(tree, inner) } else { inner };
            let inner = body(tree, inner)?;
            goals.push(tree.add_compound(Atom::COLON, &[module, inner], span));
        }
        Some((Atom::AT, &[inner, pragma])) => {
            let pragma = extract_inline(tree, pragma, &mut goals);
            let inner = body(tree, inner)?;
            goals.push(match annotation(tree, pragma) {
                Some(annotation) => tree.add_compound(Atom::AT, &[inner, annotation], span),
                None => inner,
            });
        }
        _ => {
            let goal = extract_inline(tree, goal, &mut goals);
            goals.push(arithmetic::goal(tree, goal));
        }
    }
    Ok(join(tree, Atom::COMMA, &goals, span))
}

/// The core's annotation for a pragma. `node(N)` has none, as the scheduler places processes.
fn annotation(tree: &mut Tree, pragma: NodeId) -> Option<NodeId> {
    let Some((name, &[argument])) = tree.callable(pragma) else { return Some(pragma) };
    let span = tree.span(pragma);
    let mut level = arithmetic::expression(tree, argument, Domain::Integer);
    match name.as_str() {
        "node" => return None,
        "priority" => {
            let highest = tree.add_number(Number::Int(HIGHEST_PRIORITY), span);
            level = tree.add_compound(Atom::MINUS, &[level, highest], span);
        }
        _ => {}
    }
    Some(tree.add_compound(name, &[level], span))
}

/// Lowers `( G -> A ; otherwise ; G2 -> B )`. What follows an `otherwise` becomes the else branch
/// of what precedes it. `alternatively` is dropped, since earlier branches are preferred anyway.
fn choice(tree: &mut Tree, goal: NodeId) -> Result<NodeId, Diagnostic> {
    let span = tree.span(goal);
    // The branches after the one at hand, last first.
    let mut later: Vec<NodeId> = Vec::new();
    for (from_end, branch) in tree.operands(goal, Atom::SEMICOLON).into_iter().rev().enumerate() {
        match parts(tree, branch).as_ref().map(|(name, goals)| (name.as_str(), &goals[..])) {
            Some(("->", &[test, then])) => {
                let lowered = [guard(tree, test), body(tree, then)?];
                later.push(tree.add_compound(Atom::ARROW, &lowered, tree.span(branch)));
            }
            Some(("alternatively", [])) => {}
            Some(("otherwise", [])) if later.is_empty() => {}
            Some(("otherwise", [])) => {
                let rest = chain(tree, &mut later, span);
                later.push(else_branch(tree, rest));
            }
            _ if from_end == 0 => {
                let last = body(tree, branch)?;
                later.push(else_branch(tree, last));
            }
            _ => {
                let error = Diagnostic::error("this branch has no guard");
                return Err(error.label(tree.span(branch), "").hint("write `Guard -> Goals`"));
            }
        }
    }
    Ok(chain(tree, &mut later, span))
}

fn chain(tree: &mut Tree, reversed: &mut Vec<NodeId>, span: Span) -> NodeId {
    let branches: Vec<NodeId> = reversed.drain(..).rev().collect();
    join(tree, Atom::SEMICOLON, &branches, span)
}

/// A goal in a form that the core cannot take for more branches of the enclosing choice.
fn else_branch(tree: &mut Tree, goal: NodeId) -> NodeId {
    let goal = match tree.as_compound(goal, Atom::ARROW) {
        Some([test, then]) if tree.node(test) == Node::Atom(Atom::TRUE) => then,
        _ => goal,
    };
    if !matches!(tree.callable(goal), Some((Atom::SEMICOLON | Atom::ARROW, [_, _]))) {
        return goal;
    }
    let span = tree.span(goal);
    let nothing = tree.add_atom(Atom::TRUE, span);
    tree.add_compound(Atom::COMMA, &[nothing, goal], span)
}
