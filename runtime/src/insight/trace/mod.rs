//! The events of a network, for `run --trace`.
//!
//! To the runtime each goal is a process. In a trace, a process goes on as the goal of its body
//! that has its own predicate, or else as the body's only goal. So a loop or a state machine is one.

mod naming;
mod recorder;

use std::sync::Arc;

use entail_lang::Span;

pub use recorder::Recording;

pub use crate::report::Standing;

/// A process, as it is at the moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Actor {
    /// From 1, in order of birth.
    pub number: u64,
    /// `name/arity`
    pub predicate: Arc<str>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Happening {
    Spawn {
        parent: Option<Actor>,
    },
    /// The span is the clause's head.
    Commit,
    /// It reads what `writer` has told.
    Read {
        writer: Actor,
        is_stream: bool,
    },
    Tell,
    Send,
    /// Of a built-in or a search.
    Call,
    Suspend,
    /// Without `by`, a timer, an input, a scope or the closing of a port has done it.
    Wake {
        by: Option<Actor>,
    },
    End,
    Fail,
    /// It is still waiting when the run ends. `holder` might have bound what it waits for.
    Left {
        standing: Standing,
        holder: Option<Actor>,
    },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    pub actor: Actor,
    pub happening: Happening,
    pub span: Option<Span>,
    /// The goal, the tell, or the name of the variable that is read.
    pub text: String,
    /// The variables that it waits for.
    pub awaited: String,
}

/// Where a run's events go.
pub trait Tracer: Send {
    /// Whether events need their text, which is most of their cost.
    fn wants_text(&self) -> bool;

    fn event(&mut self, event: Event);
}
