//! Makes the processes by which any layer has a goal or a built-in run later, by the interpreter.

use entail_heap::{Process, ProcessHeader, Site, Term, Variable};
use entail_lang::Atom;
use entail_lang::program::BuiltinId;
use smallvec::SmallVec;

use crate::procedures::{GoalProcedure, builtin_procedure};
use crate::reserved;
use crate::store::Store;

/// After its arguments, a waiting built-in's record has what it has yet to look at, the token of the
/// effect before it, and its own token. Each is `true` if there is none.
const WAITING_STATE_WORDS: usize = 3;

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

#[inline]
pub fn builtin_process<S: Store + ?Sized>(
    store: &mut S,
    id: BuiltinId,
    arguments: &[Term],
    state: [Term; WAITING_STATE_WORDS],
    site: Site,
) -> Process {
    let context = if reserved::outlives_scope(id) { Term::ZERO } else { store.context() };
    let values: SmallVec<[Term; 8]> = arguments.iter().copied().chain(state).collect();
    let header = ProcessHeader::new(builtin_procedure(id), values.len(), site);
    store.heap().process(header, context, values.into_iter())
}

/// The process for a built-in that has chosen to wait, and will then be run again.
pub fn waiting_builtin(
    store: &mut (impl Store + ?Sized),
    id: BuiltinId,
    arguments: &[Term],
    site: Site,
) -> Process {
    builtin_process(store, id, arguments, [Term::TRUE; WAITING_STATE_WORDS], site)
}

/// The token that a waiting built-in needs before it may look at its inputs.
pub fn awaited_turn(builtin: Process) -> Option<Variable> {
    let [_, after, _] = builtin.arguments().last_chunk::<WAITING_STATE_WORDS>()?;
    after.resolved().as_variable()
}

/// Has `target` told when a process waits for `stream`, or binds it. False if it is bound already.
pub fn hook_demand(store: &mut (impl Store + ?Sized), stream: Term, target: Term) -> bool {
    let Some(variable) = stream.resolved().as_variable() else { return false };
    let hook = waiting_builtin(store, reserved::DEMAND, &[variable.term(), target], Site::CALLERS);
    store.constrain(hook, &[variable]);
    true
}
