//! Loading: from files to predicates whose kinds are known and whose calls resolve.
//!
//! A load reads every file (`file`, `directive`), then decides each predicate's kind (`kinds`),
//! then checks its goals (`check`). Libraries go through the first two steps when a lookup first
//! reaches them (`lookup`, `library`), which may be while the program runs.

mod check;
mod directive;
mod effects;
mod file;
pub mod goal;
mod kinds;
mod library;
mod lookup;
mod model;
mod query;
mod suggest;
mod walk;

use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

pub use model::*;

use self::library::Libraries;
use self::lookup::Module;
use crate::{Atom, Diagnostic, Dialect, Operators, Sources};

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
}

impl Program {
    /// Loads and checks the inputs. The program may run only if no diagnostic is an error.
    pub fn load(host: Host, inputs: &[Input]) -> (Program, Vec<Diagnostic>) {
        let mut program = Program::empty(host);
        let mut diagnostics = program.read_inputs(inputs);
        let user_predicates = 0..program.predicates.len();
        program.classify_new_predicates();
        diagnostics.extend(program.check(user_predicates));
        diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|(span, _)| *span));
        (program, diagnostics)
    }

    fn empty(host: Host) -> Program {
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

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The operators that goals are read with and terms are written with.
    pub fn operators(&self) -> &Operators {
        if self.dialect == Dialect::Kl1 { &self.kl1_operators } else { &self.operators }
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
