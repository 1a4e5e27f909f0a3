//! The one error type.

use std::fmt;

use crate::{Diagnostic, Status};

/// Why a program could not be loaded, a run did not succeed, or a term could not be converted.
///
/// ```
/// let builder = entail::Engine::builder().source("bad.ent", "a.\nb :- c(.");
/// let error = builder.load_blocking().unwrap_err();
/// let place = error.diagnostics()[0].place().unwrap();
/// assert_eq!((place.source.as_str(), place.line), ("bad.ent", 2));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) status: Status,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error::of(vec![Diagnostic::error(message)])
    }

    pub(crate) fn of(diagnostics: Vec<Diagnostic>) -> Error {
        Error { status: Status::Error, diagnostics }
    }

    /// How the run ended. It is [`Status::Error`] for all that is not the end of a run.
    pub fn status(&self) -> Status {
        self.status
    }

    /// At least one error, and any warnings, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::of(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.diagnostics.iter().filter(|it| it.is_error());
        formatter.write_str(&Vec::from_iter(errors.map(Diagnostic::to_string)).join("\n"))
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        Error::new(message.to_string())
    }
}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        Error::new(message.to_string())
    }
}
