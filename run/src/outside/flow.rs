//! When an input that a process waits for is read.

use std::sync::atomic::Ordering;

use entail_base::calls::waiting_builtin;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::serial::Key;
use entail_base::store::{SharedStore, Store};
use entail_base::value::Value;
use entail_constraints::implied::is_implied;
use entail_heap::{Site, Term, Variable};

use super::tasks::Item;
use super::{Delivery, Device, Event, Shape, standard_input};
use crate::reach::Reach;

/// While some output is overrun, an input is looked into once in this many batches.
const BATCHES_BETWEEN_LOOKS: u64 = 8;

/// How many terms are visited to find whether it leads there.
const STEPS_OF_A_LOOK: usize = 1 << 16;

/// Whether a process, or a client, waits for a variable.
pub fn is_in_demand(variable: Variable) -> bool {
    variable.waiters().any(|it| !is_implied(it) || it.runs(reserved::RESPOND))
}

impl Delivery<'_> {
    /// Reads the next batch of an input, unless that must wait for an output.
    pub(super) fn read_on(&self, store: &mut SharedStore, key: Key) {
        let found = self.outside.with_resource(key, |it| match &it.device {
            Device::Input { source, shape } if !source.is_reading() => {
                Some((it.term.resolved(), *shape, source.batches))
            }
            _ => None,
        });
        let Some((end, shape, batches)) = found.flatten() else { return };
        // The demand was for an earlier end. To read on would outrun the readers, and raise an error
        // in the file before they had seen what precedes it.
        if end.as_variable().is_some_and(|end| !is_in_demand(end)) {
            return self.watch_demand(store, end, key.term());
        }
        if batches % BATCHES_BETWEEN_LOOKS == 0
            && let Some(gate) = self.overrun_output_behind(end)
        {
            let pause = waiting_builtin(
                store,
                reserved::RESUME_INPUT,
                &[gate.term(), key.term()],
                Site::CALLERS,
            );
            return store.suspend(pause, &[gate]);
        }
        let is_at_hand = shape == Shape::StandardInputEnd && !self.vm.clock.is_virtual();
        if !(is_at_hand && self.give_line_at_hand(store, key, end)) {
            self.outside.demand(key);
        }
    }

    /// The gate of an output whose stream grows in spite of its brake, and that the readers of an
    /// input can reach. Other workers may be running, which at worst gives a wrong guess.
    fn overrun_output_behind(&self, end: Term) -> Option<Variable> {
        (self.outside.full_outputs.load(Ordering::Relaxed) > 0).then_some(())?;
        let overrun = |it: &super::Resource| match &it.device {
            Device::Output(outlet) if outlet.is_overrun() => it.term.resolved().as_variable(),
            _ => None,
        };
        let gates =
            Vec::from_iter(self.outside.state.lock().resources.values().filter_map(overrun));
        let mut reach = Reach::new(self.vm).among_running_workers();
        reach.add_variable(end.as_variable().filter(|_| !gates.is_empty())?);
        // A brake holds the gate of its output.
        gates.into_iter().find(|&gate| reach.has_within(gate, STEPS_OF_A_LOOK))
    }

    /// Spares a line of standard input the way through the inbox. False if there is none.
    fn give_line_at_hand(&self, store: &mut SharedStore, key: Key, end: Term) -> bool {
        let Some(event) = end.is_variable().then(standard_input::take_line).flatten() else {
            return false;
        };
        match event {
            Event::Batch(ref items) if let [Item::Value(Value::String(line))] = &items[..] => {
                let line = store.heap.string(line);
                let (cell, tail) = store.heap.open_cons(line);
                self.outside.move_end(key, tail);
                store.unify(end, cell);
                self.watch_demand(store, tail, key.term());
            }
            last => self.outside.inbox.post(key, last),
        }
        true
    }
}
