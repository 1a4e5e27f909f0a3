//! A way back to an earlier state, for a network whose whole state is its heap, its scopes and its timers.

use std::collections::BTreeMap;

use entail_base::console::Channel;
use entail_base::scopes::Saved;
use entail_base::serial::Key;
use entail_heap::{Image, Port, Process, Term};

use super::{Stepper, Task};
use crate::outside::Resource;

/// Copying more than this would cost about as much as running the program again.
const LARGEST_IMAGE: usize = 32 * 1024;

pub struct Snapshot<'w> {
    pub steps: u64,
    image: Image,
    tasks: Vec<Task<'w>>,
    gated: Vec<(Term, Vec<Process>)>,
    suspended: Vec<Process>,
    ports: Vec<Port>,
    held: BTreeMap<i64, Process>,
    scopes: Saved,
    timers: Vec<(Key, Resource)>,
    output: String,
}

impl<'w> Stepper<'w> {
    fn has_no_other_state(&self) -> bool {
        let world = self.world();
        world.vm.solvers.are_unused()
            && !world.vm.spaces.is_used()
            && world.vm.parked_searches.is_empty()
            && !world.vm.environment.side_effects.changed_program.is_raised()
            && !world.vm.environment.side_effects.changed_data.is_raised()
    }

    pub fn snapshot(&self) -> Option<Snapshot<'w>> {
        let store = &self.worker.store;
        Some(Snapshot {
            steps: self.steps,
            image: self.has_no_other_state().then(|| store.heap.image(LARGEST_IMAGE))??,
            tasks: self.tasks.clone(),
            gated: self.gated.clone(),
            suspended: store.suspended.clone(),
            ports: store.ports.clone(),
            held: store
                .held
                .iter()
                .chain(&store.deferred)
                .filter(|it| it.1.is_waiting())
                .map(|(&ticket, &search)| (ticket, search))
                .collect(),
            scopes: self.world().vm.scopes.save(),
            timers: self.world().outside.copy_of_timers()?,
            output: self.world().vm.environment.console.captured(),
        })
    }

    /// False if the run has since made something that the snapshot cannot undo.
    pub fn restore(&mut self, snapshot: &Snapshot<'w>) -> bool {
        if self.is_over
            || !self.has_no_other_state()
            || !self.worker.store.heap.restore(&snapshot.image)
        {
            return false;
        }
        let (console, store) = (&self.network.world.vm.environment.console, &mut self.worker.store);
        self.steps = snapshot.steps;
        self.tasks.clone_from(&snapshot.tasks);
        self.gated.clone_from(&snapshot.gated);
        store.suspended.clone_from(&snapshot.suspended);
        store.ports.clone_from(&snapshot.ports);
        store.held.clone_from(&snapshot.held);
        store.deferred.clear();
        store.walks.clear();
        self.network.world.vm.scopes.restore(&snapshot.scopes);
        self.network.world.outside.restore_timers(&snapshot.timers);
        self.network.world.vm.long_guards.clear();
        console.take_captured();
        console.write(Channel::Output, &snapshot.output).is_ok()
    }
}
