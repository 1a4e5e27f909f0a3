//! Commit mode: a relation keeps the first clause whose head and leading constraints hold.

use std::sync::Arc;

use crate::goal::BodyGoal;
use crate::lower::build::join;
use crate::program::{Clause, Predicate};
use crate::{Atom, NodeId, Tree, atom};

pub(super) fn rewrite(relation: &mut Predicate) {
    for clause in Arc::make_mut(&mut relation.clauses) {
        let (leading, rest) = leading_constraints(clause);
        let Clause { tree, head, body, .. } = clause;
        let goals = [leading, vec![tree.add_atom(Atom::CUT, tree.span(*head))], rest].concat();
        *body = Some(join(tree, Atom::COMMA, &goals, tree.span(body.unwrap_or(*head))));
    }
}

/// The goals of a relation's clause that come before a commit, and those that come after.
pub fn leading_constraints(Clause { tree, body, .. }: &Clause) -> (Vec<NodeId>, Vec<NodeId>) {
    let mut leading = body.map_or(Vec::new(), |body| tree.operands(body, Atom::COMMA));
    let rest =
        leading.split_off(leading.iter().take_while(|&&goal| is_constraint(tree, goal)).count());
    (leading, rest)
}

fn is_constraint(tree: &Tree, goal: NodeId) -> bool {
    match BodyGoal::of(tree, goal) {
        BodyGoal::True | BodyGoal::Unify(..) | BodyGoal::Compare(..) => true,
        BodyGoal::Call(Atom::CURLY, 1) => true,
        BodyGoal::Call(name, 1 | 2) if name.as_str().starts_with('#') => true,
        BodyGoal::Call(name, 2) => matches!(name.as_str(), "dif" | "in" | "ins" | "::"),
        BodyGoal::InModule(Atom::SYSTEM, inner) => {
            tree.as_compound::<2>(inner, atom!("$equate")).is_some()
        }
        _ => false,
    }
}
