//! Has Cranelift compile the parts of a unit: its main function, one for its trees of calls, and one for each loop.

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module, ModuleError};
use entail_heap::ProcedureId;

use super::functions::{self, Functions};
use super::loops::Loop;
use super::plan::Plan;
use super::translator::{Parts, Translator};
use super::unwinding::Shapes;
use super::{layout, parameters};
use crate::code::Way;

/// Returns the main function, and the shapes that the code points to. Only the others go through the `optimiser`. The main one
/// is mostly tests of tags and stores, for which that would double the time to compile and gain nothing.
pub fn define_all(
    module: &mut JITModule,
    optimiser: &dyn TargetIsa,
    plan: &Plan<'_>,
) -> Option<(FuncId, Box<Shapes>)> {
    let functions = if plan.way == Way::Process { functions::find(plan) } else { [].into() };
    let mut writer = Writer::new(module, plan, &functions);
    let (main, mut shapes) = (writer.declare(Part::Main)?, Box::default());
    if !functions.is_empty() {
        let id = writer.declare(Part::Calls)?;
        shapes = writer.define(id, Some(optimiser), |it, number| it.write_functions(number))?;
    }
    for member in plan.members.iter().filter(|_| plan.way == Way::Process) {
        if let Some(found) = Loop::find(plan, member) {
            let id = writer.declare(Part::Loop(member.procedure))?;
            writer.define(id, Some(optimiser), |it, _| it.write_loop(&found))?;
        }
    }
    writer.define(main, None, |it, number| it.write_unit(number))?;
    Some((main, shapes))
}

struct Writer<'a> {
    module: &'a mut JITModule,
    plan: &'a Plan<'a>,
    functions: &'a Functions,
    signature: Signature,
    parts: Vec<(Part, FuncId)>,
    context: Context,
    scratch: FunctionBuilderContext,
}

#[derive(Clone, Copy)]
enum Part {
    Main,
    Calls,
    Loop(ProcedureId),
}

impl<'a> Writer<'a> {
    fn new(module: &'a mut JITModule, plan: &'a Plan<'a>, functions: &'a Functions) -> Writer<'a> {
        let (context, scratch) = (module.make_context(), FunctionBuilderContext::new());
        let mut signature = module.make_signature();
        signature.params.push(AbiParam::new(I64));
        Writer { module, plan, functions, signature, parts: Vec::new(), context, scratch }
    }

    fn declare(&mut self, part: Part) -> Option<FuncId> {
        let id = self.module.declare_anonymous_function(&self.signature).ok()?;
        self.parts.push((part, id));
        Some(id)
    }

    /// It may pass on to the parts that have been declared. Its code points to the shapes.
    fn define(
        &mut self,
        id: FuncId,
        optimiser: Option<&dyn TargetIsa>,
        write: impl FnOnce(&mut Translator<'_>, Value),
    ) -> Option<Box<Shapes>> {
        let Writer { module, plan, functions, context, scratch, .. } = self;
        module.clear_context(context);
        context.func.signature = self.signature.clone();
        let mut parts = Parts::default();
        for &(part, id) in &self.parts {
            let function = module.declare_func_in_func(id, &mut context.func);
            // The system may place the parts too far apart for a relative address.
            context.func.dfg.ext_funcs[function].colocated = false;
            match part {
                Part::Main => parts.main = Some(function),
                Part::Calls => parts.calls = Some(function),
                Part::Loop(procedure) => _ = parts.loops.insert(procedure, function),
            }
        }
        let builder = FunctionBuilder::new(&mut context.func, scratch);
        let (mut translator, number) = Translator::new(plan, functions, parts, builder);
        write(&mut translator, number);
        translator.write_return();
        let (mut builder, shapes) = (translator.builder, translator.calls.shapes);
        builder.seal_all_blocks();
        layout::spread_coldness(builder.func);
        builder.finalize(module.target_config());
        parameters::remove_needless(&mut context.func);
        if let Some(optimiser) = optimiser {
            let optimised = context.optimize(optimiser, &mut Default::default());
            debug_assert!(optimised.is_ok(), "{optimised:?}");
            optimised.ok()?;
        }
        let defined = module.define_function(id, context);
        debug_assert!(!matches!(defined, Err(ModuleError::Compilation(_))), "{defined:?}");
        defined.ok().map(|()| shapes)
    }
}
