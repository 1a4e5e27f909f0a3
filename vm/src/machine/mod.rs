//! The two interpreters, of processes and of searches. They are one module since they call each other:
//! a process starts a search, and a binding in a search wakes processes.

mod process;
mod search;

pub use process::{Asker, Cause, Fault, Pause, Verdict};
pub(crate) use process::{Finding, Goal, Next, Outbound};
pub use search::Progress;

use entail_base::error::{Error, Holds};
use entail_base::options::{Options, Tier};
use entail_heap::{ProcedureId, Process, Site, Term};
use entail_lang::program::BuiltinId;

use crate::bytecode::{Control, Cursor, Registers};
use crate::code::Way;
use crate::host::{Builtins, Host};
use crate::native::Tiering;
use crate::readiness::Resolver;
use crate::search::Parked;
use crate::state::Vm;
use process::{Chooser, RecentCalls, Scratch};

/// What one thread needs to run code. It holds no term between slices.
pub struct Machine<'w> {
    pub vm: &'w Vm,
    builtins: &'w dyn Builtins,
    pub options: &'w Options,
    pub registers: Box<Registers>,
    pub(crate) control: Control<'w>,
    pub resolver: Resolver<'w>,
    tiering: Tiering<'w>,
    /// Chooses among entailed clauses. Without it, the first is taken.
    chooser: Option<Chooser<'w>>,
    pub(crate) scratch: Scratch<'w>,
    /// A search that has ended, kept so that the next starts quickly.
    spare_search: Option<Parked>,
    attempts: search::Attempts,
    recent_calls: RecentCalls<'w>,
    /// Whether the last reduction has ended in a pause, and so is on top of the stack.
    has_paused: bool,
}

impl<'w> Machine<'w> {
    /// `is_observed` says that a trace will see each step of a process.
    pub fn new(
        vm: &'w Vm,
        builtins: &'w dyn Builtins,
        options: &'w Options,
        is_observed: bool,
    ) -> Machine<'w> {
        let chooser = (vm.script.as_ref().map(Chooser::Script))
            .or_else(|| Some(Chooser::Random(fastrand::Rng::with_seed(!options.seed?))));
        // Compiled decisions can neither choose among clauses nor show their steps.
        let of_processes =
            if chooser.is_some() || is_observed { Tier::Bytecode } else { options.tier };
        Machine {
            vm,
            builtins,
            options,
            registers: Registers::new(),
            control: Control {
                recording: vm.code.profiler.get().map(|it| it.record()),
                ..Control::default()
            },
            resolver: Resolver::new(&vm.code),
            tiering: Tiering::new(&vm.compiler, of_processes, options.tier),
            chooser,
            scratch: Scratch::default(),
            spare_search: None,
            attempts: Default::default(),
            recent_calls: Default::default(),
            has_paused: false,
        }
    }

    pub(crate) fn call(
        &self,
        store: &mut impl Host,
        id: BuiltinId,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        store.call_builtin(self.builtins, id, arguments, site)
    }

    /// A slice of processes has used up its fuel. `suspended` ends with those that have waited last.
    pub fn end_slice(&mut self, suspended: &[Process]) {
        const MOST_PARTNERS: usize = 8;
        let latest = &suspended[suspended.len().saturating_sub(MOST_PARTNERS)..];
        self.tiering.note_partners(self.control.header.procedure(), latest);
        self.tiering.note_slice_end(Way::Process, self.control.header.procedure());
        #[cfg(feature = "native")]
        self.control.calls.end_slice();
        // Native code may lead into procedures that another worker has linked.
        self.load_new_constants();
    }

    /// Must come before running code that may have been compiled since it last did.
    #[inline]
    pub fn load_new_constants(&mut self) {
        if self.control.constants_loaded != self.vm.code.constant_count() {
            self.control.constants_loaded =
                self.vm.code.load_constants(&mut self.registers, self.control.constants_loaded);
        }
    }

    #[inline]
    pub fn relation_entry(&mut self, procedure: ProcedureId) -> Result<Cursor<'w>, Error> {
        if let Some(entry) = self.control.relations.get(procedure) {
            return Ok(entry);
        }
        let entry = self.vm.code.relation_code(procedure)?.at(0);
        self.tiering.note_first_call(Way::Relation, procedure);
        self.load_new_constants();
        self.control.relations.set(procedure, entry);
        Ok(entry)
    }
}
