//! A goal that is about to run, and how it ends.

use std::time::Duration;

use entail_lang::program::Query as Compiled;
use entail_runtime::{OnAnswer, Options, Run};
use futures::TryStreamExt;

use crate::{
    Answer, Answers, Diagnostic, Engine, Error, Interrupter, Network, Statistics, Status, Term,
};

/// One run of a goal.
///
/// ```
/// use entail::Engine;
/// use futures::TryStreamExt;
///
/// # futures::executor::block_on(async {
/// let engine = Engine::builder().load().await?;
/// let query = engine.query("X in 1..Most, X mod 2 #= 0, label([X])").bind("Most", 7);
/// let evens = query.answers().and_then(async |answer| answer.get::<u8>("X"));
/// assert_eq!(evens.try_collect::<Vec<_>>().await?, [2, 4, 6]);
/// # Ok::<(), entail::Error>(()) }).unwrap();
/// ```
#[must_use]
pub struct Query {
    pub(crate) engine: Engine,
    pub(super) goal: Goal,
    pub(super) run: Run,
    pub(crate) options: Options,
}

#[derive(Clone)]
pub(crate) enum Goal {
    Text(String),
    Compiled(Compiled),
    Directives,
}

/// How a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Which way it ended.
    pub status: Status,
    /// Why it did not succeed. A search that simply has no answer has no report.
    pub reports: Vec<Diagnostic>,
    /// What it took.
    pub statistics: Statistics,
}

impl Outcome {
    pub(super) fn new(
        outcome: entail_runtime::Outcome,
        engine: &entail_runtime::Engine,
    ) -> Outcome {
        let entail_runtime::Outcome { status, report, statistics } = outcome;
        let reports = Vec::from_iter(report.map(|report| Diagnostic::new(report, engine)));
        Outcome { status, reports, statistics }
    }

    /// Whether it was [`Query::max_steps`] that ended the run.
    pub fn is_out_of_steps(&self) -> bool {
        self.status == Status::Limit
            && self.reports.iter().any(|it| it.message() == Options::OUT_OF_STEPS)
    }

    /// An error unless it is a success, or `halt(0)`.
    pub fn into_result(mut self) -> Result<(), Error> {
        let message = match self.status {
            Status::Success | Status::Halted(0) => return Ok(()),
            Status::Halted(code) => format!("the program halted with status {code}"),
            other => format!("the run ended in {}", other.name()),
        };
        if self.reports.is_empty() {
            self.reports.push(Diagnostic::error(message));
        }
        Err(Error { status: self.status, diagnostics: self.reports })
    }
}

impl From<Error> for Box<Outcome> {
    fn from(error: Error) -> Box<Outcome> {
        Box::new(error.into())
    }
}

impl From<Error> for Outcome {
    fn from(error: Error) -> Outcome {
        Outcome {
            status: error.status,
            reports: error.diagnostics,
            statistics: Statistics::default(),
        }
    }
}

impl Query {
    pub(crate) fn new(engine: &Engine, goal: Goal) -> Query {
        let mut run = engine.inner().new_run();
        run.wants_values = true;
        Query { engine: engine.clone(), goal, run, options: engine.options().clone() }
    }

    /// Gives a variable of the goal a value. That is data: it is never read as source text.
    pub fn bind(mut self, variable: impl Into<String>, value: impl Into<Term>) -> Query {
        self.run.bindings.push((variable.into(), value.into()));
        self
    }

    /// Leaves [`Answer::term`] and [`Answer::get`] with nothing, which saves copying the values.
    pub fn text_only(mut self) -> Query {
        self.run.wants_values = false;
        self
    }

    /// How long this run may last, in place of the engine's limit.
    pub fn timeout(mut self, limit: Duration) -> Query {
        self.options.timeout = Some(limit);
        self
    }

    /// How many reductions and inferences this run may take. Its time is then virtual, so it ends at
    /// the same point on any machine.
    pub fn max_steps(mut self, limit: u64) -> Query {
        self.options.max_steps = Some(limit);
        self
    }

    /// Another run of the same goal, with the same values and limits.
    pub fn again(&self) -> Query {
        let mut query =
            Query { options: self.options.clone(), ..Query::new(&self.engine, self.goal.clone()) };
        (query.run.bindings, query.run.wants_values) =
            (self.run.bindings.clone(), self.run.wants_values);
        query
    }

    /// What stops this run from another thread, with [`Status::Interrupted`].
    pub fn interrupter(&self) -> Interrupter {
        self.run.interrupter()
    }

    /// Its answers. The first is sought at once, and each other when it is asked for.
    pub fn answers(self) -> Answers {
        Answers::of(self)
    }

    /// Its first answer, if it has one.
    pub async fn first(self) -> Result<Option<Answer>, Error> {
        self.answers().try_next().await
    }

    /// Starts the goal as a network that the host talks to while it runs.
    pub async fn start(self) -> Result<Network, Error> {
        Network::start(self).await
    }

    /// Runs on the caller's thread, for as long as `on_answer` returns that it wants another.
    /// After a deadlock, that is given the bindings so far.
    pub fn run(self, mut on_answer: impl FnMut(Answer) -> bool) -> Outcome {
        self.run_with(Some(&mut |answer| on_answer(Answer::new(answer))))
    }

    /// Runs on the caller's thread to the first answer, for its effects alone.
    pub fn run_quietly(self) -> Outcome {
        self.run_with(None)
    }

    /// The goal's code, unless it is the directives.
    pub(crate) fn compile(&self) -> Result<Option<Compiled>, Error> {
        let compiled = match &self.goal {
            Goal::Text(text) => self.engine.compile_once(text, self.run.commands.is_some())?,
            Goal::Compiled(compiled) => compiled.clone(),
            Goal::Directives => return Ok(None),
        };
        let is_known =
            |name: &str| compiled.variable_names.iter().any(|known| known.as_str() == name);
        match self.run.bindings.iter().find(|(name, _)| !is_known(name)) {
            Some((name, _)) => Err(Error::new(format!("the goal has no variable `{name}`"))),
            None => Ok(Some(compiled)),
        }
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self.goal, Goal::Text(_))
    }

    fn run_with(self, on_answer: Option<OnAnswer<'_>>) -> Outcome {
        let (options, engine) = (&self.options, self.engine.inner());
        let outcome = match self.compile() {
            Ok(Some(compiled)) => Some(self.run.run(&compiled, options, on_answer)),
            Ok(None) => self.run.start_up(options),
            Err(error) => return error.into(),
        };
        let success = || Outcome {
            status: Status::Success,
            reports: Vec::new(),
            statistics: Statistics::default(),
        };
        outcome.map_or_else(success, |outcome| Outcome::new(outcome, engine))
    }
}
