//! The table of a run's timers, inputs, outputs, sockets, files and requests.

use std::collections::BTreeSet;
use std::time::Duration;

use entail_base::serial::Key;
use entail_base::streams::StreamId;
use entail_heap::{Collector, Roots, Site, Term, TermMap, Variable, Visitor};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Outlet;
use super::http::Exchange;
use super::sockets::descriptor_limit;
use super::tasks::Source;

/// Descriptors that are left for the rest of the process.
const SPARE_DESCRIPTORS: usize = 32;

/// Between two sweeps the open descriptors may grow by at least the first of these. If the system's
/// limit allows, they may grow by the second, or double.
const LEAST_GROWTH: usize = 8;
const USUAL_GROWTH: usize = 1024;

pub enum Device {
    /// Without a period it binds its term to `true`. With one, it has given `count` ticks.
    Timer {
        due: Duration,
        period: Option<Duration>,
        count: i64,
        is_alarm: bool,
    },
    Input {
        source: Source,
        shape: Shape,
    },
    /// Its term is bound when it has room again, or has closed.
    Output(Outlet),
    /// A connection that has not been opened as streams. Its term is its handle.
    Socket(tokio::net::TcpStream),
    /// What a search within a scope has opened with `open/3`. It has no term.
    File(StreamId),
    /// A request that has no response yet. Its term is the variable that this waits for.
    Exchange(Exchange),
}

/// What the term of an input is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Item,
    /// The same, from something that has no descriptor of its own.
    Reply,
    StreamEnd,
    /// The same, but waiting for it keeps no run alive.
    BackgroundEnd,
    /// The end of a stream that holds something up while it is open, such as a command. So a network at rest
    /// finds out whether anybody can still read it.
    PressingEnd,
    /// The end of a scope's lines of standard input. Its feed only says when there is one to take, so
    /// that cancelling the scope loses none.
    StandardInputEnd,
}

#[derive(Roots)]
pub struct Resource {
    pub term: Term,
    pub device: Device,
    /// Where it was opened, for the report of its error.
    pub site: Site,
}

impl Resource {
    /// A timer that wakes a process which the runtime has suspended on `gate`.
    pub fn alarm(gate: Term, due: Duration) -> Resource {
        let device = Device::Timer { due, period: None, count: 0, is_alarm: true };
        Resource { term: gate, device, site: Site::CALLERS }
    }

    pub(super) fn copy_of_timer(&self) -> Option<Resource> {
        let Device::Timer { due, period, count, is_alarm } = self.device else { return None };
        Some(Resource { device: Device::Timer { due, period, count, is_alarm }, ..*self })
    }

    /// Whether its term is a gate. A process that waits on one does not hold it, so a collection
    /// cannot see that it matters.
    fn has_gate(&self) -> bool {
        matches!(self.device, Device::Output(_) | Device::Timer { is_alarm: true, .. })
    }
}

#[derive(Default, Roots)]
pub(super) struct State {
    #[weak]
    pub resources: FxHashMap<Key, Resource>,
    pub timers: BTreeSet<(Duration, Key)>,
    pub unopened_sockets: usize,
    pub exchanges: FxHashSet<Key>,
    /// The inputs of [`Shape::PressingEnd`].
    pressing: FxHashSet<Key>,
    /// How many resources may have a descriptor, and how many may before a sweep is due.
    descriptors: usize,
    most_descriptors: Option<usize>,
    /// Made when it is first asked for after a collection.
    #[weak]
    open_ends: Option<OpenEnds>,
}

/// The variables that timers and inputs will bind.
#[derive(Default, Roots)]
struct OpenEnds {
    owners: TermMap<Term, Key>,
    /// The resources that have changed since.
    unlisted: Vec<Key>,
}

/// How many descriptors may be open before the next sweep, if the last has left so many.
fn allowance(survivors: usize) -> usize {
    let room = descriptor_limit().saturating_sub(survivors + SPARE_DESCRIPTORS) / 2;
    survivors + room.min(survivors.max(USUAL_GROWTH)).max(LEAST_GROWTH)
}

impl State {
    pub fn insert(&mut self, key: Key, resource: Resource) {
        match resource.device {
            Device::Timer { due, .. } => _ = self.timers.insert((due, key)),
            Device::Exchange(_) => _ = self.exchanges.insert(key),
            Device::Input { shape: Shape::Reply, .. } => {}
            _ => self.descriptors += 1,
        }
        if let Device::Input { shape: Shape::PressingEnd, .. } = resource.device {
            self.pressing.insert(key);
        }
        self.unopened_sockets += usize::from(matches!(resource.device, Device::Socket(_)));
        self.open_ends.iter_mut().for_each(|ends| ends.unlisted.push(key));
        self.resources.insert(key, resource);
    }

    pub fn remove(&mut self, key: Key) -> Option<Resource> {
        let resource = self.resources.remove(&key)?;
        match resource.device {
            Device::Timer { due, .. } => _ = self.timers.remove(&(due, key)),
            Device::Exchange(_) => _ = self.exchanges.remove(&key),
            Device::Input { shape: Shape::Reply, .. } => {}
            _ => self.descriptors -= 1,
        }
        if let Device::Input { shape: Shape::PressingEnd, .. } = resource.device {
            self.pressing.remove(&key);
        }
        self.unopened_sockets -= usize::from(matches!(resource.device, Device::Socket(_)));
        Some(resource)
    }

    /// Whether something is held up by a resource that perhaps nothing can reach.
    pub fn may_have_neglected(&self) -> bool {
        let is_unread = |key| matches!(&self.resources[key].device, Device::Input { source, .. } if !source.is_reading());
        self.unopened_sockets > 0 || self.pressing.iter().any(is_unread)
    }

    pub fn is_crowded(&mut self) -> bool {
        self.descriptors > LEAST_GROWTH
            && self.descriptors > *self.most_descriptors.get_or_insert_with(|| allowance(0))
    }

    pub fn is_open_end(&mut self, variable: Variable) -> bool {
        let State { resources, open_ends, .. } = self;
        let OpenEnds { owners, unlisted } = open_ends.get_or_insert_with(|| OpenEnds {
            unlisted: resources.keys().copied().collect(),
            ..OpenEnds::default()
        });
        for key in unlisted.drain(..) {
            let binds = |it: &&Resource| match it.device {
                Device::Input { shape, .. } => shape != Shape::BackgroundEnd,
                _ => matches!(it.device, Device::Timer { .. }),
            };
            owners.extend(
                resources
                    .get(&key)
                    .filter(binds)
                    .into_iter()
                    .flat_map(|it| it.term.unbounds())
                    .map(|end| (end.term(), key)),
            );
        }
        owners.get(&variable.term()).is_some_and(|key| resources.contains_key(key))
    }

    /// A response may be held by nothing but the input that will give it, so requests are roots.
    pub fn keep_exchanges(&mut self, collector: &mut Collector<'_>) {
        for key in &self.exchanges {
            self.resources.get_mut(key).into_iter().for_each(|it| collector.term(&mut it.term));
        }
    }

    /// Keeps the terms that a collection has reached, and drops the other resources.
    pub fn sweep(&mut self, collector: &mut Collector<'_>, is_full: bool) -> Vec<Key> {
        let mut unreached = Vec::new();
        for (&key, resource) in
            self.resources.iter_mut().filter(|it| !matches!(it.1.device, Device::Exchange(_)))
        {
            if resource.has_gate() || collector.has_reached(resource.term) {
                collector.term(&mut resource.term);
            } else {
                unreached.push(key);
            }
        }
        self.open_ends = None;
        unreached.iter().for_each(|&key| drop(self.remove(key)));
        if self.resources.len() < self.resources.capacity() / 8 {
            self.resources.shrink_to_fit();
        }
        if is_full && self.most_descriptors.is_some() {
            self.most_descriptors = Some(allowance(self.descriptors));
        }
        unreached
    }
}
