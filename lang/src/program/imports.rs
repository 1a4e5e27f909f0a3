//! The directives that bring in other files, and the user's modules.

use std::path::{Path, PathBuf};

use super::declaration::{Declaration, Property};
use super::file::{FileLoader, read_text};
use super::missing::library_path;
use super::operand::{atom_of, expected, indicator, items};
use super::{Indicator, show};
use crate::read::DoubleQuotes;
use crate::{Atom, Diagnostic, Node, NodeId, Tree, atom};

/// Reading a file from another takes native stack.
const MAX_FILE_NESTING: usize = 64;

/// An export, and the name that it is imported by.
type Import = (Indicator, Atom);

impl FileLoader<'_> {
    /// `:- module(Name, Exports).`
    pub fn start_module(
        &mut self,
        tree: &Tree,
        name: NodeId,
        exports: NodeId,
    ) -> Result<(), Diagnostic> {
        // A library's module and exports are known from its header.
        if !self.in_library() {
            self.enter_named_module(tree, name)?;
            self.double_quotes = DoubleQuotes::default();
            self.declared_module = Some(self.module);
            if let Some(path) = &self.identity {
                self.load.modules_of_files.insert(path.clone(), self.declared_module);
            }
        }
        for item in items(tree, exports) {
            let exported = self.export(tree, item);
            self.load.diagnostics.extend(exported.err());
        }
        Ok(())
    }

    pub fn enter_named_module(&mut self, tree: &Tree, name: NodeId) -> Result<(), Diagnostic> {
        match atom_of(tree, name, "a module's name")? {
            Atom::SYSTEM => return Err(expected("a name other than `system`", tree, name)),
            module => self.enter_module(module),
        }
        Ok(())
    }

    fn export(&mut self, tree: &Tree, item: NodeId) -> Result<(), Diagnostic> {
        if let Some(operator) = tree.as_compound(item, atom!("op")) {
            return self.define_operators(tree, operator);
        }
        let (module, indicator, span) = (self.module, indicator(tree, item)?, tree.span(item));
        if !self.in_library() {
            self.program.modules.entry(module).or_default().exports.push(indicator);
            let property = Property::Exported;
            self.load.declarations.push(Declaration { module, indicator, span, property });
        }
        Ok(())
    }

    /// Loads each file unless it is loaded, and imports what `selection` picks, or everything.
    pub fn use_sources(&mut self, tree: &Tree, sources: NodeId, selection: Option<NodeId>) {
        for source in items(tree, sources) {
            let used = match tree.as_compound(source, atom!("library")) {
                Some([name]) => self.use_library(tree, name, selection),
                None => self.use_file(tree, source, selection),
            };
            self.load.diagnostics.extend(used.err());
        }
    }

    /// The user's code finds libraries on demand, so only operators and new names need importing.
    fn use_library(
        &mut self,
        tree: &Tree,
        name: NodeId,
        selection: Option<NodeId>,
    ) -> Result<(), Diagnostic> {
        self.load.diagnostics.extend(self.program.check_library_name(tree, name));
        let name = Atom::new(&library_path(tree, name));
        let libraries = &self.program.libraries;
        if self.in_library() || libraries.named(name).is_some_and(|it| libraries.is_on_request(it))
        {
            self.import_library(name);
            self.load.hooks.note_library(self.module, name);
        } else if name == atom!("clpr") {
            self.program.reals_are_floats = true;
        } else if name == atom!("chr") {
            self.allow_rules();
        }
        for (priority, specifier, operator) in self.program.libraries.operators_of(name) {
            self.operators().define(priority, specifier, operator);
        }
        if let Some(selection) = selection {
            let (_, mut imports) = read_selection(tree, selection)?;
            imports.retain(|&((original, _), alias)| original != alias);
            self.program.import(self.module, name, imports);
        }
        Ok(())
    }

    fn use_file(
        &mut self,
        tree: &Tree,
        source: NodeId,
        selection: Option<NodeId>,
    ) -> Result<(), Diagnostic> {
        let path = self.find_file(tree, source)?;
        let mut loader = FileLoader::new(self.program, self.load);
        (loader.module, loader.double_quotes) = (self.module, self.double_quotes);
        loader.load_file(&path).map_err(|error| error.label(tree.span(source), ""))?;
        let Some(module) = loader.declared_module else { return Ok(()) };

        let mut imports = self.program.exports_of(module);
        if let Some(selection) = selection {
            let (is_exception, listed) = read_selection(tree, selection)?;
            if let Some(&(missing, _)) =
                listed.iter().find(|(wanted, _)| imports.iter().all(|(it, _)| it != wanted))
            {
                let message = format!("`{module}` does not export `{}`", show(missing));
                let warning = Diagnostic::warning(message).label(tree.span(selection), "");
                self.load.diagnostics.push(warning);
            }
            if is_exception {
                imports.retain(|(export, _)| listed.iter().all(|(other, _)| other != export));
                imports.extend(listed.into_iter().filter(|&((name, _), alias)| name != alias));
            } else {
                imports = listed;
            }
        }
        self.load.hooks.note_imports(self.module, module, &imports);
        self.program.import(self.module, module, imports);
        Ok(())
    }

    /// Reads a file's text as if it stood in place of the directive.
    pub fn include(&mut self, tree: &Tree, source: NodeId) -> Result<(), Diagnostic> {
        let path = self.find_file(tree, source)?;
        let here = |error: Diagnostic| error.label(tree.span(source), "");
        let identity = identity(&path);
        if self.identity.as_ref() == Some(&identity) || self.including.contains(&identity) {
            return Err(here(Diagnostic::error(format!("`{}` includes itself", path.display()))));
        }
        let text = read_text(&self.program.host, &path).map_err(here)?;
        if !self.program.loaded_files.contains(&path) {
            self.program.loaded_files.push(path.clone());
        }
        self.including.push(identity);
        self.read(path.display().to_string(), text.into());
        self.including.pop();
        Ok(())
    }

    /// The file that a directive names, relative to the one that the directive is in.
    pub fn find_file(&self, tree: &Tree, source: NodeId) -> Result<PathBuf, Diagnostic> {
        let span = tree.span(source);
        if self.in_library() {
            return Err(expected("`library(Name)`", tree, source));
        }
        if !self.program.host.allows_files {
            return Err(Diagnostic::error("this engine may not read files").label(span, ""));
        }
        if self.load.nesting >= MAX_FILE_NESTING {
            return Err(Diagnostic::error("files are nested too deeply").label(span, ""));
        }
        let mut segments = Vec::new();
        for segment in tree.operands(source, Atom::SLASH) {
            segments.push(match tree.node(segment) {
                Node::Atom(name) => name.as_str(),
                Node::String(text) => text,
                _ => return Err(expected("a file's name or `library(Name)`", tree, source)),
            });
        }
        let name = segments.join("/");
        let current = Path::new(&self.program.sources.file(span.file).name);
        let beside = |extension| current.parent().unwrap_or(current).join(name.clone() + extension);
        [".pl", ".ent", "", ".prolog"]
            .into_iter()
            .map(beside)
            .find(|path| path.is_file())
            .ok_or_else(|| {
                Diagnostic::error(format!("cannot find the file `{name}`")).label(span, "").note(
                    "it was sought beside this file, also with `.pl`, `.ent` and `.prolog` added",
                )
            })
    }
}

/// What two paths to one file have in common.
pub(super) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Reads an import list, and says whether it is inside `except(...)`.
fn read_selection(tree: &Tree, selection: NodeId) -> Result<(bool, Vec<Import>), Diagnostic> {
    let exceptions = tree.as_compound(selection, atom!("except"));
    let mut imports = Vec::new();
    for item in items(tree, exceptions.map_or(selection, |[list]| list)) {
        if let Some([export, alias]) = tree.as_compound(item, atom!("as")) {
            imports.push((indicator(tree, export)?, atom_of(tree, alias, "a name")?));
        } else if tree.as_compound::<3>(item, atom!("op")).is_none() {
            let export = indicator(tree, item)?;
            imports.push((export, export.0));
        }
    }
    Ok((exceptions.is_some(), imports))
}
