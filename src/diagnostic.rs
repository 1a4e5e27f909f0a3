//! Errors and warnings, with their places.

use std::fmt;

use entail_lang::{Sources, Span};
use entail_runtime::Engine;

/// An error or a warning about a program or a run. It displays with an excerpt of the source.
#[derive(Clone)]
pub struct Diagnostic {
    /// Boxed, so that results stay small.
    inner: Box<entail_lang::Diagnostic>,
    /// It has the sources that the labels point into.
    engine: Option<Engine>,
}

/// A position in a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The path of a file, the name of a text, or `<goal>`.
    pub source: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
}

impl Place {
    pub(crate) fn of(span: Span, sources: &Sources) -> Place {
        let file = sources.file(span.file);
        Place {
            source: file.name.clone(),
            line: file.line(span.start),
            column: file.column(span.start),
        }
    }
}

impl Diagnostic {
    pub(crate) fn new(inner: entail_lang::Diagnostic, engine: &Engine) -> Diagnostic {
        Diagnostic { inner: Box::new(inner), engine: Some(engine.clone()) }
    }

    /// An error of the host's own, to show in the same style.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic { inner: Box::new(entail_lang::Diagnostic::error(message)), engine: None }
    }

    /// A warning of the host's own.
    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { inner: Box::new(entail_lang::Diagnostic::warning(message)), engine: None }
    }

    /// The same, with advice on what to do.
    #[must_use]
    pub fn with_hint(self, hint: impl Into<String>) -> Diagnostic {
        Diagnostic { inner: Box::new(self.inner.hint(hint)), ..self }
    }

    /// The same, with more that is known.
    #[must_use]
    pub fn with_note(self, note: impl Into<String>) -> Diagnostic {
        Diagnostic { inner: Box::new(self.inner.note(note)), ..self }
    }

    pub(crate) fn into_inner(self) -> entail_lang::Diagnostic {
        *self.inner
    }

    /// Whether it is more than a warning.
    pub fn is_error(&self) -> bool {
        self.inner.is_error()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// What else is known.
    pub fn notes(&self) -> &[String] {
        &self.inner.notes
    }

    /// Advice on what to do.
    pub fn hint(&self) -> Option<&str> {
        self.inner.hint.as_deref()
    }

    /// The text that it is mainly about.
    pub fn span(&self) -> Option<Span> {
        Some(self.inner.labels.first()?.0)
    }

    /// The main place that it is about.
    pub fn place(&self) -> Option<Place> {
        let span = self.span()?;
        Some(self.with_sources(|sources| Place::of(span, sources)))
    }

    /// Every place that it is about, the main one first, each with what it says there.
    pub fn labels(&self) -> Vec<(Place, &str)> {
        let labels = self.inner.labels.iter();
        self.with_sources(|sources| {
            labels.map(|(span, text)| (Place::of(*span, sources), &text[..])).collect()
        })
    }

    /// The whole report, with a terminal's colours or without. No newline ends it.
    pub fn render(&self, colour: bool) -> String {
        self.with_sources(|sources| self.inner.render(sources, colour))
    }

    fn with_sources<T>(&self, action: impl FnOnce(&Sources) -> T) -> T {
        match &self.engine {
            Some(engine) => engine.with_sources(action),
            None => action(&Sources::default()),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
