//! Processes that only wait for requests, and the scopes that have nothing else.

use entail_base::procedures::GoalProcedure;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::scopes::{Context, ScopeId};
use entail_heap::{Port, Process, Variable};
use entail_lang::program::Role;
use entail_vm::state::Vm;
use rustc_hash::FxHashSet;

use super::Network;
use super::worker::Worker;

fn tails(ports: &[Port]) -> impl Iterator<Item = Variable> {
    ports.iter().filter_map(|port| port.tail().resolved().as_variable())
}

/// Those of `waiting` that are not stuck: readers of the streams of ports, also through relays such
/// as `merge/3`, passive processes, and searches that are ahead of their readers.
pub fn idle_processes(vm: &Vm, waiting: &[Process], ports: &[Port]) -> FxHashSet<Process> {
    let role = |process: Process| vm.code.procedure(process.header().procedure()).role;
    let is_passive =
        |process: Process| role(process) == Role::Passive || process.runs(reserved::TRACK);
    let is_ahead = |process: Process| process.header().procedure() == GoalProcedure::Solutions.id();
    let mut idle =
        FxHashSet::from_iter(waiting.iter().copied().filter(|&it| is_passive(it) || is_ahead(it)));
    let (mut streams, mut new_streams) = (FxHashSet::default(), Vec::from_iter(tails(ports)));
    while let Some(stream) = new_streams.pop() {
        if !streams.insert(stream) {
            continue;
        }
        for reader in stream.waiters() {
            idle.insert(reader);
            if let (Role::Relay, [inputs @ .., output]) = (role(reader), reader.arguments()) {
                let mut inputs = inputs.iter().filter_map(|it| it.resolved().as_variable());
                if inputs
                    .all(|input| streams.contains(&input) || input.waiters().all(|it| it != reader))
                {
                    new_streams.extend(output.resolved().as_variable());
                }
            }
        }
    }
    idle
}

impl Network<'_> {
    /// The innermost scopes whose processes are all idle, and can be woken by nothing but each other.
    /// `others` are any processes that the workers do not have.
    pub(super) fn idle_scopes(
        &self,
        workers: &mut [&mut Box<Worker>],
        others: &[Process],
    ) -> Vec<ScopeId> {
        let mut scopes = self.world.vm.scopes.innermost();
        if scopes.is_empty() {
            return scopes;
        }
        let stores = || workers.iter().map(|worker| &worker.store);
        let waiting = Vec::from_iter(
            stores().flat_map(|store| &store.suspended).copied().filter(|it| it.is_waiting()),
        );
        let ports = Vec::from_iter(stores().flat_map(|store| &store.ports).copied());
        let idle = idle_processes(&self.world.vm, &waiting, &ports);
        let mut active =
            Vec::from_iter(waiting.into_iter().filter(|process| !idle.contains(process)));
        active.extend(
            workers
                .iter_mut()
                .flat_map(|worker| worker.ready_processes())
                .map(|it| *it)
                .chain(others.iter().copied()),
        );
        let busy =
            FxHashSet::from_iter(active.iter().map(|process| Context::of(process.context()).scope));
        scopes.retain(|scope| !busy.contains(scope));
        if !scopes.is_empty() {
            let exposed = self.world.vm.spaces.exposed(&self.world.vm.scopes);
            let mut reach = self.world.reach_of_outside().from(exposed.into_iter());
            reach.port_tails.extend(tails(&ports));
            active.into_iter().for_each(|process| reach.add_process(process));
            scopes.retain(|&scope| !reach.has_scope(scope));
        }
        scopes
    }

    /// The streams of the ports that nothing can reach must have been ended, or their readers
    /// would never hear of that.
    pub(super) fn finish_idle_scopes(&self, workers: &mut [&mut Box<Worker>], own: usize) {
        for scope in self.idle_scopes(workers, &[]) {
            self.world
                .delivery()
                .settle_scopes(&mut workers[own].store, self.world.vm.scopes.finish_idle(scope));
        }
    }
}
