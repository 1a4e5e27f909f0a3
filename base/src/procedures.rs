//! How procedures are numbered: first those that run a goal given as a term, then the built-ins, and
//! then the program's predicates as they are first needed.

use entail_heap::{ProcedureId, Process};
use entail_lang::compile::MOST_EXTRA_ARGUMENTS;
use entail_lang::program::BuiltinId;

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
            GoalProcedure::Goal(extra) => 4 + extra as u32,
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
