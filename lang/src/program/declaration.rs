//! What directives say about predicates. It is applied once all clauses have been read.

use std::sync::Arc;

use super::file::FileLoader;
use super::operand::{expected, items, qualified_indicator, unqualified};
use super::options::{check_declaration_option, no_effect};
use super::{Indicator, Kind, Meta, Mode, Origin, Program, Role, show};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, atom};

pub(super) struct Declaration {
    pub module: Atom,
    pub indicator: Indicator,
    pub span: Span,
    pub property: Property,
}

#[derive(Clone)]
pub(super) enum Property {
    Process,
    Dynamic,
    /// It exists, even without clauses.
    Defined,
    Exported,
    Nondeterministic,
    BottomUp,
    Remote,
    Role(Role),
    Mode(Vec<Mode>),
    /// A mode in a Prolog file, which may have been written for another compiler.
    ModeIfDefined(Vec<Mode>),
    Inputs(Vec<Mode>),
    Meta(Vec<Meta>),
    /// A dynamic predicate on which incremental tables depend.
    Incremental,
    /// With the modes of its arguments, if it has any.
    Tabled {
        tree: Arc<Tree>,
        modes: Vec<NodeId>,
        is_incremental: bool,
    },
}

fn mode(tree: &Tree, argument: NodeId) -> Result<Mode, Diagnostic> {
    match tree.node(argument) {
        Node::Atom(Atom::PLUS) => Ok(Mode::Bound),
        Node::Atom(Atom::MINUS) => Ok(Mode::Output),
        Node::Atom(name) if name == atom!("++") => Ok(Mode::Ground),
        Node::Atom(name) if name == atom!("list") => Ok(Mode::Spine),
        Node::Atom(name) if name == atom!("?") => Ok(Mode::Any),
        _ => Err(expected("a mode", tree, argument).hint(
            "the modes are `+` (bound), `++` (ground), `list` (a proper list), `-` (output) \
             and `?` (any)",
        )),
    }
}

fn library_mode(tree: &Tree, argument: NodeId) -> Result<Mode, Diagnostic> {
    match tree.callable(argument).map(|(name, _)| name.as_str()) {
        Some("nth0") => Ok(Mode::Indexed { first: 0 }),
        Some("nth1") => Ok(Mode::Indexed { first: 1 }),
        Some("match") => Ok(Mode::Matched),
        Some("items") => Ok(Mode::Items),
        Some("pairs") => Ok(Mode::Pairs),
        Some("assoc") => Ok(Mode::Assoc),
        _ => mode(tree, argument),
    }
}

fn meta(tree: &Tree, argument: NodeId) -> Result<Meta, Diagnostic> {
    match tree.node(argument) {
        Node::Int(extra @ 0..=9) => Ok(Meta::Goal(extra as usize)),
        Node::Atom(name) => Ok(match name.as_str() {
            "^" => Meta::Goal(0),
            "//" => Meta::Goal(2),
            ":" => Meta::Module,
            _ => Meta::Plain,
        }),
        _ => Err(expected("`0` to `9`, `:`, `^`, `//` or a mode", tree, argument)),
    }
}

impl FileLoader<'_> {
    /// Declares each `name/arity` among the arguments.
    pub fn declare(&mut self, tree: &Tree, arguments: &[NodeId], property: Property) {
        for (module, item, is_incremental) in self.items_with_options(tree, arguments) {
            let span = tree.span(item);
            if let (Property::Dynamic, Ok((module, indicator))) =
                (&property, qualified_indicator(tree, module, item))
            {
                self.load.hooks.note_dynamic(module, indicator);
                let declaration =
                    Declaration { module, indicator, span, property: Property::Incremental };
                self.load.declarations.extend(is_incremental.then_some(declaration));
            }
            let declared =
                qualified_indicator(tree, module, item).and_then(|(module, indicator)| {
                    self.check_definable(module, indicator, span)?;
                    Ok(Declaration { module, indicator, span, property: property.clone() })
                });
            self.record(declared);
        }
    }

    pub fn declare_modes(&mut self, tree: &Tree, arguments: &[NodeId]) {
        let is_prolog = self.dialect == Dialect::Prolog;
        let property = if is_prolog { Property::ModeIfDefined } else { Property::Mode };
        for (module, head) in self.declared_items(tree, arguments) {
            let read = if self.in_library() { library_mode } else { mode };
            match of_head(tree, module, head, read, property) {
                // It may have been written for another compiler.
                Err(error) if is_prolog => self
                    .load
                    .diagnostics
                    .push(no_effect("this mode", tree.span(head)).note(error.message)),
                declared => self.record(declared),
            }
        }
    }

    pub fn declare_inputs(&mut self, tree: &Tree, arguments: &[NodeId]) {
        for (module, head) in self.declared_items(tree, arguments) {
            self.record(of_head(tree, module, head, library_mode, Property::Inputs));
        }
    }

    pub fn declare_meta(&mut self, tree: &Tree, arguments: &[NodeId]) {
        for (module, head) in self.declared_items(tree, arguments) {
            self.record(of_head(tree, module, head, meta, Property::Meta));
        }
    }

    pub fn declare_tables(&mut self, tree: &Tree, arguments: &[NodeId]) {
        for (module, item, is_incremental) in self.items_with_options(tree, arguments) {
            self.record(super::tabling::declaration(tree, module, item, is_incremental));
        }
    }

    /// The items that a directive lists, each with its module. It reports on any `as Options`.
    fn declared_items(&mut self, tree: &Tree, arguments: &[NodeId]) -> Vec<(Atom, NodeId)> {
        self.items_with_options(tree, arguments).into_iter().map(|it| (it.0, it.1)).collect()
    }

    /// The same, and whether each is `incremental`.
    fn items_with_options(
        &mut self,
        tree: &Tree,
        arguments: &[NodeId],
    ) -> Vec<(Atom, NodeId, bool)> {
        let mut pending: Vec<_> =
            arguments.iter().rev().map(|&it| (self.module, it, false)).collect();
        let mut found = Vec::new();
        while let Some((module, term, is_incremental)) = pending.pop() {
            if let Some([declared, options]) = tree.as_compound(term, atom!("as")) {
                let options = items(tree, options);
                self.load
                    .diagnostics
                    .extend(options.iter().filter_map(|&it| check_declaration_option(tree, it)));
                let is_asked =
                    options.iter().any(|&it| tree.node(it) == Node::Atom(atom!("incremental")));
                pending.push((module, declared, is_incremental || is_asked));
                continue;
            }
            let (module, term) = unqualified(tree, module, term);
            match &items(tree, term)[..] {
                &[only] if only == term => found.push((module, term, is_incremental)),
                several => {
                    pending.extend(several.iter().rev().map(|&item| (module, item, is_incremental)))
                }
            }
        }
        found
    }

    /// `:- dynamic(Indicators, Options).`
    pub fn declare_dynamic(&mut self, tree: &Tree, indicators: NodeId, options: NodeId) {
        let (mut tree, span) = (tree.clone(), tree.span(options));
        let mut declared = indicators;
        for option in items(&tree, options) {
            let plain = match tree.callable(option) {
                Some((_, &[value])) if tree.node(value) == Node::Atom(Atom::FALSE) => continue,
                Some((name, &[value])) if tree.node(value) == Node::Atom(Atom::TRUE) => {
                    tree.add_atom(name, tree.span(option))
                }
                _ => option,
            };
            declared = tree.add_compound(atom!("as"), &[declared, plain], span);
        }
        self.declare(&tree, &[declared], Property::Dynamic);
    }

    fn record(&mut self, declared: Result<Declaration, Diagnostic>) {
        match declared {
            Ok(declaration) => self.load.declarations.push(declaration),
            Err(error) => self.load.diagnostics.push(error),
        }
    }
}

/// Reads a head that says something of each argument, like `name(+, -)`.
fn of_head<T>(
    tree: &Tree,
    module: Atom,
    head: NodeId,
    read: fn(&Tree, NodeId) -> Result<T, Diagnostic>,
    property: fn(Vec<T>) -> Property,
) -> Result<Declaration, Diagnostic> {
    let (name, arguments) =
        tree.callable(head).ok_or_else(|| expected("a head, like `length(+, -)`", tree, head))?;
    let property = property(arguments.iter().map(|&it| read(tree, it)).collect::<Result<_, _>>()?);
    Ok(Declaration { module, indicator: (name, arguments.len()), span: tree.span(head), property })
}

impl Program {
    pub(super) fn apply_declarations(&mut self, declarations: Vec<Declaration>) -> Vec<Diagnostic> {
        // What makes a predicate goes first, so that the order of declarations does not matter.
        for Declaration { module, indicator, span, property } in &declarations {
            if matches!(property, Property::Process | Property::Dynamic | Property::Defined) {
                let id = self.define(*module, *indicator, *span);
                match property {
                    Property::Process => self.predicate_mut(id).kind = Kind::Process,
                    Property::Dynamic => self.predicate_mut(id).is_dynamic = true,
                    _ => {}
                }
            }
        }
        declarations.into_iter().filter_map(|declaration| self.apply(declaration)).collect()
    }

    fn apply(&mut self, declaration: Declaration) -> Option<Diagnostic> {
        let Declaration { module, indicator, span, property } = declaration;
        let warning = |what| {
            let message = format!("`{}` is {what} but has no clauses", show(indicator));
            Diagnostic::warning(message).label(span, "")
        };
        let needs_clauses = match property {
            Property::Exported => {
                let is_missing = self.defined_or_imported(module, indicator).is_none();
                return is_missing.then(|| warning("exported"));
            }
            // A program that only calls it need not have its clauses.
            Property::Remote => {
                let is_new = self.remote.iter().all(|it| (it.1, it.2) != indicator);
                self.remote.extend(is_new.then_some((module, indicator.0, indicator.1)));
                return None;
            }
            Property::Process | Property::Nondeterministic | Property::BottomUp => true,
            Property::Role(_)
            | Property::Mode(_)
            | Property::Inputs(_)
            | Property::Tabled { .. } => true,
            Property::Dynamic | Property::Defined | Property::Incremental => false,
            Property::ModeIfDefined(_) | Property::Meta(_) => false,
        };
        let Some(id) = self.defined_in(module, indicator) else {
            return needs_clauses.then(|| warning("declared"));
        };
        let predicate = self.predicate_mut(id);
        match property {
            Property::Dynamic if predicate.kind == Kind::Process => {
                let message = format!("the process `{}` cannot be dynamic", show(indicator));
                let error = Diagnostic::error(message).label(span, "");
                return Some(error.hint("only a relation's clauses can change: remove the guards"));
            }
            Property::Dynamic
            | Property::Process
            | Property::BottomUp
            | Property::Tabled { .. }
                if predicate.origin == Origin::Constraint =>
            {
                let message = format!(
                    "`{}` is a constraint, so only its rules can define it",
                    show(indicator)
                );
                return Some(Diagnostic::error(message).label(span, ""));
            }
            Property::BottomUp if predicate.is_dynamic => {
                let message =
                    format!("the dynamic predicate `{}` cannot be bottom-up", show(indicator));
                let error = Diagnostic::error(message).label(span, "");
                return Some(error.hint(
                    "keep the facts that change in a predicate of their own, which it calls",
                ));
            }
            Property::BottomUp => {
                self.bottom_up.extend((!self.bottom_up.contains(&id)).then_some(id));
                return None;
            }
            Property::Nondeterministic => predicate.is_nondeterministic = true,
            Property::Role(role) => predicate.role = role,
            Property::Mode(modes) | Property::ModeIfDefined(modes) => predicate.modes.push(modes),
            Property::Inputs(modes) => predicate.inputs.push(modes),
            Property::Meta(meta) => predicate.meta = meta,
            Property::Tabled { tree, modes, is_incremental } => {
                return self.table(id, &tree, &modes, is_incremental);
            }
            Property::Incremental => {
                self.make_incremental(id);
                return None;
            }
            Property::Process
            | Property::Dynamic
            | Property::Defined
            | Property::Exported
            | Property::Remote => {}
        }
        let is_empty = predicate.clauses.is_empty() && !predicate.is_dynamic;
        (needs_clauses && is_empty).then(|| warning("declared"))
    }
}
