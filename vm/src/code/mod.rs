//! An engine's program and its code, which is compiled when it is first needed.

mod emit_process;
mod emit_relation;
mod licences;
mod link;
mod procedure;

pub use emit_process::ProcessCode;
pub use procedure::{Procedure, Source, Way};

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use entail_base::database::Table;
use entail_base::error::Error;
use entail_base::lock::locked;
use entail_base::procedures::{GoalProcedure, builtin_procedure};
use entail_base::profile::Profiler;
use entail_constraints::ask::{Decide, Question};
use entail_heap::{Heap, ProcedureId, Process, Site, Term};
use entail_lang::program::rules::ConstraintKind;
use entail_lang::program::{BuiltinId, BuiltinInfo, Callee, PredicateId, Program};
use entail_lang::{Atom, Span, atom};

use crate::bytecode::{Bytecode, ChooseHandlers, Cursor, Registers};
use link::Linker;

/// This layer's part of an engine.
pub struct Code {
    linker: Mutex<Linker>,
    constant_count: AtomicUsize,
    /// In the order that `entail_base::procedures` describes.
    procedures: boxcar::Vec<Procedure>,
    sites: boxcar::Vec<Span>,
    builtins: Vec<BuiltinInfo>,
    /// Those of them that are asks.
    asks: Vec<(BuiltinId, Decide)>,
    system_code: Bytecode,
    choose_handlers: ChooseHandlers,
    /// The machine code that the bytecode leads into, which must last as long.
    machine_code: Mutex<Vec<Box<dyn Send>>>,
    pub constraint_kinds: Vec<ConstraintKind>,
    /// It is set before any code is made, or never.
    pub profiler: OnceLock<Arc<Profiler>>,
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

impl Code {
    pub(crate) fn with_handlers(
        program: Program,
        builtins: Vec<BuiltinInfo>,
        asks: Vec<(BuiltinId, Decide)>,
        choose_handlers: ChooseHandlers,
    ) -> Code {
        let procedures =
            (0..).zip(&builtins).map(|(id, info)| Procedure::builtin(BuiltinId(id), info));
        Code {
            constant_count: AtomicUsize::new(0),
            procedures: GoalProcedure::all().map(Procedure::of_goals).chain(procedures).collect(),
            // The first stands for `Site::CALLERS`.
            sites: boxcar::vec![Span::default()],
            system_code: emit_relation::system_code(choose_handlers),
            choose_handlers,
            machine_code: Mutex::default(),
            profiler: OnceLock::new(),
            constraint_kinds: program.constraint_kinds().into(),
            linker: Mutex::new(Linker::new(program)),
            builtins,
            asks,
        }
    }

    /// Keeps some machine code for as long as the bytecode lasts.
    pub fn keep_machine_code(&self, unit: Box<dyn Send>) {
        locked(&self.machine_code).push(unit);
    }

    /// `context(Name/Arity, 'file:line')`, the second argument of an error.
    pub fn error_context(
        &self,
        heap: &mut Heap,
        culprit: Option<(Atom, usize)>,
        site: Site,
    ) -> Term {
        let culprit = culprit
            .filter(|it| !it.0.is_private())
            .map(|(name, arity)| heap.indicator(name, arity));
        let place = self
            .span(site)
            .map(|span| heap.atom(&self.with_program(|program| program.sources().place(span))));
        let arguments = [culprit, place].map(|known| known.unwrap_or_else(|| heap.variable()));
        heap.compound(entail_lang::atom!("context"), &arguments)
    }

    /// Whether a waiting process is a `dif/2`, `freeze/2` or `when/2`. These are constraints of an
    /// answer, and are never stuck.
    pub fn is_coroutine(&self, process: Process) -> bool {
        matches!(self.procedure(process.header().procedure()).source, Source::Builtin(id) if self.builtin(id).is_coroutine)
    }

    /// The goal that a waiting process stands for.
    pub fn goal_of(&self, heap: &mut Heap, process: Process) -> Term {
        let (procedure, arguments) =
            (self.procedure(process.header().procedure()), process.arguments());
        match &procedure.source {
            Source::Goal(_) => arguments[1],
            // `--mode search` makes these, each to wait for one goal.
            Source::Predicate(..) if procedure.name.as_str().starts_with("$asked") => arguments[0],
            Source::Part(names) => {
                let parts = [
                    heap.indicator(procedure.name, procedure.arity),
                    heap.list(&arguments[..names.len()]),
                ];
                heap.compound(atom!("choice_in"), &parts)
            }
            Source::Builtin(entail_base::reserved::ATTRIBUTE) => {
                let (module, cell) = (arguments[1].resolved(), arguments[2].resolved());
                let value = cell.as_compound().map_or(cell, |it| it.1[0]);
                match module == entail_base::roles::shown_goal() {
                    true => value,
                    false => heap.compound(atom!("put_attr"), &[arguments[0], module, value]),
                }
            }
            Source::Predicate(..) | Source::Builtin(_) => {
                heap.compound(procedure.name, &arguments[..procedure.arity])
            }
        }
    }

    /// `action` must not call anything else here that uses the program.
    pub fn with_program<T>(&self, action: impl FnOnce(&mut Program) -> T) -> T {
        action(&mut locked(&self.linker).program)
    }

    pub fn builtin(&self, id: BuiltinId) -> &BuiltinInfo {
        &self.builtins[id.0 as usize]
    }

    /// What a goal in a guard asks.
    pub fn question(&self, goal: Term) -> Question<'static> {
        let called = goal.resolved().as_callable().map(|(name, arguments)| (name, arguments.len()));
        let is_called = |id| Some((self.builtin(id).name, self.builtin(id).arity)) == called;
        let declared = self.asks.iter().find(|it| is_called(it.0));
        declared.map_or_else(|| Question::of_goal(goal), |it| Question::Declared(it.1, goal))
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

    pub fn process_code(&self, id: ProcedureId) -> Result<&ProcessCode, Error> {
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
        let former = linker.program.resolve(module, name, arity);
        let predicate =
            has_room.then(|| linker.program.define_dynamic(module, name, arity))?.ok()?;
        // Ownership was worked out from what the name meant then.
        if former.is_some_and(|it| it != Callee::Predicate(predicate)) {
            linker.licences.revoke_all();
        }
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
        locked(&self.linker).pool.in_order.iter().map(|constant| constant.term()).collect()
    }

    pub fn span(&self, site: Site) -> Option<Span> {
        (site != Site::CALLERS).then(|| self.sites[site.0 as usize])
    }

    /// `file:line` of the predicate that a procedure is, or is a part of, if the user has defined that.
    pub fn place_of_predicate(&self, procedure: &Procedure) -> Option<String> {
        let own = procedure.definition?;
        self.with_program(|program| {
            let span = match program.resolve(procedure.module, procedure.name, procedure.arity) {
                Some(Callee::Predicate(id)) => program.predicate(id).span,
                _ => own,
            };
            Some(program.sources().place(span))
        })
    }

    /// The site of a span in a procedure's source.
    pub fn site_in(&self, procedure: ProcedureId, span: Span) -> Site {
        self.procedure(procedure)
            .definition
            .map_or(Site::CALLERS, |_| locked(&self.linker).site(self, span))
    }
}
