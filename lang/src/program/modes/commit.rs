//! Commit mode: a relation keeps the first clause whose head and leading constraints hold.

use std::sync::Arc;

use crate::goal::BodyGoal;
use crate::lower::build::join;
use crate::program::{Clause, Predicate};
use crate::{Atom, NodeId, Tree, atom};

pub(super) fn rewrite(relation: &mut Predicate) {
    for Clause { tree, head, body, .. } in Arc::make_mut(&mut relation.clauses) {
        let mut goals = body.map_or(Vec::new(), |body| tree.operands(body, Atom::COMMA));
        let leading = goals.iter().take_while(|&&goal| is_constraint(tree, goal)).count();
        goals.insert(leading, tree.add_atom(Atom::CUT, tree.span(*head)));
        *body = Some(join(tree, Atom::COMMA, &goals, tree.span(body.unwrap_or(*head))));
    }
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
