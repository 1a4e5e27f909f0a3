//! Turns events and due timers into bindings. No visit to a scope may be under way on the worker.

use std::time::Duration;

use entail_base::calls::{hook_demand, waiting_builtin};
use entail_base::error::Error;
use entail_base::procedures::GoalProcedure;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::scopes::{Aftermath, Context, ScopeId};
use entail_base::serial::Key;
use entail_base::store::{Bindings, SharedStore, Store};
use entail_constraints::implied::is_implied;
use entail_constraints::spaces::Access;
use entail_heap::{Process, ProcessHeader, Site, Term, Variable};
use entail_lang::{Atom, atom};
use entail_vm::state::Vm;

use super::tasks::{Attached, Item, Source};
use super::{Device, Event, Outside, Resource, Shape, standard_input};

/// Timers that are fired between two slices, so that a flood of them does not stop all else.
const MOST_TIMERS_AT_ONCE: usize = 4096;

/// A binding that a constraint could refuse must be made in the scope that is then to fail.
fn freely_bindable(term: Term) -> Option<Variable> {
    let could_refuse =
        |it: Process| it.is_watcher() || it.runs(reserved::DIF) || it.runs(reserved::RESPOND);
    term.resolved().as_variable().filter(|variable| !variable.constraints().any(could_refuse))
}

/// Joins the outside of a run to its processes.
#[derive(Clone, Copy)]
pub struct Delivery<'w> {
    pub vm: &'w Vm,
    pub outside: &'w Outside,
}

impl Delivery<'_> {
    /// Does what the ends of scopes have left to do.
    pub fn settle_scopes(&self, store: &mut SharedStore, mut aftermath: Aftermath) {
        // Withdrawing claims may cancel more scopes. A status is bound only when all theirs have gone.
        let mut withdrawn = 0;
        while withdrawn < aftermath.closed.len() {
            let more = self.vm.spaces.close(store, &self.vm.scopes, &aftermath.closed[withdrawn..]);
            withdrawn = aftermath.closed.len();
            aftermath.closed.extend(more.closed);
            aftermath.bindings.extend(more.bindings);
        }
        for resource in aftermath.closed.into_iter().filter_map(|key| self.outside.remove(key)) {
            match resource.device {
                // A writer that it holds back may be in another scope.
                Device::Output(_) => {
                    _ = resource
                        .term
                        .resolved()
                        .as_variable()
                        .map(|gate| store.bind(gate, Term::NIL))
                }
                // Its scope has ended, so there is nobody to tell of an error.
                Device::File(id) => {
                    _ = self
                        .vm
                        .environment
                        .streams
                        .close(id)
                        .map(|file| file.lock().flush(&self.vm.environment.console))
                }
                _ => {}
            }
        }
        for (variable, value) in aftermath.bindings {
            variable.resolved().as_variable().map(|variable| store.bind(variable, value));
        }
    }

    /// Does a goal on spaces.
    pub fn change_spaces<R>(
        &self,
        store: &mut SharedStore,
        action: impl FnOnce(&mut Access<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let settle = |store: &mut SharedStore, aftermath| self.settle_scopes(store, aftermath);
        self.vm.spaces.change(store, &self.vm.scopes, settle, action)
    }

    /// Registers a resource as the running scope's.
    pub fn open_resource(
        &self,
        store: &mut SharedStore,
        key: Key,
        term: Term,
        device: Device,
        site: Site,
    ) {
        self.vm.scopes.adopt(Context::of(store.context).scope, key);
        let is_input = matches!(device, Device::Input { .. });
        self.outside.add(key, Resource { term, device, site });
        if is_input {
            self.watch_demand(store, term, key.term());
        }
        if self.outside.is_crowded() {
            store.heap.fuel.interrupt();
        }
    }

    /// Tells `target` when a process waits for `stream`, or binds it. That is the key of an input,
    /// or else a variable to bind.
    pub fn watch_demand(&self, store: &mut SharedStore, stream: Term, target: Term) {
        if !hook_demand(store, stream, target) {
            self.meet_demand(store, target);
        }
    }

    pub fn meet_demand(&self, store: &mut SharedStore, target: Term) {
        match target.resolved().as_variable() {
            Some(variable) => _ = store.bind(variable, Term::TRUE),
            None => self.read_on(store, Key::of(target)),
        }
    }

    #[inline]
    pub fn deliver_timers(&self, store: &mut SharedStore) {
        if self.outside.time_to_next_timer() != Some(Duration::ZERO) {
            return;
        }
        let now = self.vm.clock.now();
        // Taken first, so that one with a short period fires once.
        let due = self.outside.edit(|state| {
            let due =
                state.timers.iter().take(MOST_TIMERS_AT_ONCE).take_while(|timer| timer.0 <= now);
            let keys: Vec<_> = due.map(|timer| timer.1).collect();
            Vec::from_iter(keys.into_iter().filter_map(|key| Some((key, state.remove(key)?))))
        });
        // The last to be woken runs first.
        due.into_iter().rev().for_each(|(key, resource)| self.fire(store, key, resource));
    }

    /// Whether or not it is due.
    pub fn fire_timer(&self, store: &mut SharedStore, key: Key) {
        self.outside.remove(key).into_iter().for_each(|resource| self.fire(store, key, resource));
    }

    fn fire(&self, store: &mut SharedStore, key: Key, resource: Resource) {
        let Device::Timer { due, period: Some(period), count, is_alarm } = resource.device else {
            return self.give_last(store, key, &resource, Term::TRUE);
        };
        let device = Device::Timer {
            due: due.saturating_add(period),
            period: Some(period),
            count: count + 1,
            is_alarm,
        };
        self.extend(store, key, Resource { device, ..resource }, &[Term::int(count + 1)]);
    }

    /// Whether a process that is still alive waits for a term, or has bound it and so wants more.
    pub fn is_awaited(&self, term: Term) -> bool {
        let counts = |process: Process| {
            if process.runs(reserved::UNTIL) {
                return self.vm.spaces.is_watched(Key::of(process.arguments()[1]));
            }
            process.runs(reserved::RESPOND)
                || !is_implied(process)
                    && !process.runs(reserved::DIF)
                    && self.vm.scopes.is_open(process.context())
        };
        term.resolved().as_variable().is_none_or(|variable| variable.waiters().any(counts))
    }

    pub fn deliver_events(&self, store: &mut SharedStore) {
        let mut terms = Vec::new();
        for (key, event) in self.outside.inbox.take() {
            if let Event::CaughtUp = event {
                let next = store.heap.variable();
                let gate = self.outside.with_resource(key, |it| match &it.device {
                    Device::Output(outlet) if !outlet.is_closing() => {
                        Some(std::mem::replace(&mut it.term, next))
                    }
                    _ => None,
                });
                gate.flatten().map(|gate| store.unify(gate, Term::TRUE));
            } else if let Event::OutOfDescriptors = event {
                self.outside.ask_for_sweep();
            } else if let Some(resource) = self.outside.remove(key) {
                self.deliver(store, key, resource, event, &mut terms);
            }
        }
    }

    /// `terms` is only room to work in.
    fn deliver(
        &self,
        store: &mut SharedStore,
        key: Key,
        mut resource: Resource,
        mut event: Event,
        terms: &mut Vec<Term>,
    ) {
        if let Device::Input { source, shape } = &mut resource.device {
            source.note_event();
            if *shape == Shape::StandardInputEnd && matches!(event, Event::Batch(_)) {
                let Some(taken) = standard_input::take_line() else {
                    self.outside.add(key, resource);
                    return self.outside.demand(key);
                };
                event = taken;
            }
        }
        let failure = match (event, &resource.device) {
            (Event::Batch(items), &Device::Input { shape, .. }) => {
                terms.clear();
                match items
                    .into_iter()
                    .try_for_each(|item| self.add_terms(store, key, resource.site, item, terms))
                {
                    Ok(()) if matches!(shape, Shape::Item | Shape::Reply) => {
                        return self.give_last(store, key, &resource, terms[0]);
                    }
                    Ok(()) => return self.extend(store, key, resource, terms),
                    Err(error) => Err(error),
                }
            }
            (Event::Failed(ball), _) => ball.to_term(&mut store.heap),
            _ => return self.give_last(store, key, &resource, Term::NIL),
        };
        let context = store.heap.variable();
        let ball = failure
            .or_else(|error: Error| error.into_ball(&mut store.heap, context))
            .unwrap_or(Term::NIL);
        if let Device::Output(_) = resource.device {
            // A writer that it holds back may be in another scope.
            store.unify(resource.term, Term::NIL);
        }
        self.run_in_owner(store, key, resource.site, atom!("throw"), &[ball]);
    }

    fn add_terms(
        &self,
        store: &mut SharedStore,
        input: Key,
        site: Site,
        item: Item,
        terms: &mut Vec<Term>,
    ) -> Result<(), Error> {
        match item {
            Item::Value(value) => terms.push(value.to_term(&mut store.heap)?),
            Item::Terms(tape) => tape.play(&mut store.heap, terms)?,
            Item::Open(tape, parts) => {
                let variables = tape.play_with_variables(&mut store.heap, terms)?;
                for (variable, part) in variables.into_iter().zip(parts) {
                    self.attach(store, input, site, variable, part);
                }
            }
            Item::Socket(socket) => {
                let (key, peer) =
                    (Key::new(), socket.peer_addr().map_or(String::new(), |it| it.to_string()));
                // A port that takes no message serves as the handle: it is ground, and cannot be forged.
                let handle = store.heap.port(Term::NIL, key.0).term();
                self.outside.add(
                    key,
                    Resource { term: handle, device: Device::Socket(socket), site: Site::CALLERS },
                );
                self.vm.scopes.adopt_beside(input, key);
                let peer = store.heap.string(&peer);
                terms.push(store.heap.compound(atom!("socket"), &[peer, handle]));
            }
        }
        Ok(())
    }

    /// Joins a new variable to the outside, in the scope of the input whose item has it.
    fn attach(&self, store: &mut SharedStore, input: Key, site: Site, term: Term, part: Attached) {
        let key = Key::new();
        let scopes_so_far = self.vm.scopes.adopt_beside(input, key);
        match part {
            Attached::Input(feed) => {
                let device = Device::Input { source: Source::new(feed), shape: Shape::StreamEnd };
                self.outside.add(key, Resource { term, device, site });
                self.watch_demand(store, term, key.term());
            }
            Attached::Exchange(mut exchange) => {
                exchange.delivered_after = Some(scopes_so_far);
                self.outside.add(key, Resource { term, device: Device::Exchange(exchange), site });
                let hook = waiting_builtin(store, reserved::RESPOND, &[term, key.term()], site);
                store.constrain(hook, term.as_variable().as_slice());
            }
        }
    }

    /// Adds items to a resource's stream, and registers it again with the new end.
    fn extend(&self, store: &mut SharedStore, key: Key, resource: Resource, items: &[Term]) {
        let (stream, site) = (resource.term, resource.site);
        let end = store.heap.variable();
        let cells = store.heap.list_with_tail(items, end);
        // A reader may have made cells of its own, or have ended the stream.
        let is_bound = freely_bindable(stream).is_some_and(|variable| store.bind(variable, cells));
        if !is_bound {
            let owner = self.run_in_owner(store, key, site, Atom::EQUALS, &[stream, cells]);
            self.vm.scopes.adopt(owner, key);
        }
        let is_input = matches!(resource.device, Device::Input { .. });
        self.outside.add(key, Resource { term: end, ..resource });
        if is_input {
            self.watch_demand(store, end, key.term());
        }
    }

    fn give_last(&self, store: &mut SharedStore, key: Key, resource: &Resource, value: Term) {
        if freely_bindable(resource.term).is_some_and(|variable| store.bind(variable, value)) {
            self.vm.scopes.release(key, false);
        } else {
            self.run_in_owner(store, key, resource.site, Atom::EQUALS, &[resource.term, value]);
        }
    }

    /// Takes a resource from its scope, and starts a goal there, which may fail or throw.
    pub fn run_in_owner(
        &self,
        store: &mut SharedStore,
        key: Key,
        site: Site,
        name: Atom,
        arguments: &[Term],
    ) -> ScopeId {
        let (scope, goal) =
            (self.vm.scopes.release(key, true), store.heap.compound(name, arguments));
        let header = ProcessHeader::new(GoalProcedure::GoalNow.id(), 2, site);
        let context = Context { priority: 0, scope }.term();
        let process =
            store.heap.process(header, context, [Term::atom(Atom::SYSTEM), goal].into_iter());
        store.schedule(process);
        scope
    }
}
