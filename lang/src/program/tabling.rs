//! `:- table`: a predicate's clauses move to another name, and `stdlib/tabling.ent` calls that.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::declaration::{Declaration, Property};
use super::operand::{expected, qualified_indicator};
use super::sketch::Sketch;
use super::{Clause, Indicator, Kind, Predicate, PredicateId, Program, show};
use crate::lower::build::{fresh_variable, instantiate};
use crate::{Atom, Diagnostic, Node, NodeId, Tree, atom};

/// Reads `name/arity`, or a head whose arguments are modes.
pub(super) fn declaration(
    tree: &Tree,
    module: Atom,
    item: NodeId,
    is_incremental: bool,
) -> Result<Declaration, Diagnostic> {
    let span = tree.span(item);
    let (module, indicator, modes) = match tree.callable(item) {
        Some((name, modes)) if !matches!(name.as_str(), "/" | "//") => {
            (module, (name, modes.len()), modes)
        }
        _ => qualified_indicator(tree, module, item)
            .map(|(module, indicator)| (module, indicator, &[][..]))?,
    };
    let is_mode =
        |mode: NodeId| match tree.callable(mode).map(|(name, rest)| (name.as_str(), rest.len())) {
            Some(known) => matches!(
                known,
                ("+" | "index" | "-" | "first" | "min" | "max", 0) | ("lattice" | "po", 1)
            ),
            None => matches!(tree.node(mode), Node::Var(_)),
        };
    if let Some(&other) = modes.iter().find(|&&mode| !is_mode(mode)) {
        return Err(expected(
            "`_`, `min`, `max`, `first`, `lattice(Name/3)` or `po(Name/2)`",
            tree,
            other,
        ));
    }
    Ok(Declaration {
        module,
        indicator,
        span,
        property: Property::Tabled {
            tree: Arc::new(tree.clone()),
            modes: modes.to_vec(),
            is_incremental,
        },
    })
}

const WORKER_SUFFIX: &str = " tabled";

fn worker_name(predicate: &Predicate) -> Indicator {
    (Atom::new(&format!("{}{WORKER_SUFFIX}", predicate.name)), predicate.arity)
}

/// Whether it has the clauses of a tabled predicate.
pub(super) fn is_worker(predicate: &Predicate) -> bool {
    predicate.name.as_str().ends_with(WORKER_SUFFIX)
}

impl Program {
    /// The predicate that has the clauses of one that is tabled without modes, whose heads keep
    /// their names.
    pub(super) fn worker_of(&self, id: PredicateId) -> Option<PredicateId> {
        let predicate = self.predicate(id);
        let Clause { tree, body, .. } = predicate.clauses.first()?;
        let names = [atom!("$tabled"), atom!("$tabled_incrementally")];
        let [_, modes] = names.into_iter().find_map(|name| tree.as_compound((*body)?, name))?;
        self.defined_in(predicate.module, worker_name(predicate))
            .filter(|_| tree.node(modes) == Node::Atom(Atom::NIL))
    }

    pub(super) fn table(
        &mut self,
        id: PredicateId,
        source: &Tree,
        modes: &[NodeId],
        is_incremental: bool,
    ) -> Option<Diagnostic> {
        let predicate = self.predicate(id).clone();
        let (module, arity, span) = (predicate.module, predicate.arity, predicate.span);
        if predicate.kind != Kind::Relation || predicate.is_dynamic {
            let message = format!(
                "`{}` cannot be tabled: only a static relation can",
                show((predicate.name, arity))
            );
            return Some(Diagnostic::error(message).label(span, ""));
        }
        let inner = worker_name(&predicate);
        let dialect =
            predicate.clauses.first().filter(|_| self.defined_in(module, inner).is_none())?.dialect;
        let worker = self.define(module, inner, span);
        self.predicate_mut(worker).clauses = predicate.clauses;

        let mut tree = Tree::default();
        let arguments: Vec<_> = (0..arity).map(|_| fresh_variable(&mut tree, span)).collect();
        let [head, goal] =
            [predicate.name, inner.0].map(|name| tree.add_compound(name, &arguments, span));
        let modes = modes.iter().rev().fold(tree.add_atom(Atom::NIL, span), |rest, &mode| {
            let mode = instantiate(&mut tree, (source, mode), FxHashMap::default(), span);
            tree.add_compound(Atom::DOT, &[mode, rest], span)
        });
        let name = if is_incremental { atom!("$tabled_incrementally") } else { atom!("$tabled") };
        let body = tree.add_compound(name, &[goal, modes], span);
        let clause = Sketch { tree, span }.clause(head, body, module, dialect);
        self.predicate_mut(id).clauses = Arc::new(vec![clause]);
        None
    }
}
