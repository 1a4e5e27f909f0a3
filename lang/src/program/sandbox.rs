//! Running goals while a program is loaded. They run in an engine of their own, which reaches nothing outside and
//! has a copy of the clauses so far. `stdlib/expansion.ent` is the other side.

use std::fmt::Write;

use super::file::FileLoader;
use super::startup::Moment;
use super::{Indicator, Kind, PredicateId};
use crate::lower::build::copy;
use crate::read::{DoubleQuotes, Parsed, Syntax, read_one};
use crate::source::FileId;
use crate::write::{Style, quoted_atom, write_named};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Operators, Span, Tree, atom};

/// The engine. It is given a term as text, and answers with another, or with why it cannot.
pub type Oracle = Box<dyn FnMut(&str) -> Result<String, String>>;

#[derive(Clone, Copy, Debug)]
pub struct Sandbox {
    pub open: fn() -> Oracle,
    /// Whether it runs the directives so far, whose effects on the database the goals may need.
    pub runs_directives: bool,
}

/// What the program has gained, which the sandbox is told before its next question.
pub(super) enum News {
    /// The next clause of a predicate.
    Clause(PredicateId),
    Dynamic(Atom, Indicator),
    Import {
        module: Atom,
        source: Atom,
        indicator: Indicator,
        alias: Atom,
    },
    Library(Atom, Atom),
    /// Its place among the goals of the load.
    Directive(usize),
}

/// As text that needs no operators. Each variable is `_` and its number.
pub(super) fn canonical(tree: &Tree, term: NodeId) -> String {
    let (mut text, operators) = (String::new(), Operators::default());
    let style = Style { ignore_ops: true, number_vars: false, ..Style::quoted(&operators) };
    write_named(&mut text, tree, term, style, &mut |term| match tree.node(term) {
        Node::Var(variable) => Some(format!("_{}", variable.0)),
        _ => None,
    });
    text
}

impl FileLoader<'_> {
    /// Each is a term of its own, in a string, since their variables have like names.
    fn news_as_text(&mut self, runs_directives: bool) -> String {
        let mut steps = Vec::new();
        for news in std::mem::take(&mut self.load.hooks.news) {
            let name = quoted_atom;
            steps.push(match news {
                News::Clause(id) => {
                    let (predicate, told) =
                        (self.program.predicate(id), self.load.hooks.told.entry(id).or_default());
                    let clause =
                        predicate.clauses.get(*told).filter(|_| predicate.kind == Kind::Relation);
                    *told += 1;
                    let Some(clause) = clause else { continue };
                    let head = canonical(&clause.tree, clause.head);
                    let body =
                        clause.body.map_or("true".into(), |body| canonical(&clause.tree, body));
                    format!(
                        "clause({},{head},{},{body})",
                        name(predicate.module),
                        name(clause.module)
                    )
                }
                News::Dynamic(module, (own, arity)) => {
                    format!("dynamic({},{},{arity})", name(module), name(own))
                }
                News::Import { module, source, indicator: (own, arity), alias } => {
                    format!(
                        "import({},{},{},{arity},{})",
                        name(module),
                        name(source),
                        name(own),
                        name(alias)
                    )
                }
                News::Library(module, library) => {
                    format!("library({},{})", name(module), name(library))
                }
                News::Directive(place) => {
                    match self.load.goals.get(place).filter(|_| runs_directives) {
                        Some((_, goal)) => format!(
                            "directive({},{})",
                            name(goal.module),
                            canonical(&goal.tree, goal.root)
                        ),
                        None => continue,
                    }
                }
            });
        }
        let (mut tree, mut text) = (Tree::default(), String::new());
        for step in steps {
            let string = tree.add_string(&step, Span::default());
            _ = write!(
                text,
                "{}{}",
                if text.is_empty() { "" } else { "," },
                canonical(&tree, string)
            );
        }
        text
    }

    /// The answer to a question about the term at `span`. What the goals have written and asserted is left for the run
    /// to repeat, among the directives.
    pub fn ask_sandbox(&mut self, question: &str, span: Span) -> Result<Parsed, String> {
        let sandbox = self.program.host.sandbox.ok_or("no goal can be run here")?;
        let news = self.news_as_text(sandbox.runs_directives);
        let (module, file) = (quoted_atom(self.module), &self.program.sources.file(span.file).name);
        let request =
            format!("request([{news}],{module},{},{question})", quoted_atom(Atom::new(file)));
        let reply = self.load.hooks.oracle.get_or_insert_with(sandbox.open)(&request)?;
        let syntax = Syntax {
            operators: &Operators::standard(),
            double_quotes: DoubleQuotes::String,
            dialect: Dialect::Entail,
        };
        let Parsed { tree, root } = read_one(FileId::default(), &reply, syntax)
            .map_err(|_| "its result has no written form".to_string())?;
        let [effects, answer] =
            tree.as_compound(root, atom!("reply")).ok_or("its result is cyclic")?;
        for effect in tree.list_items(effects).0 {
            let mut own = Tree::default();
            let goal = copy(&mut own, (&tree, effect), &mut Default::default(), Some(span));
            self.schedule(&own, goal, Moment::InTextOrder).map_err(|error| error.message)?;
        }
        Ok(Parsed { tree, root: answer })
    }

    pub fn holds_in_sandbox(&mut self, tree: &Tree, condition: NodeId) -> Result<bool, Diagnostic> {
        let span = tree.span(condition);
        match self.ask_sandbox(&format!("holds({})", canonical(tree, condition)), span) {
            Ok(Parsed { tree, root }) => Ok(tree.node(root) == Node::Atom(Atom::TRUE)),
            Err(reason) => Err(Diagnostic::error("this condition cannot be decided while loading")
                .label(span, reason)),
        }
    }
}
