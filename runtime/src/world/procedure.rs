//! The things that can be called.

use std::sync::{Arc, OnceLock};

use entail_lang::program::{
    BuiltinId, BuiltinInfo, Kind, Meta, Mode, Predicate, PredicateId, Role,
};
use entail_lang::{Atom, Span};

use crate::bytecode::Bytecode;
use crate::database::Table;
use crate::procedures::Native;
use crate::process::Code;

/// Its code is made when it is first needed.
pub struct Procedure {
    /// For a part, these are of the predicate that it is a part of.
    pub module: Atom,
    pub name: Atom,
    pub arity: usize,
    pub source: Source,
    pub role: Role,
    pub modes: Vec<Vec<Mode>>,
    pub inputs: Vec<Vec<Mode>>,
    pub meta: Vec<Meta>,
    pub is_nondeterministic: bool,
    pub is_dynamic: bool,
    /// Where the user defined it. Libraries are not shown in reports.
    pub definition: Option<Span>,
    /// What a process runs, and what a relation calls.
    pub code: OnceLock<Code>,
    pub relation_code: OnceLock<Bytecode>,
    #[cfg(feature = "native")]
    pub heat: crate::native::Heat,
    pub(super) table: OnceLock<Arc<Table>>,
}

pub enum Source {
    Predicate(PredicateId, Kind),
    /// A part of a body, with the names of its first arguments.
    Part(Vec<Atom>),
    Builtin(BuiltinId),
    Native(Native),
}

impl Procedure {
    fn new(name: Atom, arity: usize, source: Source) -> Procedure {
        let (code, relation_code, table) = Default::default();
        Procedure {
            module: Atom::SYSTEM,
            name,
            arity,
            source,
            role: Role::Ordinary,
            modes: vec![],
            inputs: vec![],
            meta: vec![],
            is_nondeterministic: false,
            is_dynamic: false,
            definition: None,
            code,
            relation_code,
            #[cfg(feature = "native")]
            heat: Default::default(),
            table,
        }
    }

    pub(super) fn native(native: Native) -> Procedure {
        Procedure::new(Atom::CALL, 2, Source::Native(native))
    }

    pub(super) fn builtin(id: BuiltinId, info: &BuiltinInfo) -> Procedure {
        Procedure {
            modes: info.modes.clone(),
            inputs: info.inputs.clone(),
            meta: info.meta.clone(),
            ..Procedure::new(info.name, info.arity, Source::Builtin(id))
        }
    }

    pub(super) fn of_predicate(predicate: &Predicate, source: Source, span: Span) -> Procedure {
        Procedure {
            module: predicate.module,
            role: predicate.role,
            modes: predicate.modes.clone(),
            inputs: predicate.inputs.clone(),
            meta: predicate.meta.clone(),
            is_nondeterministic: predicate.is_nondeterministic,
            is_dynamic: predicate.is_dynamic,
            definition: (!predicate.in_library).then_some(span),
            ..Procedure::new(predicate.name, predicate.arity, source)
        }
    }
}
