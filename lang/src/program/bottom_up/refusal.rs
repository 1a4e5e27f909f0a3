//! What cannot be evaluated bottom-up.

use super::strata::Component;
use crate::program::effects::{EffectFinder, has_visible_effect};
use crate::program::operand::unqualified;
use crate::program::query::is_query;
use crate::program::{Callee, Clause, Kind, Origin, PredicateId, Program, show};
use crate::{Atom, Diagnostic, Node, NodeId, Span};

/// The goals of a body that are neither negated nor a condition, in text order. An if-then comes
/// before the goals of its branch.
pub fn positive_goals(clause: &Clause) -> Vec<NodeId> {
    let (tree, mut goals, mut pending) = (&clause.tree, Vec::new(), Vec::from_iter(clause.body));
    while let Some(goal) = pending.pop() {
        let goal = unqualified(tree, clause.module, goal).1;
        match tree.callable(goal) {
            Some((Atom::COMMA | Atom::SEMICOLON | Atom::BAR, &[left, right])) => {
                pending.extend([right, left])
            }
            Some((Atom::ARROW | Atom::SOFT_ARROW, &[_, then])) => {
                goals.push(goal);
                pending.push(then);
            }
            _ => goals.push(goal),
        }
    }
    goals
}

impl Program {
    /// One error at most for each member.
    pub(super) fn refusals(
        &mut self,
        component: &Component,
        effects: &mut EffectFinder,
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for &id in &component.members {
            let predicate = self.predicate(id);
            let error = match (self.written_kind(id), predicate.origin) {
                (_, Origin::Constraint) => {
                    Some(self.refusal(id, "it is a constraint of rules", predicate.span))
                }
                // Wiring is only as wrong as the process that it calls.
                (Kind::Process, _) => {
                    Some(self.refusal(id, "it is a process", predicate.span).hint(
                        "only relations have consequences: remove the guards, or use `entail run`",
                    ))
                }
                (Kind::Wiring, _) => Some(self.refusal(id, "it starts processes", predicate.span)),
                (Kind::Relation, _) => {
                    let clauses = self.source_clauses(id);
                    let mut rules = clauses.iter().filter(|it| it.body.is_some());
                    rules.find_map(|clause| self.refuse_clause(id, clause, component, effects))
                }
            };
            errors.extend(error);
        }
        errors
    }

    fn refusal(&self, id: PredicateId, reason: &str, span: Span) -> Diagnostic {
        let predicate = self.predicate(id);
        let what = match is_query(predicate) {
            true => "the goal".into(),
            false => format!("`{}`", show((predicate.name, predicate.arity))),
        };
        Diagnostic::error(format!("cannot evaluate {what} bottom-up: {reason}")).label(span, "")
    }

    fn refuse_clause(
        &mut self,
        id: PredicateId,
        clause: &Clause,
        component: &Component,
        effects: &mut EffectFinder,
    ) -> Option<Diagnostic> {
        // The goal is run just once, after all else.
        if is_query(self.predicate(id)) {
            return None;
        }
        let (tree, positive) = (&clause.tree, positive_goals(clause));
        let refuse = |program: &Program, reason: &str, goal: NodeId| {
            program
                .refusal(id, reason, tree.span(goal))
                .label(tree.span(clause.head), "in this clause")
        };
        for (site, called, callee) in self.calls_of(clause) {
            let has_effect = match self.resolve(site.module, called.0, called.1) {
                Some(Callee::Builtin(builtin)) => has_visible_effect(self.builtin(builtin)),
                Some(Callee::Predicate(library)) if callee.is_none() => {
                    effects.reached_from(self, library).is_some()
                }
                _ => false,
            };
            if has_effect {
                let error =
                    refuse(self, &format!("`{}` has a side effect", show(called)), site.node);
                return Some(
                    error
                        .note("bodies run in no fixed order, and perhaps many times")
                        .hint("`entail facts -g GOAL` evaluates only what the goal calls"),
                );
            }
            let is_recursive = callee.is_some_and(|it| component.members.contains(&it));
            if component.is_evaluated && is_recursive && !positive.contains(&site.node) {
                let reason = format!(
                    "it is not stratified, since it depends on itself through `{}`",
                    show(called)
                );
                return Some(refuse(self, &reason, site.node).note(
                    "a negation, a condition or an all-solutions goal needs every fact of what it calls",
                ));
            }
        }
        positive.into_iter().filter(|_| component.is_evaluated).find_map(|goal| {
            let called = tree.callable(goal).filter(|it| it.0 == Atom::CALL).and_then(|it| it.1.first().copied());
            match tree.node(called.unwrap_or(goal)) {
                Node::Atom(Atom::CUT) => Some(
                    refuse(self, "it has a cut", goal)
                        .hint("clauses have no order here: say what excludes the others, with `\\+` or a comparison"),
                ),
                Node::Var(_) => Some(refuse(self, "it calls a goal that is not known until it runs", goal)),
                _ => None,
            }
        })
    }
}
