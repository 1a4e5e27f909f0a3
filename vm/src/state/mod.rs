//! This layer's part of a run: what all its machines share.

mod long_guards;
mod parked;
mod waits;

use std::sync::{Arc, Mutex, MutexGuard};

use entail_base::budget::{Account, Charge};
use entail_base::clock::Clock;
use entail_base::console::Channel;
use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::facts::OnGrowth;
use entail_base::jobs::Waker;
use entail_base::lock::locked;
use entail_base::options::Options;
use entail_base::procedures::GoalProcedure;
use entail_base::scopes::Scopes;
use entail_base::script::Script;
use entail_base::store::Unsettled;
use entail_constraints::expression::exact_number;
use entail_constraints::residual;
use entail_constraints::spaces::Spaces;
use entail_constraints::state::{SolverStore, Solvers};
use entail_heap::{Heap, Process, Site, Term};
use entail_lang::{Diagnostic, Operators};

use crate::code::Code;
use crate::native::Compiler;
use crate::search::{Search, Surroundings};
use long_guards::LongGuards;
use parked::ParkedSearches;
use waits::Waits;

pub struct Vm {
    pub code: Arc<Code>,
    pub compiler: Arc<Compiler>,
    pub environment: Arc<Environment>,
    pub solvers: Solvers,
    pub spaces: Spaces,
    pub unsettled: Arc<Unsettled>,
    pub scopes: Scopes,
    pub clock: Arc<Clock>,
    pub parked_searches: ParkedSearches,
    pub long_guards: LongGuards,
    pub waits: Waits,
    pub waker: Waker,
    /// In bytes.
    pub max_memory: usize,
    /// What the shared heap and the parked searches take.
    pub heaps: Account,
    /// The choices to make, if the run repeats or explores one.
    pub script: Option<Mutex<Script>>,
    pub probes: Option<Arc<dyn Probes>>,
    pub boxes: Option<Arc<dyn Boxes>>,
    pub on_growth: Option<OnGrowth>,
}

/// Hears from the probes that `tree` and `compare` have put into a program. Each method has the
/// arguments of the built-in of its name, and the result of `enter` and `chose` is a frame.
pub trait Probes: Send + Sync {
    /// A clause is tried.
    fn enter(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Result<Term, Error>;

    /// A goal is next. False if it lies too deep to be followed.
    fn reach(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Holds;

    /// A clause is kept for good.
    fn chose(&self, vm: &Vm, heap: &mut Heap, arguments: &[Term]) -> Result<Term, Error>;
}

/// Hears from the boxes that the goals of a traced search are in.
pub trait Boxes: Send + Sync {
    /// That of the box which control is in.
    fn depth(&self) -> usize;

    /// A goal passes a port. It has the arguments of `'$port'/4`.
    fn pass(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Holds;
}

impl Surroundings for Vm {
    fn free_memory(&self, options: &Options) -> usize {
        Vm::free_memory(self, options)
    }

    fn keeps_names(&self) -> bool {
        self.probes.is_some()
    }
}

impl Vm {
    pub fn new(code: Arc<Code>, compiler: Arc<Compiler>, environment: Arc<Environment>) -> Vm {
        Vm {
            solvers: Solvers::new(environment.reals_are_floats),
            code,
            compiler,
            environment,
            spaces: Spaces::default(),
            unsettled: Arc::default(),
            scopes: Scopes::default(),
            clock: Arc::default(),
            parked_searches: ParkedSearches::default(),
            long_guards: LongGuards::default(),
            waits: Waits::default(),
            waker: Arc::new(|| {}),
            max_memory: usize::MAX,
            heaps: Account::default(),
            script: None,
            probes: None,
            boxes: None,
            on_growth: None,
        }
    }

    /// How many bytes the limit leaves, beside all that has been charged.
    pub fn free_memory(&self, options: &Options) -> usize {
        options.max_memory.saturating_sub(self.memory_in_use())
    }

    fn memory_in_use(&self) -> usize {
        let facts = 8 * locked(&self.environment.fixpoints).words;
        self.environment.stored.bytes() + self.heaps.bytes() + facts
    }

    /// Charges for something that is to be kept outside the heaps. It leaves a part of the limit to those,
    /// so that a program can go on after the error.
    pub fn charge_for_storing(&self, bytes: usize) -> Result<Charge, Error> {
        let needed = self.memory_in_use() + self.heaps.bytes() + bytes;
        if needed > self.max_memory - self.max_memory / 4 {
            return Err(Error::resource("memory"));
        }
        Ok(self.environment.stored.charge(bytes))
    }

    pub fn script(&self) -> Option<MutexGuard<'_, Script>> {
        self.script.as_ref().map(locked)
    }

    /// Changes the operators for what the program reads and writes, and for later queries.
    pub fn change_operators(&self, change: impl Fn(&mut Operators)) {
        self.environment.change_operators(&change);
        self.code.with_program(|program| change(program.operators_mut()));
    }

    /// Prints a warning about a place in the program. If nobody can read it, the run can still go on.
    pub fn warn(&self, mut warning: Diagnostic, site: Site, label: &str) {
        warning.labels.extend(self.code.span(site).map(|span| (span, label.into())));
        let text = self.code.with_program(|program| warning.render(program.sources(), false));
        _ = self.environment.console.write(Channel::Errors, &(text + "\n"));
    }

    /// Frees what a process of a dead scope holds outside the heap.
    pub fn discard(&self, process: Process) {
        self.waits.discard(process);
        if [GoalProcedure::RunningSearch, GoalProcedure::Solutions]
            .iter()
            .any(|&it| process.header().procedure() == it.id())
        {
            drop(self.parked_searches.take(process.arguments()[2]));
        }
    }

    /// What the store says of some terms, as goals: the solvers' constraints, and then `processes`.
    pub fn residual_goals(
        &self,
        store: &mut dyn SolverStore,
        terms: &[Term],
        processes: &[Process],
    ) -> Vec<Term> {
        let waiting = self.goals_of(store.heap(), processes);
        residual::goals(&self.solvers, store, terms, waiting, |value| self.solvers.real(value))
    }

    /// The same, with rationals even where the program has asked for floats.
    pub fn exact_residual_goals(
        &self,
        store: &mut dyn SolverStore,
        terms: &[Term],
        processes: &[Process],
    ) -> Vec<Term> {
        let waiting = self.goals_of(store.heap(), processes);
        residual::goals(&self.solvers, store, terms, waiting, exact_number)
    }

    fn goals_of(&self, heap: &mut Heap, processes: &[Process]) -> Vec<Term> {
        processes.iter().map(|&process| self.code.goal_of(heap, process)).collect()
    }
}
