//! The options of directives, most of which programs bring from other systems.
//!
//! One that asks for what happens anyway is accepted. One that would change only speed or messages
//! gets a warning. One that would change answers, or that is not known, is an error.

use super::Program;
use super::file::FileLoader;
use super::operand::items;
use crate::{Diagnostic, NodeId, Span, Tree};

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
        "variant" | "volatile" | "multifile" | "discontiguous" | "incremental" => None,
        "subsumptive" | "shared" | "private" | "opaque" | "abstract" => {
            Some(no_effect(&format!("the option `{name}`"), span))
        }
        "monotonic" => Some(refusal().hint("`incremental` gives the same answers")),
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
}
