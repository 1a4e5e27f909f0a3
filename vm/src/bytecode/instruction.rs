//! The instruction set. Every operand is a register: constants live in the upper registers.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use entail_base::procedures::GoalProcedure;
use entail_heap::{Constant, Frozen, Functor, ProcedureId, ProcessHeader, Reusable, Site};
use entail_lang::arith::{Binary, Unary};
use entail_lang::compile::{Destination, Expression, Operand, Register};
use entail_lang::goal::{Comparison, TypeTest};
use entail_lang::program::{BuiltinId, Callee, Lookup, Mode, Update};
use rustc_hash::FxHashMap;

/// A place in the code: a label's number while assembling, and then a distance in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub(super) i32);

/// Where a test goes when it does not hold. When it holds, it goes on to the next instruction.
#[derive(Clone, Copy, Debug)]
pub struct Exits {
    pub refuted: Label,
    pub undecided: Label,
}

#[derive(Clone, Copy, Debug)]
pub struct Arithmetic {
    pub result: Register,
    pub left: Register,
    pub right: Register,
    /// Taken when an operand is not a number, or the function has no value.
    pub slow: Label,
}

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub left: Register,
    pub right: Register,
    pub exits: Exits,
}

#[derive(Debug)]
pub struct BuiltinCall {
    pub id: BuiltinId,
    pub arguments: Box<[Register]>,
    /// The token to wait for, and the register that receives this call's.
    pub after: Option<Register>,
    pub then: Option<Register>,
    pub site: Site,
    /// What it revokes if it has to wait, since the body goes on as if it were done.
    pub early_read: Option<Licence>,
}

/// Says that the assumptions of [`entail_lang::compile::Ownership`] still hold in an engine. It is revoked
/// before a second reference is passed on, so whoever receives that sees it.
#[derive(Clone, Debug, Default)]
pub struct Licence {
    is_revoked: Arc<AtomicBool>,
}

impl Licence {
    #[inline(always)]
    pub fn holds(&self) -> bool {
        !self.is_revoked.load(Relaxed)
    }

    pub fn revoke(&self) {
        self.is_revoked.store(true, Relaxed);
    }
}

/// Changes a map or a vector.
#[derive(Debug)]
pub struct Change {
    pub update: Update,
    pub inputs: [Register; 3],
    pub result: Register,
    /// It has one if it has the only reference.
    pub licence: Option<Licence>,
}

impl Change {
    /// What it may overwrite, of all that its store lets be.
    #[inline(always)]
    pub fn reusable(&self, of_store: Reusable) -> Reusable {
        if self.licence.as_ref().is_some_and(Licence::holds) { of_store } else { Reusable::NOTHING }
    }
}

/// A call of a relation or a built-in in a guard, and what it waits for.
#[derive(Debug)]
pub struct GuardCall {
    pub callee: Callee,
    pub arguments: Vec<Operand>,
    pub needs: Vec<(Mode, Operand)>,
}

#[derive(Debug)]
pub struct Evaluation {
    pub destination: Destination,
    pub expression: Expression,
    pub site: Site,
}

#[derive(Debug)]
pub struct SlowComparison {
    pub comparison: Comparison,
    pub left: Expression,
    pub right: Expression,
    /// Whether it is a constraint if it has unbound variables.
    pub may_tell: bool,
    pub site: Site,
}

#[derive(Debug)]
pub struct InlineBuiltin {
    pub id: BuiltinId,
    pub arguments: Box<[Register]>,
    pub site: Site,
    /// Its errors are then blamed on the user's call of the library.
    pub in_library: bool,
}

/// An argument of a compound term that is being unified.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    /// Receives the argument, or a new variable if the term is being made.
    New(Register),
    Known(Register),
}

#[derive(Debug)]
#[repr(u8)]
pub enum Instruction {
    // Computing.
    Goto(Label),
    /// Only profiled code has these. See `entail_base::profile`.
    Mark {
        number: u32,
        is_own: bool,
    },
    Load(Register, Constant),
    NewVariable(Register),
    NewTicket(Register),
    NewFloat(Register, f64),
    NewInteger(Register, i64),
    NewCons {
        result: Register,
        head: Register,
        tail: Register,
    },
    NewStructure {
        result: Register,
        functor: Functor,
        arguments: Box<[Register]>,
    },
    Thaw {
        result: Register,
        template: Arc<Frozen>,
        fillings: Box<[Register]>,
    },
    Add(Arithmetic),
    Subtract(Arithmetic),
    Multiply(Arithmetic),
    Quotient(Arithmetic),
    Mod(Arithmetic),
    Binary(Binary, Arithmetic),
    /// Uses only the left operand. Without a function, it checks that this is a number.
    Unary(Option<Unary>, Arithmetic),

    // Testing. None of these binds anything.
    Less(Pair),
    LessOrEqual(Pair),
    Equal(Pair),
    NotEqual(Pair),
    /// Holds if the terms are identical, or with `false` if they can never be.
    Identical(bool, Pair),
    /// Puts what a map or a vector has in `result`.
    LookUp {
        lookup: Lookup,
        inputs: [Register; 3],
        result: Register,
        exits: Exits,
    },
    HasType(TypeTest, Register, Exits),
    MatchAtomic {
        subject: Register,
        constant: Constant,
        exits: Exits,
    },
    /// Loads the head into `first`, and the tail into the next register.
    MatchCons {
        subject: Register,
        first: Register,
        exits: Exits,
        /// It has one if it is the only reader of its subject, and so may let go of that.
        licence: Option<Licence>,
    },
    MatchStructure {
        subject: Register,
        first: Register,
        functor: Functor,
        exits: Exits,
    },
    /// Jumps by [`Term::index_key`].
    Switch {
        subject: Register,
        exits: Exits,
        cases: Box<FxHashMap<u64, Label>>,
    },
    /// A `Switch` with few cases, of which that of a list cell stands apart.
    Select {
        subject: Register,
        cons: Label,
        exits: Exits,
        others: Box<[(u64, Label); super::MOST_CASES_TRIED_IN_TURN]>,
    },

    // Processes.
    AskRows,
    /// Leaves an error, like a wait, to the rows.
    AskCall(Box<GuardCall>, Exits),
    /// Suspends on a register's variable and goes on, or asks the rows if that is bound.
    Suspend {
        subject: Register,
        arity: u16,
    },
    Tell {
        left: Register,
        right: Register,
        site: Site,
    },
    /// Makes a list cell whose tail is a new variable, and tells that `target` is that cell.
    TellCons {
        target: Register,
        head: Register,
        tail: Register,
        cell: Register,
        site: Site,
    },
    /// Does an `is` by the built-in, which can wait and can raise an error.
    Evaluate(Box<Evaluation>),
    Builtin(Box<BuiltinCall>),
    /// Goes to the label, and the built-in, unless that would simply succeed.
    Change(Box<Change>, Label),
    /// The whole code of a built-in that has had to wait.
    ResumeBuiltin(BuiltinId),
    /// The whole code of a process that is a goal given as a term.
    StartGoal(GoalProcedure),
    Spawn {
        header: ProcessHeader,
        arguments: Box<[Register]>,
    },
    SpawnAt {
        lower: bool,
        priority: Register,
        header: ProcessHeader,
        arguments: Box<[Register]>,
    },
    /// The two sides of `&`.
    Sequence(Box<[(ProcessHeader, Box<[Register]>); 2]>),
    ReduceNow {
        live_registers: Register,
        header: ProcessHeader,
        arguments: Box<[Register]>,
    },
    /// Makes each move, to the first register from the second, and becomes another goal.
    Jump {
        header: ProcessHeader,
        moves: Box<[(Register, Register)]>,
    },
    /// A `Jump` to the start of its own procedure, with the first `count` of the moves.
    Repeat {
        count: u8,
        start: Label,
        header: ProcessHeader,
        moves: [(Register, Register); REPEAT_MOVES],
    },
    Fail(Site),
    Done,

    // Relations. They also use `Evaluate`, which then never waits.
    Unify(Register, Register),
    GetCons {
        subject: Register,
        parts: [Part; 2],
    },
    GetStructure {
        subject: Register,
        functor: Functor,
        parts: Box<[Part]>,
    },
    /// Compares by the general evaluator, and goes to the label if that is false.
    Compare(Box<SlowComparison>, Label),
    RunBuiltin(Box<InlineBuiltin>),
    /// Makes a frame of these registers, which returns to the instruction after the next.
    Save(Box<[Register]>),
    Execute {
        header: ProcessHeader,
        moves: Box<[(Register, Register)]>,
    },
    /// An `Execute` of its own procedure, with the first `count` of the moves.
    Recur {
        count: u8,
        start: Label,
        header: ProcessHeader,
        moves: [(Register, Register); REPEAT_MOVES],
    },
    /// Takes a frame back into its registers. The site is that of the call.
    Resume(Box<[Register]>, Site),
    Proceed,
    Backtrack,
    /// Runs the coroutines that have been woken, keeping these registers.
    Checkpoint(Box<[Register]>),
    Level(Register),
    /// A checkpoint, and then a cut to the level in the register.
    Cut(Register, Box<[Register]>),
    Soften(Register),
    /// Makes a choice point that saves `live`.
    Try {
        then: Label,
        alternative: Label,
        live: Box<[Register]>,
    },
    /// Restores the choice point, and makes the next instruction its alternative.
    Retry {
        then: Label,
        live: Box<[Register]>,
    },
    /// Restores the choice point, and removes it.
    Trust {
        then: Label,
        live: Box<[Register]>,
    },
    /// Takes a frame that names its own registers, and the instruction to go on at.
    Retake,
    /// The whole code of `call/N` with this many extra arguments, of a predicate whose clauses are
    /// kept as terms, and of a process that a relation calls.
    CallTerm(u8),
    CallStored(ProcedureId),
    StartProcess(ProcessHeader),
    /// The alternative of a scan of stored clauses.
    NextClause,
    /// Where the goal of a search succeeds, and where it fails.
    Answer,
    Exhausted,
}

pub const REPEAT_MOVES: usize = 4;

const _: () = assert!(size_of::<Instruction>() == 32);

impl Instruction {
    pub(super) fn labels_mut(&mut self) -> Vec<&mut Label> {
        use Instruction::*;
        match self {
            Goto(label)
            | Repeat { start: label, .. }
            | Recur { start: label, .. }
            | Compare(_, label)
            | Change(_, label)
            | Retry { then: label, .. }
            | Trust { then: label, .. } => vec![label],
            Try { then, alternative, .. } => vec![then, alternative],
            Add(operands)
            | Subtract(operands)
            | Multiply(operands)
            | Quotient(operands)
            | Mod(operands)
            | Binary(_, operands)
            | Unary(_, operands) => {
                vec![&mut operands.slow]
            }
            Less(Pair { exits, .. })
            | LessOrEqual(Pair { exits, .. })
            | Equal(Pair { exits, .. })
            | NotEqual(Pair { exits, .. })
            | Identical(_, Pair { exits, .. })
            | HasType(_, _, exits)
            | AskCall(_, exits)
            | LookUp { exits, .. }
            | MatchAtomic { exits, .. }
            | MatchCons { exits, .. }
            | MatchStructure { exits, .. } => vec![&mut exits.refuted, &mut exits.undecided],
            Switch { exits, cases, .. } => {
                cases.values_mut().chain([&mut exits.refuted, &mut exits.undecided]).collect()
            }
            Select { cons, exits, others, .. } => others
                .iter_mut()
                .map(|case| &mut case.1)
                .chain([cons, &mut exits.refuted, &mut exits.undecided])
                .collect(),
            _ => vec![],
        }
    }
}
