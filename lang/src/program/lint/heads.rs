//! Outputs that are written in the head of a process, as they would be in a relation's.

use super::{as_variable, occurrences};
use crate::goal::BodyGoal;
use crate::program::{Clause, Kind, Predicate, show};
use crate::{Atom, Diagnostic, NodeId, VarId};

fn argument(clause: &Clause, index: usize) -> NodeId {
    clause.tree.arguments(clause.head)[index]
}

fn count(clause: &Clause, variable: VarId, terms: [Option<NodeId>; 2]) -> usize {
    occurrences(&clause.tree, terms.into_iter().flatten())
        .iter()
        .filter(|it| it.0 == variable)
        .count()
}

/// The variable that an argument is, if the head and the guard ask nothing of it.
fn free_variable(clause: &Clause, index: usize) -> Option<VarId> {
    as_variable(&clause.tree, argument(clause, index))
        .filter(|&it| count(clause, it, [Some(clause.head), clause.guard]) == 1)
}

fn body_goals(clause: &Clause) -> Vec<NodeId> {
    clause.body.map_or(Vec::new(), |body| clause.tree.operands(body, Atom::COMMA))
}

/// The goal of the body that gives the argument a value.
fn teller(clause: &Clause, index: usize) -> Option<NodeId> {
    let variable = free_variable(clause, index)?;
    body_goals(clause).into_iter().find(|&goal| match BodyGoal::of(&clause.tree, goal) {
        BodyGoal::Is(target, _) => as_variable(&clause.tree, target) == Some(variable),
        BodyGoal::Unify(target, value) => {
            as_variable(&clause.tree, target) == Some(variable)
                && as_variable(&clause.tree, value).is_none()
        }
        _ => false,
    })
}

/// Whether a clause does nothing with the argument but give it to its own predicate again.
fn only_passes_on(clause: &Clause, index: usize) -> bool {
    let (tree, own) = (
        &clause.tree,
        clause.tree.callable(clause.head).map(|(name, arguments)| (name, arguments.len())),
    );
    free_variable(clause, index).is_some_and(|variable| {
        let passes = |&goal: &NodeId| {
            tree.callable(goal).is_some_and(|(name, arguments)| {
                Some((name, arguments.len())) == own
                    && as_variable(tree, arguments[index]) == Some(variable)
            })
        };
        count(clause, variable, [clause.body, None]) == 1 && body_goals(clause).iter().any(passes)
    })
}

/// The end of an accumulator: a last clause that has the result twice in its head, and something
/// else there to say that the work is done.
fn returns_accumulator(predicate: &Predicate, clause: &Clause, index: usize) -> bool {
    let is_other = |other: &&Clause| !std::ptr::eq(*other, clause);
    let is_told_apart =
        (0..predicate.arity).any(|it| as_variable(&clause.tree, argument(clause, it)).is_none());
    let twin = |&it: &usize| {
        it != index
            && as_variable(&clause.tree, argument(clause, it))
                == as_variable(&clause.tree, argument(clause, index))
    };
    as_variable(&clause.tree, argument(clause, index)).is_some()
        && is_told_apart
        && (0..predicate.arity).any(|it| twin(&it))
        && predicate.clauses.len() > 1
        && predicate.clauses.iter().filter(is_other).all(|other| only_passes_on(other, index))
}

pub fn outputs(predicate: &Predicate) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for index in (0..predicate.arity).filter(|_| predicate.kind == Kind::Process) {
        let told = predicate.clauses.iter().find_map(|it| Some(it.tree.span(teller(it, index)?)));
        for clause in predicate.clauses.iter() {
            let (tree, pattern) = (&clause.tree, argument(clause, index));
            let variable = as_variable(tree, pattern);
            let is_asked =
                variable.is_none_or(|it| count(clause, it, [Some(clause.head), None]) > 1);
            if !is_asked || (told.is_none() && !returns_accumulator(predicate, clause, index)) {
                continue;
            }
            let (name, place) = (show((predicate.name, predicate.arity)), index + 1);
            let what = variable.map_or("this".into(), |it| format!("`{}`", tree.variable_name(it)));
            let mut warning = Diagnostic::warning(format!(
                "argument {place} of `{name}` looks like an output, but is written in the head"
            ))
            .label(
                tree.span(pattern),
                format!("the process waits until the argument is {what}, and never makes it so"),
            );
            warning.labels.extend(told.map(|span| (span, "another clause tells it".into())));
            let value = variable.map_or("...", |it| tree.variable_name(it).as_str());
            warnings.push(warning.hint(format!(
                "put a new variable such as `Out` in the head, and `Out = {value}` in the body"
            )));
        }
    }
    warnings
}
