//! What one thread needs to run code, whether processes or searches.

use entail_heap::ProcedureId;
use entail_lang::Atom;
use rustc_hash::FxHashMap;

use crate::bytecode::{Control, Cursor, Registers};
use crate::error::Error;
use crate::options::Options;
use crate::process::{Chooser, Scratch};
use crate::search::Search;
use crate::world::World;

/// The two ways in which a procedure runs, each with its own code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Process,
    Relation,
}

/// It holds no term between slices.
pub struct Machine<'w> {
    pub world: &'w World,
    pub options: &'w Options,
    pub registers: Box<Registers>,
    pub control: Control<'w>,
    /// What each module's names have been found to mean.
    resolved: FxHashMap<(Atom, Atom, usize), ProcedureId>,
    /// Chooses among entailed clauses. Without it, the first is taken.
    pub chooser: Option<Chooser<'w>>,
    pub scratch: Scratch<'w>,
    /// A search that has ended, kept so that the next starts quickly.
    pub spare_search: Option<Box<Search>>,
}

impl<'w> Machine<'w> {
    pub fn new(world: &'w World, options: &'w Options) -> Machine<'w> {
        Machine {
            world,
            options,
            registers: Registers::new(),
            control: Control::default(),
            resolved: FxHashMap::default(),
            chooser: (world.instruments.script.as_ref().map(Chooser::Script))
                .or_else(|| Some(Chooser::Random(fastrand::Rng::with_seed(!options.seed?)))),
            scratch: Scratch::default(),
            spare_search: None,
        }
    }

    /// Must come before running code that may have been compiled since it last did.
    #[inline]
    pub fn load_new_constants(&mut self) {
        if self.control.constants_loaded != self.world.constant_count() {
            self.control.constants_loaded =
                self.world.load_constants(&mut self.registers, self.control.constants_loaded);
        }
    }

    #[inline]
    pub fn relation_entry(&mut self, procedure: ProcedureId) -> Result<Cursor<'w>, Error> {
        if let Some(entry) = self.control.relations.get(procedure) {
            return Ok(entry);
        }
        let entry = self.world.relation_code(procedure)?.at(0);
        self.note_first_call(Way::Relation, procedure);
        self.load_new_constants();
        self.control.relations.set(procedure, entry);
        Ok(entry)
    }

    #[inline]
    pub fn resolve(&mut self, module: Atom, name: Atom, arity: usize) -> Option<ProcedureId> {
        let key = (module, name, arity);
        self.resolved.get(&key).copied().or_else(|| {
            let procedure = self.world.resolve(module, name, arity)?;
            self.resolved.insert(key, procedure);
            Some(procedure)
        })
    }
}

/// Without native code, heat does not matter.
#[cfg(not(feature = "native"))]
impl Machine<'_> {
    pub fn note_first_call(&self, _: Way, _: ProcedureId) {}

    pub fn note_slice_end(&self, _: Way, _: ProcedureId) {}
}
