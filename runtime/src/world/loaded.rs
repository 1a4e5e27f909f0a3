//! What all the runs of an engine share: the program, its code, its data and its streams.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use entail_heap::{Frozen, ProcedureId, Site};
use entail_lang::program::rules::ConstraintKind;
use entail_lang::program::{BuiltinId, BuiltinInfo, Callee, Host, Input, PredicateId, Program};
use entail_lang::read::DoubleQuotes;
use entail_lang::{Atom, Diagnostic, Dialect, Operators, Span};
use rustc_hash::FxHashMap;

use super::Procedure;
use super::link::Linker;
use crate::builtins;
use crate::bytecode::{Bytecode, Cursor, Registers};
use crate::cluster::Cluster;
use crate::console::Console;
use crate::database::Table;
use crate::engine::Setup;
use crate::error::Error;
use crate::facts::Strata;
use crate::lock::locked;
use crate::outside::host::Predicate;
use crate::procedures::{Native, builtin_procedure};
use crate::process::Code;
use crate::side_effects::SideEffects;
use crate::streams::{self, Streams};

pub struct Loaded {
    linker: Mutex<Linker>,
    pub(super) constant_count: AtomicUsize,
    /// In the order that `procedures` describes.
    pub(super) procedures: boxcar::Vec<Procedure>,
    pub(super) sites: boxcar::Vec<Span>,
    builtins: Vec<BuiltinInfo>,
    system_code: Bytecode,
    #[cfg(feature = "native")]
    pub native: crate::native::NativeCode,
    operators: RwLock<Operators>,
    flags: Mutex<Flags>,
    globals: Mutex<FxHashMap<Atom, Arc<Frozen>>>,
    pub constraint_kinds: Vec<ConstraintKind>,
    /// The strata that have been evaluated bottom-up.
    pub fixpoints: Mutex<Strata>,
    pub dialect: Dialect,
    pub reals_are_floats: bool,
    pub console: Console,
    pub streams: Streams,
    pub arguments: Vec<Atom>,
    /// They follow the runtime's own built-ins.
    pub host_predicates: Vec<Predicate>,
    pub side_effects: SideEffects,
    pub cluster: Cluster,
    pub(super) is_isolated: bool,
    pub(super) allows_files: bool,
    pub(super) allows_network: bool,
}

/// The flags that a program can set.
#[derive(Clone, Copy)]
pub struct Flags {
    pub unknown_is_error: bool,
    pub double_quotes: DoubleQuotes,
}

/// Instructions that every search uses.
pub struct SystemCode<'w> {
    pub answer: Cursor<'w>,
    pub exhausted: Cursor<'w>,
    pub retake: Cursor<'w>,
    pub proceed: Cursor<'w>,
    pub next_clause: Cursor<'w>,
    pub call_goal: Cursor<'w>,
    /// An alternative that fails.
    pub dead_end: Cursor<'w>,
}

impl Loaded {
    pub fn new(inputs: &[Input], setup: Setup) -> (Loaded, Vec<Diagnostic>) {
        let Setup {
            mode,
            console,
            allows_files,
            allows_network,
            is_isolated,
            arguments,
            predicates,
            server,
        } = setup;
        let side_effects = SideEffects::default();
        let input = match (is_isolated, allows_files) {
            (true, _) => streams::Input::new(side_effects.was_refused.clone()),
            (false, true) => streams::Input::standard(),
            (false, false) => streams::Input::new(std::io::empty()),
        };
        let mut builtins = builtins::descriptions();
        builtins.extend(predicates.iter().map(Predicate::describe));
        let host =
            Host { builtins: builtins.clone(), libraries: entail_stdlib::FILES, allows_files };
        let (program, diagnostics) = Program::load(host, inputs, mode);
        let procedures =
            (0..).zip(&builtins).map(|(id, info)| Procedure::builtin(BuiltinId(id), info));
        let loaded = Loaded {
            constant_count: AtomicUsize::new(0),
            procedures: Native::all().map(Procedure::native).chain(procedures).collect(),
            // The first stands for `Site::CALLERS`.
            sites: boxcar::vec![Span::default()],
            system_code: crate::search::system_code(),
            #[cfg(feature = "native")]
            native: Default::default(),
            operators: RwLock::new(program.operators().clone()),
            flags: Mutex::new(Flags {
                unknown_is_error: true,
                double_quotes: program.double_quotes(),
            }),
            globals: Mutex::default(),
            constraint_kinds: program.constraint_kinds().into(),
            fixpoints: Mutex::default(),
            dialect: program.dialect(),
            reals_are_floats: program.reals_are_floats(),
            linker: Mutex::new(Linker::new(program)),
            builtins,
            console,
            streams: Streams::new(input),
            arguments: arguments.iter().map(|argument| Atom::new(argument)).collect(),
            host_predicates: predicates,
            side_effects,
            cluster: Cluster::new(server),
            is_isolated,
            allows_files: allows_files && !is_isolated,
            allows_network: allows_network && !is_isolated,
        };
        (loaded, diagnostics)
    }

    /// `action` must not call anything else here that uses the program.
    pub fn with_program<T>(&self, action: impl FnOnce(&mut Program) -> T) -> T {
        action(&mut locked(&self.linker).program)
    }

    pub fn operators(&self) -> RwLockReadGuard<'_, Operators> {
        self.operators.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the operators for what the program reads and writes, and for later queries.
    pub fn change_operators(&self, change: impl Fn(&mut Operators)) {
        self.side_effects.changed_program.raise();
        change(&mut self.operators.write().unwrap_or_else(PoisonError::into_inner));
        self.with_program(|program| change(program.operators_mut()));
    }

    pub fn flags(&self) -> Flags {
        *locked(&self.flags)
    }

    pub fn change_flags(&self) -> MutexGuard<'_, Flags> {
        self.side_effects.changed_program.raise();
        locked(&self.flags)
    }

    pub fn globals(&self) -> MutexGuard<'_, FxHashMap<Atom, Arc<Frozen>>> {
        locked(&self.globals)
    }

    pub fn builtin(&self, id: BuiltinId) -> &BuiltinInfo {
        &self.builtins[id.0 as usize]
    }

    pub fn is_constraint(&self, name: Atom, arity: usize) -> bool {
        self.builtins.iter().any(|it| it.is_constraint && (it.name, it.arity) == (name, arity))
    }

    #[inline(always)]
    pub fn system(&self) -> SystemCode<'_> {
        let [answer, exhausted, retake, proceed, next_clause, call_goal, dead_end] =
            std::array::from_fn(|index| self.system_code.at(index));
        SystemCode { answer, exhausted, retake, proceed, next_clause, call_goal, dead_end }
    }

    pub fn predicate_procedure(&self, id: PredicateId) -> ProcedureId {
        locked(&self.linker).procedure_for(self, id)
    }

    pub fn callee_procedure(&self, callee: Callee) -> ProcedureId {
        match callee {
            Callee::Predicate(id) => self.predicate_procedure(id),
            Callee::Builtin(id) => builtin_procedure(id),
        }
    }

    pub fn resolve(&self, module: Atom, name: Atom, arity: usize) -> Option<ProcedureId> {
        self.with_program(|program| program.resolve(module, name, arity))
            .map(|callee| self.callee_procedure(callee))
    }

    #[inline]
    pub fn procedure(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id.0 as usize]
    }

    pub fn code(&self, id: ProcedureId) -> Result<&Code, Error> {
        self.procedure(id)
            .code
            .get()
            .map_or_else(|| locked(&self.linker).link_process(self, id), Ok)
    }

    pub fn relation_code(&self, id: ProcedureId) -> Result<&Bytecode, Error> {
        self.procedure(id)
            .relation_code
            .get()
            .map_or_else(|| locked(&self.linker).link_relation(self, id), Ok)
    }

    /// A predicate's clauses, as terms.
    pub fn table(&self, id: ProcedureId) -> Arc<Table> {
        let procedure = self.procedure(id);
        procedure.table.get_or_init(|| Arc::new(locked(&self.linker).make_table(procedure))).clone()
    }

    /// The table that `assert` adds to, of a new predicate if need be. `None` if that is static.
    pub fn dynamic_table(&self, module: Atom, name: Atom, arity: usize) -> Option<Arc<Table>> {
        let mut linker = locked(&self.linker);
        let has_room =
            self.procedures.count() + linker.program.predicate_count() < ProcedureId::LIMIT;
        let predicate =
            has_room.then(|| linker.program.define_dynamic(module, name, arity))?.ok()?;
        let id = linker.procedure_for(self, predicate);
        drop(linker);
        Some(self.table(id))
    }

    #[inline]
    pub fn constant_count(&self) -> usize {
        self.constant_count.load(Ordering::Acquire)
    }

    /// Puts the constants after the first `loaded` in their registers, and returns how many there are.
    pub fn load_constants(&self, registers: &mut Registers, loaded: usize) -> usize {
        locked(&self.linker).pool.load(registers, loaded)
    }

    #[cfg(feature = "native")]
    pub fn constants(&self) -> Vec<entail_heap::Term> {
        locked(&self.linker).pool.in_order.clone()
    }

    pub fn span(&self, site: Site) -> Option<Span> {
        (site != Site::CALLERS).then(|| self.sites[site.0 as usize])
    }

    /// The site of a span in a procedure's source.
    pub fn site_in(&self, procedure: ProcedureId, span: Span) -> Site {
        self.procedure(procedure)
            .definition
            .map_or(Site::CALLERS, |_| locked(&self.linker).site(self, span))
    }
}
