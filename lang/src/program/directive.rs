//! Directives: the terms that start with `:-`.

use super::file::FileLoader;
use super::{Indicator, Kind, Mode, Program, Role, show};
use crate::operators::{Fixity, Specifier};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, atom};

/// Something said about a predicate. It is applied once all clauses have been read.
pub(super) struct Declaration {
    module: Atom,
    indicator: Indicator,
    span: Span,
    property: Property,
}

enum Property {
    Process,
    Mode(Vec<Mode>),
    Role(Role),
}

/// The keyword, if the first term of `text` is a directive such as `:- mode p(+).`
pub(super) fn declaration_keyword(text: &str) -> Option<Atom> {
    let word = first_word(skip_layout(text).strip_prefix(":-")?);
    matches!(word, "process" | "mode" | "passive" | "relay").then(|| Atom::new(word))
}

/// The letters and digits that `text` starts with, after layout and comments.
pub(super) fn first_word(text: &str) -> &str {
    skip_layout(text).split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
}

fn skip_layout(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let after_comment = match text.as_bytes() {
            [b'%', ..] => text.split_once('\n'),
            [b'/', b'*', ..] => text[2..].split_once("*/"),
            _ => return text,
        };
        text = after_comment.map_or("", |(_, rest)| rest);
    }
}

fn expected(what: &str, tree: &Tree, found: NodeId) -> Diagnostic {
    Diagnostic::error(format!("expected {what}")).label(tree.span(found), "")
}

fn atom_of(tree: &Tree, term: NodeId, what: &str) -> Result<Atom, Diagnostic> {
    match tree.node(term) {
        Node::Atom(name) => Ok(name),
        _ => Err(expected(what, tree, term)),
    }
}

/// Reads `name/arity`.
pub(super) fn indicator(tree: &Tree, term: NodeId) -> Result<Indicator, Diagnostic> {
    if let Some([name, arity]) = tree.as_compound(term, Atom::SLASH)
        && let (Node::Atom(name), Node::Int(arity)) = (tree.node(name), tree.node(arity))
        && let Ok(arity) = usize::try_from(arity)
    {
        return Ok((name, arity));
    }
    Err(expected("a name and an arity, like `merge/3`", tree, term))
}

/// The items of a list or of terms with commas between them, or else the one term.
fn items(tree: &Tree, term: NodeId) -> Vec<NodeId> {
    let flatten = |operand| match tree.list_items(operand) {
        (items, end) if tree.node(end) == Node::Atom(Atom::NIL) => items,
        _ => vec![operand],
    };
    tree.operands(term, Atom::COMMA).into_iter().flat_map(flatten).collect()
}

/// Reads `name(+, -)`.
fn moded_head(tree: &Tree, head: NodeId) -> Result<(Indicator, Property), Diagnostic> {
    let (name, arguments) =
        tree.callable(head).ok_or_else(|| expected("a head, like `length(+, -)`", tree, head))?;
    let mode = |&argument: &NodeId| match tree.node(argument) {
        Node::Atom(Atom::PLUS) => Ok(Mode::Bound),
        Node::Atom(Atom::MINUS) => Ok(Mode::Output),
        Node::Atom(name) if name == atom!("++") => Ok(Mode::Ground),
        Node::Atom(name) if name == atom!("?") => Ok(Mode::Any),
        _ => Err(expected("a mode", tree, argument)
            .hint("the modes are `+` (bound), `++` (ground), `-` (output) and `?` (any)")),
    };
    let modes = arguments.iter().map(mode).collect::<Result<_, _>>()?;
    Ok(((name, arguments.len()), Property::Mode(modes)))
}

impl FileLoader<'_> {
    pub fn run_directive(&mut self, tree: &Tree, directive: NodeId) -> Result<(), Diagnostic> {
        let (name, arguments) =
            tree.callable(directive).ok_or_else(|| expected("a directive", tree, directive))?;
        let (is_kl1, in_library) = (self.dialect == Dialect::Kl1, self.in_library());
        let role = |role| move |tree: &Tree, it| Ok((indicator(tree, it)?, Property::Role(role)));
        match (name.as_str(), arguments) {
            ("op", &[priority, specifier, names]) => {
                self.define_operators(tree, priority, specifier, names)?;
            }
            ("dialect", &[name]) if !in_library => {
                let known = "`entail`, `prolog` or `kl1`";
                let dialect = Dialect::named(atom_of(tree, name, known)?.as_str());
                self.set_dialect(dialect.ok_or_else(|| expected(known, tree, name))?);
            }
            ("process", [_, ..]) => self.declare(tree, arguments, |tree, item| {
                Ok((indicator(tree, item)?, Property::Process))
            }),
            ("mode", [_, ..]) => self.declare(tree, arguments, moded_head),
            ("use_module", &[source] | &[source, _]) => {
                let [library] = tree.as_compound(source, atom!("library")).ok_or_else(|| {
                    expected("`library(Name)`", tree, source)
                        .hint("name your own files on the command line")
                })?;
                // The user's code finds libraries on demand, after the user's own predicates.
                if in_library {
                    self.import(atom_of(tree, library, "a library's name")?);
                }
            }
            ("module", [_, _]) if in_library => {}
            ("passive", [_, ..]) if in_library => {
                self.declare(tree, arguments, role(Role::Passive));
            }
            ("relay", [_, ..]) if in_library => self.declare(tree, arguments, role(Role::Relay)),
            ("module", &[name]) if is_kl1 => match atom_of(tree, name, "a module's name")? {
                Atom::SYSTEM => return Err(expected("a name other than `system`", tree, name)),
                module => self.enter_module(module),
            },
            ("with", &[definitions]) if is_kl1 => self.constants.define(tree, definitions)?,
            // KLIC ignores it too: every predicate can be called from outside its module.
            ("public", [_]) if is_kl1 => {}
            _ => return Err(unsupported((name, arguments.len()), tree.span(directive), is_kl1)),
        }
        Ok(())
    }

    fn declare(
        &mut self,
        tree: &Tree,
        arguments: &[NodeId],
        read: impl Fn(&Tree, NodeId) -> Result<(Indicator, Property), Diagnostic>,
    ) {
        for item in arguments.iter().flat_map(|&argument| items(tree, argument)) {
            let (module, span) = (self.module, tree.span(item));
            match read(tree, item) {
                Ok((indicator, property)) => {
                    self.declarations.push(Declaration { module, indicator, span, property });
                }
                Err(error) => self.diagnostics.push(error),
            }
        }
    }

    fn define_operators(
        &mut self,
        tree: &Tree,
        priority: NodeId,
        specifier: NodeId,
        names: NodeId,
    ) -> Result<(), Diagnostic> {
        let Node::Int(level @ 0..=1200) = tree.node(priority) else {
            return Err(expected("a priority from 0 to 1200", tree, priority));
        };
        let known = "one of `xfx`, `xfy`, `yfx`, `fy`, `fx`, `xf` and `yf`";
        let specifier = Specifier::from_name(atom_of(tree, specifier, known)?.as_str())
            .ok_or_else(|| expected(known, tree, specifier))?;
        for item in items(tree, names) {
            let defined = atom_of(tree, item, "an operator's name").and_then(|name| {
                self.define_operator(level as u16, specifier, name)
                    .map_err(|reason| Diagnostic::error(reason).label(tree.span(item), ""))
            });
            self.diagnostics.extend(defined.err());
        }
        Ok(())
    }

    fn define_operator(
        &mut self,
        priority: u16,
        specifier: Specifier,
        name: Atom,
    ) -> Result<(), String> {
        let operators = self.operators();
        let rival = match specifier.fixity() {
            Fixity::Infix => operators.get(name, Fixity::Postfix),
            Fixity::Postfix => operators.get(name, Fixity::Infix),
            Fixity::Prefix => None,
        };
        match name {
            Atom::COMMA => Err("the operator `,` cannot be changed".into()),
            Atom::NIL | Atom::CURLY => Err(format!("`{name}` cannot be an operator")),
            Atom::BAR if specifier.fixity() != Fixity::Infix || (1..=1000).contains(&priority) => {
                Err("`|` can only be an infix operator with a priority over 1000".into())
            }
            _ if priority > 0 && rival.is_some() => {
                Err(format!("`{name}` cannot be both an infix and a postfix operator"))
            }
            _ => {
                operators.define(priority, specifier, name);
                Ok(())
            }
        }
    }
}

fn unsupported(directive: Indicator, span: Span, is_kl1: bool) -> Diagnostic {
    let known = if is_kl1 { "module, with, op" } else { "op, process, mode, use_module" };
    Diagnostic::error(format!("the directive `{}` is not supported", show(directive)))
        .label(span, "")
        .note(format!("the directives are {known} and dialect"))
        .hint("to run a goal, call it from `main` or pass it with `-g`")
}

impl Program {
    pub(super) fn apply_declarations(&mut self, declarations: Vec<Declaration>) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for Declaration { module, indicator, span, property } in declarations {
            let id = match property {
                Property::Process => Some(self.define(module, indicator, span)),
                _ => self.defined_in(module, indicator),
            };
            if id.is_none_or(|id| self.predicate(id).clauses.is_empty()) {
                let message = format!("`{}` is declared but has no clauses", show(indicator));
                warnings.push(Diagnostic::warning(message).label(span, ""));
            }
            let Some(predicate) = id.map(|id| self.predicate_mut(id)) else { continue };
            match property {
                Property::Process => predicate.kind = Kind::Process,
                Property::Mode(modes) => predicate.modes.push(modes),
                Property::Role(role) => predicate.role = role,
            }
        }
        warnings
    }
}
