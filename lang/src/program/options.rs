//! The options of directives, most of which programs bring from other systems.
//!
//! One that asks for what happens anyway is accepted. One that would change only speed or messages
//! gets a warning. One that would change answers, or that is not known, is an error.

use super::Program;
use super::file::FileLoader;
use super::operand::items;
use crate::{Atom, Diagnostic, Node, NodeId, Span, Tree};

/// SWI-Prolog's libraries whose predicates are built in here, or are in a library of another name.
const BUILT_IN_LIBRARIES: [&str; 27] = [
    "aggregate",
    "apply_macros",
    "arithmetic",
    "backcomp",
    "base64",
    "between",
    "charsio",
    "clp/clpfd",
    "clpfd",
    "clpq",
    "clpr",
    "ctypes",
    "dcg/basics",
    "dif",
    "format",
    "gensym",
    "iso_ext",
    "md5",
    "occurs",
    "sha",
    "solution_sequences",
    "sort",
    "statistics",
    "strings",
    "system",
    "time",
    "when",
];

pub(super) fn no_effect(what: &str, span: Span) -> Diagnostic {
    Diagnostic::warning(format!("{what} has no effect")).label(span, "")
}

fn name_of(tree: &Tree, term: NodeId) -> &'static str {
    tree.callable(term).map_or("", |(name, _)| name.as_str())
}

/// One of the options in `:- table p/1 as Options` and its like.
pub(super) fn check_declaration_option(tree: &Tree, option: NodeId) -> Option<Diagnostic> {
    let (name, span) = (name_of(tree, option), tree.span(option));
    let refusal =
        || Diagnostic::error(format!("the option `{name}` is not supported")).label(span, "");
    match name {
        "variant" | "volatile" | "multifile" | "discontiguous" => None,
        "subsumptive" | "shared" | "private" | "opaque" => {
            Some(no_effect(&format!("the option `{name}`"), span))
        }
        "incremental" | "monotonic" => Some(
            refusal()
                .note("a table is not brought up to date when the database changes")
                .hint("remove the option, and call `abolish_all_tables/0` after a change"),
        ),
        "" => Some(Diagnostic::error("expected an option").label(span, "")),
        _ => Some(refusal()),
    }
}

/// `:- chr_option(Option, Value).`
pub(super) fn check_rule_option(
    tree: &Tree,
    directive: NodeId,
    option: NodeId,
    value: NodeId,
) -> Option<Diagnostic> {
    let span = tree.span(directive);
    match (name_of(tree, option), name_of(tree, value)) {
        ("debug", "off")
        | ("check_guard_bindings" | "toplevel_show_store" | "line_numbers", "on")
        | ("semantics", "refined")
        | ("optimize" | "mode" | "type_declaration" | "type_definition", _) => None,
        ("semantics", _) | ("solver_events" | "dynattr" | "declare_stored_constraints", "on") => {
            Some(
                Diagnostic::error("this option of rules is not supported")
                    .label(span, "")
                    .note("rules always follow the refined operational semantics"),
            )
        }
        _ => Some(no_effect("this option", span)),
    }
}

/// `:- encoding(Name).`
pub(super) fn check_encoding(tree: &Tree, encoding: NodeId) -> Option<Diagnostic> {
    (!matches!(name_of(tree, encoding), "utf8" | "ascii" | "text")).then(|| {
        no_effect("this encoding", tree.span(encoding))
            .note("a source file is read as UTF-8, or as UTF-16 if it has a byte-order mark")
    })
}

impl FileLoader<'_> {
    /// `:- style_check(+Style)` and `:- style_check(-Style)`.
    pub fn set_styles(&mut self, tree: &Tree, styles: NodeId) {
        for item in items(tree, styles) {
            let style = tree.arguments(item).first().map_or("", |&style| name_of(tree, style));
            match (name_of(tree, item), style) {
                (sign @ ("+" | "-"), "singleton") => {
                    self.program.singleton_checks.push((tree.span(item), sign == "+"))
                }
                // There are no such warnings to turn off.
                ("-", "discontiguous" | "no_effect" | "var_branches" | "charset") => {}
                _ => self.load.diagnostics.push(no_effect("this style check", tree.span(item))),
            }
        }
    }
}

impl Program {
    pub(super) fn checks_singletons_at(&self, place: Span) -> bool {
        let is_before = |span: Span| span.file == place.file && span.start < place.start;
        self.singleton_checks.iter().rfind(|check| is_before(check.0)).is_none_or(|check| check.1)
    }

    /// The `Name` of `library(Name)`.
    pub(super) fn check_library_name(&self, tree: &Tree, name: NodeId) -> Option<Diagnostic> {
        let segments = tree.operands(name, Atom::SLASH).into_iter().map(|it| name_of(tree, it));
        let path = Vec::from_iter(segments).join("/");
        let is_known = BUILT_IN_LIBRARIES.contains(&&*path)
            || matches!(tree.node(name), Node::Atom(name) if self.libraries.named(name).is_some());
        (!is_known).then(|| {
            Diagnostic::warning(format!("there is no library `{path}`, so nothing is imported"))
                .label(tree.span(name), "")
        })
    }
}
