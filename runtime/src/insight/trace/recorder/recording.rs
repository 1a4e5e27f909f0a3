//! A recorder as the observer of a run.

use entail_base::store::SharedStore;
use entail_heap::sync::MutexGuard;
use entail_heap::{Collector, Process, SharedRoots, Term};
use entail_lang::Atom;
use entail_run::world::NetworkObserver;
use entail_vm::bytecode::Cursor;
use entail_vm::machine::{Fault, Machine};
use entail_vm::state::Vm;
use entail_vm::stepwise::{Observer, Reduction, Sighting};

use super::{Recorder, Tracked};
use crate::insight::trace::Tracer;
use crate::report::Waiting;

pub struct Recording(SharedRoots<Recorder>);

impl Recording {
    pub fn new(tracer: Box<dyn Tracer>) -> Recording {
        Recording(SharedRoots::new(|| Recorder::new(tracer)))
    }

    pub fn left_waiting(&self, vm: &Vm, goals: &[Waiting]) {
        self.0.lock().left_waiting(vm, goals);
    }

    /// Gives the recorder, and takes from it what it knows of the process that is being reduced.
    fn of(&self, reduction: &Reduction<'_>) -> (MutexGuard<'_, Recorder>, Tracked) {
        let mut recorder = self.0.lock();
        let tracked = recorder.reducing.remove(&reduction.goal).unwrap_or_default();
        (recorder, tracked)
    }
}

impl Observer for Recording {
    fn begin(&self, vm: &Vm, goal: Process) {
        let mut recorder = self.0.lock();
        let tracked = recorder.begin(vm, goal);
        recorder.reducing.insert(goal, tracked);
    }

    fn instruction<'w>(
        &self,
        machine: &mut Machine<'w>,
        store: &mut SharedStore,
        reduction: &Reduction<'w>,
        seen: Sighting<'w>,
        next: Option<Cursor<'w>>,
    ) {
        let (mut recorder, mut tracked) = self.of(reduction);
        recorder.instruction(machine, store, reduction, &mut tracked, seen, next);
        recorder.reducing.insert(reduction.goal, tracked);
    }

    fn end(&self, vm: &Vm, reduction: &Reduction<'_>) {
        let (mut recorder, tracked) = self.of(reduction);
        recorder.end(vm, reduction, &tracked);
    }

    fn fault(&self, vm: &Vm, reduction: &Reduction<'_>, fault: &Fault) {
        let (mut recorder, tracked) = self.of(reduction);
        recorder.fault(vm, &tracked, fault);
    }
}

impl NetworkObserver for Recording {
    fn name_query_variables(&self, names: &[Atom], values: &[Term]) {
        self.0.lock().name_query_variables(names, values);
    }

    fn replace(&self, old: Process, new: Process) {
        self.0.lock().replace(old, new);
    }

    fn follow_collection(&self, collector: &Collector<'_>) {
        self.0.lock().follow_collection(collector);
    }
}
