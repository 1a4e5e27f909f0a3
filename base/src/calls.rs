//! Makes the processes by which any layer has a goal or a built-in run later, by the interpreter.

use entail_heap::{Process, ProcessHeader, Site, Term};
use entail_lang::Atom;
use entail_lang::program::BuiltinId;

use crate::procedures::{FRESH, GoalProcedure, builtin_process};
use crate::reserved;
use crate::store::Store;

pub fn goal_process(
    store: &mut (impl Store + ?Sized),
    kind: GoalProcedure,
    site: Site,
    arguments: &[Term],
) -> Process {
    let context = store.context();
    store.heap().process(
        ProcessHeader::new(kind.id(), arguments.len(), site),
        context,
        arguments.iter().copied(),
    )
}

/// Starts a goal as a body would.
pub fn start_when_ready(store: &mut (impl Store + ?Sized), goal: Term, site: Site) {
    let process =
        goal_process(store, GoalProcedure::Goal(0), site, &[Term::atom(Atom::USER), goal]);
    store.push(process);
}

/// Starts a goal without waiting for its modes. In a search it is an ordinary call, which comes
/// before the next goal, and may have many answers.
pub fn start_now(store: &mut (impl Store + ?Sized), goal: Term, site: Site) {
    let process =
        goal_process(store, GoalProcedure::GoalNow, site, &[Term::atom(Atom::USER), goal]);
    store.push(process);
}

/// The process for a built-in that has chosen to wait, and will then be run again.
pub fn waiting_builtin(
    store: &mut (impl Store + ?Sized),
    id: BuiltinId,
    arguments: &[Term],
    site: Site,
) -> Process {
    let context = store.context();
    builtin_process(store.heap(), context, id, arguments, FRESH, site)
}

/// Has `target` told when a process waits for `stream`, or binds it. False if it is bound already.
pub fn hook_demand(store: &mut (impl Store + ?Sized), stream: Term, target: Term) -> bool {
    let Some(variable) = stream.resolved().as_variable() else { return false };
    let hook = waiting_builtin(store, reserved::DEMAND, &[variable.term(), target], Site::CALLERS);
    store.constrain(hook, &[variable]);
    true
}
