//! Compiles predicates on demand, and numbers the procedures and places that their code names.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use entail_base::database::{Clause, Table};
use entail_base::error::{Error, Stop};
use entail_base::procedures::GoalProcedure;
use entail_base::profile::{Mark, Position};
use entail_heap::{Frozen, ProcedureId, ProcessHeader, Site};
use entail_lang::compile::relation::compile_relation;
use entail_lang::compile::{Call, Origin, Register, Target, Template, compile_process};
use entail_lang::program::{Kind, Predicate, PredicateId, Program, RunMode};
use entail_lang::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::emit_process::{self, Linking};
use super::emit_relation::{self, relation_of};
use super::licences::Licences;
use super::{Code, Procedure, ProcessCode, Source};
use crate::bytecode::{
    Bytecode, ChooseHandlers, ConstantPool, InlineBuiltin, Instruction, Licence,
};

/// This many facts are kept as a table, which is smaller than code and is indexed on demand.
const FEWEST_FACTS_IN_A_TABLE: usize = 256;

pub(super) struct Linker {
    pub program: Program,
    pub pool: ConstantPool,
    pub licences: Licences,
    procedures: FxHashMap<PredicateId, ProcedureId>,
    sites: FxHashMap<Span, Site>,
}

fn too_large(span: Option<Span>) -> Error {
    let mut diagnostic = Diagnostic::error("the program is too large to compile");
    diagnostic
        .labels
        .extend(span.map(|span| (span, "this passes a limit on the size of code".into())));
    Stop::Broken(diagnostic).into()
}

fn freeze(templates: &[Template<'_>]) -> Arc<[Arc<Frozen>]> {
    templates
        .iter()
        .map(|template| {
            Arc::new(Frozen::from_source(template.tree, template.root, &template.holes))
        })
        .collect()
}

impl Linker {
    pub fn new(mut program: Program) -> Linker {
        Linker {
            licences: Licences::of(&mut program),
            program,
            pool: Default::default(),
            procedures: Default::default(),
            sites: Default::default(),
        }
    }

    /// For a caller that may give it anything.
    pub fn procedure_for(&mut self, whole: &Code, id: PredicateId) -> ProcedureId {
        self.licences.expose(id);
        self.number(whole, id)
    }

    fn number(&mut self, whole: &Code, id: PredicateId) -> ProcedureId {
        let predicate = self.program.predicate(id);
        *self.procedures.entry(id).or_insert_with(|| {
            add_procedure(whole, predicate, Source::Predicate(id, predicate.kind), predicate.span)
        })
    }

    /// Past the limit, places are reported as their callers'.
    pub fn site(&mut self, whole: &Code, span: Span) -> Site {
        if whole.sites.count() == Site::LIMIT {
            return Site::CALLERS;
        }
        *self.sites.entry(span).or_insert_with(|| Site(whole.sites.push(span) as u32))
    }

    pub fn link_process<'w>(
        &mut self,
        whole: &'w Code,
        id: ProcedureId,
    ) -> Result<&'w ProcessCode, Error> {
        let procedure = whole.procedure(id);
        // Another worker may have had the lock first.
        if let Some(code) = procedure.code.get() {
            return Ok(code);
        }
        let code = match procedure.source {
            Source::Builtin(id) => {
                ProcessCode::single(whole.choose_handlers, || Instruction::ResumeBuiltin(id))
            }
            Source::Goal(kind) => {
                ProcessCode::single(whole.choose_handlers, || Instruction::StartGoal(kind))
            }
            Source::Predicate(id, _) => self.compile_process(whole, id)?,
            Source::Part(_) => None,
        };
        let code = code.ok_or_else(|| too_large(procedure.definition))?;
        Ok(procedure.code.get_or_init(|| code))
    }

    pub fn link_relation<'w>(
        &mut self,
        whole: &'w Code,
        id: ProcedureId,
    ) -> Result<&'w Bytecode, Error> {
        let procedure = whole.procedure(id);
        if let Some(code) = procedure.relation_code.get() {
            return Ok(code);
        }
        let code = match procedure.source {
            Source::Builtin(id) => {
                let arguments = (0..procedure.arity as Register).collect();
                let call = InlineBuiltin { id, arguments, site: Site::CALLERS, in_library: false };
                relation_of(
                    whole.choose_handlers,
                    [Instruction::RunBuiltin(Box::new(call)), Instruction::Proceed],
                )
            }
            Source::Goal(GoalProcedure::Goal(extra)) => {
                relation_of(whole.choose_handlers, [Instruction::CallTerm(extra)])
            }
            Source::Predicate(predicate, Kind::Relation)
                if is_table(self.program.predicate(predicate)) =>
            {
                let site =
                    procedure.definition.map_or(Site::CALLERS, |span| self.site(whole, span));
                let mark = mark(
                    whole,
                    Mark { procedure: id, is_in_search: true, position: Position::Entry, site },
                );
                relation_of(
                    whole.choose_handlers,
                    mark.into_iter().chain([Instruction::CallStored(id)]),
                )
            }
            Source::Predicate(predicate, Kind::Relation) => {
                self.compile_relation(whole, id, predicate)?
            }
            _ => relation_of(
                whole.choose_handlers,
                [Instruction::StartProcess(ProcessHeader::new(id, procedure.arity, Site::CALLERS))],
            ),
        };
        let code = code.ok_or_else(|| too_large(procedure.definition))?;
        Ok(procedure.relation_code.get_or_init(|| code))
    }

    pub fn make_table(&self, procedure: &Procedure) -> Table {
        let commits = self.program.run_mode() == RunMode::Commit
            && procedure.is_dynamic
            && procedure.definition.is_some();
        let table = Table::new(procedure.module, commits);
        if let Source::Predicate(id, _) = procedure.source {
            for clause in self.program.predicate(id).clauses.iter() {
                table.add(
                    Clause::new(
                        Frozen::from_clause(&clause.tree, clause.head, clause.body),
                        clause.body.is_some(),
                        None,
                    ),
                    false,
                );
            }
        }
        table
    }

    fn compile_relation(
        &mut self,
        whole: &Code,
        id: ProcedureId,
        predicate: PredicateId,
    ) -> Result<Option<Bytecode>, Error> {
        let predicate = self.program.predicate(predicate).clone();
        let relation = compile_relation(&mut self.program, &predicate).map_err(Stop::Broken)?;
        let templates = freeze(&relation.templates);
        Ok(self.emit(whole, &predicate, &[], false, |pool, linking| {
            emit_relation::emit(id, &relation, &templates, pool, linking)
        }))
    }

    /// The code of a process. That of its parts is put in place.
    fn compile_process(
        &mut self,
        whole: &Code,
        id: PredicateId,
    ) -> Result<Option<ProcessCode>, Error> {
        let predicate = self.program.predicate(id).clone();
        let ownership = self.licences.ownership.clone();
        let unit =
            compile_process(&mut self.program, id, &predicate, &ownership).map_err(Stop::Broken)?;
        let is_trusted = ownership.has_read(id);
        let templates = freeze(&unit.templates);
        let locals: Vec<_> = (unit.procedures.iter())
            .map(|procedure| match procedure.origin {
                Origin::Predicate => self.number(whole, id),
                Origin::Part(span) => add_procedure(
                    whole,
                    &predicate,
                    Source::Part(procedure.parameter_names.clone()),
                    span,
                ),
            })
            .collect();
        // The first procedure is the process itself. A part's arguments are its caller's too, which a report may show.
        let mut readers = self.licences.of_arguments(id);
        let codes: Option<Vec<_>> =
            self.emit(whole, &predicate, &locals, is_trusted, |pool, linking| {
                locals
                    .iter()
                    .zip(unit.procedures)
                    .map(|(&id, procedure)| {
                        let readers = std::mem::take(&mut readers);
                        emit_process::emit(id, procedure, &readers, &templates, pool, linking)
                    })
                    .collect()
            });
        let mut codes = codes.into_iter().flatten();
        let own = codes.next();
        for (&part, code) in locals[1..].iter().zip(codes) {
            whole.procedure(part).code.get_or_init(|| code);
        }
        Ok(own)
    }

    fn emit<T>(
        &mut self,
        whole: &Code,
        predicate: &Predicate,
        locals: &[ProcedureId],
        is_trusted: bool,
        emit: impl FnOnce(&mut ConstantPool, &mut dyn Linking) -> Option<T>,
    ) -> Option<T> {
        // Leaves room for every predicate, so that numbering one for this code cannot fail.
        if whole.procedures.count() + self.program.predicate_count() >= ProcedureId::LIMIT {
            return None;
        }
        let mut pool = std::mem::take(&mut self.pool);
        let code = emit(
            &mut pool,
            &mut UnitLinking {
                linker: self,
                whole,
                locals,
                is_trusted,
                in_library: predicate.in_library,
                is_relation: predicate.kind == Kind::Relation,
            },
        );
        whole.constant_count.store(pool.count(), Ordering::Release);
        self.pool = pool;
        code
    }
}

/// `None` unless the code is profiled.
fn mark(whole: &Code, mark: Mark) -> Option<Instruction> {
    Some(Instruction::Mark {
        number: whole.profiler.get()?.add_mark(mark)?,
        is_own: mark.site != Site::CALLERS,
    })
}

fn is_table(predicate: &Predicate) -> bool {
    let clauses = &predicate.clauses;
    predicate.is_dynamic
        || (clauses.len() >= FEWEST_FACTS_IN_A_TABLE
            && clauses.iter().all(|clause| clause.body.is_none()))
}

fn add_procedure(whole: &Code, predicate: &Predicate, source: Source, span: Span) -> ProcedureId {
    ProcedureId(whole.procedures.push(Procedure::of_predicate(predicate, source, span)) as u32)
}

struct UnitLinking<'a> {
    linker: &'a mut Linker,
    whole: &'a Code,
    locals: &'a [ProcedureId],
    /// Whether the analysis of ownership has seen its calls.
    is_trusted: bool,
    in_library: bool,
    is_relation: bool,
}

impl Linking for UnitLinking<'_> {
    fn handlers(&self) -> ChooseHandlers {
        self.whole.choose_handlers
    }

    fn site(&mut self, span: Span) -> Site {
        if self.in_library { Site::CALLERS } else { self.linker.site(self.whole, span) }
    }

    fn licence(&self) -> Licence {
        self.linker.licences.to_overwrite.clone()
    }

    fn mark(
        &mut self,
        procedure: ProcedureId,
        position: Position,
        span: Option<Span>,
    ) -> Option<Instruction> {
        self.whole.profiler.get()?;
        let site = span
            .or(self.whole.procedure(procedure).definition)
            .map_or(Site::CALLERS, |it| self.site(it));
        mark(self.whole, Mark { procedure, is_in_search: self.is_relation, position, site })
    }

    fn header(&mut self, call: &Call) -> ProcessHeader {
        let procedure = match call.target {
            Target::Predicate(id) if self.is_trusted => self.linker.number(self.whole, id),
            Target::Predicate(id) => self.linker.procedure_for(self.whole, id),
            Target::Local(index) => self.locals[index],
            Target::QueuedGoal => GoalProcedure::WaitingGoal.id(),
            Target::Goal => GoalProcedure::Goal(call.arguments.len() as u8 - 2).id(),
        };
        ProcessHeader::new(procedure, call.arguments.len(), self.site(call.span))
    }
}
