//! Looks into a run, as `entail explore`, `tree`, `compare` and the flags `--trace`, `--inspect` and `--profile` do.
//!
//! - [`explore`] tries the schedules of a network, and lists the ways in which it can end.
//! - [`Query::trace`] tells a [`Tracer`] of each step of a network.
//! - [`Query::trace_search`] tells a [`SearchTracer`] of each port of a search.
//! - [`exclusions`] says for each predicate whether a commit can lose an answer.
//! - [`Query::derive`] gives the [`Derivation`] of a goal: its states, or the clauses that it chose.
//! - [`Query::inspect`] shows a run on the live page of an [`Inspector`].
//! - [`crate::Engine::profile`] says where the time has gone.
//!
//! ```
//! use entail::Engine;
//! use entail::insight::{Settings, explore};
//!
//! let program = "coin(X) :- true | X = heads.  coin(X) :- true | X = tails.";
//! let load = || Engine::builder().source("coin.ent", program).isolated().compile()?.checked_query("coin(X)");
//! let found = explore(load, &Settings::new(100_000), |_, _| {})?;
//! assert_eq!((found.findings.len(), found.gap), (2, None));
//! # Ok::<(), entail::Error>(())
//! ```

mod clauses;

pub use clauses::{Exclusion, Verdict, exclusions};
pub use entail_lang::program::probes::Interest;
pub use entail_lang::source::{FileId, SourceFile};
pub use entail_lang::{Sources, Span};
pub use entail_runtime::Growth;
pub use entail_runtime::insight::derivation::{Bounds, Choice, Derivation, Node, State, Step};
pub use entail_runtime::insight::explore::{Gap, Progress, Settings};
pub use entail_runtime::insight::live::Inspector;
pub use entail_runtime::insight::ports::{Passage, Port, SearchTracer};
pub use entail_runtime::insight::profile::{LineCost, PredicateCost, Profile, Work};
pub use entail_runtime::insight::trace::{Actor, Event, Happening, Standing, Tracer};
pub use entail_runtime::insight::{PAGE_STYLE, Replay};

use crate::{Answer, Diagnostic, Error, Query, Status};

/// The ways in which a goal can end.
#[non_exhaustive]
pub struct Exploration {
    /// In the order in which they were found.
    pub findings: Vec<Finding>,
    /// Why there may be others. Without one, there are none.
    pub gap: Option<Gap>,
    /// What it took.
    pub progress: Progress,
}

/// One of those ways.
#[non_exhaustive]
pub struct Finding {
    /// How the run ended.
    pub status: Status,
    /// Its answer, or after a deadlock the bindings so far.
    pub answer: Option<Answer>,
    /// Why it did not succeed.
    pub report: Option<Diagnostic>,
    /// `file:line` of that.
    pub place: Option<String>,
    /// What it wrote.
    pub output: String,
    /// What [`crate::Builder::replay`] repeats it by.
    pub replay: Replay,
}

/// Runs a goal under every schedule that could make a difference, as far as the budget allows.
///
/// `load` gives the goal, of an engine that is [`crate::Builder::isolated`]. It is called again whenever a
/// run has changed the program, and must then load that anew. `on_progress` also gets the number of findings.
pub fn explore<E: From<Error>>(
    mut load: impl FnMut() -> Result<Query, E>,
    settings: &Settings,
    mut on_progress: impl FnMut(Progress, usize),
) -> Result<Exploration, E> {
    let first = load()?;
    let (mut engine, options, mut first) =
        (first.engine.clone(), first.options.clone(), Some(first));
    let mut load = || {
        let query = first.take().map_or_else(&mut load, Ok)?;
        engine = query.engine.clone();
        Ok::<_, E>((engine.inner().instance(), query.compile_unbound()?))
    };
    let found =
        entail_runtime::insight::explore::explore(&mut load, &options, settings, &mut on_progress)?;
    let findings = found.findings.into_iter().map(|it| Finding {
        status: it.status,
        answer: it.answer.as_ref().map(Answer::new),
        report: it.report.map(|report| Diagnostic::new(report, engine.inner())),
        place: it.place,
        output: it.output,
        replay: it.replay,
    });
    Ok(Exploration { findings: findings.collect(), gap: found.gap, progress: found.progress })
}
