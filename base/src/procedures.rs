//! How procedures are numbered: first those that run a goal given as a term, then the built-ins, and
//! then the program's predicates as they are first needed. It also has the layout of their records.

use entail_heap::{Heap, ProcedureId, Process, ProcessHeader, Site, Term, Variable};
use entail_lang::compile::MOST_EXTRA_ARGUMENTS;
use entail_lang::program::BuiltinId;
use smallvec::SmallVec;

use crate::reserved;

pub const LARGEST_BUILTIN_ARITY: usize = 8;

const FIRST_BUILTIN: u32 = GoalProcedure::Goal(MOST_EXTRA_ARGUMENTS as u8).id().0 + 1;

/// The procedures whose first two arguments are a module and a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoalProcedure {
    /// Starts it without waiting for its modes. A third argument lists a mode, and then the open ends
    /// of streams that its answer must not bind.
    GoalNow,
    /// Waits for its modes, or for rest.
    WaitingGoal,
    /// Goes on with its search.
    RunningSearch,
    /// Goes on with the search of `solutions/3`.
    Solutions,
    /// Goes on with a step that has been paused for work that is done aside.
    Paused,
    /// Calls it, with this many more arguments.
    Goal(u8),
}

impl GoalProcedure {
    /// In the order of their numbers.
    pub fn all() -> impl Iterator<Item = GoalProcedure> {
        [
            GoalProcedure::GoalNow,
            GoalProcedure::WaitingGoal,
            GoalProcedure::RunningSearch,
            GoalProcedure::Solutions,
            GoalProcedure::Paused,
        ]
        .into_iter()
        .chain((0..=MOST_EXTRA_ARGUMENTS as u8).map(GoalProcedure::Goal))
    }

    #[inline]
    pub const fn id(self) -> ProcedureId {
        ProcedureId(match self {
            GoalProcedure::GoalNow => 0,
            GoalProcedure::WaitingGoal => 1,
            GoalProcedure::RunningSearch => 2,
            GoalProcedure::Solutions => 3,
            GoalProcedure::Paused => 4,
            GoalProcedure::Goal(extra) => 5 + extra as u32,
        })
    }

    pub fn is_run_by(self, process: Process) -> bool {
        process.header().procedure() == self.id()
    }
}

#[inline(always)]
pub fn builtin_procedure(id: BuiltinId) -> ProcedureId {
    ProcedureId(FIRST_BUILTIN + id.0)
}

/// The built-in that a procedure is. For any other procedure, it is a number that no built-in has.
#[inline(always)]
pub fn builtin_of(procedure: ProcedureId) -> BuiltinId {
    BuiltinId(procedure.0.wrapping_sub(FIRST_BUILTIN))
}

/// After its arguments, a waiting built-in's record has what it has yet to look at, the token of the
/// effect before it, and its own token. Each is `true` if there is none.
const WAITING_STATE_WORDS: usize = 3;

/// The state of a built-in that has not looked at its arguments, and has no turn to wait for.
pub const FRESH: [Term; WAITING_STATE_WORDS] = [Term::TRUE; WAITING_STATE_WORDS];

/// The record of a built-in that waits, for a process of this context.
#[inline]
pub fn builtin_process(
    heap: &mut Heap,
    context: Term,
    id: BuiltinId,
    arguments: &[Term],
    state: [Term; WAITING_STATE_WORDS],
    site: Site,
) -> Process {
    let context = if reserved::outlives_scope(id) { Term::ZERO } else { context };
    let values: SmallVec<[Term; 8]> = arguments.iter().copied().chain(state).collect();
    heap.process(
        ProcessHeader::new(builtin_procedure(id), values.len(), site),
        context,
        values.into_iter(),
    )
}

/// The token that a waiting built-in needs before it may look at its inputs.
pub fn awaited_turn(builtin: Process) -> Option<Variable> {
    let [_, after, _] = builtin.arguments().last_chunk::<WAITING_STATE_WORDS>()?;
    after.resolved().as_variable()
}
