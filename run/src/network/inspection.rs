//! Shows a running network to its inspector. A run that has none pays one test in a slice.

use std::time::{Duration, Instant};

use entail_base::scopes::{Context, ScopeId};
use entail_constraints::implied::is_implied;
use entail_heap::Process;
use rustc_hash::FxHashSet;

use super::Network;
use super::rest::Workers;
use super::worker::Worker;
use crate::census::{Census, Example};

impl Network<'_> {
    #[inline]
    pub(super) fn is_look_wanted(&self) -> bool {
        self.world.inspector.as_ref().is_some_and(|inspector| inspector.wants_a_look())
    }

    /// Comes before a worker runs processes, and after each slice.
    #[inline]
    pub(super) fn note_time(&self, worker: &mut Worker) {
        if self.world.inspector.is_some() {
            worker.store.lists_every_wait = true;
            worker.waiting_times.mark(worker.store.suspended.len());
        }
    }

    pub(super) fn inspect(&self, workers: Workers<'_, '_>) {
        let Some(inspector) = &self.world.inspector else { return };
        let now = Instant::now();
        let statistics = self.memory.lock().statistics.clone();
        let mut census = Census::new(
            now,
            super::statistics_of(statistics, workers.iter().map(|it| &***it), self.started),
        );
        let mut open = FxHashSet::default();
        self.world.vm.scopes.each_open(|scope| _ = open.insert(scope.id));
        let counts = |process: Process| {
            let scope = Context::of(process.context()).scope;
            (scope == ScopeId::ROOT || open.contains(&scope)) && !is_implied(process)
        };
        for worker in workers {
            for (since, processes) in worker.waiting_times.spans(&worker.store.suspended) {
                let has_waited = Some(since.map_or(Duration::ZERO, |since| now - since));
                let waiting = processes.iter().filter(|&&it| it.is_waiting() && counts(it));
                waiting.for_each(|&process| census.add(Example { process, has_waited }));
            }
            let ready = worker.ready_processes().filter(|it| counts(**it));
            let count =
                ready.map(|&mut process| census.add(Example { process, has_waited: None })).count();
            census.ready.push(count);
        }
        inspector.look(self.world, census);
    }
}
