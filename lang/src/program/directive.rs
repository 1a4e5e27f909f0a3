//! Directives: the terms that start with `:-`.

use super::declaration::Property;
use super::file::FileLoader;
use super::operand::{atom_of, expected, indicator, items, operator_shape, unqualified};
use super::options::{check_encoding, check_rule_option, no_effect};
use super::startup::Moment;
use super::{Role, show};
use crate::operators::{Fixity, Specifier};
use crate::read::DoubleQuotes;
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Tree, atom};

/// The operators that hold for the first term of `text` only. So `mode` and `process` stay plain
/// atoms in clauses and in output, and the `@` after a rule's name is not that of a priority.
pub(super) fn passing_operators(text: &str, allows_rules: bool) -> Vec<(u16, Specifier, &str)> {
    let Some(word) = skip_layout(text).strip_prefix(":-").map(first_word) else {
        let is_named = allows_rules && {
            let name = first_word(text);
            let after = skip_layout(&skip_layout(text)[name.len()..]).strip_prefix('@');
            after.is_some_and(|it| !name.is_empty() && !it.starts_with(['<', '>', '=']))
        };
        return Vec::from_iter(is_named.then_some((1200, Specifier::Xfx, "@")));
    };
    let keyword = (1150, Specifier::Fx, word);
    match word {
        "process" | "mode" | "inputs" | "passive" | "relay" | "nondet" | "bottom_up" | "remote" => {
            vec![keyword]
        }
        "chr_constraint" | "constraints" => {
            vec![keyword, (200, Specifier::Fy, "?"), (500, Specifier::Yfx, "#")]
        }
        "chr_type" => vec![keyword, (1130, Specifier::Xfx, "--->")],
        "chr_declaration" | "handler" if allows_rules => {
            vec![keyword, (1130, Specifier::Xfx, "--->")]
        }
        _ => Vec::new(),
    }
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

impl FileLoader<'_> {
    /// Obeys the leading goals that concern the loader, and leaves the rest for the run.
    pub fn run_directive(&mut self, tree: &Tree, mut directive: NodeId) -> Result<(), Diagnostic> {
        while let Some([first, rest]) = tree.as_compound(directive, Atom::COMMA)
            && self.obey(tree, first)?
        {
            directive = rest;
        }
        if self.obey(tree, directive)? {
            return Ok(());
        }
        match tree.callable(directive) {
            Some((name, arguments)) if self.dialect == Dialect::Kl1 => {
                let name = show((name, arguments.len()));
                Err(Diagnostic::error(format!("the directive `{name}` is not supported in KL1"))
                    .label(tree.span(directive), "")
                    .hint("to run a goal, call it from `main` or pass it with `-g`"))
            }
            _ => {
                self.load.hooks.note_directive(self.load.goals.len());
                self.schedule(tree, directive, Moment::InTextOrder)
            }
        }
    }

    /// Obeys a directive unless it is a plain goal, and says whether it did.
    fn obey(&mut self, tree: &Tree, directive: NodeId) -> Result<bool, Diagnostic> {
        let (name, arguments) =
            tree.callable(directive).ok_or_else(|| expected("a directive", tree, directive))?;
        let (is_kl1, in_library) = (self.dialect == Dialect::Kl1, self.in_library());
        let refuse = |message: String| Diagnostic::error(message).label(tree.span(directive), "");
        // A program may have a predicate of its own with the name of one of our declarations.
        let names_predicates = || {
            let first = arguments.first().and_then(|&list| items(tree, list).first().copied());
            first.is_some_and(|item| indicator(tree, item).is_ok())
        };
        match (name.as_str(), arguments) {
            ("op", &[priority, specifier, names]) => {
                self.define_operators(tree, [priority, specifier, names])?;
            }
            ("dialect", &[name]) if !in_library => {
                let known = "`entail`, `prolog`, `textbook` or `kl1`";
                let dialect = Dialect::named(atom_of(tree, name, known)?.as_str());
                self.set_dialect(dialect.ok_or_else(|| expected(known, tree, name))?);
            }
            ("set_prolog_flag", &[flag, value])
                if tree.node(flag) == Node::Atom(atom!("double_quotes")) =>
            {
                self.double_quotes = double_quotes(tree, value)?;
            }

            ("process", [_, ..]) if self.dialect != Dialect::Prolog || names_predicates() => {
                self.declare(tree, arguments, Property::Process);
            }
            ("mode", [_, ..]) => self.declare_modes(tree, arguments),
            ("inputs", [_, ..]) if in_library => self.declare_inputs(tree, arguments),
            ("meta_predicate", [_]) => self.declare_meta(tree, arguments),
            ("dynamic", [_]) => self.declare(tree, arguments, Property::Dynamic),
            ("dynamic", &[indicators, options])
                if tree.list_items(options).1 != options
                    || tree.node(options) == Node::Atom(Atom::NIL) =>
            {
                self.declare_dynamic(tree, indicators, options);
            }
            ("dynamic", &[name, arity]) if self.dialect == Dialect::Textbook => {
                let mut tree = tree.clone();
                let indicator =
                    tree.add_compound(Atom::SLASH, &[name, arity], tree.span(directive));
                self.declare(&tree, &[indicator], Property::Dynamic);
            }
            ("new_constant", &[name, value])
                if self.dialect == Dialect::Textbook
                    && self.program.textbook_constants.define(tree, name, value) => {}
            ("det", [_]) if self.dialect == Dialect::Prolog && names_predicates() => self
                .load
                .diagnostics
                .push(no_effect("`det`", tree.span(directive)).note("determinism is not checked")),
            ("discontiguous" | "multifile", [_]) => {
                self.declare(tree, arguments, Property::Defined);
            }
            ("passive", [_, ..]) if in_library => {
                self.declare(tree, arguments, Property::Role(Role::Passive));
            }
            ("relay", [_, ..]) if in_library => {
                self.declare(tree, arguments, Property::Role(Role::Relay));
            }
            ("nondet", [_, ..]) if in_library => {
                self.declare(tree, arguments, Property::Nondeterministic);
            }
            ("passive" | "relay" | "nondet", _) if names_predicates() => {
                return Err(refuse(format!("only a library can declare a predicate `{name}`")));
            }
            ("table", [_]) => self.declare_tables(tree, arguments),
            ("bottom_up", [_, ..]) if !in_library => {
                self.declare(tree, arguments, Property::BottomUp)
            }

            ("remote", [_]) if !in_library => self.declare(tree, arguments, Property::Remote),

            ("chr_constraint", &[list]) if !in_library => self.declare_constraints(tree, list),
            ("constraints", &[list]) if self.allows_rules() || names_predicates() => {
                self.declare_constraints(tree, list);
            }
            // These only promise things, and rules run the same with or without them.
            ("chr_type" | "chr_declaration", [_]) => {}
            ("chr_option", &[option, value]) => {
                self.load.diagnostics.extend(check_rule_option(tree, directive, option, value))
            }
            ("handler", [_]) if self.allows_rules() => {}

            ("module", &[name]) if is_kl1 => self.enter_named_module(tree, name)?,
            ("with", &[definitions]) if is_kl1 => self.constants.define(tree, definitions)?,
            ("module", &[name, exports]) => self.start_module(tree, name, exports)?,
            ("use_module" | "ensure_loaded" | "consult", &[sources]) => {
                self.use_sources(tree, sources, None);
            }
            ("use_module", &[source, imports]) => self.use_sources(tree, source, Some(imports)),
            (".", [_, _]) => self.use_sources(tree, directive, None),
            ("include", &[source]) => self.include(tree, source)?,

            ("initialization", &[goal]) => self.schedule(tree, goal, Moment::AfterLoading)?,
            ("initialization", &[goal, when]) => self.schedule(tree, goal, moment(tree, when)?)?,
            ("encoding", &[encoding]) => {
                self.load.diagnostics.extend(check_encoding(tree, encoding))
            }
            ("style_check", &[styles]) => self.set_styles(tree, styles),
            // Every export, and every predicate of the user's, can be called by its module.
            ("public", [_]) => {}
            ("module_transparent", [_]) => self.load.diagnostics.push(
                no_effect("`module_transparent`", tree.span(directive))
                    .hint("declare the arguments that are goals with `:- meta_predicate`"),
            ),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn define_operators(
        &mut self,
        tree: &Tree,
        [priority, specifier, names]: [NodeId; 3],
    ) -> Result<(), Diagnostic> {
        let (priority, specifier) = operator_shape(tree, priority, specifier)?;
        // The user's modules share one table, so a module before a name changes nothing.
        let plain = |term| unqualified(tree, Atom::USER, term).1;
        for item in items(tree, plain(names)) {
            let defined = atom_of(tree, plain(item), "an operator's name").and_then(|name| {
                self.define_operator(priority, specifier, name)
                    .map_err(|reason| Diagnostic::error(reason).label(tree.span(item), ""))
            });
            self.load.diagnostics.extend(defined.err());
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

fn double_quotes(tree: &Tree, value: NodeId) -> Result<DoubleQuotes, Diagnostic> {
    let known = "`codes`, `chars`, `atom` or `string`";
    match atom_of(tree, value, known)?.as_str() {
        "codes" => Ok(DoubleQuotes::Codes),
        "chars" => Ok(DoubleQuotes::Chars),
        "atom" => Ok(DoubleQuotes::Atom),
        "string" => Ok(DoubleQuotes::String),
        _ => Err(expected(known, tree, value)),
    }
}

fn moment(tree: &Tree, when: NodeId) -> Result<Moment, Diagnostic> {
    let known = "`now`, `after_load`, `program` or `main`";
    match atom_of(tree, when, known)?.as_str() {
        "now" => Ok(Moment::InTextOrder),
        "after_load" | "program" => Ok(Moment::AfterLoading),
        "main" => Ok(Moment::AsMain),
        _ => Err(expected(known, tree, when)),
    }
}
