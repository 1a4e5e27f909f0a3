//! What the `entail` command's own tools need beyond the API. Any release may change it.

use entail_lang::program::Query as Compiled;
use entail_runtime::insight::Replay;
use entail_runtime::insight::trace::Tracer;
pub use entail_runtime::{Known, builtin_help, messages};
use entail_runtime::{OnGrowth, Options};

use crate::query::Goal;
use crate::{Builder, Console, Diagnostic, Engine, Error, Query};

/// Captures the program's output, and refuses it files, standard input and the network.
pub fn isolate(mut builder: Builder) -> Builder {
    builder.setup.permissions.is_isolated = true;
    builder.console(Console::capturing())
}

/// All that is wrong or suspect in a program, in the order of its text.
pub fn check(builder: Builder) -> Vec<Diagnostic> {
    let engine = match builder.read() {
        Ok(engine) => engine,
        Err(error) => return error.diagnostics,
    };
    let lints = engine.inner().lint().into_iter().map(|lint| diagnostic(&engine, lint));
    let mut found = Vec::from_iter(engine.warnings().iter().cloned().chain(lints));
    found.sort_by_cached_key(|it| it.place().map(|place| (place.source, place.line)));
    found
}

pub fn replay(mut builder: Builder, token: Replay) -> Builder {
    match token {
        Replay::Seed(seed) => builder.options.seed = Some(seed),
        Replay::Choices(departures) => builder.options.script = Some(departures),
    }
    builder
}

pub fn trace(mut query: Query, tracer: Box<dyn Tracer>) -> Query {
    query.run.trace(tracer);
    query
}

/// The query of `entail facts`, which reports its progress.
pub fn facts_query(
    engine: &Engine,
    goal: Option<&str>,
    on_growth: OnGrowth,
) -> Result<Query, Error> {
    let compiled = engine.inner().facts_query(goal).map_err(|errors| engine.error(errors))?;
    let mut query = Query::new(engine, Goal::Compiled(compiled));
    query.run.on_growth(on_growth);
    Ok(query)
}

/// Connects to the engine's server, and gives its address.
pub fn connect(engine: &Engine) -> Result<String, Error> {
    engine.inner().connect().map_err(Error::new)
}

/// The program's predicates and the libraries' exports, but not the built-ins.
pub fn known_predicates(engine: &Engine) -> Vec<Known> {
    engine.inner().known_predicates()
}

pub fn runtime(engine: &Engine) -> (&entail_runtime::Engine, &Options) {
    (engine.inner(), engine.options())
}

pub fn compiled(query: &Query) -> Result<Compiled, Error> {
    query.compile()?.ok_or_else(|| Error::new("directives are not a goal"))
}

pub fn error(diagnostic: Diagnostic) -> Error {
    Error::of(vec![diagnostic])
}

pub fn diagnostic(engine: &Engine, diagnostic: entail_lang::Diagnostic) -> Diagnostic {
    Diagnostic::new(diagnostic, engine.inner())
}
