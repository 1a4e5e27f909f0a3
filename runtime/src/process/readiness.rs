//! When a process may start a search for a goal.

use entail_lang::Atom;
use entail_lang::program::{Kind, Meta, Mode};
use rustc_hash::FxHashSet;

use super::blockers::{Blockers, missing_input};
use crate::goal::{Goal, is_control};
use crate::machine::Machine;
use crate::reals::Stated;
use crate::term::{Revisits, Term, Variable};
use crate::world::Source;

pub(super) enum Readiness {
    Now,
    /// The user has declared what it needs.
    After(Blockers),
    /// When it has what a library says that it needs, or at the latest at rest.
    AtRest(Blockers),
}

impl Machine<'_> {
    /// A control construct, or a library's `once/1`, `findall/3` and the like, is ready when each
    /// goal in it would be, given what the goals before that one will have bound.
    pub(super) fn readiness(&mut self, module: Atom, goal: Term) -> Readiness {
        let mut provided: FxHashSet<Variable> = FxHashSet::default();
        let (mut pending, mut revisits) = (vec![(module, goal)], Revisits::default());
        while let Some((module, term)) = pending.pop() {
            let (module, term) = term.strip_module(module);
            let missing = |mode, argument: Term| match mode {
                Mode::Ground if !provided.is_empty() => {
                    argument.unbounds().find(|variable| !provided.contains(variable))
                }
                _ => missing_input(mode, argument).filter(|variable| !provided.contains(variable)),
            };
            if let Some(variable) = missing(Mode::Bound, term) {
                return Readiness::After(Blockers::one(Mode::Bound, variable));
            }
            // The search itself reports what is no goal.
            let Some(goal) =
                Goal::new(module, term, &[]).ok().filter(|_| !revisits.is_repeat(term))
            else {
                continue;
            };
            let inner = |term: &Term| (goal.module, *term);
            if is_control(goal.name, goal.arguments.len()) {
                pending.extend(goal.arguments.iter().rev().map(inner));
                continue;
            }
            let Some(id) = self.resolve(goal.module, goal.name, goal.arguments.len()) else {
                continue;
            };
            let procedure = self.world.procedure(id);
            let is_users = procedure.definition.is_some();
            if !is_users && procedure.modes.is_empty() && procedure.meta.contains(&Meta::Goal(0)) {
                let goals = goal
                    .arguments
                    .iter()
                    .zip(&procedure.meta)
                    .filter(|(_, meta)| **meta == Meta::Goal(0));
                pending.extend(goals.rev().map(|pair| inner(pair.0)));
                continue;
            }
            let blockers = match Blockers::find(&procedure.modes, &goal.arguments, missing) {
                _ if goal.name == Atom::EQUALS => Blockers::find(
                    &[vec![Mode::Ground], vec![Mode::Any, Mode::Ground]],
                    &goal.arguments,
                    missing,
                ),
                // Telling one would do, but the search more likely wants the values.
                _ if procedure.definition.is_none() && Stated::of_term(term).is_ok() => {
                    Blockers::find(&[vec![Mode::Ground; 2]], &goal.arguments, missing)
                }
                _ if procedure.modes.is_empty() => {
                    missing(Mode::Ground, term).map(|_| Blockers::default())
                }
                blockers => blockers,
            };
            match blockers {
                Some(blockers) if is_users && !procedure.modes.is_empty() => {
                    return Readiness::After(blockers);
                }
                Some(blockers) => return Readiness::AtRest(blockers),
                // A constraint may leave its variables unbound.
                None if pending.is_empty()
                    || matches!(procedure.source, Source::Builtin(id) if self.world.builtin(id).is_constraint) =>
                    {}
                None => provided.extend(term.unbounds()),
            }
        }
        Readiness::Now
    }

    /// Whether a conjunction is only of processes and of built-ins with modes, as wiring is.
    pub(super) fn is_wiring(&mut self, module: Atom, conjunction: Term) -> bool {
        let (mut pending, mut revisits) = (vec![(module, conjunction)], Revisits::default());
        let mut has_process = false;
        while let Some((module, term)) = pending.pop() {
            let Some(goal) =
                Goal::new(module, term, &[]).ok().filter(|_| !revisits.is_repeat(term))
            else {
                return false;
            };
            if let (Atom::COMMA, &[left, right]) = (goal.name, &goal.arguments[..]) {
                pending.extend([(goal.module, left), (goal.module, right)]);
                continue;
            }
            let Some(procedure) = self
                .resolve(goal.module, goal.name, goal.arguments.len())
                .map(|id| self.world.procedure(id))
            else {
                return false;
            };
            match procedure.source {
                Source::Builtin(id) if !procedure.modes.is_empty() => {
                    has_process |= self.world.builtin(id).needs_network
                }
                Source::Predicate(_, Kind::Process | Kind::Wiring) => has_process = true,
                _ => return false,
            }
        }
        has_process
    }
}
