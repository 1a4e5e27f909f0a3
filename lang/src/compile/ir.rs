//! The core IR. It names values by registers, and knows nothing of the heap's layout.

use crate::arith::{Binary, Unary};
use crate::goal::{Comparison, TypeTest};
use crate::program::{BuiltinId, Callee, Lookup, Mode, PredicateId, Update};
use crate::{Atom, NodeId, Span, Tree, VarId};

/// A goal's arguments arrive in the first registers.
pub type Register = u16;

/// The registers from here up are the back end's, for its constants and scratch values.
pub const REGISTER_LIMIT: usize = 30_000;

/// The most arguments that a procedure takes.
pub const ARITY_LIMIT: usize = 1000;

/// `call/N` with more is compiled as a call of a term.
pub const MOST_EXTRA_ARGUMENTS: usize = 10;

/// Integers of this many bits fit a term's word, so they can be operands.
pub const SMALL_INT_BITS: u32 = 61;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Register(Register),
    Atom(Atom),
    Int(i64),
}

impl Operand {
    pub fn register(self) -> Option<Register> {
        if let Operand::Register(register) = self { Some(register) } else { None }
    }
}

/// How to make a term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    Variable,
    /// An integer that is too large for an operand.
    Int(i64),
    /// A number that grows with each one taken: a place in the line of searches that wait for rest.
    Ticket,
    /// A float, by its bits.
    Float(u64),
    Compound(Atom, Vec<Operand>),
    /// A copy of one of the unit's [`Template`]s, with these operands in its holes.
    Template(usize, Vec<Operand>),
}

/// A term that is too large to build step by step, or a constant that takes more than a word.
#[derive(Debug)]
pub struct Template<'t> {
    pub tree: &'t Tree,
    pub root: NodeId,
    /// The variables that are filled in. Any other is new in each copy.
    pub holes: Vec<VarId>,
}

/// Arithmetic in postfix order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression(pub Vec<Operation>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Push(Operand),
    Unary(Unary),
    Binary(Binary),
}

impl Expression {
    pub fn operands(&self) -> impl Iterator<Item = Operand> + '_ {
        self.0.iter().filter_map(|operation| match operation {
            Operation::Push(operand) => Some(*operand),
            _ => None,
        })
    }
}

/// The outermost part of a term that a head asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Atom(Atom),
    Int(i64),
    /// Its arguments are loaded into the registers from `first` up.
    Compound {
        name: Atom,
        arity: u16,
        first: Register,
    },
}

/// One conjunct of a head or guard. The store entails it, refutes it or leaves it undecided.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ask {
    Match(Register, Pattern),
    Equal(Operand, Operand),
    Differ(Operand, Operand),
    /// Entailed when the conjunction is refuted: a disequality with local variables.
    Not(Vec<Ask>),
    Compare(Comparison, Expression, Expression),
    /// `{Constraints}`, given as a term.
    Entails(Operand),
    /// The goal of a built-in that says itself how it is asked, as a finite-domain statement does.
    Declared(Operand),
    /// The standard order of terms.
    Order(Comparison, Operand, Operand),
    Type(TypeTest, Operand),
    Evaluate(Register, Expression),
    /// Puts what it finds in the register. The inputs that it has no use for are `[]`.
    LookUp(Lookup, [Operand; 3], Register),
    /// Always entailed.
    Build(Register, Build),
    /// Waits for `needs`, and then holds if the call has an answer. It binds only new variables.
    Call {
        callee: Callee,
        arguments: Vec<Operand>,
        needs: Vec<(Mode, Operand)>,
    },
    Fail,
}

/// What a body starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Predicate(PredicateId),
    /// A procedure of the same unit.
    Local(usize),
    /// `call/N` in a relation: the arguments are a module, the goal, and any further ones.
    Goal,
    /// A goal that a process gives as a term, which may need a search. The arguments are a module,
    /// the goal, `[]` for what it waits for, and its ticket.
    QueuedGoal,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub target: Target,
    pub arguments: Vec<Operand>,
    pub span: Span,
}

/// Where a result goes.
#[derive(Clone, Copy, Debug)]
pub enum Destination {
    Define(Register),
    Tell(Operand),
}

/// An effect's place in the text order of its body. A token is bound once an effect is done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Turn {
    /// The token to wait for.
    pub after: Option<Operand>,
    /// The register that receives this effect's token.
    pub then: Option<Register>,
}

/// A call of a built-in on a map or a vector.
#[derive(Clone, Debug)]
pub struct Access {
    pub id: BuiltinId,
    pub inputs: Vec<Operand>,
    pub destination: Destination,
    /// The one reference to the collection is here, as long as no early read has had to wait.
    pub is_sole_update: bool,
    pub is_early_read: bool,
    pub shortcut: Option<Shortcut>,
    pub span: Span,
}

/// What an [`Access`] can do without a call, if its inputs are there.
#[derive(Clone, Copy, Debug)]
pub enum Shortcut {
    LookUp(Lookup),
    Update(Update),
}

#[derive(Clone, Debug)]
pub enum Step {
    Build(Register, Build),
    Unify(Operand, Operand, Span),
    Evaluate(Destination, Expression, Span),
    /// Runs now if its inputs are there, and otherwise waits as a process of its own.
    Builtin(BuiltinId, Vec<Operand>, Turn, Span),
    Access(Access),
    Spawn(Call),
    /// Spawns at this priority or, if `lower`, that much below the current one.
    SpawnAt {
        call: Call,
        priority: Operand,
        lower: bool,
    },
    /// Starts the second call when the first, and all that it starts, have ended.
    Sequence([Call; 2]),
    /// Takes the call's first reduction before going on, so that its effects keep their place.
    ReduceNow(Call),
    /// Ends the body by becoming the call.
    Jump(Call),
    Fail(Span),
    Done,
}

/// One way to commit: a clause, or one alternative of the disjunctions in its guard.
#[derive(Clone, Debug)]
pub struct Row {
    /// The clause's head, or the branch's guard.
    pub span: Span,
    pub asks: Vec<(Ask, Span)>,
    /// How many of the first rows must be refuted before this one may commit.
    pub after_refuted: usize,
    /// An entailed row with a lower rank is preferred.
    pub preference_rank: u16,
    pub body: Vec<Step>,
}

/// An index into [`Procedure::decisions`].
pub type DecisionId = usize;

/// A node of the decision tree. The tree settles the common cases, and leaves the rest to
/// [`Decision::AskRows`], which defines the meaning.
#[derive(Clone, Debug)]
pub enum Decision {
    Commit(usize),
    /// Ask every row in turn, then commit, suspend or fail.
    AskRows,
    /// If the register holds a plain unbound variable, nothing can happen until that is bound.
    /// Otherwise as `AskRows`.
    Suspend(Register),
    Switch {
        subject: Register,
        cases: Vec<(Pattern, DecisionId)>,
        other: DecisionId,
        unbound: DecisionId,
    },
    /// The back end may take `undecided` whenever it cannot tell cheaply.
    Test {
        ask: Ask,
        entailed: DecisionId,
        refuted: DecisionId,
        undecided: DecisionId,
    },
}

/// The source construct that a procedure stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Predicate,
    /// A nested choice, or a part of a body that runs as a process of its own.
    Part(Span),
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub origin: Origin,
    pub arity: usize,
    /// For a part, the names of the variables that it captures, which are its first arguments.
    pub parameter_names: Vec<Atom>,
    pub register_count: usize,
    pub rows: Vec<Row>,
    /// The root is the first.
    pub decisions: Vec<Decision>,
}

impl Procedure {
    /// Whether it writes a stream without reading one, so that nothing ever makes it wait.
    pub fn only_produces(&self) -> bool {
        let reads = |(ask, _): &(Ask, Span)| matches!(ask, Ask::Match(_, Pattern::Compound { .. }));
        !self.rows.iter().any(|row| row.asks.iter().any(reads)) && self.writes_a_stream()
    }

    pub fn writes_a_stream(&self) -> bool {
        let writes = |pair: &[Step]| {
            matches!(pair, [Step::Build(_, Build::Compound(Atom::DOT, _)), Step::Unify(..)])
        };
        self.rows.iter().any(|row| row.body.windows(2).any(writes))
    }
}

/// A compiled process: its own procedure first, then those of its parts.
#[derive(Debug)]
pub struct Unit<'t> {
    pub procedures: Vec<Procedure>,
    pub templates: Vec<Template<'t>>,
}
