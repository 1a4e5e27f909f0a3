//! A compiled unit, in executable memory.
#![allow(unsafe_code)]

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::default_libcall_names;
use entail_base::options::Tier;
use entail_base::store::SharedStore;

use super::enter::enter;
use super::parts;
use super::plan::{LARGEST_UNIT, Plan};
use super::unwinding::Shapes;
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
    /// The code points to these.
    shapes: Box<Shapes>,
}

/// `level` is Cranelift's `opt_level`.
fn machine(level: &str, verifies: bool) -> Option<OwnedTargetIsa> {
    let mut flags = settings::builder();
    flags.set("opt_level", level).ok()?;
    flags.set("enable_verifier", if verifies { "true" } else { "false" }).ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}

impl Unit {
    pub fn compile(plan: &Plan<'_>, tier: Tier) -> Option<Unit> {
        plan.members.first()?;
        let is_test = cfg!(debug_assertions) && tier == Tier::Native;
        let (plain, optimising) = (machine("none", is_test)?, machine("speed", is_test)?);
        let module =
            Some(Box::new(JITModule::new(JITBuilder::with_isa(plain, default_libcall_names()))));
        let mut unit = Unit { module, entry_points: Vec::new(), shapes: Box::default() };
        let module = unit.module.as_mut()?;
        let main;
        (main, unit.shapes) = parts::define_all(module, &*optimising, plan)?;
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
