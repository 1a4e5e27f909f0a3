//! The collections that the worker which attends makes, and those that close what nothing can reach.
//!
//! To be sure that a port is dead takes a look at the whole heap. On a large one that is a cycle of marking, which
//! runs beside the processes, unless something has to know the result now.

use std::time::Instant;

use entail_base::profile::{Phase, during};
use entail_heap::Rooted;

use super::Network;
use super::allowance::Sizes;
use super::collection::{Depth, Occasion};
use super::rest::{SHARE_AT_REST, Stopped, any, has_work, is_interrupted};

pub fn has_ports(workers: Stopped<'_, '_>) -> bool {
    any(workers, |worker| !worker.store.ports.is_empty())
}

fn count_ports(workers: Stopped<'_, '_>) -> usize {
    workers.iter().map(|worker| worker.look(|worker| worker.store.ports.len())).sum()
}

/// How the ports stand at a sweep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ports {
    Unknown,
    HoldingUpASearch,
    /// Their holders have just been counted, which is enough while the network has more to do.
    Counted,
}

impl Network<'_> {
    pub(super) fn collect(&self, workers: Stopped<'_, '_>, depth: Depth) -> Sizes {
        let is_costly = self.port_watch.lock().forget_holders();
        let Network { world, options, allowance, .. } = self;
        let occasion = Occasion { world, options, allowance, depth, is_costly };
        let sizes = during(Phase::Collecting, || {
            Rooted::collect_all(workers, |workers, permit| {
                self.memory.lock().collect(workers, occasion, permit)
            })
        });
        self.pace_marking(workers, sizes);
        if sizes.is_exact {
            self.pressure.observe_collection(sizes.live, sizes.allocated);
        }
        Rooted::enter_all(workers, |workers| self.contain_lack_of_memory(workers, sizes.live));
        sizes
    }

    fn pace_marking(&self, workers: Stopped<'_, '_>, sizes: Sizes) {
        let (mut memory, outside) = (self.memory.lock(), &self.world.outside);
        let (was_marking, is_marking) = (self.marking.is_under_way(), memory.tenure.is_marking);
        self.marking.note_collection(is_marking, sizes.allocated, sizes.promoted);
        if is_marking {
            self.coordinator.call_for_help();
        } else if was_marking {
            let cost = self.marking.take_time();
            memory.statistics.collection_time += cost;
            if self.has_something_to_close(workers) && !outside.clock.is_virtual() {
                self.chores.sweep_at_rest.put_off(outside, SHARE_AT_REST * cost);
            }
        }
    }

    pub(super) fn has_something_to_close(&self, workers: Stopped<'_, '_>) -> bool {
        has_ports(workers) || self.world.outside.may_have_neglected()
    }

    fn is_large(&self) -> bool {
        self.memory.lock().tenure.is_large(self.options)
    }

    /// Whether a cycle may run between other things. Under a virtual clock those would come in no fixed order.
    pub(super) fn marks_in_steps(&self) -> bool {
        self.is_large() && !self.world.outside.clock.is_virtual()
    }

    /// Does a step of the cycle that is under way, if there is one, and says whether there was.
    pub(super) fn mark_at_rest(&self, workers: Stopped<'_, '_>) -> bool {
        let is_marking = self.marking.is_under_way() && !self.world.outside.clock.is_virtual();
        if is_marking {
            self.advance_cycle(workers);
        }
        is_marking
    }

    fn advance_cycle(&self, workers: Stopped<'_, '_>) -> Option<Sizes> {
        self.marking.help().is_none().then(|| self.collect(workers, Depth::Partial))
    }

    /// Frees all that is dead, and returns how many words are alive. No process runs meanwhile.
    fn collect_fully(&self, workers: Stopped<'_, '_>) -> usize {
        if !self.is_large() {
            return self.collect(workers, Depth::Full).live;
        }
        let (started, holds_up) = (Instant::now(), has_work(workers) || self.is_outside_pending());
        let mut sizes = self.collect(workers, Depth::NewCycle);
        while self.marking.is_under_way() && !is_interrupted(workers) {
            sizes = self.advance_cycle(workers).unwrap_or(sizes);
        }
        if !sizes.is_exact && !is_interrupted(workers) {
            // There was no memory for the marks.
            sizes = self.collect(workers, Depth::Full);
        }
        if holds_up {
            let longest = &mut self.memory.lock().statistics.longest_collection;
            *longest = started.elapsed().max(*longest);
        }
        sizes.live
    }

    /// Closes the inputs and outputs that nothing can reach, since there are many.
    pub(super) fn close_neglected(&self, workers: Stopped<'_, '_>) {
        let is_awaited = any(workers, |worker| !worker.store.exclusive_calls.is_empty());
        if is_awaited || !self.marks_in_steps() {
            self.collect_fully(workers);
        } else {
            self.collect(workers, Depth::Cycle);
        }
    }

    /// Ends the streams of the ports that nobody holds, by counting, if that is cheaper than a sweep. Says
    /// whether it has looked.
    pub(super) fn count_holders(
        &self,
        workers: Stopped<'_, '_>,
        own: usize,
        is_urgent: bool,
    ) -> bool {
        let (outside, chore) = (&self.world.outside, &self.chores.start_counting);
        let is_counting = self.port_watch.lock().is_counting();
        let may_start = self.port_watch.lock().would_gain_by_counting()
            && self.world.observer.is_none()
            && (is_urgent || chore.time_left(outside).is_zero() && !self.marks_in_steps());
        let mut count = || {
            Rooted::enter_all(workers, |workers| {
                self.port_watch.lock().close_ports(workers, own, self.world)
            })
        };
        if is_counting {
            count();
        } else if may_start {
            chore.run(outside, |cost| SHARE_AT_REST * cost, count);
        }
        is_counting || may_start
    }

    /// Ends the streams of the ports that nobody can send to, and the scopes that are idle.
    pub(super) fn sweep(&self, workers: Stopped<'_, '_>, own: usize, ports: Ports) {
        if ports != Ports::Counted && has_ports(workers) || self.world.outside.may_have_neglected()
        {
            let before = count_ports(workers);
            let live_words = self.collect_fully(workers);
            let was_needed = ports == Ports::HoldingUpASearch || count_ports(workers) < before;
            self.port_watch.lock().note_sweep(was_needed, live_words);
        }
        if ports == Ports::Unknown
            && has_ports(workers)
            && !has_work(workers)
            && !is_interrupted(workers)
            && !self.is_outside_pending()
            && self.world.vm.spaces.note_last_rest()
        {
            self.collect_fully(workers);
        }
        if !is_interrupted(workers) {
            Rooted::enter_all(workers, |workers| self.finish_idle_scopes(workers, own));
        }
    }

    /// A sweep that nothing waits for. On a large heap it starts with a collection of some depth, and stops
    /// there unless that has ended no stream, and a scope is idle.
    pub(super) fn sweep_gently(&self, workers: Stopped<'_, '_>, own: usize, depth: Depth) {
        if self.marks_in_steps() && self.has_something_to_close(workers) {
            let before = count_ports(workers);
            self.collect(workers, depth);
            let has_woken = count_ports(workers) < before && has_work(workers);
            if has_woken || is_interrupted(workers) || !self.has_idle_scopes(workers) {
                return;
            }
        }
        self.sweep(workers, own, Ports::Unknown);
    }

    pub(super) fn has_idle_scopes(&self, workers: Stopped<'_, '_>) -> bool {
        !Rooted::enter_all(workers, |workers| self.idle_scopes(workers, &[])).is_empty()
    }
}
