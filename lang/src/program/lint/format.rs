//! Calls of `format` whose template does not fit their arguments.

use crate::program::walk::Use;
use crate::program::{Callee, Clause, Kind, Program};
use crate::write::directives;
use crate::{Atom, Diagnostic, Node, NodeId, Tree, atom};

pub fn calls(program: &mut Program, clause: &Clause, kind: Kind) -> Vec<Diagnostic> {
    let tree = &clause.tree;
    let mentions_format = |it| tree.callable(it).is_some_and(|it| it.0 == atom!("format"));
    if !clause.body.is_some_and(|body| tree.subterms(body).any(mentions_format)) {
        return Vec::new();
    }
    let mut warnings = Vec::new();
    for site in program.sites(clause, kind) {
        let arguments = tree.arguments(site.node);
        // A closure lacks some of its arguments.
        if site.used != Use::Call((atom!("format"), arguments.len()))
            || !matches!(
                program.resolve(site.module, atom!("format"), arguments.len()),
                Some(Callee::Builtin(_))
            )
        {
            continue;
        }
        warnings.extend(match *arguments {
            [template] => misfit(tree, template, None),
            [.., template, values] => misfit(tree, template, Some(values)),
            [] => None,
        });
    }
    warnings
}

fn text_of(tree: &Tree, template: NodeId) -> Option<String> {
    let (codes, end) = tree.list_items(template);
    let character = |&it: &NodeId| match tree.node(it) {
        Node::Int(code) => char::from_u32(code.try_into().ok()?),
        Node::Atom(name) => name.as_str().parse().ok(),
        _ => None,
    };
    match (tree.node(template), tree.node(end)) {
        (_, Node::Atom(Atom::NIL)) => codes.iter().map(character).collect(),
        (Node::String(text), _) => Some(text.into()),
        (Node::Atom(name), _) => Some(name.as_str().into()),
        _ => None,
    }
}

fn misfit(tree: &Tree, template: NodeId, values: Option<NodeId>) -> Option<Diagnostic> {
    let wanted = match directives(&text_of(tree, template)?) {
        Ok(letters) => letters.len(),
        Err(fault) => {
            return Some(
                Diagnostic::warning(format!("`format` cannot use this template: {fault}"))
                    .label(tree.span(template), ""),
            );
        }
    };
    let given = match values.map(|it| tree.list_items(it)) {
        None => 0,
        Some((items, end)) => match tree.node(end) {
            Node::Atom(Atom::NIL) => items.len(),
            Node::Var(_) => return None,
            // What is not a list is the only argument.
            _ => 1,
        },
    };
    let counted = |count| format!("{count} argument{}", if count == 1 { "" } else { "s" });
    let mut warning = Diagnostic::warning(format!(
        "`format` needs {} here, and is given {given}",
        counted(wanted)
    ))
    .label(tree.span(template), format!("this takes {}", counted(wanted)));
    warning.labels.extend(values.map(|it| (tree.span(it), format!("this has {given}"))));
    (wanted != given).then_some(warning)
}
