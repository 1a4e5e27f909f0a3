//! The mirror of a named space. Its goals only ask for changes, and whoever follows its log makes them.
//!
//! A claim of this run is there twice: as a key that a scope owns and an `Until` withdraws, and, once the log has
//! it, under another key that belongs to no scope.

use entail_base::error::Error;
use entail_base::serial::Key;
use entail_base::store::SharedStore;
use entail_heap::{Heap, Term};
use entail_solver::linear::Rational;
use rustc_hash::FxHashMap;

use super::reaction::Reaction;
use super::reading::{Parts, Uses};
use super::space::{Log, Space, number_of};
use super::{Access, Conflict, Spaces, key_of_handle};

/// One step of a mirror, or of a trial on it.
pub enum Step {
    /// In the place of any claim with its key.
    Hold(Key, Term),
    Withdraw(Vec<Key>),
    Bounds(Term),
}

/// How long a claim lasts.
#[derive(Clone, Copy)]
pub enum Lifetime {
    Until(Term),
    /// Until this tracker replaces it or ends.
    Tracked(Key),
}

pub enum Finding {
    Conflict(Conflict),
    Bounds([Option<Rational>; 2]),
}

impl Spaces {
    /// Makes one, and gives its number and its handle. `withdraw` is called under the spaces' lock.
    pub fn open_mirror(
        &self,
        store: &mut SharedStore,
        withdraw: Box<dyn Fn(Vec<Key>) + Send>,
    ) -> (Key, Term) {
        let handle = self.open(store);
        let home = key_of_handle(handle).unwrap_or(Key(0));
        let log = Some(Log { withdraw, withdrawn: Vec::new() });
        self.table.lock().spaces.entry(home).and_modify(|space| space.log = log);
        (home, handle)
    }

    /// Whether a change to a space could start a goal, or extend a stream that `is_awaited`.
    pub fn is_heard(&self, handle: Term, is_awaited: impl Fn(Term) -> bool) -> bool {
        let mut table = self.table.lock();
        let Ok((_, space)) = table.space(handle) else { return false };
        let tail = |reaction: &Reaction| {
            if let Reaction::Send(port) = reaction { Some(port.tail()) } else { None }
        };
        let tails = Vec::from_iter(space.watchers.values().map(|it| tail(&it.reaction)));
        // Finding who waits takes this lock too.
        drop(table);
        tails.into_iter().any(|tail| tail.is_none_or(&is_awaited))
    }
}

impl Access<'_> {
    /// Checks a claim, and has `ask` send it to the log with its key.
    pub fn ask_to_hold<R>(
        &mut self,
        handle: Term,
        claim: Term,
        lifetime: Lifetime,
        ask: impl FnOnce(Key) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (home, space) = self.table.space(handle)?;
        let key = if let Lifetime::Tracked(tracker) = lifetime { tracker } else { Key::new() };
        let parts = Parts::read(&mut self.effects.store.heap, &mut space.quantities, claim)?;
        parts.quantities.into_iter().for_each(|number| space.quantities.release(number));
        let asked = ask(key)?;
        space.expect(key);
        if let Lifetime::Until(until) = lifetime {
            self.register(key, home);
            self.await_lapse(key, until);
        }
        Ok(asked)
    }

    /// The handle of the space that a tracker is of.
    pub fn space_of(&mut self, tracker: Key) -> Option<Term> {
        self.table.home_of(tracker).map(|space| space.handle)
    }

    /// Drops the key of a claim that the log has refused.
    pub fn forget(&mut self, key: Key) {
        if let Some(space) = self.table.home_of(key) {
            space.withdraw(key);
            space.log.iter_mut().for_each(|log| log.withdrawn.clear());
            self.remove_all(vec![key]);
        }
    }

    /// Makes a step that the log has.
    pub fn follow(&mut self, handle: Term, step: Step) -> Result<Conflict, Error> {
        let (space, mut conflict) = (self.table.space(handle)?.1, None);
        match step {
            Step::Hold(key, claim) => {
                conflict = space.hold(&mut self.effects.store.heap, key, claim)?
            }
            Step::Withdraw(keys) => keys.into_iter().for_each(|key| space.withdraw(key)),
            Step::Bounds(_) => {}
        }
        space.announce(&mut self.effects);
        Ok(conflict)
    }

    /// What each of some steps would find, after those before it. Nothing changes.
    pub fn try_out(&mut self, handle: Term, steps: Vec<Step>) -> Result<Vec<Finding>, Error> {
        let (space, heap) = (self.table.space(handle)?.1, &mut self.effects.store.heap);
        let mut trial = Trial { space, changed: FxHashMap::default(), uses: Uses::new() };
        let findings = steps.into_iter().map(|step| trial.take(heap, step)).collect();
        let Trial { space, changed, uses } = trial;
        changed.keys().for_each(|&key| space.solver.withdraw(number_of(key)));
        changed.keys().try_for_each(|&key| space.hold_again(heap, key))?;
        uses.into_iter().for_each(|number| space.quantities.release(number));
        findings
    }
}

/// Steps that only a space's solver has been told of.
struct Trial<'s> {
    space: &'s mut Space,
    /// What each key that a step has named would now hold.
    changed: FxHashMap<Key, Option<Term>>,
    uses: Uses,
}

impl Trial<'_> {
    fn claim(&self, key: Key) -> Option<Term> {
        self.changed.get(&key).copied().unwrap_or_else(|| self.space.claims.get(&key)?.term)
    }

    /// Gives the solver a claim in the place of any other with its key.
    fn set(&mut self, heap: &mut Heap, key: Key, claim: Option<Term>) -> Result<Conflict, Error> {
        self.space.solver.withdraw(number_of(key));
        self.changed.insert(key, claim);
        let Some(claim) = claim else { return Ok(None) };
        let parts = Parts::read(heap, &mut self.space.quantities, claim)?;
        self.uses.extend(parts.quantities);
        let rivals = self.space.solver.hold(number_of(key), &parts.comparisons).err();
        Ok(rivals
            .map(|rivals| rivals.into_iter().filter_map(|it| self.claim(Key(it as i64))).collect()))
    }

    fn take(&mut self, heap: &mut Heap, step: Step) -> Result<Finding, Error> {
        match step {
            Step::Hold(key, claim) => {
                let (before, conflict) = (self.claim(key), self.set(heap, key, Some(claim))?);
                if conflict.is_some() {
                    self.set(heap, key, before)?;
                }
                Ok(Finding::Conflict(conflict))
            }
            Step::Withdraw(keys) => {
                keys.into_iter().try_for_each(|key| self.set(heap, key, None).map(drop))?;
                Ok(Finding::Conflict(None))
            }
            Step::Bounds(expression) => self.space.bounds(heap, expression).map(Finding::Bounds),
        }
    }
}
