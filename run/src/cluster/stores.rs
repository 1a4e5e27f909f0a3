//! The named stores that a run has joined.
//!
//! A shared variable is a sealed one, whose marker has its store and name. Nothing may bind or
//! constrain it unless a post is being applied, so no program can make it differ between nodes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use entail_base::calls::waiting_builtin;
use entail_base::procedures::GoalProcedure;
use entail_base::reserved::SHARED_MARKER;
use entail_base::store::{SharedStore, Store};
use entail_base::value::Value;
use entail_constraints::state::Solvers;
use entail_heap::{ProcessHeader, Roots, SharedRoots, Site, Term, Visitor};
use entail_lang::{Atom, atom};
use futures::channel::oneshot;
use rustc_hash::FxHashMap;

use crate::outside::Delivery;

#[derive(Default)]
pub struct Stores {
    /// A hint, so that other runs take no lock.
    is_used: AtomicBool,
    contents: SharedRoots<Contents>,
}

/// The place in a store's log of the latest post that a run has applied.
#[derive(Clone, Default)]
pub struct Applied(Arc<AtomicU64>);

impl Applied {
    pub fn place(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }

    pub fn advance_to(&self, place: u64) {
        self.0.store(place, Ordering::Release);
    }
}

#[derive(Default, Roots)]
struct Contents {
    applied: FxHashMap<String, Applied>,
    /// For each store, what is bound when its log has been replayed.
    replayed: FxHashMap<String, Term>,
    /// By store, and by name as a message has it.
    variables: FxHashMap<(String, String), Term>,
    /// Those that may be unbound. The last to be found awaited is at the end.
    open: Vec<Term>,
    /// This run's posts that have not been applied, by id.
    pending: FxHashMap<String, oneshot::Sender<Value>>,
}

impl Stores {
    /// What is bound when the store has been replayed. The first call starts following its log.
    pub fn join(&self, solvers: &Solvers, store: &mut SharedStore, name: &str, site: Site) -> Term {
        self.is_used.store(true, Ordering::Relaxed);
        solvers.has_sealed.store(true, Ordering::Relaxed);
        let mut contents = self.contents.lock();
        if let Some(&replayed) = contents.replayed.get(name) {
            return replayed;
        }
        let arguments = [store.heap.atom(name), store.heap.variable()];
        let goal =
            [Term::atom(Atom::SYSTEM), store.heap.compound(atom!("$follow_store"), &arguments)];
        // In no scope, since all share it.
        let header = ProcessHeader::new(GoalProcedure::GoalNow.id(), 2, site);
        let follower = store.heap.process(header, Term::ZERO, goal.into_iter());
        store.schedule(follower);
        *contents.replayed.entry(name.into()).or_insert(arguments[1])
    }

    /// `key` is the store's name, and `name` as a message has it.
    pub fn variable(
        &self,
        store: &mut SharedStore,
        key: (String, String),
        name: Term,
        site: Site,
    ) -> Term {
        let Contents { variables, open, .. } = &mut *self.contents.lock();
        *variables.entry(key).or_insert_with_key(|key| {
            let arguments = [store.heap.variable(), store.heap.atom(&key.0), name];
            let marker = waiting_builtin(store, SHARED_MARKER, &arguments, site);
            store.constrain(marker, &Vec::from_iter(arguments[0].as_variable()));
            open.push(arguments[0]);
            arguments[0]
        })
    }

    pub fn applied(&self, store: &str) -> Applied {
        self.contents.lock().applied.entry(store.into()).or_default().clone()
    }

    /// What the verdict on a post will come through.
    pub fn expect(&self, id: String) -> oneshot::Receiver<Value> {
        let (sender, verdict) = oneshot::channel();
        self.contents.lock().pending.insert(id, sender);
        verdict
    }

    /// False if the post is not this run's.
    pub fn conclude(&self, id: &str, verdict: Value) -> bool {
        self.contents.lock().pending.remove(id).map(|sender| sender.send(verdict)).is_some()
    }

    /// The shared variables that may be unbound.
    pub fn variables(&self) -> Vec<Term> {
        self.contents.lock().open.clone()
    }

    pub fn is_replaying(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
            && self.contents.lock().replayed.values().any(|it| it.resolved().is_variable())
    }

    pub fn keep_run_alive(&self, delivery: Delivery<'_>) -> bool {
        if !self.is_used.load(Ordering::Relaxed) {
            return false;
        }
        self.is_replaying() || {
            let open = &mut self.contents.lock().open;
            let is_awaited = |it: &Term| it.resolved().is_variable() && delivery.is_awaited(*it);
            if !open.last().is_some_and(is_awaited) {
                open.retain(|it| it.resolved().is_variable());
            }
            let (found, last) = (open.iter().rposition(is_awaited), open.len().saturating_sub(1));
            found.inspect(|&place| open.swap(place, last)).is_some()
        }
    }

    /// Shows their terms to a collection, and returns about how many words the tables take.
    pub fn visit(&self, visitor: &mut impl Visitor) -> usize {
        let mut contents = self.contents.lock();
        contents.visit(visitor);
        16 * contents.variables.len()
    }
}
