//! KL1, as KLIC reads it, lowered to the core.
//!
//! Constants are replaced first, then argument pairs are expanded, then each goal is translated.
//! New terms join the clause's own tree with the span of the text that they stand for. What needs
//! no new syntax is in the libraries `kl1_*.ent`.

mod arithmetic;
mod constants;
mod goals;
mod guard_macros;
mod pairs;

pub(crate) use self::constants::Constants;
use super::build;
use crate::clause::ClauseParts;
use crate::{Atom, Diagnostic, NodeId, Tree};

/// How deep choices and annotations may nest. The passes recurse on this, and on nothing else.
const MAX_NESTING: usize = 100;

pub(crate) fn lower_clause(
    tree: &mut Tree,
    clause: ClauseParts,
    constants: &Constants,
) -> Result<ClauseParts, Diagnostic> {
    let clause = ClauseParts {
        head: constants.replace(tree, clause.head),
        guard: clause.guard.map(|guard| constants.replace(tree, guard)),
        body: clause.body.map(|body| constants.replace(tree, body)),
    };
    for goal in clause.guard.into_iter().chain(clause.body) {
        limit_nesting(tree, goal)?;
    }
    let clause = pairs::expand(tree, clause);
    goals::lower(tree, clause)
}

/// Lowers a query.
pub(crate) fn lower_goal(tree: &mut Tree, goal: NodeId) -> Result<NodeId, Diagnostic> {
    let head = tree.add_atom(Atom::CALL, tree.span(goal));
    let clause = ClauseParts { head, guard: None, body: Some(goal) };
    Ok(lower_clause(tree, clause, &Constants::default())?.body.unwrap_or(goal))
}

fn limit_nesting(tree: &Tree, goal: NodeId) -> Result<(), Diagnostic> {
    let mut pending = vec![(goal, 0)];
    while let Some((goal, depth)) = pending.pop() {
        if depth > MAX_NESTING {
            let error = Diagnostic::error("goals are nested too deeply").label(tree.span(goal), "");
            return Err(error.hint("move the inner ones into a predicate of their own"));
        }
        let inner = match tree.callable(goal) {
            Some((name @ (Atom::COMMA | Atom::SEMICOLON), [_, _])) => tree.operands(goal, name),
            Some((Atom::ARROW | Atom::AT | Atom::COLON, goals @ [_, _])) => goals.to_vec(),
            _ => continue,
        };
        pending.extend(inner.into_iter().map(|goal| (goal, depth + 1)));
    }
    Ok(())
}
