//! A compiled unit, in executable memory.
#![allow(unsafe_code)]

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature, Value};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};
use entail_base::options::Tier;
use entail_base::store::SharedStore;
use entail_heap::ProcedureId;

use super::enter::enter;
use super::functions::{self, Functions};
use super::loops::Loop;
use super::plan::{LARGEST_UNIT, Plan};
use super::translator::{Parts, Translator};
use super::unwinding::Shapes;
use super::{layout, parameters};
use crate::bytecode::Bytecode;
use crate::bytecode::entry_points::{EntryPoint, Function};
use crate::bytecode::window::{CoroutineWindow, NetworkWindow, SearchWindow};
use crate::code::{Procedure, Way};
use crate::search::Search;

/// Gives the handler of a way's entry points, each of which has another type, to an expression.
macro_rules! with_handler {
    ($way:expr, |$handler:ident| $body:expr) => {
        match $way {
            Way::Process => {
                let $handler = enter::<SharedStore, NetworkWindow>;
                $body
            }
            Way::Coroutine => {
                let $handler = enter::<Search, CoroutineWindow>;
                $body
            }
            Way::Relation => {
                let $handler = enter::<Search, SearchWindow>;
                $body
            }
        }
    };
}

pub struct Unit {
    /// `None` only while it is dropped.
    module: Option<Box<JITModule>>,
    entry_points: Vec<EntryPoint>,
    shapes: Box<Shapes>,
}

fn new_module(verifies: bool) -> Option<JITModule> {
    let mut flags = settings::builder();
    flags.set("opt_level", "speed").ok()?;
    flags.set("enable_verifier", if verifies { "true" } else { "false" }).ok()?;
    let machine = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(machine, default_libcall_names())))
}

/// Compiles the functions of a unit, one by one.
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
        signature.params.extend([AbiParam::new(I64); 2]);
        signature.returns.push(AbiParam::new(I64));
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
        let (mut builder, shapes) = (translator.builder, translator.calls.shapes);
        builder.seal_all_blocks();
        layout::spread_coldness(builder.func);
        builder.finalize(module.target_config());
        parameters::remove_needless(&mut context.func);
        let defined = module.define_function(id, context);
        debug_assert!(!matches!(defined, Err(ModuleError::Compilation(_))), "{defined:?}");
        defined.ok().map(|()| shapes)
    }
}

impl Unit {
    pub fn compile(plan: &Plan<'_>, tier: Tier) -> Option<Unit> {
        plan.members.first()?;
        let is_test = cfg!(debug_assertions) && tier == Tier::Native;
        let module = Some(Box::new(new_module(is_test)?));
        let mut unit = Unit { module, entry_points: Vec::new(), shapes: Box::default() };
        let module = unit.module.as_mut()?;
        let functions = if plan.way == Way::Process { functions::find(plan) } else { [].into() };
        let mut writer = Writer::new(module, plan, &functions);
        let main = writer.declare(Part::Main)?;
        if !functions.is_empty() {
            let id = writer.declare(Part::Calls)?;
            unit.shapes = writer.define(id, |it, number| it.write_functions(number))?;
        }
        for member in plan.members.iter().filter(|_| plan.way == Way::Process) {
            if let Some(found) = Loop::find(plan, member) {
                let id = writer.declare(Part::Loop(member.procedure))?;
                writer.define(id, |it, _| it.write_loop(&found))?;
            }
        }
        writer.define(main, |it, number| it.write_unit(number))?;
        module.finalize_definitions().ok()?;
        // SAFETY: it was compiled with this signature, in the platform's calling convention.
        let function = unsafe {
            std::mem::transmute::<*const u8, Function>(module.get_finalized_function(main))
        };
        let entry_point = |(number, &node): (usize, &usize)| {
            let cursor = plan.nodes[node].cursor;
            let replaced = match plan.way {
                Way::Process => cursor.plain_handler::<SharedStore>() as usize,
                Way::Coroutine | Way::Relation => cursor.plain_handler::<Search>() as usize,
            };
            EntryPoint::new(function, number, plan.constants.len(), replaced, tier)
        };
        unit.entry_points = plan.entry_points.iter().enumerate().map(entry_point).collect();
        Some(unit)
    }

    /// The unit must then be kept for as long as the plan's bytecode.
    pub fn add_entry_points(&self, plan: &Plan<'_>) {
        for (entry_point, &node) in self.entry_points.iter().zip(&plan.entry_points) {
            let cursor = plan.nodes[node].cursor;
            // SAFETY: the engine owns both, and each entry point was made for its instruction's handler.
            unsafe {
                with_handler!(plan.way, |handler| cursor.add_entry_point(entry_point, handler))
            }
        }
    }
}

/// What made a procedure's entry points fail may have passed, such as another worker that was sending too.
pub fn retry_entry_points(procedure: &Procedure, way: Way) {
    let bytecode = match way {
        Way::Relation => procedure.relation_code.get(),
        _ => procedure.code.get().map(|code| &code.bytecode),
    };
    for cursor in bytecode.into_iter().flat_map(Bytecode::cursors).take(LARGEST_UNIT) {
        // SAFETY: it is the handler that `Unit::add_entry_points` has used.
        unsafe { with_handler!(way, |handler| cursor.retry_entry_point(handler)) }
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: either its entry points were never added, or its engine is gone.
            unsafe { module.free_memory() }
        }
    }
}
