//! Spaces: ground claims that can be withdrawn, and the watchers that hear when what they entail changes.
//!
//! 1. A run's spaces have one lock. A step is made and announced under it, so all see one order of changes.
//! 2. Each claim and watcher has a key, which its scope owns as it does a timer's. The scopes' lock may be taken
//!    under this one, and never the other way round.
//! 3. A step that cancels scopes only notes what they leave behind. Its caller settles that, as further steps.
//! 4. Every goal on a space first withdraws the claims whose `Until` has been bound, which whoever binds it has
//!    announced beforehand. So it need not wait for the hook that would do that.
//! 5. A space lasts while something could change it (`lifetime.rs`). Its handle is a port that takes no message.
//! 6. A named space is the *mirror* of a log, which only that log changes (`mirror.rs`).

mod facts;
mod interner;
mod lifetime;
mod mirror;
mod reaction;
mod reading;
mod space;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use entail_base::calls::waiting_builtin;
use entail_base::error::Error;
use entail_base::reserved;
use entail_base::scopes::{Aftermath, Scopes};
use entail_base::serial::{Key, next_serial};
use entail_base::store::{SharedStore, Store};
use entail_heap::{Roots, SharedRoots, Site, Term, protocol};
use entail_solver::linear::Rational;
use rustc_hash::FxHashMap;

pub use lifetime::Detail;
pub use mirror::{Finding, Lifetime, Step};
use reaction::{Effects, Reaction, Runner};
pub use reading::lack_in_question;
use space::Space;

#[derive(Default, Roots)]
struct Table {
    /// By the serial numbers of their handles.
    spaces: BTreeMap<Key, Space>,
    /// The space of each claim, watcher and tracker.
    homes: FxHashMap<Key, Key>,
    lifetimes: lifetime::Notes,
}

#[derive(Default)]
pub struct Spaces {
    table: SharedRoots<Table>,
    /// So that a run without spaces takes no lock.
    is_used: AtomicBool,
}

/// The spaces while they are locked for a goal.
pub struct Access<'a> {
    table: &'a mut Table,
    effects: Effects<'a>,
}

/// The claims that a refused one contradicts.
pub type Conflict = Option<Vec<Term>>;

impl Spaces {
    /// Shows each space's number, its claims, and how many questions it watches.
    pub fn each(&self, mut visit: impl FnMut(Key, &mut dyn ExactSizeIterator<Item = Term>, usize)) {
        for (&key, space) in &self.table.lock().spaces {
            let held = Vec::from_iter(space.claims.values().filter_map(|claim| claim.term));
            visit(key, &mut held.into_iter(), space.watchers.len());
        }
    }

    pub fn is_used(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
    }

    /// Makes one, and returns its handle.
    pub fn open(&self, store: &mut SharedStore) -> Term {
        let key = Key::new();
        let handle = store.heap.port(Term::NIL, key.0).term();
        self.is_used.store(true, Ordering::Relaxed);
        self.table.lock().spaces.insert(key, Space::new(handle));
        handle
    }

    /// Runs `action` once all that should have been withdrawn by now has been. `settle` is given what the scopes
    /// that are cancelled leave behind, while the spaces are not locked.
    pub fn change<R>(
        &self,
        store: &mut SharedStore,
        scopes: &Scopes,
        mut settle: impl FnMut(&mut SharedStore, Aftermath),
        action: impl FnOnce(&mut Access<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut action = Some(action);
        loop {
            let mut table = self.table.lock();
            let effects = Effects { store, scopes, aftermath: Aftermath::default(), error: None };
            let mut access = Access { table: &mut table, effects };
            access.withdraw_lapsed();
            let is_settled = access.effects.aftermath.closed.is_empty();
            let result = action.take_if(|_| is_settled).map(|action| action(&mut access));
            let Effects { aftermath, error, .. } = access.effects;
            drop(table);
            if !aftermath.closed.is_empty() || !aftermath.bindings.is_empty() {
                settle(store, aftermath);
            }
            match (error, result) {
                (Some(error), _) => return Err(error),
                (None, Some(result)) => return result,
                (None, None) => {}
            }
        }
    }

    /// Removes the watchers of scopes that have been killed, and then their claims, in one step for each space.
    pub fn close(&self, store: &mut SharedStore, scopes: &Scopes, keys: &[Key]) -> Aftermath {
        if keys.is_empty() || !self.is_used() {
            return Aftermath::default();
        }
        let mut table = self.table.lock();
        let effects = Effects { store, scopes, aftermath: Aftermath::default(), error: None };
        let mut access = Access { table: &mut table, effects };
        access.remove_all(keys.to_vec());
        access.effects.aftermath
    }

    /// Whether anyone would hear of it, if this claim were withdrawn.
    pub fn is_watched(&self, claim: Key) -> bool {
        let table = self.table.lock();
        let is_watched = |space: &Space| !space.watchers.is_empty() || space.log.is_some();
        table.homes.get(&claim).is_some_and(|home| is_watched(&table.spaces[home]))
    }
}

fn key_of_handle(handle: Term) -> Result<Key, Error> {
    let port = handle.resolved().as_port().ok_or_else(|| Error::expected("space", handle))?;
    Ok(Key(port.serial()))
}

impl Table {
    fn space(&mut self, handle: Term) -> Result<(Key, &mut Space), Error> {
        let home = key_of_handle(handle)?;
        Ok((home, self.spaces.get_mut(&home).ok_or_else(|| Error::existence("space", handle))?))
    }

    fn home_of(&mut self, key: Key) -> Option<&mut Space> {
        self.spaces.get_mut(self.homes.get(&key)?)
    }
}

impl Access<'_> {
    /// Makes a key the running scope's.
    fn register(&mut self, key: Key, home: Key) {
        self.table.homes.insert(key, home);
        self.effects.scopes.adopt(self.effects.store.scope(), key);
    }

    fn remove_all(&mut self, mut keys: Vec<Key>) {
        keys.sort_unstable();
        let mut homes = Vec::new();
        for key in keys {
            let Some(space) = self.table.home_of(key) else { continue };
            if let Some(Reaction::Send(port)) = space.unwatch(key) {
                self.effects.store.unify(port.tail(), Term::NIL);
            }
            space.trackers.remove(&key);
            space.withdraw(key);
            homes.extend(self.table.homes.remove(&key));
            self.effects.scopes.release(key, false);
        }
        homes.sort_unstable();
        homes.dedup();
        for home in homes {
            self.table.spaces.entry(home).and_modify(|space| space.announce(&mut self.effects));
        }
    }

    fn withdraw_lapsed(&mut self) {
        let mut lapsed = Vec::new();
        self.effects.store.unsettled.review_lapsing(|&key| {
            let hook = self.table.home_of(key).and_then(|space| space.claims.get(&key)?.hook);
            let is_pending = hook.is_some_and(|hook| hook.arguments()[0].resolved().is_variable());
            lapsed.extend((!is_pending).then_some(key));
            is_pending
        });
        if !lapsed.is_empty() {
            self.remove_all(lapsed);
        }
    }

    pub fn hold(&mut self, handle: Term, claim: Term, until: Term) -> Result<Conflict, Error> {
        let ((home, space), key) = (self.table.space(handle)?, Key::new());
        let conflict = space.hold(&mut self.effects.store.heap, key, claim)?;
        if conflict.is_none() {
            space.announce(&mut self.effects);
            self.register(key, home);
            self.await_lapse(key, until);
        }
        Ok(conflict)
    }

    /// Withdraws a claim now if `until` is bound, and otherwise when it is.
    pub fn await_lapse(&mut self, key: Key, until: Term) {
        let store = &mut *self.effects.store;
        let Some(Space { claims, handle, .. }) = self.table.home_of(key) else { return };
        let Some(claim) = claims.get_mut(&key) else { return };
        // What was announced has only made it equal to another variable.
        store.unsettled.review_lapsing(|&lapsing| lapsing != key);
        while let Some(variable) = until.resolved().as_variable() {
            let arguments = [variable.term(), key.term(), *handle];
            let hook = waiting_builtin(store, reserved::UNTIL, &arguments, Site::CALLERS);
            claim.hook.replace(hook).into_iter().for_each(|old| _ = protocol::claim(old));
            store.constrain(hook, &[variable]);
            if hook.is_waiting() {
                return;
            }
        }
        self.remove_all(vec![key]);
    }

    /// Returns the key under which the claims of a stream are held.
    pub fn start_tracking(&mut self, handle: Term) -> Result<Key, Error> {
        let ((home, space), key) = (self.table.space(handle)?, Key::new());
        space.trackers.insert(key);
        self.register(key, home);
        Ok(key)
    }

    pub fn replace(&mut self, tracker: Key, claim: Term) -> Result<Conflict, Error> {
        let Some(space) = self.table.home_of(tracker) else { return Ok(None) };
        let conflict = space.hold(&mut self.effects.store.heap, tracker, claim)?;
        space.announce(&mut self.effects);
        Ok(conflict)
    }

    pub fn stop_tracking(&mut self, tracker: Key) {
        self.remove_all(vec![tracker]);
    }

    pub fn observe(&mut self, handle: Term, question: Term, events: Term) -> Result<(), Error> {
        let ((home, space), key) = (self.table.space(handle)?, Key::new());
        space.watch(&mut self.effects, key, question, |Effects { store, .. }| {
            let port = store.heap.port(events, next_serial());
            store.ports.push(port);
            Ok(Reaction::Send(port))
        })?;
        self.register(key, home);
        Ok(())
    }

    pub fn during(
        &mut self,
        handle: Term,
        question: Term,
        goal: Term,
        site: Site,
    ) -> Result<(), Error> {
        let ((home, space), key) = (self.table.space(handle)?, Key::new());
        space.watch(&mut self.effects, key, question, |Effects { store, scopes, .. }| {
            let anchor = scopes.open_anchor(store.scope(), home, key)?;
            Ok(Reaction::Run(Box::new(Runner::new(store, question, goal, anchor, site))))
        })?;
        self.table.homes.insert(key, home);
        Ok(())
    }

    pub fn bounds(
        &mut self,
        handle: Term,
        expression: Term,
    ) -> Result<[Option<Rational>; 2], Error> {
        self.table.space(handle)?.1.bounds(&mut self.effects.store.heap, expression)
    }
}
