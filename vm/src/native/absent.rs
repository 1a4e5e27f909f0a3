//! What stands in for native code in a build without it. All code then stays bytecode.

use std::marker::PhantomData;
use std::sync::Arc;

use entail_base::options::Tier;
use entail_heap::{ProcedureId, Process};

use crate::code::{Code, Way};

pub struct Compiler;

impl Compiler {
    pub fn new(_: Arc<Code>, _: fn(Box<dyn FnOnce() + Send>)) -> Compiler {
        Compiler
    }

    pub fn is_compiling(&self) -> bool {
        false
    }
}

pub struct Tiering<'w>(PhantomData<&'w Compiler>);

impl<'w> Tiering<'w> {
    pub fn new(_: &'w Arc<Compiler>, _: Tier, _: Tier) -> Tiering<'w> {
        Tiering(PhantomData)
    }

    pub fn note_first_call(&self, _: Way, _: ProcedureId) {}

    pub fn note_partners(&self, _: ProcedureId, _: &[Process]) {}

    pub fn note_slice_end(&mut self, _: Way, _: ProcedureId) {}
}
