//! What a network has to do with the world: timers, inputs and outputs.
//!
//! 1. Reading and writing are done by tasks on tokio, which never see a term. They put events in the
//!    run's [`Inbox`], and a worker turns those into bindings between two slices.
//! 2. An input reads one batch each time that a process waits for the end of its stream. A *demand
//!    hook* on that variable tells it so.
//! 3. An output counts what it has yet to write. Past a limit it puts a *brake* on the end of its
//!    stream, which suspends the process that binds it. If the stream grows all the same, the inputs
//!    that can lead to it are not read until it has caught up (`flow.rs`).
//! 4. Timers are kept here and not on tokio: workers look at the clock between slices anyway, a
//!    virtual clock needs the same queue, and no thread has to be woken first.
//! 5. Dropping a resource closes what it has open before the drop returns. Only the connections of an HTTP server
//!    stay, to send their last answers.
//! 6. Wakings cross between the workers and tokio in batches (`wakings.rs`).

pub mod commands;
mod delivery;
mod flow;
pub mod host;
pub mod http;
mod inbox;
pub mod json;
pub mod json_tape;
pub mod lines;
mod outlet;
pub mod records;
mod resources;
pub mod signals;
pub mod sockets;
pub mod standard_input;
pub mod tape;
pub mod tasks;
pub mod wakings;
pub mod writers;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use entail_base::clock::{Clock, nanoseconds};
use entail_base::serial::Key;
use entail_heap::{Collector, Roots, SharedRoots, Term, Variable, Visitor};

use resources::State;

pub use delivery::Delivery;
pub use flow::is_in_demand;
pub use inbox::{Debt, Event, Inbox, Interrupter};
pub use outlet::{Encoding, Outflow, Outlet, WhenFull};
pub use resources::{Device, Resource, Shape};

pub struct Timer {
    pub key: Key,
    pub term: Term,
    /// How many it has given, if it has a period.
    pub ticks: Option<i64>,
}

pub struct Outside {
    pub inbox: Arc<Inbox>,
    state: SharedRoots<State>,
    /// When the first timer is due, in nanoseconds.
    next_due: AtomicU64,
    pub clock: Arc<Clock>,
    /// How many outputs are over their limit.
    pub full_outputs: Arc<AtomicUsize>,
    /// Whether descriptors are running short, so that those that nothing can reach must be closed.
    is_crowded: AtomicBool,
    has_exchanges: AtomicBool,
    pub http_clients: http::Clients,
}

impl Outside {
    pub fn new(inbox: Arc<Inbox>, clock: Arc<Clock>) -> Outside {
        Outside {
            inbox,
            state: SharedRoots::default(),
            next_due: AtomicU64::new(u64::MAX),
            clock,
            full_outputs: Arc::default(),
            is_crowded: AtomicBool::new(false),
            has_exchanges: AtomicBool::new(false),
            http_clients: Default::default(),
        }
    }

    /// Of those whose term `is_wanted`, the one that is due first.
    pub fn first_timer(&self, is_wanted: impl Fn(Term) -> bool) -> Option<Key> {
        let state = self.state.lock();
        state.timers.iter().map(|timer| timer.1).find(|key| is_wanted(state.resources[key].term))
    }

    /// In the order in which they were set.
    pub fn timers(&self) -> Vec<Timer> {
        if self.next_due.load(Ordering::Relaxed) == u64::MAX {
            return Vec::new();
        }
        let timer = |(&key, resource): (&Key, &Resource)| match resource.device {
            Device::Timer { period, count, .. } => {
                Some(Timer { key, term: resource.term, ticks: period.map(|_| count) })
            }
            _ => None,
        };
        let mut timers = Vec::from_iter(self.state.lock().resources.iter().filter_map(timer));
        timers.sort_by_key(|timer| timer.key);
        timers
    }

    /// A copy of the resources, if they are all timers.
    pub fn copy_of_timers(&self) -> Option<Vec<(Key, Resource)>> {
        self.state
            .lock()
            .resources
            .iter()
            .map(|(&key, it)| Some((key, it.copy_of_timer()?)))
            .collect()
    }

    /// Puts those in the place of all that it has.
    pub fn restore_timers(&self, timers: &[(Key, Resource)]) {
        self.edit(|state| {
            *state = State::default();
            for (key, timer) in timers {
                timer.copy_of_timer().into_iter().for_each(|timer| state.insert(*key, timer));
            }
        });
    }

    /// How long it is until a timer is due, if there is any.
    #[inline]
    pub fn time_to_next_timer(&self) -> Option<Duration> {
        let due = Some(self.next_due.load(Ordering::Relaxed)).filter(|&due| due != u64::MAX)?;
        Some(Duration::from_nanos(due).saturating_sub(self.clock.now()))
    }

    /// Changes the resources.
    fn edit<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = change(&mut state);
        if state.is_crowded() {
            self.ask_for_sweep();
        }
        self.has_exchanges.store(!state.exchanges.is_empty(), Ordering::Relaxed);
        self.next_due.store(
            state.timers.first().map_or(u64::MAX, |first| nanoseconds(first.0)),
            Ordering::Relaxed,
        );
        result
    }

    pub fn add(&self, key: Key, resource: Resource) {
        self.edit(|state| state.insert(key, resource));
    }

    /// Dropping a resource stops its task and closes what it has open.
    pub fn remove(&self, key: Key) -> Option<Resource> {
        self.edit(|state| state.remove(key))
    }

    pub fn with_resource<T>(&self, key: Key, action: impl FnOnce(&mut Resource) -> T) -> Option<T> {
        self.state.lock().resources.get_mut(&key).map(action)
    }

    /// Makes an input read its next batch, unless it is doing so.
    pub fn demand(&self, key: Key) {
        self.with_resource(key, |resource| {
            if let Device::Input { source, .. } = &mut resource.device {
                source.read(key, &self.inbox);
            }
        });
    }

    /// Gives an input a new end.
    fn move_end(&self, key: Key, end: Term) {
        let mut state = self.state.lock();
        state
            .remove(key)
            .into_iter()
            .for_each(|resource| state.insert(key, Resource { term: end, ..resource }));
    }

    pub fn is_empty(&self) -> bool {
        self.state.lock().resources.is_empty()
    }

    /// All that the outside may yet bind.
    pub fn terms(&self) -> Vec<Term> {
        let binds = |it: &&Resource| !matches!(it.device, Device::Exchange(_));
        self.state.lock().resources.values().filter(binds).map(|it| it.term).collect()
    }

    #[inline]
    pub fn has_exchanges(&self) -> bool {
        self.has_exchanges.load(Ordering::Relaxed)
    }

    /// The requests that have no response yet, each with what that waits for.
    pub fn exchanges(&self) -> Vec<(Key, Term)> {
        let state = self.state.lock();
        state.exchanges.iter().map(|key| (*key, state.resources[key].term)).collect()
    }

    pub fn keep_exchanges(&self, collector: &mut Collector<'_>) {
        self.state.lock().keep_exchanges(collector);
    }

    pub fn each_resource(&self, visit: impl FnMut(&Resource)) {
        self.state.lock().resources.values().for_each(visit);
    }

    /// Whether a timer or an input will bind this variable.
    pub fn is_open_end(&self, variable: Variable) -> bool {
        self.state.lock().is_open_end(variable)
    }

    /// Whether a peer or a command may be waiting on a resource that only a collection would close.
    pub fn may_have_neglected(&self) -> bool {
        self.state.lock().may_have_neglected()
    }

    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.is_crowded.load(Ordering::Relaxed)
    }

    /// Has the next pause close all that nothing can reach.
    pub fn ask_for_sweep(&self) {
        self.is_crowded.store(true, Ordering::Relaxed);
    }

    /// Lets a worker that has nothing to do sleep, until there may be something.
    pub fn sleep(&self, most: Duration) {
        if self.clock.is_virtual() {
            wakings::flush();
            std::thread::sleep(most);
            self.clock.advance(most);
        } else {
            self.inbox.wait(Some(self.time_to_next_timer().map_or(most, |due| due.min(most))));
        }
    }

    /// Whether anything is pending that keeps the run alive. `is_awaited` says so of a term.
    pub fn keeps_run_alive(&self, is_awaited: impl Fn(Term) -> bool) -> bool {
        self.state.lock().resources.values().any(|resource| match &resource.device {
            Device::Input { shape: Shape::BackgroundEnd, .. } => false,
            Device::Timer { .. } | Device::Input { .. } => is_awaited(resource.term),
            Device::Output(outlet) => outlet.is_closing() || outlet.notify_if_behind(),
            Device::Socket(_) | Device::File(_) | Device::Exchange(_) => false,
        }) || self.inbox.has_debts()
    }

    pub fn is_reading(&self) -> bool {
        self.state
            .lock()
            .resources
            .values()
            .any(|it| matches!(&it.device, Device::Input { source, .. } if source.is_reading()))
    }

    /// Shows the terms of the resources. They keep none alive, so this is for checks.
    pub fn visit(&self, visitor: &mut impl Visitor) {
        self.state.lock().visit(visitor);
    }

    /// Keeps the terms that a collection has reached. The other resources can never matter again,
    /// so they are closed, and their keys returned.
    pub fn sweep(&self, collector: &mut Collector<'_>, is_full: bool) -> Vec<Key> {
        self.is_crowded.fetch_and(!is_full, Ordering::Relaxed);
        self.edit(|state| state.sweep(collector, is_full))
    }

    /// Closes everything at the end of a run. Outputs get a moment to write what they have.
    pub fn close(&self, patience: Duration) {
        let (deadline, resources) =
            (Instant::now() + patience, std::mem::take(&mut *self.state.lock()).resources);
        for resource in resources.into_values() {
            if let Device::Output(outlet) = resource.device {
                while outlet.has_task() && outlet.notify_if_behind() && Instant::now() < deadline {
                    self.inbox.wait(Some(deadline.saturating_duration_since(Instant::now())));
                    self.inbox.take();
                }
            }
        }
        // Requests that were never delivered are answered as they are dropped.
        drop(self.inbox.take());
        while self.inbox.has_debts() && Instant::now() < deadline {
            self.inbox.wait(Some(deadline.saturating_duration_since(Instant::now())));
            self.inbox.take();
        }
    }
}
