//! Grammar rules (`-->`), lowered to clauses with two more arguments.

use super::build::{join, parts};
use crate::clause::ClauseParts;
use crate::{Atom, Diagnostic, Node, NodeId, Number, Span, Tree, VarId, atom};

/// The input before and after a part of a rule.
type Between = (VarId, VarId);

enum Task {
    Translate(NodeId, Between),
    /// Joins the last two goals with this operator.
    Join(Atom, Span),
    /// Negates the last goal.
    Negate(Span),
}

pub(crate) fn lower_rule(
    tree: &mut Tree,
    head: NodeId,
    body: NodeId,
) -> Result<ClauseParts, Diagnostic> {
    let (head, pushback) = match tree.as_compound(head, Atom::COMMA) {
        Some([head, pushback]) => (head, Some(pushback)),
        None => (head, None),
    };
    let span = tree.span(head);
    let end = new_variable(tree);
    let parsed = if pushback.is_some() { new_variable(tree) } else { end };

    // Leading terminals go into the head, where they can be indexed.
    let (first, rest) = match tree.as_compound(body, Atom::COMMA) {
        Some([first, rest]) => (first, Some(rest)),
        None => (body, None),
    };
    let (leading, rest) =
        if is_terminals(tree, first) { (Some(first), rest) } else { (None, Some(body)) };
    let start = if rest.is_some() { new_variable(tree) } else { parsed };
    let input = match leading {
        Some(leading) => terminals(tree, leading, start)?,
        None => tree.add_variable(start, span),
    };

    let mut goals = Vec::new();
    if let Some(rest) = rest {
        goals.push(lower_body(tree, rest, (start, parsed))?);
    }
    if let Some(pushback) = pushback {
        goals.push(consume(tree, pushback, (end, parsed))?);
    }
    let output = tree.add_variable(end, span);
    let head = extend_head(tree, head, [input, output])?;
    let body = (!goals.is_empty()).then(|| join(tree, Atom::COMMA, &goals, tree.span(body)));
    Ok(ClauseParts { head, guard: None, body })
}

fn extend_head(tree: &mut Tree, head: NodeId, extra: [NodeId; 2]) -> Result<NodeId, Diagnostic> {
    let span = tree.span(head);
    let qualified = tree.as_compound(head, Atom::COLON);
    let plain = qualified.map_or(head, |[_, plain]| plain);
    let Some((name, arguments)) = parts(tree, plain).filter(|_| is_nonterminal(tree, plain)) else {
        let error = Diagnostic::error("the head of a grammar rule must be a nonterminal");
        return Err(error.label(span, ""));
    };
    let extended = tree.add_compound(name, &[&arguments[..], &extra].concat(), tree.span(plain));
    Ok(match qualified {
        Some([module, _]) => tree.add_compound(Atom::COLON, &[module, extended], span),
        None => extended,
    })
}

/// Whether a part of a rule is a call, and neither terminals nor control.
pub(crate) fn is_nonterminal(tree: &Tree, part: NodeId) -> bool {
    tree.callable(part).is_some_and(|(name, arguments)| {
        !matches!(
            (name.as_str(), arguments.len()),
            ("[]" | "!" | "{}", 0)
                | ("{}" | "\\+", 1)
                | ("." | "," | ";" | "|" | "->" | "*->" | ":", 2)
        )
    })
}

fn lower_body(tree: &mut Tree, body: NodeId, between: Between) -> Result<NodeId, Diagnostic> {
    let mut tasks = vec![Task::Translate(body, between)];
    let mut goals: Vec<NodeId> = Vec::new();
    while let Some(task) = tasks.pop() {
        let (name, arity, span) = match task {
            Task::Translate(part, between) => {
                goals.extend(translate(tree, part, between, &mut tasks)?);
                continue;
            }
            Task::Join(name, span) => (name, 2, span),
            Task::Negate(span) => (Atom::NOT, 1, span),
        };
        let operands = goals.split_off(goals.len() - arity);
        goals.push(tree.add_compound(name, &operands, span));
    }
    Ok(goals[0])
}

/// Gives a part's goal, or the first operand of it, and adds tasks for what is left.
fn translate(
    tree: &mut Tree,
    part: NodeId,
    (before, after): Between,
    tasks: &mut Vec<Task>,
) -> Result<Option<NodeId>, Diagnostic> {
    if is_terminals(tree, part) {
        return consume(tree, part, (before, after)).map(Some);
    }
    let span = tree.span(part);
    let (name, arguments) = match (tree.node(part), parts(tree, part)) {
        (_, Some(callable)) => callable,
        (Node::Var(_), _) => (atom!("phrase"), vec![part]),
        _ => return Err(Diagnostic::error("a number cannot be parsed as a rule").label(span, "")),
    };
    // The output is unified only after a cut or a side effect, which keeps the rule steadfast.
    let mut then_consume_nothing = |tree: &mut Tree| {
        let nothing = Task::Translate(tree.add_atom(Atom::NIL, span), (before, after));
        tasks.extend([Task::Join(Atom::COMMA, span), nothing]);
    };
    match (name, &arguments[..]) {
        (Atom::CUT, []) => {
            then_consume_nothing(tree);
            return Ok(Some(part));
        }
        (Atom::CURLY, &[goal]) => {
            then_consume_nothing(tree);
            return Ok(Some(goal));
        }
        (Atom::CURLY, []) => {
            tasks.push(Task::Translate(tree.add_atom(Atom::NIL, span), (before, after)));
        }
        (Atom::NOT, &[inner]) => {
            then_consume_nothing(tree);
            let unused = new_variable(tree);
            tasks.extend([Task::Negate(span), Task::Translate(inner, (before, unused))]);
        }
        (Atom::COMMA | Atom::ARROW | Atom::SOFT_ARROW, &[left, right]) => {
            let middle = new_variable(tree);
            tasks.push(Task::Join(name, span));
            tasks.push(Task::Translate(right, (middle, after)));
            tasks.push(Task::Translate(left, (before, middle)));
        }
        (Atom::SEMICOLON | Atom::BAR, &[left, right]) => {
            tasks.push(Task::Join(Atom::SEMICOLON, span));
            tasks.extend([right, left].map(|branch| Task::Translate(branch, (before, after))));
        }
        (Atom::COLON, &[module, inner]) => {
            tasks.extend([Task::Join(name, span), Task::Translate(inner, (before, after))]);
            return Ok(Some(module));
        }
        _ => {
            let extra = [before, after].map(|variable| tree.add_variable(variable, span));
            return Ok(Some(tree.add_compound(name, &[&arguments[..], &extra].concat(), span)));
        }
    }
    Ok(None)
}

fn is_terminals(tree: &Tree, part: NodeId) -> bool {
    matches!(
        tree.node(part),
        Node::String(_) | Node::Atom(Atom::NIL) | Node::Compound(Atom::DOT, [_, _])
    )
}

/// `Before = [Terminals... | After]`
fn consume(tree: &mut Tree, part: NodeId, (before, after): Between) -> Result<NodeId, Diagnostic> {
    let span = tree.span(part);
    let sides = [tree.add_variable(before, span), terminals(tree, part, after)?];
    Ok(tree.add_compound(Atom::EQUALS, &sides, span))
}

/// The items of a list, or the codes of a string, followed by `rest`.
fn terminals(tree: &mut Tree, part: NodeId, rest: VarId) -> Result<NodeId, Diagnostic> {
    let span = tree.span(part);
    let items = if let Node::String(text) = tree.node(part) {
        let codes: Vec<i64> = text.chars().map(|character| character as i64).collect();
        codes.into_iter().map(|code| tree.add_number(Number::Int(code), span)).collect()
    } else {
        let (items, end) = tree.list_items(part);
        if tree.node(end) != Node::Atom(Atom::NIL) {
            return Err(Diagnostic::error("terminals must be a proper list").label(span, ""));
        }
        items
    };
    let rest = tree.add_variable(rest, span);
    Ok(tree.add_list(&items, rest, span))
}

fn new_variable(tree: &mut Tree) -> VarId {
    tree.new_variable(Atom::UNDERSCORE)
}
