//! Reading one file's terms into the program.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::clause::stray_separator;
use super::conditional::Conditionals;
use super::declaration::Declaration;
use super::directive::{first_word, passing_operators};
use super::expansion::Hooks;
use super::imports::identity;
use super::query::Goal;
use super::rules::RuleSet;
use super::single_sided::SingleSided;
use super::startup::Moment;
use super::tests::OpenUnit;
use super::{Host, Input, Program};
use crate::lower::kl1;
use crate::read::{self, DoubleQuotes, Parsed, Reader, Syntax};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Operators, Span, Tree, atom};

/// What the files of one load gather.
#[derive(Default)]
pub(super) struct Load {
    pub diagnostics: Vec<Diagnostic>,
    pub declarations: Vec<Declaration>,
    pub goals: Vec<(Moment, Goal)>,
    pub rules: RuleSet,
    pub single_sided: SingleSided,
    pub hooks: Hooks,
    /// Each file that has been started, and the module that it declares.
    pub modules_of_files: FxHashMap<PathBuf, Option<Atom>>,
    /// How many files are being read.
    pub nesting: usize,
}

/// A file that is being read, and what its directives have set so far.
pub(super) struct FileLoader<'a> {
    pub program: &'a mut Program,
    pub load: &'a mut Load,
    /// Which file it is, and which it is in the middle of including.
    pub identity: Option<PathBuf>,
    pub including: Vec<PathBuf>,
    pub dialect: Dialect,
    pub double_quotes: DoubleQuotes,
    pub module: Atom,
    /// What `:- module(Name, Exports)` has named.
    pub declared_module: Option<Atom>,
    /// The module of the first clause.
    pub first_module: Option<Atom>,
    /// A library has a table of its own.
    library_operators: Option<Operators>,
    pub constants: kl1::Constants,
    /// The `otherwise.` and `alternatively.` lines since the last clause.
    pub otherwise: Option<Span>,
    pub alternatively: Option<Span>,
    pub unit: Option<OpenUnit>,
}

impl Program {
    pub(super) fn read_inputs(&mut self, inputs: &[Input]) -> Vec<Diagnostic> {
        let mut load = Load::default();
        for (index, input) in inputs.iter().enumerate() {
            let mut loader = FileLoader::new(self, &mut load);
            let loaded = match input {
                Input::File(path) => loader.load_file(path),
                Input::Text { name, text } => read::decode(name, text.clone().into_bytes())
                    .map(|text| loader.load_text(name.clone(), text)),
            };
            let FileLoader { dialect, double_quotes, declared_module, .. } = loader;
            let module = declared_module.or(loader.first_module).unwrap_or(loader.module);
            load.diagnostics.extend(loaded.err());
            if let Some(module) = declared_module {
                self.import(Atom::USER, module, self.exports_of(module));
            }
            if index == 0 {
                (self.dialect, self.double_quotes) = (dialect, double_quotes);
                self.query_module = module;
            }
        }
        self.close_single_sided(load.single_sided);
        load.diagnostics.extend(self.compile_rules(load.rules));
        load.diagnostics.extend(self.apply_declarations(load.declarations));
        load.diagnostics.extend(self.add_startup_goals(load.goals));
        load.diagnostics
    }

    pub(super) fn read_library(&mut self, name: &str, text: &str, module: Atom) -> Vec<Diagnostic> {
        let mut load = Load::default();
        let mut loader = FileLoader::new(self, &mut load);
        loader.module = module;
        loader.library_operators = Some(Operators::standard());
        loader.read(format!("<library>/{name}"), text.into());
        load.diagnostics.extend(self.apply_declarations(load.declarations));
        load.diagnostics
    }
}

pub(super) fn read_text(host: &Host, path: &Path) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    if let Some((_, text)) = host.open_texts.iter().find(|it| identity(&it.0) == identity(path)) {
        return read::decode(&name, text.as_bytes().to_vec());
    }
    let bytes = std::fs::read(path).map_err(|error| {
        Diagnostic::error(match error.kind() {
            std::io::ErrorKind::NotFound => format!("cannot read `{name}`: no such file"),
            reason => format!("cannot read `{name}`: {reason}"),
        })
    })?;
    read::decode(&name, bytes)
}

/// What follows the `:-` or `?-` of a directive.
fn as_directive(tree: &Tree, term: NodeId) -> Option<NodeId> {
    match tree.callable(term)? {
        (name, &[directive]) if name == Atom::NECK || name == atom!("?-") => Some(directive),
        _ => None,
    }
}

impl<'a> FileLoader<'a> {
    pub fn new(program: &'a mut Program, load: &'a mut Load) -> FileLoader<'a> {
        FileLoader {
            program,
            load,
            identity: None,
            including: Vec::new(),
            dialect: Dialect::Entail,
            double_quotes: DoubleQuotes::default(),
            module: Atom::USER,
            declared_module: None,
            first_module: None,
            library_operators: None,
            constants: kl1::Constants::default(),
            otherwise: None,
            alternatively: None,
            unit: None,
        }
    }

    /// Reads a file, unless this load has started to already.
    pub fn load_file(&mut self, path: &Path) -> Result<(), Diagnostic> {
        let identity = identity(path);
        if let Some(&module) = self.load.modules_of_files.get(&identity) {
            self.declared_module = module;
            return Ok(());
        }
        let text = read_text(&self.program.host, path)?;
        self.load.modules_of_files.insert(identity.clone(), None);
        self.identity = Some(identity);
        self.program.loaded_files.push(path.to_owned());
        self.load_text(path.display().to_string(), text);
        Ok(())
    }

    fn load_text(&mut self, name: String, text: String) {
        self.set_dialect(Dialect::of_file(&name));
        let end = self.read(name, text.into());
        self.expand_end_of_file(end);
        self.load.diagnostics.extend(self.unit.take().map(OpenUnit::unclosed));
    }

    pub fn in_library(&self) -> bool {
        self.library_operators.is_some()
    }

    pub fn operators(&mut self) -> &mut Operators {
        match &mut self.library_operators {
            Some(operators) => operators,
            None if self.dialect == Dialect::Kl1 => &mut self.program.kl1_operators,
            None => &mut self.program.operators,
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        let stays = dialect != Dialect::Kl1 && self.dialect != Dialect::Kl1;
        self.dialect = dialect;
        self.enter_module(if stays { self.module } else { dialect.default_module() });
    }

    pub fn enter_module(&mut self, module: Atom) {
        self.module = module;
        self.program.modules.entry(module).or_default();
        if let Some(prelude) = self.dialect.prelude() {
            self.import_library(prelude);
        }
    }

    pub fn import_library(&mut self, library: Atom) {
        let imports = &mut self.program.modules.entry(self.module).or_default().imports;
        imports.extend(self.program.libraries.named(library).filter(|id| !imports.contains(id)));
    }

    /// Gives the place where it ends.
    pub fn read(&mut self, name: String, text: Arc<str>) -> Span {
        let file = self.program.sources.add(name, text.clone());
        let mut reader = Reader::new(file, &text);
        let mut conditionals = Conditionals::default();
        self.load.nesting += 1;
        loop {
            let rest = text.get(reader.offset()..).unwrap_or_default();
            let added = match self.next_term(&mut reader, rest) {
                None => break,
                Some(Ok(term)) if term.tree.node(term.root) == Node::Atom(atom!("end_of_file")) => {
                    break;
                }
                Some(Ok(term)) => self.add_term(term, &mut conditionals),
                // Skipped text may be in another system's syntax.
                Some(Err(_)) if conditionals.is_skipping() || self.skips_tests() => Ok(()),
                Some(Err(error)) => Err(error),
            };
            if let Err(error) = added {
                self.load.diagnostics.push(error);
                self.program.rejected_names.insert(Atom::new(first_word(rest)));
            }
        }
        self.load.nesting -= 1;
        self.load.diagnostics.extend(conditionals.unclosed());
        self.load.diagnostics.extend(self.otherwise.or(self.alternatively).map(stray_separator));
        let end = text.trim_end().len() as u32;
        Span { file, start: end, end }
    }

    /// `text` is what the reader has yet to read.
    fn next_term(
        &mut self,
        reader: &mut Reader<'_>,
        text: &str,
    ) -> Option<Result<Parsed, Diagnostic>> {
        let (dialect, double_quotes) = (self.dialect, self.double_quotes);
        let passing = passing_operators(text, self.allows_rules());
        let extended = (!passing.is_empty()).then(|| {
            let mut operators = self.operators().clone();
            passing.into_iter().for_each(|(priority, specifier, name)| {
                operators.define(priority, specifier, Atom::new(name))
            });
            operators
        });
        let operators = extended.as_ref().unwrap_or_else(|| self.operators());
        reader.next_term(Syntax { operators, double_quotes, dialect })
    }

    fn add_term(
        &mut self,
        term: Parsed,
        conditionals: &mut Conditionals,
    ) -> Result<(), Diagnostic> {
        let Parsed { mut tree, mut root } = term;
        if self.in_library() {
            tree.make_names_internal();
        }
        let is_conditional = as_directive(&tree, root).map_or(Ok(false), |directive| {
            conditionals.obey(&tree, directive, &mut |condition| self.decide(&tree, condition))
        })?;
        if is_conditional || conditionals.is_skipping() {
            return Ok(());
        }
        if self.dialect == Dialect::Textbook {
            root = self.program.textbook_constants.replace(&mut tree, root)?;
        }
        match self.expand(&tree, root)? {
            Some(terms) => terms.into_iter().try_for_each(|term| self.add_expanded(term)),
            None => self.add_expanded(Parsed { tree, root }),
        }
    }

    pub fn add_expanded(&mut self, Parsed { tree, root }: Parsed) -> Result<(), Diagnostic> {
        if let Some(directive) = as_directive(&tree, root) {
            let is_done = self.obey_unit(&tree, directive)? || self.skips_tests();
            return if is_done { Ok(()) } else { self.run_directive(&tree, directive) };
        }
        let is_kl1 = self.dialect == Dialect::Kl1;
        match tree.callable(root) {
            _ if self.skips_tests() => {}
            _ if self.is_test(&tree, root) => return self.add_test(tree, root),
            Some((name, [])) if is_kl1 && name == atom!("otherwise") => {
                self.otherwise = Some(tree.span(root));
            }
            Some((name, [])) if is_kl1 && name == atom!("alternatively") => {
                self.alternatively = Some(tree.span(root));
            }
            _ if self.is_rule(&tree, root) => return self.add_rule(tree, root),
            _ => return self.add_clause(tree, root),
        }
        Ok(())
    }
}
