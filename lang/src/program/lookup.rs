//! Modules, and the order in which a call looks through them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::library::LibraryId;
use super::{Callee, Indicator, Kind, Predicate, PredicateId, Program, Role};
use crate::{Atom, Span};

#[derive(Default)]
pub(super) struct Module {
    pub predicates: FxHashMap<Indicator, PredicateId>,
    pub imports: Vec<LibraryId>,
    /// A library never sees the user's predicates.
    pub is_library: bool,
}

impl Module {
    pub fn of_library() -> Module {
        Module { is_library: true, ..Module::default() }
    }
}

impl Program {
    /// Like [`Program::resolve`], but leaves the kinds of what it loads undecided.
    pub(super) fn look_up(&mut self, module: Atom, indicator: Indicator) -> Option<Callee> {
        if let Some(id) = self.visible_in(module, indicator) {
            return Some(Callee::Predicate(id));
        }
        if let Some(&id) = self.builtins.get(&indicator) {
            return Some(Callee::Builtin(id));
        }
        let library = self.libraries.exporter(indicator)?;
        self.in_library(library, indicator).map(Callee::Predicate)
    }

    /// The predicates that hide a built-in: the module's own, its imports and the user's.
    fn visible_in(&mut self, module: Atom, indicator: Indicator) -> Option<PredicateId> {
        if let Some(id) = self.defined_in(module, indicator) {
            return Some(id);
        }
        // Either the library is not loaded yet, or the user has a module of the same name.
        if module != Atom::USER
            && !self.is_library(module)
            && let Some(library) = self.libraries.named(module)
            && let Some(id) = self.in_library(library, indicator)
        {
            return Some(id);
        }
        let imports = self.modules.get(&module).map_or(&[][..], |module| &module.imports);
        if let Some(&library) = imports.iter().find(|&&id| self.libraries.exports(id, indicator)) {
            return self.in_library(library, indicator);
        }
        if self.is_library(module) { None } else { self.defined_in(Atom::USER, indicator) }
    }

    pub(super) fn is_library(&self, module: Atom) -> bool {
        self.modules.get(&module).is_some_and(|module| module.is_library)
    }

    pub(super) fn defined_in(&self, module: Atom, indicator: Indicator) -> Option<PredicateId> {
        self.modules.get(&module)?.predicates.get(&indicator).copied()
    }

    fn in_library(&mut self, library: LibraryId, indicator: Indicator) -> Option<PredicateId> {
        let module = self.load_library(library);
        self.defined_in(module, indicator)
    }

    /// The module's predicate, which starts as a relation without clauses if it is new.
    pub(super) fn define(&mut self, module: Atom, indicator: Indicator, span: Span) -> PredicateId {
        if let Some(id) = self.defined_in(module, indicator) {
            return id;
        }
        let id = self.add_predicate(module, indicator, span);
        self.modules.entry(module).or_default().predicates.insert(indicator, id);
        id
    }

    /// Adds a predicate that no name leads to.
    pub(super) fn add_predicate(
        &mut self,
        module: Atom,
        (name, arity): Indicator,
        span: Span,
    ) -> PredicateId {
        self.predicates.push(Predicate {
            module,
            name,
            arity,
            kind: Kind::Relation,
            role: Role::Ordinary,
            clauses: Arc::default(),
            modes: Vec::new(),
            span,
            in_library: self.is_library(module),
        });
        PredicateId(self.predicates.len() as u32 - 1)
    }

    pub(super) fn predicate_mut(&mut self, id: PredicateId) -> &mut Predicate {
        &mut self.predicates[id.0 as usize]
    }
}
