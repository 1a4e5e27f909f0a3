//! Runs a network one step at a time, in whatever order its caller chooses. Every order that the
//! rules of the language allow is open to it, and no other.
//!
//! It never collects, so that a choice means the same in every run: ports are closed by moves of
//! their own. Timers fire by moves too, since any process may be slow.

mod fingerprint;
pub mod overview;
mod snapshot;
mod walker;

use entail_base::error::Stop;
use entail_base::options::Options;
use entail_base::scopes::{Context, ScopeId};
use entail_base::script::Script;
use entail_base::serial::Key;
use entail_base::store::{SharedStore, Store};
use entail_base::value::Value;
use entail_heap::{Fuel, Heap, Process, Term};
use entail_lang::program::Query;
use entail_vm::atomic;
use entail_vm::code::Source;
use entail_vm::machine::Machine;
use entail_vm::stepwise::{Action, Frame, Reduction};

use super::worker::Worker;
use super::{Ending, Network};
use crate::watch::{Interruption, Watch};
use crate::world::World;
use overview::Overview;

pub use snapshot::Snapshot;

/// The clock is read once in this many steps.
const STEPS_PER_LOOK: u64 = 256;
/// Within one block the order of addresses is that of birth, and it decides how aliases point.
const HEAP_WORDS: usize = 64 << 20;

#[derive(Clone)]
pub struct Task<'w> {
    pub context: Term,
    pub work: Work<'w>,
    /// Set by a caller that will never choose it.
    pub is_frozen: bool,
}

#[derive(Clone)]
pub enum Work<'w> {
    Reduction(Reduction<'w>),
    AtomicTell(Process),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// A step of the task with this index.
    Run(usize),
    /// Ends the scopes that are idle, or else starts the oldest search that may, or else ends the run.
    Rest,
    /// Ends the stream of the open port with this index, which no process may be able to reach.
    Close(usize),
    Fire(Key),
}

pub struct Stepper<'w> {
    network: Network<'w>,
    worker: Box<Worker>,
    machine: Machine<'w>,
    watch: Watch<'w>,
    /// The one that an ordinary run would take is last.
    pub tasks: Vec<Task<'w>>,
    /// The processes of a body, which start when the token of its last ready send is bound.
    pub gated: Vec<(Term, Vec<Process>)>,
    pub roots: Vec<Term>,
    pub steps: u64,
    /// Whether a scope has contained a failure or an error.
    pub has_lost_a_scope: bool,
    pub is_over: bool,
}

impl Task<'_> {
    /// Its goal, if that has not begun.
    pub fn unstarted(&self) -> Option<Process> {
        match &self.work {
            Work::Reduction(reduction) if let [Frame::New(process)] = reduction.frames[..] => {
                Some(process)
            }
            _ => None,
        }
    }

    /// Whether its next step asks the clauses of a process.
    pub fn is_at_guards(&self, world: &World) -> bool {
        let source =
            self.unstarted().map(|goal| &world.vm.code.procedure(goal.header().procedure()).source);
        matches!(source, Some(Source::Predicate(..) | Source::Part(_)))
    }
}

pub fn new_heap() -> Heap {
    Heap::contiguous(HEAP_WORDS, entail_base::allowance::address_space()).unwrap_or_default()
}

/// Runs a query by the world's script.
pub fn replay(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    options: &Options,
) -> Ending {
    let mut stepper = Stepper::new(world, query, values, options, new_heap());
    while !stepper.is_over {
        let next = stepper.scripted_move();
        let is_allowed = matches!(next, Move::Run(_))
            || stepper.overview(&[]).allows(next, stepper.goes_on_at_rest());
        if is_allowed && !world.vm.script().is_some_and(|script| script.has_strayed()) {
            stepper.make(next);
        } else {
            stepper.interrupt(Interruption::Error(Stop::Broken(Script::mismatch()).into()));
        }
    }
    stepper.finish()
}

impl<'w> Stepper<'w> {
    pub fn new(
        world: &'w World,
        query: &Query,
        values: &[Option<&Value>],
        options: &'w Options,
        heap: Heap,
    ) -> Stepper<'w> {
        world.vm.clock.make_virtual();
        world.vm.solvers.wakes_every_ask.store(true, std::sync::atomic::Ordering::Relaxed);
        let mut worker = Box::new(Worker::new(world, options));
        worker.store.heap = heap;
        worker.store.heap.fuel = Fuel::new(i64::MAX);
        let roots = worker.start_query(world, query, values, None);
        let network = Network::new(world, options, 1);
        network.memory.lock().roots = roots.clone();
        let mut stepper = Stepper {
            is_over: worker.interruption.is_some(),
            worker,
            machine: world.machine(options),
            watch: Watch::new(world, options, network.started),
            network,
            tasks: Vec::new(),
            gated: Vec::new(),
            roots,
            steps: 0,
            has_lost_a_scope: false,
        };
        stepper.take_arrivals(&[]);
        stepper
    }

    pub fn world(&self) -> &'w World {
        self.network.world
    }

    pub fn store(&mut self) -> &mut SharedStore {
        &mut self.worker.store
    }

    /// The processes that wait, and are not of a scope that has been killed.
    pub fn waiting(&mut self) -> Vec<Process> {
        let scopes = &self.network.world.vm.scopes;
        self.worker.store.suspended.retain(|it| it.is_waiting() && scopes.is_open(it.context()));
        self.worker.store.suspended.clone()
    }

    /// `shown` are the query's variables that an answer has.
    pub fn overview(&mut self, shown: &[Term]) -> Overview {
        Overview::of(self, shown)
    }

    pub fn action(&mut self, task: usize) -> Action {
        match &self.tasks[task].work {
            Work::Reduction(reduction) => self
                .network
                .world
                .stepwise(&mut self.machine)
                .next_action(&mut self.worker.store, reduction),
            Work::AtomicTell(call) => Action::Goal(self.worker.store.heap.list(call.arguments())),
        }
    }

    /// The moves are numbered: the tasks from the last, or else rest, then ports, then timers.
    pub fn number_of(&self, wanted: Move) -> usize {
        let (tasks, ports) = (self.tasks.len().max(1), self.worker.store.ports.len());
        match wanted {
            Move::Run(task) => tasks - 1 - task,
            Move::Rest => 0,
            Move::Close(port) => tasks + port,
            Move::Fire(key) => {
                tasks + ports + self.world().outside.timers().partition_point(|it| it.key < key)
            }
        }
    }

    pub fn scripted_move(&self) -> Move {
        let (tasks, ports, timers) =
            (self.tasks.len().max(1), self.worker.store.ports.len(), self.world().outside.timers());
        match self
            .world()
            .vm
            .script()
            .map_or(0, |mut script| script.choose(tasks + ports + timers.len()))
        {
            0 if self.tasks.is_empty() => Move::Rest,
            number if number < tasks => Move::Run(tasks - 1 - number),
            number if number < tasks + ports => Move::Close(number - tasks),
            number => Move::Fire(timers[number - tasks - ports].key),
        }
    }

    /// Roughly what an ordinary run would do next.
    pub fn ordinary_move(&mut self) -> Move {
        if let Some(last) = self.tasks.len().checked_sub(1) {
            return Move::Run(last);
        }
        let (overview, world) = (self.overview(&[]), self.world());
        let goes_on = self.goes_on_at_rest();
        let timer = world
            .outside
            .first_timer(|term| world.delivery().is_awaited(term))
            .filter(|_| !goes_on);
        overview
            .moves()
            .find(|it| matches!(it, Move::Close(_)))
            .or(timer.map(Move::Fire))
            .unwrap_or(Move::Rest)
    }

    /// Whether [`Move::Rest`] would start something, and not end the run.
    pub fn goes_on_at_rest(&mut self) -> bool {
        self.tasks.is_empty() && (!self.idle_scopes().is_empty() || self.may_release_a_search())
    }

    fn idle_scopes(&mut self) -> Vec<ScopeId> {
        let gated = Vec::from_iter(self.gated.iter().flat_map(|gate| gate.1.iter().copied()));
        self.network.idle_scopes(&mut [&mut self.worker], &gated)
    }

    fn may_release_a_search(&mut self) -> bool {
        let world = self.world();
        let is_pending =
            world.outside.first_timer(|term| world.delivery().is_awaited(term)).is_some();
        self.network.reconsider_searches(&mut [&mut self.worker], &mut self.machine, is_pending)
    }

    fn rest(&mut self) {
        let (world, idle) = (self.world(), self.idle_scopes());
        if !idle.is_empty() {
            idle.into_iter().for_each(|scope| {
                world
                    .delivery()
                    .settle_scopes(&mut self.worker.store, world.vm.scopes.finish_idle(scope))
            });
        } else if self.may_release_a_search() {
            self.network.release_oldest_search(&mut [&mut self.worker], &mut self.machine);
        } else {
            self.is_over =
                world.outside.first_timer(|term| world.delivery().is_awaited(term)).is_none();
        }
    }

    /// Whether the last task can only wait.
    pub fn would_suspend(&mut self) -> bool {
        let last = self.tasks.len().checked_sub(1);
        last.is_some_and(|last| matches!(self.action(last), Action::Nothing))
    }

    pub fn has_faulted(&self) -> bool {
        matches!(self.worker.interruption, Some(Interruption::Fault(_)))
    }

    pub fn interrupt(&mut self, interruption: Interruption) {
        (self.worker.interruption, self.is_over) = (Some(interruption), true);
    }

    pub fn make(&mut self, next: Move) {
        let (world, store) = (self.network.world, &mut self.worker.store);
        self.steps += 1;
        match next {
            Move::Run(task) => self.run(task),
            Move::Rest => self.rest(),
            Move::Close(port) => {
                let tail = store.ports.remove(port).tail();
                store.unify(tail, Term::NIL);
            }
            Move::Fire(key) => world.delivery().fire_timer(store, key),
        }
        self.take_arrivals(&[]);
        world.vm.clock.note_work(1);
        self.worker.store.nap.take().into_iter().for_each(std::thread::sleep);
        let is_slow_step = self.worker.store.heap.fuel.is_spent();
        if (is_slow_step || self.steps.is_multiple_of(STEPS_PER_LOOK)) && !self.is_over {
            self.check_limits();
        }
    }

    fn check_limits(&mut self) {
        let heap = &mut self.worker.store.heap;
        self.worker.steps += std::mem::replace(&mut heap.fuel, Fuel::new(i64::MAX)).steps_taken();
        if heap.words_used() > self.network.options.max_memory / 8 {
            self.interrupt(Interruption::OutOfMemory(None));
        } else if let Err(interruption) = self.watch.check(|| None) {
            self.interrupt(interruption);
        }
    }

    fn run(&mut self, index: usize) {
        let mut task = self.tasks.remove(index);
        self.worker.store.context = task.context;
        let is_outside_scopes = Context::of(task.context).scope == ScopeId::ROOT;
        let outcome =
            self.network.in_scope(&mut self.worker, &mut self.machine, |machine, store| {
                let is_done = match &mut task.work {
                    Work::Reduction(reduction) if reduction.is_done() => Ok(true),
                    // In a scope the end of a process is a step of its own, since a cancellation may come first.
                    Work::Reduction(reduction) => {
                        self.network.world.stepwise(machine).step(store, reduction, true).map(
                            |()| {
                                reduction.is_done()
                                    && (is_outside_scopes || !reduction.children.is_empty())
                            },
                        )
                    }
                    Work::AtomicTell(call) => {
                        atomic::call_exclusively(machine, store, *call).map(|()| true)
                    }
                }?;
                // Its scope has counted it as one process, though it was not on the stack.
                store.returns += i64::from(is_done);
                Ok(is_done)
            });
        match (outcome, task.work) {
            (Ok(Some(false)), Work::Reduction(reduction)) => {
                self.take_arrivals(&reduction.children);
                self.tasks.push(Task { work: Work::Reduction(reduction), ..task });
            }
            (Ok(Some(true)), Work::Reduction(Reduction { children, last_send, .. })) => {
                self.take_arrivals(&children);
                self.gated.push((last_send.unwrap_or(Term::TRUE), children));
            }
            (Ok(done), _) => self.has_lost_a_scope |= done.is_none(),
            (Err(fault), _) => self.interrupt(Interruption::Fault(fault)),
        }
    }

    /// Makes tasks of the processes that have become ready, but for those that are `held`.
    fn take_arrivals(&mut self, held: &[Process]) {
        let Stepper { worker, tasks, gated, network, .. } = self;
        let store = &mut worker.store;
        let opened =
            gated.extract_if(.., |gate| !gate.0.resolved().is_variable()).flat_map(|gate| gate.1);
        let arrivals = (store.elsewhere.drain(..).chain(store.ready.drain(..)))
            .filter(|process| !held.contains(process))
            .chain(opened)
            .chain(store.woken_constraints.drain(..));
        let task =
            |process: Process, work| Task { context: process.context(), work, is_frozen: false };
        tasks
            .extend(store.exclusive_calls.drain(..).map(|call| task(call, Work::AtomicTell(call))));
        tasks.extend(
            arrivals.map(|process| task(process, Work::Reduction(Reduction::new(process)))),
        );
        let scopes = &network.world.vm.scopes;
        if scopes.has_dead() {
            tasks.retain(|task| scopes.is_open(task.context));
            gated.retain(|gate| gate.1.iter().any(|process| scopes.is_open(process.context())));
        }
    }

    pub fn finish(self) -> Ending {
        self.network.into_ending(Some(*self.worker))
    }
}
