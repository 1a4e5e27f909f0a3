//! The named stores that a run has joined.
//!
//! A shared variable is an ordinary one with a *marker*, a constraint that has its store and name.
//! The store refuses to bind a marked variable, and the solvers to constrain one, unless a post is
//! being applied. So nothing that a program does on one node can make it differ from the others.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use entail_heap::{Collector, Process, ProcessHeader, Site, Term, Variable};
use entail_lang::{Atom, atom};
use futures::channel::oneshot;
use rustc_hash::FxHashMap;

use crate::builtins::{SHARED_MARKER, SHARED_TELL};
use crate::error::Error;
use crate::process::waiting_builtin;
use crate::roles::Roles;
use crate::store::{SharedStore, Store};
use crate::value::Value;
use crate::world::{Native, World, locked};

#[derive(Default)]
pub struct Stores {
    /// A hint, so that other runs take no lock.
    is_used: AtomicBool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// For each store, what is bound when its log has been replayed.
    replayed: FxHashMap<String, Term>,
    /// By store, and by name as a message has it.
    variables: FxHashMap<(String, String), Term>,
    /// Those that may be unbound. The last to be found awaited is at the end.
    open: Vec<Term>,
    /// This run's posts that have not been applied, by id.
    pending: FxHashMap<String, oneshot::Sender<Value>>,
}

/// `permission_error(tell, shared_variable, Store:Name)`
pub fn refusal(store: &mut dyn Store, marker: &[Term]) -> Error {
    Error::permission("tell", "shared_variable", store.heap().compound(Atom::COLON, &marker[1..3]))
}

/// The error for a tell on some variables, if one is shared and this is no post.
#[inline]
pub fn refusal_among(
    world: &World,
    store: &mut dyn Store,
    variables: impl FnOnce() -> Vec<Variable>,
) -> Option<Error> {
    if !world.stores.is_used.load(Ordering::Relaxed)
        || store.network().is_none_or(|it| it.may_tell_shared)
    {
        return None;
    }
    variables().into_iter().find_map(marker_of).map(|marker| refusal(store, marker.arguments()))
}

/// Runs a post, or a solver that draws the consequences of one.
#[inline]
pub fn with_right_to_tell<S: Store + ?Sized, T>(
    store: &mut S,
    action: impl FnOnce(&mut S) -> T,
) -> T {
    let set = |store: &mut S, value| {
        store.network().is_some_and(|it| std::mem::replace(&mut it.may_tell_shared, value))
    };
    let before = set(store, true);
    let result = action(store);
    set(store, before);
    result
}

impl SharedStore {
    /// What to do in place of binding a variable that has constraints, if a shared one is involved.
    #[inline(never)]
    pub fn bind_beside_shared(&mut self, variable: Variable, value: Term) -> Option<bool> {
        let other = value.resolved().as_variable();
        let is_free =
            |it: Variable| it.constraints().all(|it| it.is_hook() && !it.runs(SHARED_MARKER));
        let marker = match (marker_of(variable), other) {
            (Some(_), Some(other)) if is_free(other) => {
                return Some(self.bind_plainly(other, variable.term()));
            }
            (Some(marker), _) => marker,
            (None, _) => marker_of(other.filter(|_| !is_free(variable))?)?,
        };
        (!self.may_tell_shared).then(|| {
            let complaint = waiting_builtin(
                self,
                SHARED_TELL,
                &marker.arguments()[..3],
                marker.header().site(),
            );
            self.woken_constraints.push(complaint);
            true
        })
    }
}

impl Stores {
    /// What is bound when the store has been replayed. The first call starts following its log.
    pub fn join(&self, world: &World, store: &mut SharedStore, name: &str, site: Site) -> Term {
        self.is_used.store(true, Ordering::Relaxed);
        let mut contents = locked(&self.contents);
        if let Some(&replayed) = contents.replayed.get(name) {
            return replayed;
        }
        let arguments = [store.heap.atom(name), store.heap.variable()];
        let goal =
            [Term::atom(Atom::SYSTEM), store.heap.compound(atom!("$follow_store"), &arguments)];
        // In no scope, since all share it.
        let header = ProcessHeader::new(world.native(Native::GoalNow), 2, site);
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
        let Contents { variables, open, .. } = &mut *locked(&self.contents);
        *variables.entry(key).or_insert_with_key(|key| {
            let arguments = [store.heap.variable(), store.heap.atom(&key.0), name];
            let marker = waiting_builtin(store, SHARED_MARKER, &arguments, site);
            store.constrain(marker, &Vec::from_iter(arguments[0].as_variable()));
            open.push(arguments[0]);
            arguments[0]
        })
    }

    /// What the verdict on a post will come through.
    pub fn expect(&self, id: String) -> oneshot::Receiver<Value> {
        let (sender, verdict) = oneshot::channel();
        locked(&self.contents).pending.insert(id, sender);
        verdict
    }

    /// False if the post is not this run's.
    pub fn conclude(&self, id: &str, verdict: Value) -> bool {
        locked(&self.contents).pending.remove(id).map(|sender| sender.send(verdict)).is_some()
    }

    /// The shared variables that may be unbound.
    pub fn variables(&self) -> Vec<Term> {
        locked(&self.contents).open.clone()
    }

    pub fn is_replaying(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
            && locked(&self.contents).replayed.values().any(|it| it.resolved().is_variable())
    }

    pub fn keep_run_alive(&self, world: &World) -> bool {
        if !self.is_used.load(Ordering::Relaxed) {
            return false;
        }
        self.is_replaying() || {
            let open = &mut locked(&self.contents).open;
            let is_awaited = |it: &Term| it.resolved().is_variable() && world.is_awaited(*it);
            if !open.last().is_some_and(is_awaited) {
                open.retain(|it| it.resolved().is_variable());
            }
            let (found, last) = (open.iter().rposition(is_awaited), open.len().saturating_sub(1));
            found.inspect(|&place| open.swap(place, last)).is_some()
        }
    }

    /// Returns about how many words the tables take.
    pub fn keep(&self, collector: &mut Collector<'_>) -> usize {
        let Contents { replayed, variables, open, .. } = &mut *locked(&self.contents);
        replayed
            .values_mut()
            .chain(variables.values_mut())
            .chain(open)
            .for_each(|root| collector.keep(root));
        16 * variables.len()
    }
}

/// Its arguments are the variable, its store and its name.
#[inline]
pub fn marker_of(variable: Variable) -> Option<Process> {
    variable.constraints().find(|process| process.runs(SHARED_MARKER))
}
