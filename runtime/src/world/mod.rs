//! What every worker shares, besides the heap: the program, its code, and the console.

mod link;

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use entail_lang::program::{BuiltinId, BuiltinInfo, Host, Input, PredicateId, Program, Role};
use entail_lang::{Atom, Diagnostic, Dialect, Operators, Span};
use link::Linker;

use crate::builtins;
use crate::console::Console;
use crate::error::Error;
use crate::process::Code;
use crate::term::{ProcedureId, Site};

pub struct World {
    linker: Mutex<Linker>,
    /// The built-ins come first, in their own order.
    procedures: boxcar::Vec<Procedure>,
    sites: boxcar::Vec<Span>,
    builtins: Vec<BuiltinInfo>,
    operators: RwLock<Operators>,
    pub dialect: Dialect,
    pub console: Console,
}

/// Something that a process can be running. Its code is made when it is first needed.
pub struct Procedure {
    /// For a part, the predicate that it is a part of.
    pub name: Atom,
    pub arity: usize,
    pub source: Source,
    pub role: Role,
    /// Where the user defined it. Libraries are not shown in reports.
    pub definition: Option<Span>,
    code: OnceLock<Code>,
}

pub enum Source {
    Predicate(PredicateId),
    /// A part of a body, with the names of its first arguments.
    Part(Vec<Atom>),
    Builtin(BuiltinId),
    /// Runs the goal that is its argument.
    Goal,
}

impl Procedure {
    fn new(name: Atom, arity: usize, source: Source) -> Procedure {
        Procedure {
            name,
            arity,
            source,
            role: Role::Ordinary,
            definition: None,
            code: OnceLock::new(),
        }
    }
}

impl World {
    pub fn load(inputs: &[Input], console: Console) -> (World, Vec<Diagnostic>) {
        let builtins = builtins::descriptions();
        let host = Host { builtins: builtins.clone(), libraries: entail_stdlib::FILES };
        let (program, diagnostics) = Program::load(host, inputs);
        let procedures: boxcar::Vec<_> = (0..)
            .zip(&builtins)
            .map(|(id, builtin)| {
                Procedure::new(builtin.name, builtin.arity, Source::Builtin(BuiltinId(id)))
            })
            .chain([Procedure::new(Atom::CALL, 2, Source::Goal)])
            .collect();
        let world = World {
            operators: RwLock::new(program.operators().clone()),
            dialect: program.dialect(),
            linker: Mutex::new(Linker::new(program)),
            procedures,
            // The first stands for `Site::CALLERS`.
            sites: boxcar::vec![Span::default()],
            builtins,
            console,
        };
        (world, diagnostics)
    }

    fn linker(&self) -> MutexGuard<'_, Linker> {
        self.linker.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `action` must not call anything else here that uses the program.
    pub fn with_program<T>(&self, action: impl FnOnce(&mut Program) -> T) -> T {
        action(&mut self.linker().program)
    }

    pub fn operators(&self) -> RwLockReadGuard<'_, Operators> {
        self.operators.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn builtin(&self, id: BuiltinId) -> &BuiltinInfo {
        &self.builtins[id.0 as usize]
    }

    pub fn builtin_procedure(id: BuiltinId) -> ProcedureId {
        ProcedureId(id.0)
    }

    pub fn goal_procedure(&self) -> ProcedureId {
        ProcedureId(self.builtins.len() as u32)
    }

    pub fn predicate_procedure(&self, id: PredicateId) -> ProcedureId {
        self.linker().procedure_for(self, id)
    }

    pub fn procedure(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id.0 as usize]
    }

    pub fn code(&self, id: ProcedureId) -> Result<&Code, Error> {
        let procedure = self.procedure(id);
        match procedure.code.get() {
            Some(code) => Ok(code),
            None => self.linker().link(self, procedure),
        }
    }

    pub fn span(&self, site: Site) -> Option<Span> {
        (site != Site::CALLERS).then(|| self.sites[site.0 as usize])
    }

    /// The site of a span in a procedure's source.
    pub fn site_in(&self, procedure: ProcedureId, span: Span) -> Site {
        self.procedure(procedure)
            .definition
            .map_or(Site::CALLERS, |_| self.linker().site(self, span))
    }
}
