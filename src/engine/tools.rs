//! What tools need of an engine and of a query: the program's contents, other nodes, and a look inside.

use entail_lang::program::probes::Interest;
use entail_lang::{Sources, Span};
use entail_runtime::insight::derivation::{Bounds, Derivation};
use entail_runtime::insight::live::Inspector;
use entail_runtime::insight::ports::SearchTracer;
use entail_runtime::insight::profile::Profile;
use entail_runtime::insight::trace::Tracer;
use entail_runtime::{Activity, Growth, Known, Limit};

use super::query::Goal;
use super::{Answer, Engine, Outcome, Query};
use crate::{Diagnostic, Error};

impl Engine {
    /// The program's predicates and the libraries' exports. [`crate::builtin_help`] has the built-ins.
    pub fn known_predicates(&self) -> Vec<Known> {
        self.inner().known_predicates()
    }

    /// Gives `action` the texts that a [`Span`] points into. It must not use this engine.
    pub fn with_sources<T>(&self, action: impl FnOnce(&Sources) -> T) -> T {
        self.inner().with_sources(action)
    }

    /// A diagnostic of the host's own, which points at a place in this program.
    pub fn label(&self, diagnostic: Diagnostic, span: Span, label: &str) -> Diagnostic {
        Diagnostic::new(diagnostic.into_inner().label(span, label), self.inner())
    }

    /// A query that evaluates the program bottom-up, and prints its facts or those that match `goal`.
    /// `on_growth` is told how far that has come.
    pub fn facts_query(
        &self,
        goal: Option<&str>,
        on_growth: impl Fn(Growth) + Send + Sync + 'static,
    ) -> Result<Query, Error> {
        let compiled = self.inner().facts_query(goal).map_err(|errors| self.error(errors))?;
        let mut query = Query::new(self, Goal::Compiled(compiled));
        query.run.on_growth(Box::new(on_growth));
        Ok(query)
    }

    /// Whether a run has been refused files, input or the network since this was last asked.
    pub fn take_refusal(&self) -> bool {
        self.inner().side_effects().was_refused.take()
    }

    /// Connects to the NATS server now, and gives its address without any credential.
    pub fn connect(&self) -> Result<String, Error> {
        self.inner().connect().map_err(Error::new)
    }

    /// `name/arity` of each predicate that is declared `remote`.
    pub fn remote_predicates(&self) -> Vec<String> {
        let declared = self.inner().remote_predicates().into_iter();
        declared.map(|(_, name, arity)| entail_lang::write::indicator(name, arity)).collect()
    }

    /// Takes the calls of `main` out of [`Engine::directives`], for an engine that will only serve.
    pub fn forget_calls_of_main(&self) {
        self.inner().forget_calls_of_main();
    }

    /// Runs the goals that other nodes send for those predicates, and blocks until it no longer can.
    /// `on_ready` is called once it takes goals.
    pub fn serve(&self, on_ready: impl FnOnce() + Send + 'static) -> Result<(), Error> {
        let served = self.inner().serve(self.options(), Box::new(on_ready));
        served.map_err(|reason| Error::new(format!("cannot serve goals: {reason}")))
    }

    /// Where the time of all its runs so far has gone, if it was built with [`crate::Builder::profile`].
    pub fn profile(&self) -> Option<Profile> {
        self.inner().profile()
    }

    /// Writes out open files and the output, for a process that must end in the middle of a run.
    pub fn write_out(&self) {
        self.inner().write_out();
    }

    /// The report of a limit that the host has enforced, with the built-in that was running.
    pub fn report_limit(&self, limit: Limit, activity: Option<Activity>) -> Diagnostic {
        Diagnostic::new(self.inner().blame(limit.diagnostic(), activity), self.inner())
    }
}

impl Query {
    /// Whether the goal runs as a network of processes, and not as a search.
    pub fn is_network(&self) -> Result<bool, Error> {
        Ok(self.compile()?.is_some_and(|goal| self.engine.inner().is_network(&goal)))
    }

    /// Runs a network on one worker, and tells `tracer` of its every step.
    pub fn trace(mut self, tracer: impl Tracer + 'static) -> Query {
        self.run.trace(Box::new(tracer));
        self
    }

    /// Tells `tracer` of each port that the goals of a search pass. A network has none.
    pub fn trace_search(mut self, tracer: impl SearchTracer + 'static) -> Query {
        self.run.trace_search(Box::new(tracer));
        self
    }

    /// Shows the run on an inspector's page, in place of any earlier one.
    pub fn inspect(mut self, inspector: &Inspector) -> Query {
        self.run.inspect(inspector);
        self
    }

    /// Runs as [`Query::run`] does, with probes in the program, and gives what they have found too.
    /// The goal can have no values from [`Query::bind`].
    pub fn derive(
        self,
        interest: Interest,
        bounds: Bounds,
        mut on_answer: impl FnMut(Answer) -> bool,
    ) -> Result<(Outcome, Derivation), Error> {
        let (goal, engine) = (self.compile_unbound()?, self.engine.inner());
        let mut on_answer = |answer: &_| on_answer(Answer::new(answer));
        let (outcome, derivation) =
            self.run.derive(&goal, interest, bounds, &self.options, Some(&mut on_answer));
        Ok((Outcome::new(outcome, engine), derivation))
    }

    /// The goal's code, for the tools that give it no values.
    pub(crate) fn compile_unbound(&self) -> Result<entail_lang::program::Query, Error> {
        match self.run.bindings.first() {
            Some((name, _)) => Err(Error::new(format!(
                "`{name}` cannot be bound here: write its value in the goal"
            ))),
            None => self.compile()?.ok_or_else(|| Error::new("directives are not a goal")),
        }
    }
}
