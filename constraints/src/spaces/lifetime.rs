//! How long a space lasts: while something could change it.
//!
//! A process can, if it reaches the handle or an `Until`, whose hook has the handle. So can a timer or an input that
//! will bind an `Until`, and another space whose change would cancel a scope with a claim here. A scope that may
//! yet fail, and a tracked stream, leave it *exposed*: that keeps it only until the network's last rest.

use std::collections::{BTreeMap, BTreeSet};

use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::scopes::{ScopeId, Scopes};
use entail_base::serial::Key;
use entail_heap::{Collector, Roots, Term, Visitor};
use rustc_hash::FxHashSet;

use super::reaction::Reaction;
use super::space::Space;
use super::{Spaces, Table};

#[derive(Default)]
pub struct Notes {
    /// The claims whose `Until` the outside will bind.
    driven: FxHashSet<Key>,
    /// Whether the last collection kept a space only since it was exposed.
    has_exposed: bool,
    is_at_last_rest: bool,
    /// Those that the collection under way has found that nothing can change.
    still: Vec<Key>,
}

/// What could change a space, apart from whoever has its handle.
#[derive(Default)]
struct Causes {
    is_exposed: bool,
    spaces: BTreeSet<Key>,
}

/// A part of the description of a space, for whoever must tell one state of a network from another.
pub enum Detail {
    Word(u64),
    Term(Term),
    Scope(ScopeId),
    /// Only whether two are the same means anything.
    Key(Key),
}

impl Space {
    /// The end of a scope that has all the watchers in it does not count, since none would hear of it.
    fn causes(&self, scopes: &Scopes) -> Causes {
        let mut watchers = self.watchers.keys().map(|&key| scopes.lineage_of(key));
        let Some(mut around_all) = watchers.next() else { return Causes::default() };
        watchers.for_each(|lineage| around_all.retain(|scope| lineage.contains(scope)));
        let mut causes = Causes { is_exposed: !self.trackers.is_empty(), ..Causes::default() };
        let lineages = self.claims.keys().flat_map(|&key| scopes.lineage_of(key));
        for (_, cause) in lineages.filter(|scope| !around_all.contains(scope)) {
            causes.is_exposed |= cause.is_none();
            causes.spaces.extend(cause);
        }
        causes
    }

    /// What whoever changes it may bind or start.
    fn outlets(&self) -> Vec<Term> {
        let mut terms = Vec::from_iter(self.claims.values().filter_map(|claim| claim.term));
        for watcher in self.watchers.values() {
            match &watcher.reaction {
                Reaction::Send(port) => terms.push(port.term()),
                Reaction::Run(runner) => terms.extend(runner.shared_terms()),
            }
        }
        terms
    }

    fn describe(&self, scopes: &Scopes) -> Vec<Detail> {
        use Detail::{Scope, Term, Word};
        let mut details = vec![Term(self.handle)];
        for (&key, claim) in BTreeMap::from_iter(&self.claims) {
            details.extend([Word(0), Detail::Key(key), Scope(scopes.owner_of(key))]);
            details.extend(claim.term.map(Term));
            details.extend(claim.hook.map(|hook| Term(hook.arguments()[0])));
        }
        for (&key, watcher) in &self.watchers {
            details.extend([Word(1), Scope(scopes.owner_of(key)), Term(watcher.question)]);
            match &watcher.reaction {
                Reaction::Send(port) => details.push(Term(port.term())),
                Reaction::Run(runner) => {
                    details.push(Word(runner.site().0.into()));
                    details.extend(runner.shared_terms().map(Term));
                    for (&number, &scope) in &runner.running {
                        details.extend([Term(self.instance_of(watcher, number)), Scope(scope)]);
                    }
                }
            }
        }
        details
    }
}

impl Table {
    /// Removes the watchers of a space. The ports of their streams are then nobody's.
    fn silence(&mut self, home: Key, scopes: &Scopes) {
        let Some(space) = self.spaces.get_mut(&home) else { return };
        for (key, watcher) in std::mem::take(&mut space.watchers) {
            self.homes.remove(&key);
            scopes.release(key, false);
            if let Reaction::Run(runner) = watcher.reaction {
                scopes.release_anchor(runner.anchor);
            }
        }
    }
}

impl Spaces {
    /// Is given the terms that timers and inputs will bind.
    pub fn prepare_for_collection(&self, open_ends: impl FnOnce() -> Vec<Term>) {
        if self.is_used() {
            let ends = open_ends().into_iter().filter_map(|end| end.resolved().as_variable());
            let hooks =
                ends.flat_map(|end| end.constraints()).filter(|it| it.runs(reserved::UNTIL));
            self.table.lock().lifetimes.driven =
                hooks.map(|hook| Key::of(hook.arguments()[1])).collect();
        }
    }

    /// Says whether another collection would end some streams, given that nothing is left to happen.
    pub fn note_last_rest(&self) -> bool {
        self.is_used() && {
            let notes = &mut self.table.lock().lifetimes;
            notes.is_at_last_rest = notes.has_exposed;
            notes.has_exposed
        }
    }

    /// Keeps the spaces that the processes which have been traced can change, and all that those lead to.
    pub fn keep_changeable(&self, collector: &mut Collector<'_>, scopes: &Scopes) {
        if !self.is_used() {
            return;
        }
        let Table { spaces, lifetimes: notes, homes } = &mut *self.table.lock();
        let mut still = BTreeMap::from_iter(spaces.keys().map(|&home| (home, None::<Causes>)));
        let driven = FxHashSet::from_iter(notes.driven.drain().filter_map(|key| homes.get(&key)));
        let is_at_last_rest = notes.is_at_last_rest;
        notes.has_exposed = false;
        for counts_exposure in [false, !is_at_last_rest] {
            loop {
                let mut kept = Vec::new();
                for (&home, causes) in &mut still {
                    let space = &spaces[&home];
                    let is_driven = driven.contains(&home) || space.log.is_some();
                    if collector.survivor(space.handle).is_some() || is_driven {
                        kept.push(home);
                    } else if causes.get_or_insert_with(|| space.causes(scopes)).is_exposed
                        && counts_exposure
                    {
                        kept.push(home);
                        notes.has_exposed = true;
                    }
                }
                let is_kept =
                    |other: &Key| spaces.contains_key(other) && !still.contains_key(other);
                let following =
                    still.iter().filter(|it| it.1.iter().flat_map(|it| &it.spaces).any(is_kept));
                kept.extend(following.map(|(&home, _)| home));
                if kept.is_empty() {
                    break;
                }
                for home in kept.into_iter().filter(|home| still.remove(home).is_some()) {
                    spaces.entry(home).and_modify(|space| space.visit(collector));
                }
                collector.trace();
            }
        }
        notes.is_at_last_rest &= !collector.is_exact();
        notes.still = still.into_keys().collect();
    }

    /// Drops the others, once their streams have been ended, unless a tracker still needs them. Returns how many
    /// words are left.
    pub fn drop_still(&self, collector: &mut Collector<'_>, scopes: &Scopes) -> usize {
        if !self.is_used() {
            return 0;
        }
        let mut table = self.table.lock();
        for home in std::mem::take(&mut table.lifetimes.still) {
            table.silence(home, scopes);
            let Some(mut space) = table.spaces.remove(&home) else { continue };
            if space.trackers.is_empty() {
                for key in space.claims.keys() {
                    table.homes.remove(key);
                    scopes.release(*key, false);
                }
            } else {
                space.visit(collector);
                table.spaces.insert(home, space);
            }
        }
        table.spaces.values().map(Space::words).sum()
    }

    /// Shows all the terms that the spaces hold, whether or not they keep them alive.
    pub fn visit(&self, visitor: &mut impl Visitor) {
        if self.is_used() {
            self.table.lock().visit(visitor);
        }
    }

    /// What a process with this port may bind or start, if it is the handle of a space.
    pub fn outlets_of(&self, serial: i64) -> Vec<Term> {
        let outlets = || self.table.lock().spaces.get(&Key(serial)).map(Space::outlets);
        self.is_used().then(outlets).flatten().unwrap_or_default()
    }

    /// The handles of those that may change though no process has them.
    pub fn exposed(&self, scopes: &Scopes) -> Vec<Term> {
        let table = self.table.lock();
        let is_exposed = |(home, space): &(&Key, &Space)| {
            let Causes { is_exposed, spaces } = space.causes(scopes);
            is_exposed || spaces.iter().any(|other| other != *home)
        };
        table.spaces.iter().filter(is_exposed).map(|(_, space)| space.handle).collect()
    }

    pub fn describe(&self, scopes: &Scopes) -> Vec<Vec<Detail>> {
        self.table.lock().spaces.values().map(|space| space.describe(scopes)).collect()
    }
}
