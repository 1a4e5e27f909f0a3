//! Conditional compilation: `:- if`, `:- elif`, `:- else` and `:- endif`.

use super::file::FileLoader;
use super::missing::library_path;
use crate::lower::build::rewrite;
use crate::{Atom, Diagnostic, Node, NodeId, Span, Tree, atom};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    /// No condition has held yet.
    Sought,
    /// An earlier branch was taken, or the whole conditional is being skipped.
    Passed,
}

struct Conditional {
    span: Span,
    branch: Branch,
    has_else: bool,
}

/// The conditionals that are open in a file, outermost first.
#[derive(Default)]
pub(super) struct Conditionals(Vec<Conditional>);

impl Conditionals {
    pub fn is_skipping(&self) -> bool {
        self.0.last().is_some_and(|open| open.branch != Branch::Taken)
    }

    /// Obeys a directive if it is one of the four, and says whether it was.
    pub fn obey(
        &mut self,
        tree: &Tree,
        directive: NodeId,
        decide: &mut dyn FnMut(NodeId) -> Result<bool, Diagnostic>,
    ) -> Result<bool, Diagnostic> {
        let Some((name, arguments)) = tree.callable(directive) else { return Ok(false) };
        let span = tree.span(directive);
        match (name.as_str(), arguments) {
            ("if", [_]) => {
                let branch = if self.is_skipping() { Branch::Passed } else { Branch::Sought };
                self.0.push(Conditional { span, branch, has_else: false });
            }
            ("endif", []) if self.0.pop().is_some() => return Ok(true),
            ("elif", [_]) | ("else" | "endif", []) => {}
            _ => return Ok(false),
        }
        let Some(open) = self.0.last_mut().filter(|open| !open.has_else) else {
            return Err(Diagnostic::error(format!("this `{name}` has no `if`")).label(span, ""));
        };
        open.has_else = arguments.is_empty();
        // A faulty condition skips every branch, which spares the errors of a wrong guess.
        if std::mem::replace(&mut open.branch, Branch::Passed) == Branch::Sought {
            let holds = arguments.first().map_or(Ok(true), |&it| decide(it))?;
            open.branch = if holds { Branch::Taken } else { Branch::Sought };
        }
        Ok(true)
    }

    /// An error for each conditional that is still open at the end of its file.
    pub fn unclosed(self) -> impl Iterator<Item = Diagnostic> {
        let error = Diagnostic::error("this `if` has no `endif`");
        self.0.into_iter().map(move |open| error.clone().label(open.span, ""))
    }
}

impl FileLoader<'_> {
    pub fn decide(&mut self, tree: &Tree, condition: NodeId) -> Result<bool, Diagnostic> {
        let mut tree = tree.clone();
        let condition =
            rewrite(&mut tree, condition, |tree, goal| match self.evident(tree, goal) {
                Some(holds) => {
                    tree.add_atom(if holds { Atom::TRUE } else { Atom::FALSE }, tree.span(goal))
                }
                None => goal,
            });
        match tree.callable(condition).map(|(name, arguments)| (name.as_str(), arguments)) {
            Some(("true", [])) => Ok(true),
            Some(("fail" | "false", [])) => Ok(false),
            _ => self.holds_in_sandbox(&tree, condition),
        }
    }

    /// The truth of a goal that needs no run.
    fn evident(&self, tree: &Tree, goal: NodeId) -> Option<bool> {
        let (name, arguments) = tree.callable(goal)?;
        match (name.as_str(), arguments) {
            ("\\+", &[inner]) => match tree.node(inner) {
                Node::Atom(Atom::TRUE) => Some(false),
                Node::Atom(name) if matches!(name.as_str(), "fail" | "false") => Some(true),
                _ => None,
            },
            ("current_prolog_flag", &[flag, value]) => match (tree.node(flag), tree.node(value)) {
                (Node::Atom(flag), Node::Atom(value)) if flag == atom!("bounded") => {
                    Some(value == Atom::FALSE)
                }
                _ => None,
            },
            ("exists_source", &[source]) => {
                Some(match tree.as_compound(source, atom!("library")) {
                    Some([library]) => self.program.has_library(&library_path(tree, library)),
                    None => self.find_file(tree, source).is_ok(),
                })
            }
            _ => None,
        }
    }
}
