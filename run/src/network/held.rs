//! Searches that have no mode to wait for. They start when the network is at rest, oldest first and
//! one at a time.
//!
//! One is *deferred*, and the next has its turn, while it would guess an input of a built-in or of a
//! library that the outside may still provide, or while it has a result of an older one that is deferred.

use std::sync::atomic::Ordering;
use std::time::Duration;

use entail_base::procedures::GoalProcedure;
use entail_base::serial::STARTED;
use entail_base::store::{SharedStore, Store};
use entail_heap::{Heap, Process, ProcessHeader, Term, Variable, WalkCache, protocol};
use entail_lang::program::Mode;
use entail_lang::{Atom, Diagnostic, atom};
use entail_vm::machine::Machine;
use entail_vm::readiness::{Blocker, Blockers, Guesses};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Network;
use super::rest::Workers;
use super::worker::Worker;
use crate::outside::Outside;
use crate::reach::Reach;
use crate::world::World;

/// A search that is held for longer gets a warning.
const PATIENCE: Duration = Duration::from_secs(1);

/// So does one that is deferred for longer than this, for anything but a stream.
const PATIENCE_WITH_HOLDERS: Duration = Duration::from_secs(5);
/// Only so many of each worker's oldest are considered for that.
const MOST_SUSPECTS: usize = 16;

/// A search is compared with this many of the older ones that are deferred, the latest first.
const MOST_DEFERRED_COMPARED: usize = 256;

/// What is found out about the outside while searches are considered, and only if one asks.
struct Prospects<'w> {
    world: &'w World,
    /// Whether any timer, input or named store is awaited.
    is_pending: bool,

    reach: Option<Reach<'w>>,
}

enum Decision {
    Release,
    /// With what it is to wait for, unless it does already.
    Defer(Option<Blockers>),
}

/// The module and the goal of a search that is held.
fn goal_of(search: Process) -> (Atom, Term) {
    (search.arguments()[0].as_atom().unwrap_or(Atom::USER), search.arguments()[1])
}

fn oldest_held<'a>(workers: Workers<'a, '_>) -> Option<(i64, Process, &'a mut SharedStore)> {
    let stores = workers.iter_mut().map(|worker| &mut worker.store);
    stores
        .filter_map(|store| store.oldest_held().map(|(ticket, search)| (ticket, search, store)))
        .min_by_key(|it| it.0)
}

impl Prospects<'_> {
    fn may_arrive(&mut self, variable: Variable) -> bool {
        self.world.outside.is_open_end(variable)
            || self.reach.get_or_insert_with(|| self.world.reach_of_outside()).has(variable)
    }

    fn decide(
        &mut self,
        machine: &mut Machine<'_>,
        walks: &mut WalkCache,
        search: Process,
        older: &[Process],
    ) -> Decision {
        // A long stream brings a search here once for each batch, so this much is settled at a glance.
        let blockers = Blockers::still_blocking(walks, search.arguments()[2]).unwrap_or_default().0;
        let lacks_only_ends = blockers.iter().all(|it| it.is_end_of_list());
        let mut ends = blockers.iter().filter(|it| it.is_end_of_list());
        if self.is_pending && ends.any(|end| lacks_only_ends || self.may_arrive(end.variable)) {
            return Decision::Defer(None);
        }
        let (module, goal) = goal_of(search);
        let Guesses { inputs, ends_of_lists, provided, .. } =
            machine.resolver.guesses(walks, module, goal);
        let is_open_end = |it: &Blocker| self.world.outside.is_open_end(it.variable);
        let ends = &ends_of_lists.0;
        if !ends.is_empty() && (self.is_pending || ends.iter().any(is_open_end)) {
            return Decision::Defer(Some(ends_of_lists));
        }
        let mut awaited = inputs.iter().chain(&provided).copied().find(is_open_end);
        if self.is_pending && awaited.is_none() {
            awaited = inputs.into_iter().find(|it| self.may_arrive(it.variable));
        }
        if awaited.is_none() && !older.is_empty() {
            let results = FxHashSet::from_iter(
                older
                    .iter()
                    .map(|&it| goal_of(it))
                    .flat_map(|(module, goal)| machine.resolver.results(walks, module, goal)),
            );
            let result = walks
                .unbounds(goal)
                .find(|it| results.contains(it) && !self.world.outside.is_open_end(*it));
            awaited = result.map(|variable| Blocker::new(Mode::Bound, variable));
        }
        let Some(new) = awaited else { return Decision::Release };
        // It goes on waiting for its other modes too.
        let is_new =
            blockers.iter().all(|old| (old.mode, old.variable) != (new.mode, new.variable));
        let others = blockers.into_iter().filter(|old| old.variable != new.variable);
        Decision::Defer(is_new.then(|| Blockers(others.chain([new]).collect())))
    }
}

/// Whether a search lacks a whole argument or the rest of a stream, which deserves no warning.
fn awaits_its_input(search: Process, outside: &Outside) -> bool {
    let goal = goal_of(search).1.strip_module(Atom::USER).1;
    let arguments = goal.as_compound().map_or(&[][..], |(_, arguments)| arguments);
    Blockers::still_blocking(&mut WalkCache::default(), search.arguments()[2])
        .unwrap_or_default()
        .0
        .iter()
        .any(|it| it.is_shape_of(arguments) || outside.is_open_end(it.variable))
}

/// `name(++, +, -)` for a call, by which of its arguments have open ends, and which are unbound.
fn suggested_mode(heap: &mut Heap, call: Term, outside: &Outside) -> Term {
    let Some((name, arguments)) = call.as_compound() else { return call };
    let mode = |&argument: &Term| match argument.resolved().is_variable() {
        _ if argument.unbounds().any(|it| outside.is_open_end(it)) => Term::atom(atom!("++")),
        true => Term::atom(Atom::MINUS),
        false => Term::atom(Atom::PLUS),
    };
    heap.compound(name, &Vec::from_iter(arguments.iter().map(mode)))
}

impl Network<'_> {
    /// Defers the oldest searches until one may start, and says whether there is such a one.
    pub(super) fn may_release_a_search(
        &self,
        workers: Workers<'_, '_>,
        machine: &mut Machine<'_>,
        is_pending: bool,
    ) -> bool {
        let world = self.world;
        if !is_pending && world.outside.is_empty() {
            return oldest_held(workers).is_some();
        }
        let mut prospects = Prospects { world, is_pending, reach: None };
        while let Some((ticket, search, _)) = oldest_held(workers) {
            let deferred = workers.iter().flat_map(|worker| {
                worker.store.deferred.range(..ticket).rev().take(MOST_DEFERRED_COMPARED)
            });
            let older = Vec::from_iter(
                deferred
                    .map(|it| *it.1)
                    .filter(|it| it.is_waiting() && world.vm.scopes.is_open(it.context())),
            );
            let Decision::Defer(awaited) =
                prospects.decide(machine, &mut workers[0].store.walks, search, &older)
            else {
                return true;
            };
            let Some((_, _, store)) = oldest_held(workers) else { break };
            if let Some(blockers) = awaited
                && protocol::claim(search)
            {
                let mut arguments = SmallVec::<[Term; 4]>::from_slice(search.arguments());
                arguments[2] = blockers.to_term(&mut store.heap);
                let waiting = self.successor(store, search, search.header(), &arguments);
                store.hold(ticket, waiting, &blockers.variables());
            }
            store.deferred.extend(store.held.remove_entry(&ticket));
        }
        false
    }

    /// The same, from the oldest of those that have been deferred.
    pub(super) fn reconsider_searches(
        &self,
        workers: Workers<'_, '_>,
        machine: &mut Machine<'_>,
        is_pending: bool,
    ) -> bool {
        for Worker { store, .. } in workers.iter_mut().map(|worker| &mut ***worker) {
            store.held.extend(
                std::mem::take(&mut store.deferred).into_iter().filter(|it| it.1.is_waiting()),
            );
        }
        self.may_release_a_search(workers, machine, is_pending)
    }

    pub(super) fn release_oldest_search(
        &self,
        workers: Workers<'_, '_>,
        machine: &mut Machine<'_>,
    ) {
        let Some((_, search, store)) = oldest_held(workers).filter(|it| protocol::claim(it.1))
        else {
            return;
        };
        let ((module, goal), outside) = (goal_of(search), &self.world.outside);
        let mut arguments = search.arguments()[..2].to_vec();
        let is_open_end = |variable: &Variable| outside.is_open_end(*variable);
        if !outside.is_empty()
            && store.walks.unbounds(goal).any(|it| is_open_end(&it))
            && let Some(call) =
                machine.resolver.guesses(&mut store.walks, module, goal).without_a_mode
        {
            let mut watched = vec![suggested_mode(&mut store.heap, call, outside)];
            watched.extend(store.walks.unbounds(goal).filter(is_open_end).map(Variable::term));
            arguments.push(store.heap.list(&watched));
        }
        let header = ProcessHeader::new(
            GoalProcedure::GoalNow.id(),
            arguments.len(),
            search.header().site(),
        );
        let released = self.successor(store, search, header, &arguments);
        store.schedule(released);
    }

    /// A new record for a search, since a record waits only once.
    fn successor(
        &self,
        store: &mut SharedStore,
        search: Process,
        header: ProcessHeader,
        arguments: &[Term],
    ) -> Process {
        let successor = store.heap.process(header, search.context(), arguments.iter().copied());
        self.world.observer.iter().for_each(|recorder| recorder.replace(search, successor));
        successor
    }

    /// A process that holds a variable may never mean to bind it. Says how soon to call again.
    pub(super) fn warn_of_deferred_search(&self, workers: Workers<'_, '_>) -> Option<Duration> {
        (!self.has_warned.load(Ordering::Relaxed)).then_some(())?;
        let is_suspect = |search: Process| {
            Blockers::still_blocking(&mut WalkCache::default(), search.arguments()[2]).is_some()
                && !awaits_its_input(search, &self.world.outside)
        };
        let oldest = workers.iter().flat_map(|it| it.store.deferred.iter().take(MOST_SUSPECTS));
        let live =
            oldest.filter(|it| it.1.is_waiting() && self.world.vm.scopes.is_open(it.1.context()));
        let (&ticket, search) = live.filter(|it| is_suspect(*it.1)).min_by_key(|it| it.0)?;
        let due = Duration::from_nanos(ticket as u64) + PATIENCE_WITH_HOLDERS;
        due.checked_sub(STARTED.elapsed()).or_else(|| {
self.has_warned.store(true, Ordering::Relaxed);
let warning = Diagnostic::warning("a call has waited for five seconds for a variable that another process holds")
.hint("if it is meant to run with that unbound, call it from a relation that has a `:- mode`");
self.world.vm.warn(warning, search.header().site(), "this does not guess what may yet be bound");
None })
    }

    pub(super) fn warn_of_held_search(&self, worker: &mut Worker) {
        let is_overdue = |ticket: i64| {
            STARTED.elapsed().saturating_sub(Duration::from_nanos(ticket as u64)) > PATIENCE
        };
        let Some((_, process)) = worker.store.oldest_held().filter(|held| is_overdue(held.0))
        else {
            return;
        };
        if awaits_its_input(process, &self.world.outside)
            || self.has_warned.swap(true, Ordering::Relaxed)
        {
            return;
        }
        let (_, goal) = process.arguments()[1].strip_module(Atom::USER);
        let warning = Diagnostic::warning(
            "a search has waited for over a second for the network to come to rest",
        );
        let advice = match goal
            .as_compound()
            .filter(|(name, arguments)| !entail_base::goal::is_control(*name, arguments.len()))
        {
            Some((name, arguments)) => {
                let modes: Vec<_> = arguments
                    .iter()
                    .map(|argument| if argument.resolved().is_variable() { "-" } else { "+" })
                    .collect();
                format!(
                    "say when it may start, as in `:- mode {name}({}).`, or use `when/2`",
                    modes.join(", ")
                )
            }
            None => "give the relations in it a `:- mode`, or use `when/2`".into(),
        };
        self.world.vm.warn(
            warning.hint(advice),
            process.header().site(),
            "it is not ground, and has no mode that holds",
        );
    }
}
