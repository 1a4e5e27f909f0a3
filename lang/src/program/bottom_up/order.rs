//! The order in which a body's goals are run.
//!
//! Lookups of facts change places with each other, so that each has a key. Nothing else runs before
//! a goal that precedes it in the text, since that may be what makes it safe. A test waits for the
//! goals that give its variables values.

use rustc_hash::FxHashSet;

use crate::goal::GuardGoal;
use crate::program::operand::unqualified;
use crate::{Atom, NodeId, Tree, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A lookup of the facts of the last round, which are the fewest.
    News,
    Lookup,
    Test,
    Other,
}

/// The part of a goal that must have its values, if it is a test.
fn tested(tree: &Tree, goal: NodeId) -> Option<NodeId> {
    let goal = unqualified(tree, Atom::USER, goal).1;
    match GuardGoal::of(tree, goal) {
        GuardGoal::Is(_, expression) => Some(expression),
        GuardGoal::Compare(..)
        | GuardGoal::Order(..)
        | GuardGoal::Type(..)
        | GuardGoal::Differ(..) => Some(goal),
        _ => matches!(tree.callable(goal)?.0.as_str(), "\\+" | "not" | "==").then_some(goal),
    }
}

impl Role {
    /// Of a goal that is no lookup.
    pub fn of(tree: &Tree, goal: NodeId) -> Role {
        if tested(tree, goal).is_some() { Role::Test } else { Role::Other }
    }
}

pub fn arrange(tree: &Tree, mut pending: Vec<(NodeId, Role)>) -> Vec<NodeId> {
    let (mut known, mut arranged) = (FxHashSet::<VarId>::default(), Vec::new());
    while !pending.is_empty() {
        let (goal, _) = pending.remove(next(tree, &pending, &known));
        known.extend(tree.variables(goal));
        arranged.push(goal);
    }
    arranged
}

fn next(tree: &Tree, pending: &[(NodeId, Role)], known: &FxHashSet<VarId>) -> usize {
    let gives = |&(goal, role): &(NodeId, Role), variable: VarId| {
        let inputs = tested(tree, goal).filter(|_| role == Role::Test);
        tree.variables(goal).any(|it| it == variable)
            && !inputs.is_some_and(|it| tree.variables(it).any(|it| it == variable))
    };
    let must_wait = |index: usize| {
        let (goal, role) = pending[index];
        let mut inputs = tested(tree, goal).into_iter().flat_map(|it| tree.variables(it));
        role == Role::Test
            && inputs.any(|it| {
                !known.contains(&it) && pending[index + 1..].iter().any(|later| gives(later, it))
            })
    };
    let is_binding = |goal| matches!(GuardGoal::of(tree, goal), GuardGoal::Is(..));
    let mut movable = pending.iter().take_while(|it| it.1 != Role::Other && !is_binding(it.0));
    if let Some(news) = movable.position(|it| it.1 == Role::News) {
        return news;
    }
    let mut ready = (0..pending.len()).filter(|&index| !must_wait(index)).peekable();
    let first = ready.peek().copied().unwrap_or(0);
    let has_key = |&index: &usize| {
        let mut arguments = tree.arguments(pending[index].0).iter();
        arguments.any(|&argument| tree.variables(argument).all(|it| known.contains(&it)))
    };
    ready
        .take_while(|&index| matches!(pending[index].1, Role::News | Role::Lookup))
        .find(has_key)
        .unwrap_or(first)
}
