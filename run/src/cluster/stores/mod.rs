//! The named stores that a run has joined.
//!
//! 1. A shared variable is a sealed one, whose marker has its store and name. Nothing may bind or constrain it unless
//!    a post is being applied, so no program can make it differ between nodes.
//! 2. A post is accepted only when a solution of the store with it has been found, and refused only when there is
//!    proved to be none. So its verdict is a matter of mathematics, and no sound solver, however strong, can
//!    fail on an accepted one.

pub mod archive;
mod condensing;
mod driver;
mod joined;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use entail_base::calls::waiting_builtin;
use entail_base::reserved::SHARED_MARKER;
use entail_base::store::{SharedStore, Store};
use entail_constraints::state::Solvers;
use entail_heap::{Roots, SharedRoots, Site, Term, Visitor};
use entail_lang::atom;
use rustc_hash::FxHashMap;

use super::Cluster;
use super::following::start_follower;
use crate::outside::Delivery;
pub use driver::follow;
pub use joined::Joined;

#[derive(Default)]
pub struct Stores {
    /// A hint, so that other runs take no lock.
    is_used: AtomicBool,
    contents: SharedRoots<Contents>,
}

#[derive(Default, Roots)]
struct Contents {
    joined: FxHashMap<String, Arc<Joined>>,
    /// For each store, what is bound when its log has been replayed.
    replayed: FxHashMap<String, Term>,
    /// By store, and by name as a message has it.
    variables: FxHashMap<(String, String), Term>,
    /// Those that may be unbound. The last to be found awaited is at the end.
    open: Vec<Term>,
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
        start_follower(store, atom!("$follow_store"), &arguments, site);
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

    pub fn joined(&self, cluster: &Cluster, name: &str) -> Arc<Joined> {
        let joined = &mut self.contents.lock().joined;
        if !joined.contains_key(name) {
            joined.insert(name.into(), Arc::new(Joined::new(cluster, name)));
        }
        joined[name].clone()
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
