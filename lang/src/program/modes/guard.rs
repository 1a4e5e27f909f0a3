//! A guard as the goals of a relation: told where that is possible, and otherwise asked later.

use super::search::{Rewriter, Variables};
use crate::goal::GuardGoal;
use crate::{Atom, Diagnostic, NodeId, Tree, atom};

const MAX_ALTERNATIVES: usize = 4096;

/// A guard's goal, and the module that it is looked up in.
type Conjunct = (Atom, NodeId);

impl Rewriter<'_> {
    pub fn tell_guard(
        &mut self,
        module: Atom,
        guard: NodeId,
        shared: &Variables,
        otherwise: Option<NodeId>,
    ) -> Result<Vec<NodeId>, Diagnostic> {
        let span = self.tree.span(guard);
        let conjunctions = conjunctions(&self.tree, (module, guard)).ok_or_else(|| {
            let message = format!("this guard has more than {MAX_ALTERNATIVES} alternatives");
            Diagnostic::error(message).label(span, "")
        })?;
        let mut told: Vec<Vec<NodeId>> =
            conjunctions.into_iter().map(|it| self.tell_all(it, shared, otherwise)).collect();
        if told.len() == 1 {
            return Ok(told.swap_remove(0));
        }
        let alternatives: Vec<NodeId> = told.iter().map(|goals| self.all(goals, span)).collect();
        Ok(vec![self.any(&alternatives, span)])
    }

    /// Takes the goals in the order in which a process would, as that decides which of a goal's
    /// variables are local to it.
    fn tell_all(
        &mut self,
        conjuncts: Vec<Conjunct>,
        shared: &Variables,
        otherwise: Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut pending = std::collections::VecDeque::from(conjuncts);
        let (mut goals, mut defined) = (Vec::new(), Variables::default());
        loop {
            let is_known = |variable| shared.contains(&variable) || defined.contains(&variable);
            let knows_all = |term| self.tree.variables(term).all(is_known);
            let is_ready = |&(_, goal): &Conjunct| match GuardGoal::of(&self.tree, goal) {
                GuardGoal::Equal(left, right) => knows_all(left) || knows_all(right),
                GuardGoal::Is(_, expression) => knows_all(expression),
                _ => knows_all(goal),
            };
            let is_call = |&(_, goal): &Conjunct| {
                matches!(GuardGoal::of(&self.tree, goal), GuardGoal::Call(..))
            };
            let next = pending.iter().position(is_ready);
            let next = next.or_else(|| pending.iter().position(is_call)).unwrap_or(0);
            let Some((module, goal)) = pending.remove(next) else { return goals };

            let locals: Variables = self.tree.variables(goal).filter(|&it| !is_known(it)).collect();
            match GuardGoal::of(&self.tree, goal) {
                GuardGoal::True => {}
                GuardGoal::Otherwise => goals.extend(otherwise),
                GuardGoal::Differ(..) if !locals.is_empty() => {
                    goals.push(self.asked(module, goal, &locals, false));
                }
                _ => {
                    goals.push(self.tell(module, goal, &locals));
                    defined.extend(locals);
                }
            }
        }
    }

    fn tell(&mut self, module: Atom, goal: NodeId, locals: &Variables) -> NodeId {
        let span = self.tree.span(goal);
        match GuardGoal::of(&self.tree, goal) {
            GuardGoal::Equal(left, right) => {
                self.tree.add_compound(Atom::EQUALS, &[left, right], span)
            }
            GuardGoal::Differ(left, right) => self.test(atom!("dif"), &[left, right], span),
            GuardGoal::Compare(..) => self.comparison(goal),
            GuardGoal::Is(result, expression) => self.asked_evaluation(result, expression, span),
            GuardGoal::Order(..) => self.order_test(goal),
            GuardGoal::Type(test, subject) => self.type_test(test, subject, goal),
            GuardGoal::Call(..) => self
                .moded_builtin(module, goal)
                .unwrap_or_else(|| self.asked(module, goal, locals, true)),
            _ => goal,
        }
    }
}

/// The guard's disjunctive normal form, unless that is too large.
fn conjunctions(tree: &Tree, guard: Conjunct) -> Option<Vec<Vec<Conjunct>>> {
    let (mut finished, mut unfinished) = (Vec::new(), vec![(Vec::new(), vec![guard])]);
    while let Some((mut done, mut pending)) = unfinished.pop() {
        while let Some((module, goal)) = pending.pop() {
            match GuardGoal::of(tree, goal) {
                GuardGoal::And(left, right) => pending.extend([(module, right), (module, left)]),
                GuardGoal::InModule(module, inner) => pending.push((module, inner)),
                GuardGoal::Or(..) if finished.len() + unfinished.len() + 2 > MAX_ALTERNATIVES => {
                    return None;
                }
                GuardGoal::Or(left, right) => {
                    unfinished.push((done.clone(), [&pending[..], &[(module, right)]].concat()));
                    pending.push((module, left));
                }
                _ => done.push((module, goal)),
            }
        }
        finished.push(done);
    }
    Some(finished)
}
