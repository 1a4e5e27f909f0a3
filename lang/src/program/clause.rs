//! Adding a clause to its predicate.

use std::sync::Arc;

use super::expansion::is_hook;
use super::file::FileLoader;
use super::operand::unqualified;
use super::reserved::{is_control, is_reserved};
use super::{Clause, Indicator, Kind, show, single_sided};
use crate::clause::ClauseParts;
use crate::lower::{format_goals, grammar, kl1};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, atom};

impl FileLoader<'_> {
    pub fn add_clause(&mut self, mut tree: Tree, root: NodeId) -> Result<(), Diagnostic> {
        let (dialect, mut rule) = (self.dialect, None);
        let (module, owner, ClauseParts { head, guard, body }) = if dialect == Dialect::Kl1 {
            let parts = ClauseParts::of(&tree, root);
            (self.module, self.module, kl1::lower_clause(&mut tree, parts, &self.constants)?)
        } else {
            let (module, root) = unqualified(&tree, self.module, root);
            let parts = match tree.as_compound(root, atom!("-->")) {
                Some([head, body]) => grammar::lower_rule(&mut tree, head, body)?,
                None => match tree.as_compound(root, atom!("=>")) {
                    Some([left, body]) => {
                        rule.insert(single_sided::lower(&mut tree, left, body)).parts
                    }
                    None => ClauseParts::of(&tree, root),
                },
            };
            let (owner, head) = unqualified(&tree, module, parts.head);
            // SWI-Prolog's libraries put their hooks there.
            let owner =
                if owner == Atom::SYSTEM && is_hook(&tree, head) { Atom::USER } else { owner };
            let parts = self.with_modules_for_format(&mut tree, root, module, parts);
            (module, owner, ClauseParts { head, ..parts })
        };
        let (indicator, span) = (defined_by(&tree, head)?, tree.span(head));
        let id = match self.program.defined_in(owner, indicator) {
            Some(id) => id,
            None => {
                self.check_definable(owner, indicator, span)?;
                self.program.define(owner, indicator, span)
            }
        };
        self.first_module.get_or_insert(self.module);
        self.note_kind_of_clause(id, rule, span)?;
        self.load.hooks.note_clause(id, dialect, &tree, head);

        let (otherwise, alternatively) = (self.otherwise.take(), self.alternatively.take());
        let predicate = self.program.predicate_mut(id);
        let (otherwise_rank, preference_rank) = match predicate.clauses.last() {
            Some(last) => (
                next_rank(last.otherwise_rank, otherwise)?,
                next_rank(last.preference_rank, alternatively)?,
            ),
            None => {
                self.load.diagnostics.extend(otherwise.or(alternatively).map(stray_separator));
                (0, 0)
            }
        };
        if guard.is_some() || dialect == Dialect::Kl1 {
            predicate.kind = Kind::Process;
        }
        let clause =
            Clause { tree, head, guard, body, module, dialect, otherwise_rank, preference_rank };
        Arc::make_mut(&mut predicate.clauses).push(clause);
        Ok(())
    }

    fn with_modules_for_format(
        &self,
        tree: &mut Tree,
        clause: NodeId,
        module: Atom,
        parts: ClauseParts,
    ) -> ClauseParts {
        if module == Atom::USER
            || self.in_library()
            || !self.program.sources.text(tree.span(clause)).contains("~@")
        {
            return parts;
        }
        ClauseParts {
            body: parts.body.map(|body| format_goals::qualify(tree, body, module)),
            ..parts
        }
    }

    pub fn check_definable(
        &self,
        module: Atom,
        indicator: Indicator,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let refuse = |message: String| Diagnostic::error(message).label(span, "");
        if module == Atom::SYSTEM {
            return Err(refuse("nothing can be added to the module `system`".into()));
        }
        // KL1 keeps guard tests apart from body goals, and a library may give a test a body.
        let may_shadow_tests = self.dialect == Dialect::Kl1 || self.in_library();
        let is_closed = if may_shadow_tests { is_control } else { is_reserved };
        // A search calls `Goal @ Priority` and `First & Then` as predicates, which a library provides.
        if !is_closed(indicator)
            || (self.in_library() && matches!((indicator.0.as_str(), indicator.1), ("@" | "&", 2)))
        {
            return Ok(());
        }
        let hint = match indicator.0.as_str() {
            "," | ";" | "|" => "is there a full stop too many, or a `:-` missing, before this?",
            "otherwise" => "write `otherwise` as a guard: `Head :- otherwise | Body.`",
            _ => "it is part of the language, so choose another name",
        };
        Err(refuse(format!("cannot redefine `{}`", show(indicator))).hint(hint))
    }
}

/// The predicate that a clause with this head belongs to.
fn defined_by(tree: &Tree, head: NodeId) -> Result<Indicator, Diagnostic> {
    let refuse = |message: &str| Diagnostic::error(message).label(tree.span(head), "");
    let Some((name, arguments)) = tree.callable(head) else {
        let error =
            refuse(&format!("{} cannot be the head of a clause", describe(tree.node(head))));
        return Err(error.hint("a head is a name that starts in lower case, like `p(X)`"));
    };
    match (name.as_str(), arguments.len()) {
        ("-->", 2) => Err(refuse("a grammar rule (`-->`) cannot be used here")),
        (".", 2) => Err(refuse("a list cannot be the head of a clause")),
        _ => Ok((name, arguments.len())),
    }
}

/// What to call a term that is not callable.
pub(super) fn describe(node: Node<'_>) -> &'static str {
    match node {
        Node::Var(_) => "a variable",
        Node::String(_) => "a string",
        _ => "a number",
    }
}

fn next_rank(rank: u16, separator: Option<Span>) -> Result<u16, Diagnostic> {
    let Some(span) = separator else { return Ok(rank) };
    rank.checked_add(1).ok_or_else(|| {
        Diagnostic::error("this predicate has too many groups of clauses").label(span, "")
    })
}

pub(super) fn stray_separator(span: Span) -> Diagnostic {
    Diagnostic::warning("this line has no effect")
        .label(span, "")
        .hint("it belongs between two clauses of one predicate")
}
