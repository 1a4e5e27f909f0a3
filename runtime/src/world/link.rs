//! Compiles predicates on demand, and numbers the procedures and places that their code names.

use std::sync::Arc;

use entail_lang::compile::{Call, Origin, Target, compile_process};
use entail_lang::program::{Kind, Predicate, PredicateId, Program};
use entail_lang::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::{Procedure, Source, World};
use crate::bytecode::{ConstantPool, Instruction};
use crate::error::{Error, Stop};
use crate::process::{Code, Linking, emit};
use crate::term::{Frozen, ProcedureId, ProcessHeader, Site};

pub(super) struct Linker {
    pub program: Program,
    pool: ConstantPool,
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

impl Linker {
    pub fn new(program: Program) -> Linker {
        Linker {
            program,
            pool: Default::default(),
            procedures: Default::default(),
            sites: Default::default(),
        }
    }

    pub fn procedure_for(&mut self, world: &World, id: PredicateId) -> ProcedureId {
        let predicate = self.program.predicate(id);
        *self.procedures.entry(id).or_insert_with(|| {
            add_procedure(world, predicate, Source::Predicate(id), predicate.span)
        })
    }

    /// Past the limit, places are reported as their callers'.
    pub fn site(&mut self, world: &World, span: Span) -> Site {
        if world.sites.count() == Site::LIMIT {
            return Site::CALLERS;
        }
        *self.sites.entry(span).or_insert_with(|| Site(world.sites.push(span) as u32))
    }

    pub fn link<'w>(
        &mut self,
        world: &'w World,
        procedure: &'w Procedure,
    ) -> Result<&'w Code, Error> {
        // Another worker may have had the lock first.
        if let Some(code) = procedure.code.get() {
            return Ok(code);
        }
        let code = match procedure.source {
            Source::Builtin(id) => Code::native(|| Instruction::ResumeBuiltin(id)),
            Source::Predicate(id) if self.program.predicate(id).kind != Kind::Relation => {
                Some(self.compile(world, id)?)
            }
            Source::Predicate(_) | Source::Goal => Code::native(|| Instruction::CallGoal),
            Source::Part(_) => None,
        };
        let code = code.ok_or_else(|| too_large(procedure.definition))?;
        Ok(procedure.code.get_or_init(|| code))
    }

    /// The code of a process. That of its parts is put in place.
    fn compile(&mut self, world: &World, id: PredicateId) -> Result<Code, Error> {
        let predicate = self.program.predicate(id).clone();
        let unit = compile_process(&mut self.program, &predicate).map_err(Stop::Broken)?;
        // Leaves room for every predicate, so that numbering one can never fail.
        if world.procedures.count() + unit.procedures.len() + self.program.predicate_count()
            >= ProcedureId::LIMIT
        {
            return Err(too_large(Some(predicate.span)));
        }
        let templates = unit.templates.iter().map(|template| {
            Arc::new(Frozen::from_source(template.tree, template.root, &template.holes))
        });
        let templates: Arc<[_]> = templates.collect();
        let locals: Vec<_> = (unit.procedures.iter())
            .map(|procedure| match procedure.origin {
                Origin::Predicate => self.procedure_for(world, id),
                Origin::Part(span) => add_procedure(
                    world,
                    &predicate,
                    Source::Part(procedure.parameter_names.clone()),
                    span,
                ),
            })
            .collect();
        let mut pool = std::mem::take(&mut self.pool);
        let mut linking =
            UnitLinking { linker: self, world, locals: &locals, in_library: predicate.in_library };
        let codes: Option<Vec<_>> = locals
            .iter()
            .zip(unit.procedures)
            .map(|(&id, procedure)| emit(id, procedure, &templates, &mut pool, &mut linking))
            .collect();
        self.pool = pool;
        let mut codes = codes.into_iter().flatten();
        let own = codes.next().ok_or_else(|| too_large(Some(predicate.span)))?;
        for (&part, code) in locals[1..].iter().zip(codes) {
            world.procedure(part).code.get_or_init(|| code);
        }
        Ok(own)
    }
}

fn add_procedure(world: &World, predicate: &Predicate, source: Source, span: Span) -> ProcedureId {
    let definition = (!predicate.in_library).then_some(span);
    let procedure = Procedure {
        role: predicate.role,
        definition,
        ..Procedure::new(predicate.name, predicate.arity, source)
    };
    ProcedureId(world.procedures.push(procedure) as u32)
}

struct UnitLinking<'a> {
    linker: &'a mut Linker,
    world: &'a World,
    locals: &'a [ProcedureId],
    in_library: bool,
}

impl Linking for UnitLinking<'_> {
    fn site(&mut self, span: Span) -> Site {
        if self.in_library { Site::CALLERS } else { self.linker.site(self.world, span) }
    }

    fn header(&mut self, call: &Call) -> ProcessHeader {
        let procedure = match call.target {
            Target::Predicate(id) => self.linker.procedure_for(self.world, id),
            Target::Local(index) => self.locals[index],
            Target::Goal => self.world.goal_procedure(),
        };
        ProcessHeader::new(procedure, call.arguments.len(), self.site(call.span))
    }
}
