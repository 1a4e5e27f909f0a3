//! What a loaded program is made of.

use std::path::PathBuf;
use std::sync::Arc;

use crate::clause::{Clause, Meta};
use crate::{Atom, Span};

/// A predicate of a [`Program`](super::Program). They are numbered from 0, and never renumbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PredicateId(pub u32);

/// A row of the runtime's table of built-ins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BuiltinId(pub u32);

/// What a goal calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Predicate(PredicateId),
    Builtin(BuiltinId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Has a guard, or is declared a process: heads are asked.
    Process,
    /// One unguarded clause that starts a network: its head is unified.
    Wiring,
    Relation,
}

/// What it means for a library's process to be left waiting when the network is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// It is stuck.
    #[default]
    Ordinary,
    /// `:- passive name/arity.` It only serves requests, so it is never stuck.
    Passive,
    /// `:- relay name/arity.` It passes streams on to its last argument, which counts as the
    /// stream of a port when all that it waits for does.
    Relay,
}

/// Where a predicate's clauses come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Written,
    /// `:- chr_constraint`: its clause starts the rules.
    Constraint,
    /// `:- bottom_up`: its clause reads the facts.
    Fixpoint,
    /// The loader has made it, and its name starts with `$`.
    Generated,
}

/// How much of an argument must be known before a process may start a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// `+`
    Bound,
    /// `++`
    Ground,
    /// `list`: a proper list, whose items may be unbound.
    Spine,
    /// `nth0` and `nth1`: a list, as far as the item whose index is the first argument. Like those
    /// that follow, only a library can declare it.
    Indexed { first: u8 },
    /// `match`: a list, as far as it takes to know which item the first argument unifies with.
    Matched,
    /// `items`: a proper list whose items are each bound, or known to a solver.
    Items,
    /// `pairs`: a proper list of `Key-Value` whose keys are ground.
    Pairs,
    /// `assoc`: an association list, apart from its values.
    Assoc,
    /// A question for a space: bound, with any comparisons in it ground. Only a built-in can have it.
    Question,
    /// `-`
    Output,
    /// `?`
    Any,
}

/// Which way the user's predicates run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunMode {
    /// Processes commit, and relations backtrack.
    #[default]
    Auto,
    /// Processes backtrack too.
    Search,
    /// Relations commit too.
    Commit,
}

#[derive(Clone, Debug)]
pub struct Predicate {
    pub module: Atom,
    pub name: Atom,
    pub arity: usize,
    pub kind: Kind,
    pub role: Role,
    pub origin: Origin,
    pub clauses: Arc<Vec<Clause>>,
    /// The alternatives that `:- mode` declares.
    pub modes: Vec<Vec<Mode>>,
    /// What a library's relation with no mode takes apart, by `:- inputs`. A process still starts it
    /// only at rest, and never while those may yet arrive.
    pub inputs: Vec<Vec<Mode>>,
    /// One for each argument, or none if it is not a meta-predicate.
    pub meta: Vec<Meta>,
    /// Whether a run may add and remove clauses. Such a predicate is always a relation.
    pub is_dynamic: bool,
    /// Whether a library declares with `:- nondet` that it may have several answers in its modes.
    pub is_nondeterministic: bool,
    /// The head of its first clause, or else its declaration.
    pub span: Span,
    pub in_library: bool,
}

/// A goal from the user, compiled as a predicate whose arguments are its named variables.
#[derive(Clone, Debug)]
pub struct Query {
    pub predicate: PredicateId,
    /// In order of first appearance, those that start with `_` included (but not `_` itself).
    pub variable_names: Vec<Atom>,
}

/// A directive's goal, which runs once the program is loaded.
#[derive(Clone, Debug)]
pub struct Startup {
    pub query: Query,
    pub span: Span,
}

/// What running a built-in does besides binding its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing, so a guard may use it.
    Pure,
    /// Writes, in text order with the other output of its body.
    Output,
    /// Sends, in text order with the other sends of its body.
    Send,
    /// Anything else.
    Other,
}

/// What the front end knows of a built-in.
#[derive(Clone, Debug)]
pub struct BuiltinInfo {
    pub name: Atom,
    pub arity: usize,
    /// The alternatives under which a process may call it. One that has a mode has one answer
    /// at most.
    pub modes: Vec<Vec<Mode>>,
    /// As [`Predicate::inputs`], for one that has no mode.
    pub inputs: Vec<Vec<Mode>>,
    /// One for each argument, or none if it is not a meta-predicate.
    pub meta: Vec<Meta>,
    pub effect: Effect,
    /// Whether it makes sense only among processes, as ports do. Such a built-in counts as a
    /// process when wiring is recognised.
    pub needs_network: bool,
    /// Whether it is a finite-domain constraint. A guard does not tell it, and as with a library's
    /// predicate, a program may assert one of its own with the same name.
    pub is_constraint: bool,
    /// Whether a call that waits is a constraint of the answer, and so is never stuck.
    pub is_coroutine: bool,
    /// Whether a guard can ask it of unbound arguments, and wait while it is undecided.
    pub is_ask: bool,
    /// Whether its name is free for a program to assert, and for a host to define. That holds for
    /// each that the first release lacked, since programs may be using the name.
    pub is_replaceable: bool,
    pub lookup: Option<Lookup>,
    pub handling: Handling,
    /// Whether all that it changes is its own search, so that a search may be dropped and begun again.
    pub is_repeatable: bool,
    /// Whether it looks no deeper into its arguments than its modes say, but to unify them.
    pub is_shallow: bool,
    /// Whether it sorts its last argument but one. If it does that in pieces, it sees for itself that the list is ground.
    pub is_sort: bool,
}

/// A built-in that only reads a map or a vector, and gives its last argument. A guard does it in
/// place, as one of the tests that pick a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Lookup {
    MapGet,
    MapGetOr,
    MapSize,
    VectorGet,
    VectorSize,
}

/// What a built-in does with maps or vectors. It takes one as its first argument, and gives one as its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handling {
    Unknown,
    /// Gives one that shares no node with any other.
    Makes,
    /// Takes one, and keeps none of its nodes.
    Reads,
    /// Takes one, and gives one that has some of its nodes.
    Changes(Option<Update>),
    /// Gives a stream instead, of which it keeps only the end.
    Feeds,
}

/// A change that a body makes by an instruction of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    MapPut,
    VectorSet,
}

/// What the runtime provides to every program.
#[derive(Clone, Debug, Default)]
pub struct Host {
    /// Indexed by [`BuiltinId`].
    pub builtins: Vec<BuiltinInfo>,
    /// Each library's file name and text.
    pub libraries: &'static [(&'static str, &'static str)],
    /// Whether a program may load files other than those that it is given.
    pub allows_files: bool,
    /// The texts that an editor has for some files, which are read in place of those on disk.
    pub open_texts: Vec<(PathBuf, Arc<str>)>,
    /// Whether the blocks between `begin_tests` and `end_tests` are loaded, and not skipped.
    pub loads_tests: bool,
    /// Where goals run while a program is loaded. Without one, its hooks are not called.
    pub sandbox: Option<super::Sandbox>,
}

impl Mode {
    pub fn is_input(self) -> bool {
        !matches!(self, Mode::Output | Mode::Any)
    }
}
