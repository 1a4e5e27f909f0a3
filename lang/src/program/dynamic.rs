//! Predicates that a run makes by asserting their first clause.

use std::fmt;
use std::ops::Range;

use super::operand::{indicator, items, unqualified};
use super::reserved::{compiled_in_place, is_reserved};
use super::{Callee, Indicator, Meta, PredicateId, Program};
use crate::operators::Specifier;
use crate::{Atom, NodeId, Span, Tree, atom};

/// Why a predicate's clauses cannot change while the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotDynamic {
    /// It is defined, and not declared dynamic.
    Static,
    /// It is a control construct, a goal of the core or a built-in.
    BuiltIn,
}

impl fmt::Display for NotDynamic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Static => "the predicate is static",
            Self::BuiltIn => "the predicate is built in",
        })
    }
}

impl std::error::Error for NotDynamic {}

impl Program {
    /// The dynamic predicate that `module` sees, which is made if there is none. A new one
    /// overrides a library's predicate.
    pub fn define_dynamic(
        &mut self,
        module: Atom,
        name: Atom,
        arity: usize,
    ) -> Result<PredicateId, NotDynamic> {
        let indicator = (name, arity);
        match self.resolve(module, name, arity) {
            Some(Callee::Predicate(id)) if self.predicate(id).is_dynamic => return Ok(id),
            _ if is_reserved(indicator) || compiled_in_place(indicator).is_some() => {
                return Err(NotDynamic::BuiltIn);
            }
            Some(callee) if self.may_be_asserted(callee) => {}
            Some(Callee::Builtin(_)) => return Err(NotDynamic::BuiltIn),
            Some(Callee::Predicate(id)) => {
                let predicate = self.predicate(id);
                if predicate.module == module || self.is_library(module) {
                    return Err(NotDynamic::Static);
                }
                // A module may have its own version of one of `user`'s, but not of an import.
                if !predicate.in_library && predicate.module != Atom::USER {
                    return Err(NotDynamic::Static);
                }
            }
            None => {}
        }
        let id = self.define(module.kept(), (name.kept(), arity), Span::default());
        self.predicate_mut(id).is_dynamic = true;
        self.classify_new_predicates();
        Ok(id)
    }

    /// For a dynamic predicate that has yet to be called or given a clause.
    pub fn declare_meta(&mut self, id: PredicateId, meta: Vec<Meta>) {
        self.predicate_mut(id).meta = meta;
    }

    /// Lets `module` call a predicate of `source` by the name `alias`.
    pub fn import_predicate(
        &mut self,
        module: Atom,
        source: Atom,
        (name, arity): Indicator,
        alias: Atom,
    ) {
        self.import(module.kept(), source.kept(), vec![((name.kept(), arity), alias.kept())]);
    }

    /// Does what `:- use_module(library(Name))` does, and gives the operators that the library exports.
    pub fn import_library(&mut self, module: Atom, name: Atom) -> Vec<(u16, Specifier, Atom)> {
        let library = self.libraries.named(name).filter(|&it| self.libraries.is_on_request(it));
        let imports = &mut self.modules.entry(module.kept()).or_default().imports;
        imports.extend(library.filter(|it| !imports.contains(it)));
        self.libraries.operators_of(name)
    }

    pub fn has_module(&self, name: Atom) -> bool {
        self.modules.get(&name).is_some_and(|it| !it.is_library && !it.predicates.is_empty())
    }

    /// The dynamic predicates whose changes outdate incremental tables.
    pub fn incremental(&self) -> &[PredicateId] {
        &self.incremental
    }

    pub fn make_incremental(&mut self, id: PredicateId) {
        self.incremental.extend((!self.incremental.contains(&id)).then_some(id));
    }

    /// Notes the predicates that the bodies of those with these indices can make.
    pub(super) fn note_asserted_heads(&mut self, indices: Range<usize>) {
        for clause in self.predicates[indices].iter().flat_map(|it| it.clauses.iter()) {
            let Some(body) = clause.body else { continue };
            for term in clause.tree.subterms(body) {
                self.asserted.extend(made_by(&clause.tree, term));
                self.loads_at_run_time |= loads_a_file(&clause.tree, term);
            }
        }
    }
}

fn loads_a_file(tree: &Tree, goal: NodeId) -> bool {
    matches!(tree.callable(goal), Some((name, [_])) if name == atom!("consult") || name == atom!("ensure_loaded"))
}

/// The predicates that exist once `goal` has run.
fn made_by(tree: &Tree, goal: NodeId) -> Vec<Indicator> {
    let Some((name, arguments)) = tree.callable(goal) else { return Vec::new() };
    let plain = |term| unqualified(tree, Atom::USER, term).1;
    match (name.as_str(), arguments) {
        ("assert" | "asserta" | "assertz", &[clause] | &[clause, _])
        | ("retractall", &[clause]) => {
            let head = tree.as_compound(plain(clause), Atom::NECK).map_or(clause, |[head, _]| head);
            Vec::from_iter(tree.callable(plain(head)).map(|(name, rest)| (name, rest.len())))
        }
        ("dynamic", &[list]) => {
            items(tree, list).into_iter().filter_map(|item| indicator(tree, item).ok()).collect()
        }
        _ => Vec::new(),
    }
}
