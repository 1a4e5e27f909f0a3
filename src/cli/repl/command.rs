//! What the REPL does itself, rather than run as a query.

use std::path::PathBuf;

use entail::Engine;
use entail::{Term, syntax};

use super::debugger::SpyPoint;

/// Tried in turn on a name that is not a file.
const EXTENSIONS: [&str; 3] = ["ent", "pl", "kl1"];

const HELP_USAGE: &str = "expected a name, as in `help(append).` or `help(append/3).`";
const SPY_USAGE: &str = "expected a name, as in `spy(path).` or `spy(path/3).`";
const CONSULT_USAGE: &str = "expected a file, as in `[family].` or `consult('old/family.pl').`";

pub enum Command {
    /// A `;` after a query that has no answers left.
    NextAnswer,
    Reload,
    Consult(Vec<PathBuf>),
    Overview,
    Trace(bool),
    /// `trace, Goal.`
    TraceOnce(String),
    Spy(Vec<SpyPoint>),
    NoSpy(Vec<SpyPoint>),
    /// Removes every spy point, and ends tracing if it says so.
    NoSpyAll(bool),
    /// A command with the wrong kind of argument, and how it is written.
    Misused(&'static str),
    Help {
        name: String,
        arity: Option<usize>,
    },
}

impl Command {
    /// A predicate that the program defines hides the command of that name.
    pub fn recognise(text: &str, engine: &Engine) -> Option<Command> {
        if text.trim() == ";" {
            return Some(Command::NextAnswer);
        }
        let is_hidden = |name: &str, arity| {
            let known = engine.known_predicates();
            known
                .iter()
                .any(|known| known.library.is_none() && known.name == name && known.arity == arity)
        };
        if let Some(goal) =
            text.strip_prefix("trace").and_then(|it| it.trim_start().strip_prefix(','))
        {
            return (!is_hidden("trace", 0)).then(|| Command::TraceOnce(goal.into()));
        }
        let term = syntax::read_term(text)?;
        let (name, arguments) = match &term {
            Term::Atom(name) => (name.as_str(), &[][..]),
            Term::Compound(name, arguments) => (name.as_str(), &arguments[..]),
            Term::List(files) if !files.is_empty() => return Some(consult(&term)),
            _ => return None,
        };
        let command = match (name, arguments) {
            ("reload" | "make", []) => Command::Reload,
            ("help", []) => Command::Overview,
            ("help", [topic]) => help_on(topic).unwrap_or(Command::Misused(HELP_USAGE)),
            ("consult", [files]) => consult(files),
            ("trace" | "notrace", []) => Command::Trace(name == "trace"),
            ("spy", [points]) => {
                spy_points(points).map_or(Command::Misused(SPY_USAGE), Command::Spy)
            }
            ("nospy", [points]) => {
                spy_points(points).map_or(Command::Misused(SPY_USAGE), Command::NoSpy)
            }
            ("nospyall" | "nodebug", []) => Command::NoSpyAll(name == "nodebug"),
            _ => return None,
        };
        (!is_hidden(name, arguments.len())).then_some(command)
    }
}

fn name_of(term: &Term) -> Option<&str> {
    match term {
        Term::Atom(name) => Some(name),
        Term::List(items) if items.is_empty() => Some("[]"),
        _ => None,
    }
}

/// The two sides of a `/`.
fn sides(term: &Term) -> Option<&[Term; 2]> {
    let Term::Compound(name, sides) = term else { return None };
    sides.as_array().filter(|_| name == "/")
}

/// `Name` or `Name/Arity`.
fn predicates_named(topic: &Term) -> Option<(String, Option<usize>)> {
    let (name, arity) = match sides(topic) {
        Some([name, Term::Integer(arity)]) => (name, Some(usize::try_from(*arity).ok()?)),
        _ => (topic, None),
    };
    Some((name_of(name)?.into(), arity))
}

fn help_on(topic: &Term) -> Option<Command> {
    predicates_named(topic).map(|(name, arity)| Command::Help { name, arity })
}

fn spy_points(points: &Term) -> Option<Vec<SpyPoint>> {
    match points {
        Term::List(items) => items.iter().map(predicates_named).collect(),
        one => Some(vec![predicates_named(one)?]),
    }
}

/// One file, or a list of them. A library needs no loading.
fn consult(files: &Term) -> Command {
    let items = match files {
        Term::List(items) if !items.is_empty() => &items[..],
        one => std::slice::from_ref(one),
    };
    let is_library = |item: &Term| matches!(item, Term::Compound(name, parts) if name == "library" && parts.len() == 1);
    let files = items.iter().filter(|item| !is_library(item)).map(file_named);
    files.collect::<Option<_>>().map_or(Command::Misused(CONSULT_USAGE), Command::Consult)
}

/// A name, or `folder/name`.
fn file_named(term: &Term) -> Option<PathBuf> {
    let written = path_of(term)?;
    if written.is_file() {
        return Some(written);
    }
    let candidates = EXTENSIONS.map(|extension| written.with_added_extension(extension));
    Some(candidates.into_iter().find(|file| file.is_file()).unwrap_or(written))
}

fn path_of(term: &Term) -> Option<PathBuf> {
    match sides(term) {
        Some([folder, rest]) => Some(path_of(folder)?.join(path_of(rest)?)),
        None => name_of(term).map(PathBuf::from),
    }
}
