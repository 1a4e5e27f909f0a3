//! What the REPL does itself, rather than run as a query.

use std::path::PathBuf;

use entail::Engine;
use entail_lang::read::{self, DoubleQuotes, Parsed, Syntax};
use entail_lang::source::FileId;
use entail_lang::{Dialect, Node, NodeId, Operators, Tree, atom};

/// Tried in turn on a name that is not a file.
const EXTENSIONS: [&str; 3] = ["ent", "pl", "kl1"];

const HELP_USAGE: &str = "expected a name, as in `help(append).` or `help(append/3).`";
const CONSULT_USAGE: &str = "expected a file, as in `[family].` or `consult('old/family.pl').`";

pub enum Command {
    /// A `;` after a query that has no answers left.
    NextAnswer,
    Reload,
    Consult(Vec<PathBuf>),
    Overview,
    /// A command with the wrong kind of argument, and how it is written.
    Misused(&'static str),
    Help {
        name: String,
        arity: Option<usize>,
    },
}

/// The standard syntax, in which a string is one more way to write a name.
pub fn command_syntax(operators: &Operators) -> Syntax<'_> {
    Syntax { operators, double_quotes: DoubleQuotes::Atom, dialect: Dialect::Entail }
}

impl Command {
    /// A predicate that the program defines hides the command of that name.
    pub fn recognise(text: &str, engine: &Engine) -> Option<Command> {
        if text.trim() == ";" {
            return Some(Command::NextAnswer);
        }
        let Parsed { tree, root } =
            read::read_one(FileId(0), text, command_syntax(&Operators::standard())).ok()?;
        let (name, arguments) = tree.callable(root)?;
        let command = match (name.as_str(), arguments) {
            ("reload" | "make", []) => Command::Reload,
            ("help", []) => Command::Overview,
            ("help", &[topic]) => {
                help_on(&tree, topic, text).unwrap_or(Command::Misused(HELP_USAGE))
            }
            ("consult", &[files]) => consult(&tree, files),
            _ if !tree.list_items(root).0.is_empty() => consult(&tree, root),
            _ => return None,
        };
        let is_hidden = entail::internal::known_predicates(engine).iter().any(|known| {
            known.library.is_none() && known.name == name.as_str() && known.arity == arguments.len()
        });
        (!is_hidden).then_some(command)
    }
}

fn name_at(tree: &Tree, node: NodeId) -> Option<&'static str> {
    match tree.node(node) {
        Node::Atom(name) => Some(name.as_str()),
        _ => None,
    }
}

fn help_on(tree: &Tree, topic: NodeId, text: &str) -> Option<Command> {
    let (name, arity) = match tree.as_compound(topic, atom!("/")) {
        Some([name, arity]) => {
            let span = tree.span(arity);
            (name, Some(text[span.start as usize..span.end as usize].parse().ok()?))
        }
        None => (topic, None),
    };
    Some(Command::Help { name: name_at(tree, name)?.to_string(), arity })
}

/// One file, or a list of them. A library needs no loading.
fn consult(tree: &Tree, node: NodeId) -> Command {
    let (items, _) = tree.list_items(node);
    let items = if items.is_empty() { vec![node] } else { items };
    let is_file = |&item: &NodeId| tree.as_compound::<1>(item, atom!("library")).is_none();
    let files = items.into_iter().filter(is_file).map(|item| file_at(tree, item));
    files.collect::<Option<_>>().map_or(Command::Misused(CONSULT_USAGE), Command::Consult)
}

/// A name, or `folder/name`.
fn file_at(tree: &Tree, node: NodeId) -> Option<PathBuf> {
    let parts = tree.operands(node, atom!("/")).into_iter().map(|part| name_at(tree, part));
    let written = parts.collect::<Option<PathBuf>>()?;
    if written.is_file() {
        return Some(written);
    }
    let candidates = EXTENSIONS.map(|extension| written.with_added_extension(extension));
    Some(candidates.into_iter().find(|file| file.is_file()).unwrap_or(written))
}
