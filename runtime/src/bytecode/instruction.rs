//! The instruction set. Every operand is a register: constants live in the upper registers.

use entail_lang::arith::{Binary, Unary};
use entail_lang::compile::{Destination, Expression, Register};
use entail_lang::program::BuiltinId;
use entail_lang::program::goal::TypeTest;
use rustc_hash::FxHashMap;

use crate::term::{Frozen, Functor, ProcessHeader, Site, Term};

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
}

#[derive(Debug)]
pub struct Evaluation {
    pub destination: Destination,
    pub expression: Expression,
    pub site: Site,
}

#[derive(Debug)]
#[repr(u8)]
pub enum Instruction {
    // Computing.
    Goto(Label),
    Load(Register, Term),
    NewVariable(Register),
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
        template: std::sync::Arc<Frozen>,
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
    HasType(TypeTest, Register, Exits),
    MatchAtomic {
        subject: Register,
        constant: Term,
        exits: Exits,
    },
    /// Loads the head into `first`, and the tail into the next register.
    MatchCons {
        subject: Register,
        first: Register,
        exits: Exits,
    },
    MatchStructure {
        subject: Register,
        first: Register,
        functor: Functor,
        exits: Exits,
    },
    /// Jumps by [`switch_key`].
    Switch {
        subject: Register,
        exits: Exits,
        cases: Box<FxHashMap<u64, Label>>,
    },

    // Processes.
    AskRows,
    /// Suspends on a register's variable and goes on, or asks the rows if that is bound.
    Suspend(Register),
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
    /// The whole code of a built-in that has had to wait.
    ResumeBuiltin(BuiltinId),
    /// The whole code of a procedure that runs a goal given as a term.
    CallGoal,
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
}

pub const REPEAT_MOVES: usize = 4;

const _: () = assert!(size_of::<Instruction>() == 32);

/// What a [`Instruction::Switch`] looks up for a term that is not a variable.
#[inline]
pub fn switch_key(term: Term) -> u64 {
    match term.as_structure() {
        Some((functor, _)) => functor.bits(),
        None if term.is_compound() => CONS_KEY,
        None => term.bits(),
    }
}

/// No term and no functor has these bits.
pub const CONS_KEY: u64 = crate::term::layout::UNBOUND;

impl Instruction {
    pub(super) fn labels_mut(&mut self) -> Vec<&mut Label> {
        use Instruction::*;
        match self {
            Goto(label) | Repeat { start: label, .. } => vec![label],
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
            | MatchAtomic { exits, .. }
            | MatchCons { exits, .. }
            | MatchStructure { exits, .. } => vec![&mut exits.refuted, &mut exits.undecided],
            Switch { exits, cases, .. } => {
                cases.values_mut().chain([&mut exits.refuted, &mut exits.undecided]).collect()
            }
            _ => vec![],
        }
    }
}
