//! The things that can be called.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, OnceLock};

use entail_base::database::Table;
use entail_base::goal::Goal;
use entail_base::procedures::GoalProcedure;
use entail_heap::{Heap, Term};
use entail_lang::program::{
    BuiltinId, BuiltinInfo, Kind, Meta, Mode, Predicate, PredicateId, Role,
};
use entail_lang::{Atom, Span};

use super::ProcessCode;
use crate::bytecode::Bytecode;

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
    pub code: OnceLock<ProcessCode>,
    pub relation_code: OnceLock<Bytecode>,
    /// How many slices have ended in it, for each [`Way`].
    pub heat: [AtomicU32; 3],
    pub(super) table: OnceLock<Arc<Table>>,
}

pub enum Source {
    Predicate(PredicateId, Kind),
    /// A part of a body, with the names of its first arguments.
    Part(Vec<Atom>),
    Builtin(BuiltinId),
    Goal(GoalProcedure),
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
            heat: Default::default(),
            table,
        }
    }

    /// Attaches a goal's module to the arguments that this will call.
    #[inline]
    pub fn qualify(&self, goal: &mut Goal, heap: &mut Heap) {
        if goal.module == Atom::USER && matches!(self.source, Source::Builtin(_)) {
            return;
        }
        for (argument, _) in
            goal.arguments.iter_mut().zip(&self.meta).filter(|(_, meta)| **meta != Meta::Plain)
        {
            if argument.resolved().arguments_of::<2>(Atom::COLON).is_none() {
                *argument = heap.compound(Atom::COLON, &[Term::atom(goal.module), *argument]);
            }
        }
    }

    pub(super) fn of_goals(kind: GoalProcedure) -> Procedure {
        Procedure::new(Atom::CALL, 2, Source::Goal(kind))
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

/// The ways in which a procedure runs, each with its own native code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Process,
    /// As a process within a search.
    Coroutine,
    Relation,
}
