//! `help.` and `help(Name).`

use entail::{Diagnostic, Engine};
use entail::{Known, builtin_help};

use crate::wording::nearest;

pub const BANNER: &str =
    concat!("Entail ", env!("CARGO_PKG_VERSION"), ". Type `help.` for help, and Ctrl-D to leave.");

pub const OVERVIEW: &str = "\
Type a query and end it with a full stop, such as `member(X, [a, b]).`

  ; or space         the next answer
  . or Enter         no more answers
  Tab                complete the name of a predicate
  Ctrl-C             stop the query, or clear the line
  [file].            add a file to the program; also consult(file).
  reload.            read the files again; also make.
  trace.             step through each query, until notrace.
  spy(Name).         stop at a predicate, until nospy(Name). or nodebug.
  help(Name).        describe a predicate; also help(Name/Arity).
  halt. or Ctrl-D    leave";

/// What the REPL or the compiler handles itself, so that no table lists it.
const UNLISTED: &[(&str, usize, &str, &str)] = &[
    ("help", 0, "REPL", "help: Lists the keys and commands."),
    ("help", 1, "REPL", "help(Name): Describes the predicates Name, or Name/Arity."),
    ("reload", 0, "REPL", "reload: Reads the files again, and forgets asserted clauses."),
    ("make", 0, "REPL", "make: The same as reload."),
    ("consult", 1, "REPL", "consult(File): Adds File to the files, and reloads."),
    (
        "trace",
        0,
        "REPL",
        "trace: Shows the ports of later queries. `trace, Goal.` shows those of one.",
    ),
    ("notrace", 0, "REPL", "notrace: Ends trace."),
    ("spy", 1, "REPL", "spy(Name): Shows the ports of the predicates Name, or Name/Arity."),
    ("nospy", 1, "REPL", "nospy(Name): Removes such a spy point."),
    ("nospyall", 0, "REPL", "nospyall: Removes every spy point."),
    ("nodebug", 0, "REPL", "nodebug: The same as notrace and nospyall."),
    ("otherwise", 0, "ask", "otherwise: Every earlier clause is refuted."),
    ("wait", 1, "ask", "wait(X): X is bound."),
];

pub struct Entry {
    pub name: String,
    pub arity: usize,
    origin: String,
    description: String,
}

/// Everything that can be called. The program's own predicates hide others of the same name.
pub fn entries(engine: &Engine) -> Vec<Entry> {
    let known = engine.known_predicates().into_iter().map(|known| {
        let Known { name, arity, library, summary, .. } = known;
        let origin = library.map_or("program".into(), |library| format!("library {library}"));
        Entry { name, arity, origin, description: summary }
    });
    let built_in = builtin_help().map(|help| Entry {
        name: help.name.into(),
        arity: help.arity,
        origin: "built-in".into(),
        description: format!("{}: {}", help.signature, help.summary),
    });
    let unlisted = UNLISTED.iter().map(|&(name, arity, origin, description)| Entry {
        name: name.into(),
        arity,
        origin: origin.into(),
        description: description.into(),
    });
    let mut entries: Vec<_> = known.chain(built_in).chain(unlisted).collect();
    entries.sort_by(|left, right| (&left.name, left.arity).cmp(&(&right.name, right.arity)));
    entries.dedup_by(|later, first| later.name == first.name && later.arity == first.arity);
    entries
}

pub fn about(engine: &Engine, name: &str, arity: Option<usize>) -> Result<String, Diagnostic> {
    let entries = entries(engine);
    let paragraphs: Vec<_> = entries
        .iter()
        .filter(|entry| entry.name == name && arity.is_none_or(|arity| arity == entry.arity))
        .map(|entry| {
            format!("{name}/{} ({})\n    {}", entry.arity, entry.origin, entry.description)
        })
        .collect();
    if !paragraphs.is_empty() {
        return Ok(paragraphs.join("\n"));
    }
    let topic = arity.map_or(name.to_string(), |arity| format!("{name}/{arity}"));
    let error = Diagnostic::error(format!("there is no help on `{topic}`"));
    let hint = nearest(name, entries.iter(), |entry| &entry.name)
        .map(|it| format!("did you mean `{}/{}`?", it.name, it.arity));
    Err(hint.into_iter().fold(error, Diagnostic::with_hint))
}
