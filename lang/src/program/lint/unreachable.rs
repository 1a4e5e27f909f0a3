//! Clauses that an earlier one always beats, or whose guard can never hold.

use rustc_hash::FxHashMap;

use super::guard_goals;
use crate::goal::GuardGoal;
use crate::program::{Clause, Kind, Predicate};
use crate::{Atom, Diagnostic, Node, NodeId, VarId};

/// Each clause is compared with this many before it.
const MOST_RIVALS: usize = 64;

/// What the variables of one clause must be for its terms to be those of another.
struct Instance<'c> {
    general: &'c Clause,
    special: &'c Clause,
    values: FxHashMap<VarId, NodeId>,
}

impl Instance<'_> {
    /// Without `may_bind`, each variable must have its value already.
    fn matches(&mut self, pattern: NodeId, term: NodeId, may_bind: bool) -> bool {
        let (general, special) = (&self.general.tree, &self.special.tree);
        let mut pending = vec![(pattern, term)];
        while let Some((pattern, term)) = pending.pop() {
            let holds = match (general.node(pattern), special.node(term)) {
                (Node::Var(variable), _) => match self.values.get(&variable) {
                    Some(&value) => is_same_term(self.special, value, term),
                    None => may_bind && self.values.insert(variable, term).is_none(),
                },
                (Node::Compound(name, patterns), Node::Compound(other, terms)) => {
                    pending.extend(patterns.iter().copied().zip(terms.iter().copied()));
                    (name, patterns.len()) == (other, terms.len())
                }
                (pattern, term) => pattern == term,
            };
            if !holds {
                return false;
            }
        }
        true
    }
}

fn is_same_term(clause: &Clause, one: NodeId, other: NodeId) -> bool {
    let outline = |term| {
        clause.tree.subterms(term).map(|it| match clause.tree.node(it) {
            Node::Compound(name, arguments) => (Node::Atom(name), arguments.len()),
            leaf => (leaf, 0),
        })
    };
    outline(one).eq(outline(other))
}

fn conjuncts(clause: &Clause, goals: Option<NodeId>) -> Vec<NodeId> {
    let all = goals.into_iter().flat_map(|goals| clause.tree.operands(goals, Atom::COMMA));
    all.filter(|&goal| {
        !matches!(GuardGoal::of(&clause.tree, goal), GuardGoal::True | GuardGoal::Otherwise)
    })
    .collect()
}

/// Whether the head and the guard of `general` hold whenever those of `special` do.
fn covers(general: &Clause, special: &Clause) -> bool {
    let mut instance = Instance { general, special, values: FxHashMap::default() };
    let asked = conjuncts(special, special.guard);
    instance.matches(general.head, special.head, true)
        && conjuncts(general, general.guard)
            .into_iter()
            .all(|ask| asked.iter().any(|&it| instance.matches(ask, it, false)))
}

fn is_otherwise(clause: &Clause) -> bool {
    guard_goals(clause).any(|goal| goal == GuardGoal::Otherwise)
}

fn is_false(clause: &Clause, goal: GuardGoal) -> bool {
    match goal {
        GuardGoal::Compare(comparison, left, right) => {
            matches!((clause.tree.node(left), clause.tree.node(right)), (Node::Int(left), Node::Int(right)) if !comparison.holds_for(left.cmp(&right)))
        }
        goal => goal == GuardGoal::Fail,
    }
}

/// Why `earlier` beats `later`, if it always does.
fn defeat(kind: Kind, earlier: &Clause, later: &Clause) -> Option<&'static str> {
    if kind == Kind::Relation {
        let cuts = conjuncts(earlier, earlier.body)
            .first()
            .is_some_and(|&goal| earlier.tree.callable(goal) == Some((Atom::CUT, &[])));
        // A constant in the earlier head would bind a variable of the call, and so cut, just as well.
        return (cuts && covers(earlier, later))
            .then_some("this matches whenever it does, and then cuts");
    }
    covers(earlier, later).then_some(())?;
    if is_otherwise(later) || later.otherwise_rank > earlier.otherwise_rank {
        return Some(
            "`otherwise` needs this to be refuted, but it holds whenever that clause does",
        );
    }
    if is_otherwise(earlier) {
        return Some("`otherwise` looks only at the clauses before it, so this comes first");
    }
    // Clauses with the same head and guard are a choice that the program means to leave open.
    (!covers(later, earlier))
        .then_some("this is entailed whenever it is, and an ordinary run takes the first")
}

pub fn clauses(predicate: &Predicate) -> Vec<Diagnostic> {
    let head = |clause: &Clause| clause.tree.span(clause.head);
    let warning = |clause| {
        Diagnostic::warning("unreachable clause").label(head(clause), "this is never taken")
    };
    let clauses = predicate.clauses.iter().enumerate().filter(|_| !predicate.is_dynamic);
    clauses
        .filter_map(|(index, later)| {
            if guard_goals(later).any(|goal| is_false(later, goal)) {
                return Some(warning(later).note("its guard can never hold"));
            }
            let mut rivals = predicate.clauses[index.saturating_sub(MOST_RIVALS)..index].iter();
            let (earlier, reason) =
                rivals.find_map(|it| Some((it, defeat(predicate.kind, it, later)?)))?;
            Some(
                warning(later).label(head(earlier), reason).hint(
                    "put the more specific clause first, or make the guards exclude each other",
                ),
            )
        })
        .collect()
}
