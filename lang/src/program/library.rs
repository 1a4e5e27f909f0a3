//! The libraries: which one exports what, and loading one when it is first needed.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::lookup::Module;
use super::operand::{indicator, items, operator_shape};
use super::{Indicator, Program, show};
use crate::operators::Specifier;
use crate::read::{DoubleQuotes, Parsed, Reader, Syntax};
use crate::source::FileId;
use crate::{Atom, Diagnostic, Dialect, Node, Operators, atom};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LibraryId(usize);

/// What a library's first term, `:- module(Name, Exports)`, says.
struct Header {
    name: Atom,
    exports: Vec<Indicator>,
    operators: Vec<(u16, Specifier, Atom)>,
}

struct Library {
    file_name: &'static str,
    text: &'static str,
    header: OnceCell<Option<Header>>,
    /// The module that it has been loaded into.
    module: Option<Atom>,
}

pub(super) struct Libraries {
    all: Vec<Library>,
    operators: OnceCell<Operators>,
    exporters: OnceCell<FxHashMap<Indicator, LibraryId>>,
    /// What went wrong in reading them. Only [`Program::check_libraries`] reports it.
    faults: Vec<Diagnostic>,
}

impl Libraries {
    pub fn new(files: &'static [(&'static str, &'static str)]) -> Libraries {
        let unread =
            |&(file_name, text)| Library { file_name, text, header: OnceCell::new(), module: None };
        Libraries {
            all: files.iter().map(unread).collect(),
            operators: OnceCell::new(),
            exporters: OnceCell::new(),
            faults: Vec::new(),
        }
    }

    fn ids(&self) -> impl Iterator<Item = LibraryId> + use<> {
        (0..self.all.len()).map(LibraryId)
    }

    fn header(&self, id: LibraryId) -> Option<&Header> {
        let library = &self.all[id.0];
        let operators = self.operators.get_or_init(Operators::standard);
        library.header.get_or_init(|| read_header(library.text, operators)).as_ref()
    }

    pub fn named(&self, name: Atom) -> Option<LibraryId> {
        self.ids().find(|&id| self.is_named(id, name))
    }

    pub fn is_named(&self, id: LibraryId, name: Atom) -> bool {
        self.header(id).is_some_and(|header| header.name == name)
    }

    /// Whether only the modules that import it see it.
    pub fn is_on_request(&self, id: LibraryId) -> bool {
        self.all[id.0].file_name.starts_with("on_request/")
    }

    /// The names of those that a Prolog program might import.
    pub fn names(&self) -> impl Iterator<Item = Atom> {
        let others = self.ids().filter(|id| !self.all[id.0].file_name.starts_with("kl1"));
        others.filter_map(|id| Some(self.header(id)?.name))
    }

    /// The library that has a predicate for those who import it.
    pub fn on_request(&self, indicator: Indicator) -> Option<Atom> {
        let id = self.ids().find(|&id| self.is_on_request(id) && self.exports(id, indicator))?;
        Some(self.header(id)?.name)
    }

    pub fn exports_of(&self, id: LibraryId) -> &[Indicator] {
        self.header(id).map_or(&[], |header| &header.exports)
    }

    /// The operators that the library of this name exports, if there is one.
    pub fn operators_of(&self, name: Atom) -> Vec<(u16, Specifier, Atom)> {
        let header = self.named(name).and_then(|id| self.header(id));
        header.map_or(Vec::new(), |header| header.operators.clone())
    }

    pub fn exports(&self, id: LibraryId, indicator: Indicator) -> bool {
        self.exports_of(id).contains(&indicator)
    }

    /// The exports that need no import. KL1's libraries are left out, since names such as
    /// `new/3` and `add/3` mean nothing without their module.
    pub fn autoloadable(&self) -> &FxHashMap<Indicator, LibraryId> {
        self.exporters.get_or_init(|| {
            let mut exporters = FxHashMap::default();
            let is_of_kl1 = |id: LibraryId| self.all[id.0].file_name.starts_with("kl1");
            for id in self.ids().filter(|&id| !is_of_kl1(id) && !self.is_on_request(id)) {
                for &export in self.exports_of(id) {
                    exporters.entry(export).or_insert(id);
                }
            }
            exporters
        })
    }

    pub fn exporter(&self, indicator: Indicator) -> Option<LibraryId> {
        self.autoloadable().get(&indicator).copied()
    }
}

fn read_header(text: &str, operators: &Operators) -> Option<Header> {
    let syntax =
        Syntax { operators, double_quotes: DoubleQuotes::String, dialect: Dialect::Entail };
    let Parsed { mut tree, root } = Reader::new(FileId::default(), text).next_term(syntax)?.ok()?;
    tree.make_names_internal();
    let [directive] = tree.as_compound(root, Atom::NECK)?;
    let [name, exports] = tree.as_compound(directive, atom!("module"))?;
    let Node::Atom(name) = tree.node(name) else { return None };
    let mut header = Header { name, exports: Vec::new(), operators: Vec::new() };
    for item in tree.list_items(exports).0 {
        let Some([priority, specifier, names]) = tree.as_compound(item, atom!("op")) else {
            header.exports.push(indicator(&tree, item).ok()?);
            continue;
        };
        let (priority, specifier) = operator_shape(&tree, priority, specifier).ok()?;
        for name in items(&tree, names) {
            let Node::Atom(name) = tree.node(name) else { return None };
            header.operators.push((priority, specifier, name));
        }
    }
    Some(header)
}

impl Program {
    /// Reads a library unless it has been read, and gives its module.
    pub(super) fn load_library(&mut self, id: LibraryId) -> Atom {
        let Library { file_name, text, module, .. } = self.libraries.all[id.0];
        if let Some(module) = module {
            return module;
        }
        // Private, so that what it does not export is out of a program's reach.
        let module =
            Atom::private(self.libraries.header(id).map_or(file_name, |it| it.name.as_str()));
        self.libraries.all[id.0].module = Some(module);
        self.modules.insert(module, Module::of_library());
        let faults = self.read_library(file_name, text, module);
        self.libraries.faults.extend(faults);
        module
    }

    /// The library, name and arity of each export that needs no import. Loads nothing.
    pub fn library_exports(&self) -> Vec<(Atom, Atom, usize)> {
        let libraries = &self.libraries;
        let mut exports = Vec::new();
        for id in libraries.ids() {
            let Some(header) = libraries.header(id) else { continue };
            let own = header.exports.iter().filter(|&&it| libraries.exporter(it) == Some(id));
            exports.extend(own.map(|&(name, arity)| (header.name, name, arity)));
        }
        exports
    }

    /// Loads and checks every library. A run trusts them, so that it starts quickly.
    pub fn check_libraries(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        for id in self.libraries.ids() {
            self.load_library(id);
            let file_name = self.libraries.all[id.0].file_name;
            if self.libraries.header(id).is_none() {
                let message = format!("{file_name} must start with `:- module(Name, Exports).`");
                diagnostics.push(Diagnostic::error(message));
            }
            for export in self.libraries.exports_of(id).to_vec() {
                if self.in_library(id, export).is_none() {
                    let message = format!("{file_name} exports `{}` but lacks it", show(export));
                    diagnostics.push(Diagnostic::error(message));
                }
            }
        }
        self.classify_new_predicates();
        diagnostics.extend(self.libraries.faults.iter().cloned());
        let all = 0..self.predicates.len();
        let theirs: Vec<usize> = all.filter(|&index| self.predicates[index].in_library).collect();
        diagnostics.extend(self.check(theirs));
        diagnostics
    }
}
