//! Loading: from files to predicates whose kinds are known and whose calls resolve.
//!
//! A load reads every file (`file`, `directive`), then decides each predicate's kind (`kinds`),
//! then checks its goals (`check`), then rewrites it for the run mode (`modes`). Libraries go
//! through the first two steps when a lookup first reaches them (`lookup`, `library`), which may
//! be while the program runs.

mod bottom_up;
mod check;
mod clause;
mod conditional;
mod declaration;
mod directive;
mod dynamic;
mod effects;
mod expansion;
mod file;
mod imports;
mod kinds;
mod library;
mod lint;
mod lookup;
mod missing;
mod model;
mod modes;
mod operand;
mod options;
pub mod outline;
pub mod probes;
mod query;
mod reserved;
pub mod rules;
mod sandbox;
mod single_sided;
mod sketch;
mod startup;
mod suggest;
mod tabling;
pub mod tests;
mod textbook;
mod tracing;
mod walk;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use crate::clause::{Clause, Meta};
pub use dynamic::NotDynamic;
pub use model::*;
pub use modes::leading_constraints;
pub use sandbox::{Oracle, Sandbox};
pub use suggest::nearest;
pub use tracing::TracedCall;

use self::library::Libraries;
use self::lookup::Module;
use self::startup::Main;
use crate::clause::ClauseParts;
use crate::read::DoubleQuotes;
use crate::{Atom, Diagnostic, Dialect, Operators, Sources, Span};

/// The most arguments that a process may have.
pub const MAX_PROCESS_ARITY: usize = 250;

/// A name and an arity.
type Indicator = (Atom, usize);

/// Something to load. The name's extension picks the dialect.
#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    Text { name: String, text: String },
}

/// The user's predicates, and those of the libraries that they have needed so far.
pub struct Program {
    host: Host,
    builtins: FxHashMap<Indicator, BuiltinId>,
    libraries: Libraries,
    sources: Sources,
    /// The user's files share these two tables, so a later file sees an earlier one's operators.
    operators: Operators,
    kl1_operators: Operators,
    modules: FxHashMap<Atom, Module>,
    predicates: Vec<Predicate>,
    /// The names that rejected clauses start with. Calling one is not a second error.
    rejected_names: FxHashSet<Atom>,
    /// How many of `predicates` have their final kind.
    classified: usize,
    /// The first file's dialect and module, which queries are read in.
    dialect: Dialect,
    query_module: Atom,
    double_quotes: DoubleQuotes,
    run_mode: RunMode,
    reals_are_floats: bool,
    /// The kinds that the run mode has changed.
    written_kinds: FxHashMap<PredicateId, Kind>,
    /// The clauses that have been rewritten, as they were, by the place of their heads.
    written: FxHashMap<Span, ClauseParts>,
    /// The heads that some goal asserts. Calling one is no mistake, though it is not defined yet.
    asserted: FxHashSet<Indicator>,
    /// Whether some goal loads a file, which may define anything.
    loads_at_run_time: bool,
    incremental: Vec<PredicateId>,
    textbook_constants: crate::lower::textbook::Constants,
    /// How many predicates the loader has named.
    generated_names: usize,
    constraint_kinds: Vec<rules::ConstraintKind>,
    partner_indexes: usize,
    rules: Vec<Clause>,
    /// The predicates that are declared `bottom_up`, until they are compiled.
    bottom_up: Vec<PredicateId>,
    /// The clauses of those that have been.
    replaced: FxHashMap<PredicateId, Arc<Vec<Clause>>>,
    remote: Vec<(Atom, Atom, usize)>,
    startup: Vec<Startup>,
    /// Where `:- style_check` turns the warning of singleton variables on or off.
    singleton_checks: Vec<(Span, bool)>,
    lacks_clauses: bool,
    main: Main,
    units: Vec<tests::Unit>,
    has_skipped_tests: bool,
    loaded_files: Vec<PathBuf>,
}

impl Program {
    /// Loads and checks the inputs. The program may run only if no diagnostic is an error.
    pub fn load(host: Host, inputs: &[Input], mode: RunMode) -> (Program, Vec<Diagnostic>) {
        let mut program = Program::empty(host, mode);
        let mut diagnostics = program.read_inputs(inputs);
        if program.misses_its_tests() {
            return Program::load(Host { loads_tests: true, ..program.host }, inputs, mode);
        }
        program.lacks_clauses = diagnostics.iter().any(Diagnostic::is_error);
        let user_predicates = 0..program.predicates.len();
        program.note_asserted_heads(user_predicates.clone());
        program.lower_textbook_clauses(user_predicates.clone());
        program.classify_new_predicates();
        diagnostics.extend(program.check(user_predicates.clone()));
        diagnostics.extend(program.check_tests());
        program.list_tests();
        if !diagnostics.iter().any(Diagnostic::is_error) {
            diagnostics.extend(program.compile_bottom_up());
            diagnostics.extend(program.apply_run_mode(user_predicates));
        }
        diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|(span, _)| *span));
        // A rule's guard is compiled once for each head.
        diagnostics.dedup();
        (program, diagnostics)
    }

    fn empty(host: Host, run_mode: RunMode) -> Program {
        let rows = host.builtins.iter().zip(0..);
        Program {
            builtins: rows.map(|(info, row)| ((info.name, info.arity), BuiltinId(row))).collect(),
            libraries: Libraries::new(host.libraries),
            host,
            sources: Sources::default(),
            operators: Dialect::Entail.operators(),
            kl1_operators: Dialect::Kl1.operators(),
            modules: FxHashMap::from_iter([(Atom::SYSTEM, Module::of_library())]),
            predicates: Vec::new(),
            rejected_names: FxHashSet::default(),
            classified: 0,
            dialect: Dialect::Entail,
            query_module: Atom::USER,
            double_quotes: DoubleQuotes::default(),
            run_mode,
            reals_are_floats: false,
            written_kinds: FxHashMap::default(),
            written: FxHashMap::default(),
            asserted: FxHashSet::default(),
            loads_at_run_time: false,
            incremental: Vec::new(),
            textbook_constants: Default::default(),
            generated_names: 0,
            constraint_kinds: Vec::new(),
            partner_indexes: 0,
            rules: Vec::new(),
            bottom_up: Vec::new(),
            replaced: FxHashMap::default(),
            remote: Vec::new(),
            startup: Vec::new(),
            singleton_checks: Vec::new(),
            lacks_clauses: false,
            main: Main::default(),
            units: Vec::new(),
            has_skipped_tests: false,
            loaded_files: Vec::new(),
        }
    }

    /// What `name/arity` means in `module`. Loads a library if that is where it is.
    ///
    /// The module `system` sees built-ins and libraries, whatever the user has defined.
    pub fn resolve(&mut self, module: Atom, name: Atom, arity: usize) -> Option<Callee> {
        let callee = self.look_up(module, (name, arity));
        self.classify_new_predicates();
        callee
    }

    pub fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.0 as usize]
    }

    pub fn predicate_count(&self) -> usize {
        self.predicates.len()
    }

    pub fn builtin(&self, id: BuiltinId) -> &BuiltinInfo {
        &self.host.builtins[id.0 as usize]
    }

    pub fn builtins(&self) -> &[BuiltinInfo] {
        &self.host.builtins
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The operators that goals are read with and terms are written with.
    pub fn operators(&self) -> &Operators {
        if self.dialect == Dialect::Kl1 { &self.kl1_operators } else { &self.operators }
    }

    pub fn operators_mut(&mut self) -> &mut Operators {
        if self.dialect == Dialect::Kl1 { &mut self.kl1_operators } else { &mut self.operators }
    }

    /// What `"text"` means in later queries.
    pub fn double_quotes(&self) -> DoubleQuotes {
        self.double_quotes
    }

    pub fn set_double_quotes(&mut self, double_quotes: DoubleQuotes) {
        self.double_quotes = double_quotes;
    }

    /// The predicates so far: the user's, those of loaded libraries, and queries.
    pub fn predicates(&self) -> impl Iterator<Item = (PredicateId, &Predicate)> {
        (0..).map(PredicateId).zip(&self.predicates)
    }

    /// The goals of directives in text order, then those of `initialization/1`.
    pub fn startup(&self) -> &[Startup] {
        &self.startup
    }

    /// The module, name and arity of each predicate that is declared `remote`.
    pub fn remote_predicates(&self) -> &[(Atom, Atom, usize)] {
        &self.remote
    }

    /// Whether some text could not be read, so that nothing follows from what the rest leaves out.
    pub fn lacks_clauses(&self) -> bool {
        self.lacks_clauses
    }

    pub fn run_mode(&self) -> RunMode {
        self.run_mode
    }

    /// Whether the program uses `library(clpr)`, so that the solver's results are floats.
    pub fn reals_are_floats(&self) -> bool {
        self.reals_are_floats
    }

    /// The module that queries are looked up in.
    pub fn query_module(&self) -> Atom {
        self.query_module
    }

    /// The user's files, those that directives loaded or included too.
    pub fn loaded_files(&self) -> Vec<PathBuf> {
        self.loaded_files.clone()
    }

    /// What one of them held, by its canonical path.
    pub fn text_of_file(&self, path: &std::path::Path) -> Option<Arc<str>> {
        let loaded = self.loaded_files.iter().find(|it| imports::identity(it) == path)?;
        self.sources.text_named(&loaded.display().to_string())
    }

    /// The first file's dialect.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }
}

/// `name/arity`, as messages show it.
fn show((name, arity): Indicator) -> String {
    crate::write::indicator(name, arity)
}
