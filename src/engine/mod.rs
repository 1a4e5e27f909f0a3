//! A loaded program, and its queries. Each of these types leads to the next, and back to its engine.

mod answers;
mod builder;
mod network;
mod query;
mod stores;
mod tools;

pub use answers::{Answer, Answers};
pub use builder::{Builder, Modes};
pub use network::{Input, Network, Output};
pub use query::{Outcome, Query};
pub use stores::StoreInfo;

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use entail_lang::program::Query as Compiled;
use entail_runtime::Options;

use crate::{Console, Diagnostic, Error};
pub(crate) use query::Goal;

/// A loaded program. Clones are the same engine, and its runs may overlap. They share its
/// dynamic predicates and flags, and nothing with any other engine.
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

struct Shared {
    inner: entail_runtime::Engine,
    options: Options,
    warnings: Vec<Diagnostic>,
    /// A goal's code lasts as long as the engine, so each is compiled once.
    goals: Mutex<HashMap<(String, bool), Compiled>>,
}

impl Engine {
    /// The most threads that one network runs on.
    pub const MOST_WORKERS: usize = 1024;

    /// An empty program, with no access to files or the network.
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(crate) fn new(
        inner: entail_runtime::Engine,
        options: Options,
        warnings: Vec<Diagnostic>,
    ) -> Engine {
        Engine(Arc::new(Shared { inner, options, warnings, goals: Mutex::default() }))
    }

    /// What loading found that did not stop it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// A goal, which is read when it is run. The engine keeps the code of each distinct goal, so
    /// pass data with [`Query::bind`], and not in the text.
    pub fn query(&self, goal: impl Into<String>) -> Query {
        Query::new(self, Goal::Text(goal.into()))
    }

    /// Reads and checks a goal now, on the caller's thread, under the present operators and flags.
    pub fn checked_query(&self, goal: &str) -> Result<Query, Error> {
        Ok(Query::new(self, Goal::Compiled(self.compile(goal, false)?)))
    }

    /// The goal `main`, or `None` if the program's directives take its place.
    pub fn main_query(&self) -> Result<Option<Query>, Error> {
        let main = self.0.inner.main_query().map_err(|errors| self.error(errors))?;
        Ok(main.map(|main| Query::new(self, Goal::Compiled(main))))
    }

    /// The program's directives and `initialization/1` goals, for after [`Builder::compile`].
    pub fn directives(&self) -> Query {
        Query::new(self, Goal::Directives)
    }

    /// The files that were read, included and imported ones too.
    pub fn loaded_files(&self) -> Vec<PathBuf> {
        self.0.inner.loaded_files()
    }

    /// Where the program's output goes.
    pub fn console(&self) -> &Console {
        self.0.inner.console()
    }

    pub(crate) fn inner(&self) -> &entail_runtime::Engine {
        &self.0.inner
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(crate) fn compile_once(&self, goal: &str, as_network: bool) -> Result<Compiled, Error> {
        let mut goals = self.0.goals.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (goal.to_string(), as_network);
        if let Some(known) = goals.get(&key) {
            return Ok(known.clone());
        }
        Ok(goals.entry(key).or_insert(self.compile(goal, as_network)?).clone())
    }

    fn compile(&self, goal: &str, as_network: bool) -> Result<Compiled, Error> {
        self.0.inner.query(goal, as_network).map_err(|errors| self.error(errors))
    }

    pub(crate) fn error(&self, errors: Vec<entail_lang::Diagnostic>) -> Error {
        Error::of(errors.into_iter().map(|error| Diagnostic::new(error, &self.0.inner)).collect())
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Engine").finish_non_exhaustive()
    }
}
