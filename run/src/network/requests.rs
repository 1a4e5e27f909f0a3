//! Finds the HTTP requests that nobody can answer any more, so that they get 500 and do not wait.

use entail_heap::Port;

use super::Network;
use super::rest::Workers;

impl Network<'_> {
    /// A request is lost if its response waits for a variable that nothing which could still run can reach.
    pub(super) fn refuse_lost_requests(&self, workers: Workers<'_, '_>) {
        let (world, scopes) = (self.world, &self.world.vm.scopes);
        let stores = || workers.iter().map(|worker| &worker.store);
        // The end of a port's stream, or of an idle scope, may yet wake a process.
        let tails =
            Vec::from_iter(stores().flat_map(|store| &store.ports).copied().map(Port::tail));
        let held = stores().flat_map(|store| store.held.values().chain(store.deferred.values()));
        let mut active = Vec::from_iter(held.copied().filter(|process| process.is_waiting()));
        active.extend(workers.iter_mut().flat_map(|worker| worker.ready_processes()).map(|it| *it));
        let mut reach =
            world.reach_of_outside().from(world.vm.spaces.exposed(scopes).into_iter().chain(tails));
        active.into_iter().for_each(|process| reach.add_process(process));
        let mut doubtful = world.outside.exchanges();
        doubtful.retain(|(_, term)| term.resolved().as_variable().is_some_and(|it| !reach.has(it)));
        if doubtful.is_empty() {
            return;
        }
        let idle = self.idle_scopes(workers, &[]).into_iter();
        let mut reach =
            reach.from(idle.filter_map(|scope| Some(scopes.parent_and_result(scope)?.1)));
        for (key, term) in doubtful {
            if term.resolved().as_variable().is_some_and(|it| !reach.has(it)) {
                scopes.release(key, false);
                world.outside.remove(key);
            }
        }
    }
}
