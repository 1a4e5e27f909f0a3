//! Why a process could not go on.

use entail_base::error::Error;
use entail_heap::{Process, Roots, Site, Term};

#[derive(Roots)]
pub struct Fault {
    /// The goal that was being reduced.
    pub goal: Process,
    /// For a built-in that ran in place, the goal whose body has it.
    pub caller: Option<Process>,
    /// Where in its body the fault arose, or where it was called.
    pub site: Site,
    pub cause: Cause,
}

#[derive(Roots)]
pub enum Cause {
    /// Every clause is refuted.
    NoClause,
    /// The store refused to make two terms equal.
    Clash(Term, Term),
    /// The goal is a built-in that does not hold, or its body says `fail`.
    Failed,
    Error(Error),
}
