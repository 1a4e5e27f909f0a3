//! Machine code for hot procedures, made from their bytecode by Cranelift.
//!
//! 1. Native code does what handlers do, and calls only for a map, a vector or a function of floats. For anything else it writes back the live
//!    registers and returns that instruction to the interpreter. So errors, reports, fuel and
//!    collection are the same in both tiers.
//! 2. Procedures that run together are compiled as one *unit*, in which calls, returns and
//!    switches between processes are jumps.
//! 3. The interpreter comes in through *entry points*: instructions whose handlers have been replaced.
//! 4. Heat is sampled where a slice ends, so cold code pays nothing. A unit is compiled on a thread
//!    of its own, so no worker waits for it.

mod arithmetic;
mod batches;
mod binding;
mod calls;
mod choices;
mod collections;
mod copies;
mod division;
mod enter;
mod floats;
mod functions;
mod knowledge;
mod layout;
mod loops;
mod parameters;
mod parts;
mod plan;
mod processes;
mod relations;
mod shortcut;
mod terms;
mod translator;
mod unit;
mod unwinding;
mod words;

use std::collections::VecDeque;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use entail_base::lock::locked;
use entail_base::options::Tier;
use entail_heap::{ProcedureId, Process};

use crate::code::{Code, Way};
use plan::Plan;
use unit::Unit;

/// A procedure is hot once this many slices have ended in it. Where several take turns, each need only be warm, once a
/// machine has run so many slices in all. That also takes in one which keeps calling native code, where most of its slices end.
const HOT: u32 = 12;
const WARM: u32 = 3;
const SLICES_OF_A_HOT_GROUP: u32 = 16;
/// After this many slices a machine tries the entry points of the running procedure again, if they have been removed.
const SLICES_BETWEEN_RETRIES: u32 = 61;
/// The heat of one that has been compiled, or cannot be.
const SETTLED: u32 = u32::MAX;
/// Compiling may take this long, and then a quarter of the time since it began.
const FIRST_ALLOWANCE: Duration = Duration::from_millis(100);
/// How many of the procedures that have been sampled are tried as a hot one's companions.
const MOST_COMPANIONS: usize = 16;

/// Runs a job on a thread of its own, if one can be started.
pub type InBackground = fn(Box<dyn FnOnce() + Send>);

/// Compiles an engine's hot procedures.
pub struct Compiler {
    code: Arc<Code>,
    in_background: InBackground,
    state: Mutex<State>,
}

/// What one machine tells the [`Compiler`].
pub struct Tiering<'w> {
    compiler: &'w Arc<Compiler>,
    /// For each [`Way`].
    tiers: [Tier; 3],
    slices_since_retry: u32,
    slices_since_compiling: u32,
}

#[derive(Default)]
struct State {
    /// The latest first.
    sampled: VecDeque<(Way, ProcedureId)>,
    is_compiling: bool,
    began: Option<Instant>,
    spent: Duration,
}

impl Compiler {
    pub fn new(code: Arc<Code>, in_background: InBackground) -> Compiler {
        Compiler { code, in_background, state: Mutex::default() }
    }

    pub fn is_compiling(&self) -> bool {
        self.state().is_compiling
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
    }

    fn heat(&self, way: Way, procedure: ProcedureId) -> &AtomicU32 {
        &self.code.procedure(procedure).heat[way as usize]
    }

    /// Where there is no executable memory, or no back end for the machine, the bytecode stays.
    fn compile_unit(&self, way: Way, seeds: &[ProcedureId], tier: Tier) {
        let plan = Plan::around(&self.code, way, seeds, tier);
        for procedure in plan.members.iter().map(|member| member.procedure).chain([seeds[0]]) {
            self.heat(way, procedure).store(SETTLED, Relaxed);
        }
        if let Some(unit) = Unit::compile(&plan, tier) {
            let _one_at_a_time = self.state();
            unit.add_entry_points(&plan);
            self.code.keep_machine_code(Box::new(unit));
        }
    }
}

impl<'w> Tiering<'w> {
    pub fn new(compiler: &'w Arc<Compiler>, of_processes: Tier, of_relations: Tier) -> Tiering<'w> {
        Tiering {
            compiler,
            tiers: [of_processes, of_processes, of_relations],
            slices_since_retry: 0,
            slices_since_compiling: 0,
        }
    }

    fn tier(&self, way: Way) -> Tier {
        self.tiers[way as usize]
    }

    /// This machine is about to run a procedure, perhaps for the first time.
    #[inline]
    pub fn note_first_call(&self, way: Way, procedure: ProcedureId) {
        if self.tier(way) == Tier::Native
            && self.compiler.heat(way, procedure).load(Relaxed) != SETTLED
        {
            self.compiler.compile_unit(way, &[procedure], Tier::Native);
        }
    }

    pub fn note_slice_end(&mut self, way: Way, procedure: ProcedureId) {
        let compiler = self.compiler;
        let heat = compiler.heat(way, procedure);
        let samples = heat.load(Relaxed);
        if self.tier(way) != Tier::Adaptive {
            return;
        }
        self.slices_since_compiling = self.slices_since_compiling.saturating_add(1);
        if samples == SETTLED {
            self.slices_since_retry = (self.slices_since_retry + 1) % SLICES_BETWEEN_RETRIES;
            if self.slices_since_retry == 0 {
                unit::retry_entry_points(self.compiler.code.procedure(procedure), way);
            }
            return;
        }
        // A lost sample does not matter, but heat that has been settled meanwhile must stay so.
        _ = heat.compare_exchange(samples, HOT.min(samples + 1), Relaxed, Relaxed);
        if samples == 0 {
            self.add_companion(way, procedure);
        } else if samples == HOT
            || samples >= WARM && self.slices_since_compiling >= SLICES_OF_A_HOT_GROUP
        {
            self.slices_since_compiling = 0;
            self.start_compiling(way, procedure);
        }
    }

    /// These have just waited, and so probably take turns with the running process, though no slice may end in them.
    pub fn note_partners(&self, running: ProcedureId, partners: &[Process]) {
        let heat = |procedure| self.compiler.heat(Way::Process, procedure);
        if self.tier(Way::Process) == Tier::Adaptive && heat(running).load(Relaxed) != SETTLED {
            for partner in partners.iter().map(|it| it.header().procedure()) {
                if heat(partner).compare_exchange(0, 1, Relaxed, Relaxed).is_ok() {
                    self.add_companion(Way::Process, partner);
                }
            }
        }
    }

    fn add_companion(&self, way: Way, procedure: ProcedureId) {
        let sampled = &mut self.compiler.state().sampled;
        sampled.truncate(MOST_COMPANIONS);
        sampled.push_front((way, procedure));
    }

    fn start_compiling(&self, way: Way, hot: ProcedureId) {
        let (compiler, started) = (self.compiler.clone(), Instant::now());
        let mut state = self.compiler.state();
        let allowance = FIRST_ALLOWANCE + (started - *state.began.get_or_insert(started)) / 4;
        if state.is_compiling || state.spent > allowance {
            return;
        }
        let companions = state.sampled.iter().filter(|it| it.0 == way).map(|it| it.1);
        let seeds = Vec::from_iter([hot].into_iter().chain(companions));
        // If the thread cannot start, or dies, this stays set and nothing more is compiled.
        state.is_compiling = true;
        (self.compiler.in_background)(Box::new(move || {
            compiler.compile_unit(way, &seeds, Tier::Adaptive);
            let mut state = compiler.state();
            (state.is_compiling, state.spent) = (false, state.spent + started.elapsed());
        }));
    }
}
