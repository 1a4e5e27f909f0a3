//! Tab completes the name of a predicate.

use std::collections::BTreeSet;

use entail::Engine;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::help;

pub struct PredicateNames(BTreeSet<String>);

impl PredicateNames {
    pub fn of(engine: &Engine) -> PredicateNames {
        PredicateNames(help::entries(engine).into_iter().map(|entry| entry.name).collect())
    }
}

impl Completer for PredicateNames {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start =
            line[..cursor].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let prefix = &line[start..cursor];
        let names = self.0.iter().filter(|name| !prefix.is_empty() && name.starts_with(prefix));
        Ok((start, names.cloned().collect()))
    }
}

impl Hinter for PredicateNames {
    type Hint = String;
}

impl Highlighter for PredicateNames {}

impl Validator for PredicateNames {}

impl Helper for PredicateNames {}
