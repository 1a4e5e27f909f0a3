//! The goals whose meaning the language fixes.

use super::{Indicator, Meta};
use crate::goal::{BodyGoal, GuardGoal};
use crate::{Atom, NodeId, Span, Tree};

/// Asks `question` of a goal with this name and arity. No goal of the core has three arguments.
fn of_a_goal((name, arity): Indicator, question: impl Fn(&Tree, NodeId) -> bool) -> bool {
    arity <= 2 && {
        let mut tree = Tree::default();
        let argument = tree.add_atom(Atom::TRUE, Span::default());
        let goal = tree.add_compound(name, &[argument; 2][..arity], Span::default());
        question(&tree, goal)
    }
}

/// Whether it is a control construct or one of the core's body goals, which nobody may define.
pub(super) fn is_control(indicator: Indicator) -> bool {
    matches!(indicator, (Atom::NECK, 1 | 2) | (Atom::CALL, 1))
        || of_a_goal(indicator, |tree, it| !matches!(BodyGoal::of(tree, it), BodyGoal::Call(..)))
}

/// Whether it is closed to the user: control, an ask of the core, `catch/3` or `throw/1`.
pub(super) fn is_reserved(indicator: Indicator) -> bool {
    is_control(indicator)
        || matches!((indicator.0.as_str(), indicator.1), ("catch", 3) | ("throw", 1))
        || of_a_goal(indicator, |tree, it| !matches!(GuardGoal::of(tree, it), GuardGoal::Call(..)))
}

/// The leading meta-arguments of a goal that the compiler of relations knows by itself.
pub(super) fn compiled_in_place((name, arity): Indicator) -> Option<Vec<Meta>> {
    match (name.as_str(), arity) {
        ("call", 1..) => Some(vec![Meta::Goal(arity - 1)]),
        ("not" | "once" | "ignore", 1) | ("forall", 2) => Some(vec![Meta::Goal(0); arity]),
        ("$choice_level" | "$cut_to" | "$soften", 1) if name.is_private() => Some(Vec::new()),
        _ => None,
    }
}
