//! Telling wiring from relations.
//!
//! A guard or a declaration makes a process as soon as it is read. A predicate that is one plain
//! conjunction is wiring when it reaches a process and cannot reach a relation.

use super::reserved::compiled_in_place;
use super::walk::is_guard_test;
use super::{Callee, Kind, Origin, Predicate, PredicateId, Program};
use crate::goal::BodyGoal;

/// What the one clause of a possible piece of wiring calls.
#[derive(Default)]
struct Candidate {
    uses_network: bool,
    callees: Vec<PredicateId>,
}

impl Program {
    pub(super) fn classify_new_predicates(&mut self) {
        let first = self.classified;
        let mut candidates = Vec::new();
        // Looking up a callee may load a library, whose predicates then join this batch.
        while first + candidates.len() < self.predicates.len() {
            candidates.push(self.candidate(first + candidates.len()));
        }
        self.classified = self.predicates.len();

        let mut callers = vec![Vec::new(); candidates.len()];
        let mut reaches_process = vec![false; candidates.len()];
        let mut is_relation = vec![false; candidates.len()];
        for (caller, candidate) in candidates.iter().enumerate() {
            let Some(candidate) = candidate else { continue };
            reaches_process[caller] = candidate.uses_network;
            for &callee in &candidate.callees {
                match (callee.0 as usize).checked_sub(first) {
                    Some(new) if candidates[new].is_some() => callers[new].push(caller),
                    _ if self.written_kind(callee) == Kind::Relation => {
                        is_relation[caller] = true;
                    }
                    _ => reaches_process[caller] = true,
                }
            }
        }
        spread_to_callers(&mut reaches_process, &callers);
        for (is_relation, reaches_process) in is_relation.iter_mut().zip(reaches_process) {
            *is_relation |= !reaches_process;
        }
        spread_to_callers(&mut is_relation, &callers);
        for (predicate, is_relation) in self.predicates[first..].iter_mut().zip(is_relation) {
            if !is_relation {
                predicate.kind = Kind::Wiring;
            }
        }
    }

    fn candidate(&mut self, index: usize) -> Option<Candidate> {
        let predicate = &self.predicates[index];
        if !may_be_wiring(predicate) {
            return None;
        }
        let clauses = predicate.clauses.clone();
        let (tree, mut candidate) = (&clauses[0].tree, Candidate::default());
        let mut pending = vec![(clauses[0].body?, clauses[0].module)];
        let mut calls = Vec::new();
        while let Some((goal, module)) = pending.pop() {
            match BodyGoal::of(tree, goal) {
                BodyGoal::And(left, right) => pending.extend([(right, module), (left, module)]),
                BodyGoal::Sequence(first, then) => {
                    candidate.uses_network = true;
                    pending.extend([(then, module), (first, module)]);
                }
                BodyGoal::Prioritised(inner, _) => pending.push((inner, module)),
                BodyGoal::InModule(module, inner) => pending.push((inner, module)),
                BodyGoal::True | BodyGoal::Unify(..) | BodyGoal::Is(..) | BodyGoal::Compare(..) => {
                }
                BodyGoal::Fail | BodyGoal::Choice(_) | BodyGoal::Other => return None,
                BodyGoal::Call(name, arity) => calls.push((goal, module, (name, arity))),
            }
        }
        // A lookup may load a library, so each is made only while the answer is still open.
        for (goal, module, called) in calls {
            match self.look_up(module, called) {
                Some(Callee::Predicate(id)) => match self.predicate(id) {
                    callee if acts_as_builtin(callee) => {}
                    // Its clause is for searches alone: a network runs it as a source.
                    callee if callee.in_library && called == (crate::atom!("solutions"), 3) => {
                        candidate.uses_network = true;
                    }
                    callee if self.written_kind(id) != Kind::Relation || may_be_wiring(callee) => {
                        candidate.callees.push(id);
                    }
                    _ => return None,
                },
                Some(Callee::Builtin(id)) => match self.builtin(id) {
                    builtin if builtin.needs_network => candidate.uses_network = true,
                    builtin if builtin.modes.is_empty() => return None,
                    _ => {}
                },
                None if is_guard_test(tree, goal) || self.asserted.contains(&called) => {
                    return None;
                }
                None if compiled_in_place(called).is_some() => return None,
                // The checks report it, and one slip should not change its callers' kinds.
                None => {}
            }
        }
        Some(candidate)
    }
}

fn may_be_wiring(predicate: &Predicate) -> bool {
    predicate.kind == Kind::Relation
        && predicate.clauses.len() == 1
        && !predicate.is_dynamic
        && predicate.origin == Origin::Written
        && (!predicate.in_library || predicate.modes.is_empty())
}

/// Whether it is a library's relation that has a mode and at most one answer.
fn acts_as_builtin(predicate: &Predicate) -> bool {
    predicate.in_library
        && predicate.kind == Kind::Relation
        && !predicate.modes.is_empty()
        && !predicate.is_nondeterministic
}

fn spread_to_callers(marked: &mut [bool], callers: &[Vec<usize>]) {
    let mut pending: Vec<usize> = (0..marked.len()).filter(|&index| marked[index]).collect();
    while let Some(callee) = pending.pop() {
        for &caller in &callers[callee] {
            if !std::mem::replace(&mut marked[caller], true) {
                pending.push(caller);
            }
        }
    }
}
