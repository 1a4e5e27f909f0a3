//! Conditional compilation: `:- if`, `:- elif`, `:- else` and `:- endif`.

use super::library::Libraries;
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
        libraries: &Libraries,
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
            let holds = arguments.first().map_or(Ok(true), |&it| holds(tree, it, libraries))?;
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

fn holds(tree: &Tree, mut condition: NodeId, libraries: &Libraries) -> Result<bool, Diagnostic> {
    let mut is_negated = false;
    while let Some([inner]) = tree.as_compound(condition, Atom::NOT) {
        (condition, is_negated) = (inner, !is_negated);
    }
    decide(tree, condition, libraries).map(|holds| holds != is_negated).ok_or_else(|| {
        Diagnostic::error("this condition cannot be decided while loading")
            .label(tree.span(condition), "")
            .hint(
                "the conditions are `true`, `fail`, `current_prolog_flag(bounded, false)`, \
                 `exists_source(library(Name))` and `\\+ Condition`",
            )
    })
}

fn decide(tree: &Tree, condition: NodeId, libraries: &Libraries) -> Option<bool> {
    let (name, arguments) = tree.callable(condition)?;
    match (name.as_str(), arguments) {
        ("true", []) => Some(true),
        ("fail" | "false", []) => Some(false),
        ("current_prolog_flag", &[flag, value]) => match (tree.node(flag), tree.node(value)) {
            (Node::Atom(flag), Node::Atom(value)) if flag == atom!("bounded") => {
                Some(value == Atom::FALSE)
            }
            _ => None,
        },
        ("exists_source", &[source]) => {
            let [library] = tree.as_compound(source, atom!("library"))?;
            Some(matches!(tree.node(library), Node::Atom(name) if libraries.named(name).is_some()))
        }
        _ => None,
    }
}
