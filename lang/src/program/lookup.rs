//! Modules, and the order in which a call looks through them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::library::LibraryId;
use super::{Callee, Indicator, Kind, Origin, Predicate, PredicateId, Program, Role};
use crate::{Atom, Span, atom};

#[derive(Default)]
pub(super) struct Module {
    pub predicates: FxHashMap<Indicator, PredicateId>,
    pub imports: Vec<LibraryId>,
    /// For each predicate that it imports by name, the module that has it and its name there.
    imported: FxHashMap<Indicator, (Atom, Atom)>,
    pub exports: Vec<Indicator>,
    /// For a unit of tests, the module that it is written in, all of which it sees.
    pub outer: Option<Atom>,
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
        let (module, indicator) = self.origin(module, indicator);
        if let Some(id) = self.visible_in(module, indicator) {
            return Some(Callee::Predicate(id));
        }
        if let Some(&id) = self.builtins.get(&indicator) {
            let is_made_later = self.may_be_asserted(Callee::Builtin(id))
                && !self.is_library(module)
                && self.asserted.contains(&indicator);
            return (!is_made_later).then_some(Callee::Builtin(id));
        }
        let library = self.libraries.exporter(indicator)?;
        if !self.is_library(module)
            && self.asserted.contains(&indicator)
            && self.is_later_export(library, indicator)
        {
            return None;
        }
        self.in_library(library, indicator).map(Callee::Predicate)
    }

    /// Whether the first release lacked a library's predicate, so that programs may be asserting their own of that name.
    fn is_later_export(&self, library: LibraryId, (name, arity): Indicator) -> bool {
        const LIBRARIES: &str = "aggregate attributes conflicts csv date debug expansion filenames heaps integers \
            loading main oldio optimisation pcre pio plunit rbtrees references subterms thread";
        matches!((name.as_str(), arity), ("spawn" | "supervise", 4))
            || LIBRARIES.split(' ').any(|it| self.libraries.named(Atom::new(it)) == Some(library))
    }

    pub(crate) fn may_be_asserted(&self, callee: Callee) -> bool {
        matches!(callee, Callee::Builtin(id) if self.builtin(id).is_constraint || self.builtin(id).is_replaceable)
    }

    /// The predicates that hide a built-in: the module's own, its imports and the user's.
    fn visible_in(&mut self, module: Atom, indicator: Indicator) -> Option<PredicateId> {
        if let Some(id) = self.defined_in(module, indicator) {
            return Some(id);
        }
        // `lists:append(...)` names an export, even if the user has a module of the same name.
        if module != Atom::USER
            && !self.is_library(module)
            && let Some(library) = self.libraries.named(module)
            && self.libraries.exports(library, indicator)
            && let Some(id) = self.in_library(library, indicator)
        {
            return Some(id);
        }
        if let Some(outer) = self.modules.get(&module).and_then(|it| it.outer)
            && let Some(id) = self.defined_or_imported(outer, indicator)
        {
            return Some(id);
        }
        let imports = self.modules.get(&module).map_or(&[][..], |module| &module.imports);
        let exporter = imports.iter().copied().find(|&id| self.libraries.exports(id, indicator));
        if let Some(library) = exporter.filter(|&it| !self.is_taken(it, indicator)) {
            return self.in_library(library, indicator);
        }
        if self.is_library(module) { None } else { self.defined_or_imported(Atom::USER, indicator) }
    }

    /// Nobody has asked for the textbook's library, so its names give way to all of the program's.
    fn is_taken(&self, library: LibraryId, indicator: Indicator) -> bool {
        self.libraries.is_named(library, atom!("textbook"))
            && (self.asserted.contains(&indicator)
                || self.defined_or_imported(Atom::USER, indicator).is_some())
    }

    /// Whether a name of the textbook's library means that in a module. It does not load the library.
    pub(super) fn is_from_prelude(&self, module: Atom, indicator: Indicator) -> bool {
        [module, Atom::USER].iter().all(|&it| self.defined_or_imported(it, indicator).is_none())
            && !self.asserted.contains(&indicator)
    }

    /// Follows imports to the module that has a predicate, and gives its name there.
    fn origin(&self, mut module: Atom, mut indicator: Indicator) -> (Atom, Indicator) {
        // Modules may import a name from each other, and none define it.
        for _ in 0..self.modules.len() {
            let Some(contents) = self.modules.get(&module) else { break };
            match contents.imported.get(&indicator) {
                Some(&source) if !contents.predicates.contains_key(&indicator) => {
                    (module, indicator.0) = source;
                }
                _ => break,
            }
        }
        (module, indicator)
    }

    pub(super) fn defined_or_imported(&self, module: Atom, name: Indicator) -> Option<PredicateId> {
        let (module, indicator) = self.origin(module, name);
        self.defined_in(module, indicator)
    }

    /// A module's exports, each with its own name to be imported by.
    pub(super) fn exports_of(&self, module: Atom) -> Vec<(Indicator, Atom)> {
        let exports = self.modules.get(&module).into_iter().flat_map(|module| &module.exports);
        exports.map(|&export| (export, export.0)).collect()
    }

    /// Makes predicates of `source` visible in `module`. The first import of a name wins.
    pub(super) fn import(&mut self, module: Atom, source: Atom, imports: Vec<(Indicator, Atom)>) {
        let imported = &mut self.modules.entry(module).or_default().imported;
        for ((name, arity), alias) in imports.into_iter().filter(|_| source != module) {
            imported.entry((alias, arity)).or_insert((source, name));
        }
    }

    pub(super) fn is_library(&self, module: Atom) -> bool {
        self.modules.get(&module).is_some_and(|module| module.is_library)
    }

    pub(super) fn defined_in(&self, module: Atom, indicator: Indicator) -> Option<PredicateId> {
        self.modules.get(&module)?.predicates.get(&indicator).copied()
    }

    /// A library's own predicate, or one that it passes on from a library that it imports.
    pub(super) fn in_library(
        &mut self,
        library: LibraryId,
        indicator: Indicator,
    ) -> Option<PredicateId> {
        let module = self.load_library(library);
        self.visible_in(module, indicator)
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
            origin: Origin::Written,
            clauses: Arc::default(),
            modes: Vec::new(),
            inputs: Vec::new(),
            meta: Vec::new(),
            is_dynamic: false,
            is_nondeterministic: false,
            span,
            in_library: self.is_library(module),
        });
        PredicateId(self.predicates.len() as u32 - 1)
    }

    pub(super) fn predicate_mut(&mut self, id: PredicateId) -> &mut Predicate {
        &mut self.predicates[id.0 as usize]
    }
}
