//! The scopes of one run.
//!
//! 1. A worker's stack holds processes of one scope. It runs them in *visits*, each between an
//!    [`Scopes::enter`] and a [`Scopes::leave`], which says how the number of processes has changed.
//!    So a reduction does nothing for its scope, and outside any scope nothing is counted.
//! 2. That number is exact only when no visit is under way. If it is then zero, the scope is done.
//! 3. A scope that is killed takes those inside it along, and reports when their last visit ends.
//!    Its processes are dropped as they come up, and at the next collection, which frees its row.
//! 4. A scope reports by binding a variable, for which a process of its parent waits.
//! 5. One that has only idle processes is found from outside (`entail_run::network`), and killed as `done`.
//! 6. A *lasting* scope does not end with its processes, and keeps its parent from ending only while it has
//!    some. A parent that is done leaves it to its own parent (`lasting.rs`).

mod context;
mod history;
mod lasting;

use std::sync::atomic::{AtomicBool, Ordering};

use entail_heap::{Roots, SharedRoots, Term, Visitor};
use entail_lang::atom;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::error::Error;
use crate::serial::Key;

pub use context::{Context, ScopeId};
use history::Records;
pub use history::{GoalName, Record, Sighting};
use lasting::Activity;

/// What a scope is for.
#[derive(Clone, Copy, Roots)]
pub enum Purpose {
    /// The left side of `&`. A failure in it is its parent's.
    Sequence,
    /// `spawn/2,3`, with its status. That is bound directly only if a parent is killed.
    Spawn(Term),
    /// For `during/3`, with the space whose changes may end it. A failure in it is its parent's.
    Lasting(Key),
}

#[derive(Clone, Copy, Roots)]
enum State {
    Open,
    /// It will report this when `visits` of the scopes inside it have ended.
    Dying {
        verdict: Term,
        visits: u32,
    },
    /// Its visits count for the scope that is dying.
    DyingWith(ScopeId),
    Dead,
}

#[derive(Clone, Roots)]
struct Scope {
    parent: ScopeId,
    children: FxHashSet<ScopeId>,
    /// Its timers, inputs and outputs.
    resources: FxHashSet<Key>,
    processes: i64,
    visits: u32,
    state: State,
    purpose: Purpose,
    result: Term,
    activity: Activity,
    /// How many scopes were opened before it.
    number: u64,
    /// The last argument of `spawn/4`. Like a status, it is bound directly only if a parent is killed.
    why: Option<Term>,
    /// These two are kept only for someone who looks on.
    name: Option<GoalName>,
    records: Option<Box<Records>>,
}

/// What can be seen of an open scope from outside.
#[derive(Clone, Copy)]
pub struct Summary {
    pub parent: ScopeId,
    pub purpose: Purpose,
    /// The variable that its end will bind.
    pub result: Term,
}

/// What the caller must do once the table is unlocked.
#[derive(Default)]
#[must_use]
pub struct Aftermath {
    /// Each is made unless its variable is bound already.
    pub bindings: SmallVec<[(Term, Term); 2]>,
    pub closed: Vec<Key>,
}

#[derive(Clone, Default, Roots)]
struct Table {
    /// A scope's id is its key plus one.
    rows: slab::Slab<Scope>,
    owners: FxHashMap<Key, ScopeId>,
    dead: Vec<ScopeId>,
    opened: u64,
    records_of_root: Records,
}

/// The scopes as they were at some moment, for a run that never collects.
pub struct Saved(Table);

#[derive(Default)]
pub struct Scopes {
    table: SharedRoots<Table>,
    /// A hint, so that a run without scopes takes no lock.
    may_have_any: AtomicBool,
}

impl Table {
    fn get(&mut self, id: ScopeId) -> Option<&mut Scope> {
        self.rows.get_mut((id.0 as usize).checked_sub(1)?)
    }

    fn row(&mut self, id: ScopeId) -> &mut Scope {
        self.get(id).expect("a scope's row lasts as long as its processes")
    }

    fn is_open(&mut self, id: ScopeId) -> bool {
        self.get(id).is_none_or(|scope| matches!(scope.state, State::Open))
    }

    /// The scope and all those inside it.
    fn subtree(&mut self, id: ScopeId) -> SmallVec<[ScopeId; 4]> {
        let (mut found, mut next): (SmallVec<[_; 4]>, _) = (smallvec::smallvec![id], 0);
        while let Some(&id) = found.get(next) {
            found.extend(self.row(id).children.iter().copied());
            next += 1;
        }
        found
    }

    fn detach(&mut self, id: ScopeId) {
        let parent = self.row(id).parent;
        self.get(parent).map(|parent| parent.children.remove(&id));
    }

    /// A scope that starts with so many processes.
    fn add(
        &mut self,
        parent: ScopeId,
        purpose: Purpose,
        result: Term,
        processes: i64,
    ) -> Result<ScopeId, Error> {
        if self.rows.len() + 1 >= ScopeId::LIMIT {
            return Err(Error::resource("scopes"));
        }
        let state = match self.get(parent).map(|parent| parent.state) {
            None | Some(State::Open) => State::Open,
            Some(State::DyingWith(dying)) => State::DyingWith(dying),
            Some(_) => State::DyingWith(parent),
        };
        let (children, resources, activity) = Default::default();
        let scope = Scope {
            parent,
            children,
            resources,
            processes,
            visits: 0,
            state,
            purpose,
            result,
            activity,
            number: self.opened,
            why: None,
            name: None,
            records: None,
        };
        self.opened += 1;
        let id = ScopeId(self.rows.insert(scope) as u32 + 1);
        self.get(parent).map(|parent| parent.children.insert(id));
        Ok(id)
    }

    /// Gives its resources and its lasting scopes to its parent.
    fn bequeath(&mut self, id: ScopeId) {
        let scope = self.row(id);
        let (parent, resources) = (scope.parent, std::mem::take(&mut scope.resources));
        for child in std::mem::take(&mut scope.children) {
            self.row(child).parent = parent;
            self.get(parent).map(|parent| parent.children.insert(child));
        }
        resources.into_iter().for_each(|key| self.adopt(parent, key));
    }

    fn adopt(&mut self, id: ScopeId, key: Key) {
        match self.get(id).map(|scope| scope.resources.insert(key)) {
            Some(_) => self.owners.insert(key, id),
            None => self.owners.remove(&key),
        };
    }

    /// What it has opened stays open, and is now its parent's.
    fn finish(&mut self, id: ScopeId, aftermath: &mut Aftermath) {
        self.detach(id);
        self.bequeath(id);
        let scope = self.rows.remove(id.0 as usize - 1);
        aftermath.bindings.push((scope.result, Term::atom(atom!("done"))));
    }

    fn kill(&mut self, id: ScopeId, verdict: Term, aftermath: &mut Aftermath) {
        if !self.is_open(id) {
            return;
        }
        let mut visits = 0;
        for inner in self.subtree(id) {
            let scope = self.row(inner);
            scope.state = State::DyingWith(id);
            visits += scope.visits;
        }
        self.row(id).state = State::Dying { verdict, visits };
        self.bury_if_still(id, aftermath);
    }

    fn bury_if_still(&mut self, id: ScopeId, aftermath: &mut Aftermath) {
        let State::Dying { verdict, visits: 0 } = self.row(id).state else { return };
        aftermath.bindings.push((self.row(id).result, verdict));
        self.detach(id);
        for inner in self.subtree(id) {
            let scope = self.row(inner);
            (scope.state, scope.children) = (State::Dead, FxHashSet::default());
            if let (Purpose::Spawn(status), true) = (scope.purpose, inner != id) {
                aftermath.bindings.extend(scope.why.map(|why| (why, Term::atom(atom!("none")))));
                aftermath.bindings.push((status, Term::atom(atom!("cancelled"))));
            }
            for key in std::mem::take(&mut scope.resources) {
                self.owners.remove(&key);
                aftermath.closed.push(key);
            }
            self.dead.push(inner);
        }
        self.note_end(id, aftermath);
    }
}

impl Scopes {
    /// A scope with one process, which will bind `result`. It is called in a visit to the parent.
    pub fn open(&self, parent: ScopeId, purpose: Purpose, result: Term) -> Result<ScopeId, Error> {
        let mut table = self.table.lock();
        self.may_have_any.store(true, Ordering::Relaxed);
        table.add(parent, purpose, result, 1)
    }

    /// Starts a visit, unless the scope has been killed.
    pub fn enter(&self, id: ScopeId) -> bool {
        let mut table = self.table.lock();
        let is_open = table.is_open(id);
        table.row(id).visits += u32::from(is_open);
        is_open
    }

    /// Ends a visit in which the number of processes has grown by `growth`.
    pub fn leave(&self, id: ScopeId, growth: i64) -> Aftermath {
        let (mut table, mut aftermath) = (self.table.lock(), Aftermath::default());
        let scope = table.row(id);
        (scope.processes, scope.visits) = (scope.processes + growth, scope.visits - 1);
        let dying = match scope.state {
            State::Open => {
                table.note_activity(id, &mut aftermath);
                return aftermath;
            }
            State::Dead => return aftermath,
            State::Dying { .. } => id,
            State::DyingWith(dying) => dying,
        };
        if let State::Dying { visits, .. } = &mut table.row(dying).state {
            *visits -= 1;
        }
        table.bury_if_still(dying, &mut aftermath);
        aftermath
    }

    /// The scope that a failure in this one ends, which is the root if nothing contains it.
    pub fn container(&self, mut id: ScopeId) -> ScopeId {
        let mut table = self.table.lock();
        while let Some(Scope {
            purpose: Purpose::Sequence | Purpose::Lasting(_),
            parent,
            state: State::Open,
            ..
        }) = table.get(id)
        {
            id = *parent;
        }
        id
    }

    pub fn kill(&self, id: ScopeId, verdict: Term) -> Aftermath {
        let mut aftermath = Aftermath::default();
        self.table.lock().kill(id, verdict, &mut aftermath);
        aftermath
    }

    /// Ends a scope in which something has gone wrong.
    pub fn fail(&self, id: ScopeId, verdict: Term) -> Aftermath {
        let (mut table, mut aftermath) = (self.table.lock(), Aftermath::default());
        table.note_failure(id);
        table.kill(id, verdict, &mut aftermath);
        aftermath
    }

    /// Has a scope that has just been opened say why, if it fails.
    pub fn ask_why(&self, id: ScopeId, why: Term) {
        self.table.lock().row(id).why = Some(why);
    }

    pub fn must_say_why(&self, id: ScopeId) -> bool {
        self.table.lock().get(id).is_some_and(|scope| scope.why.is_some())
    }

    /// Whether the scope that a failure here would end was opened after so many others.
    pub fn is_contained_since(&self, id: ScopeId, opened: u64) -> bool {
        let container = self.container(id);
        self.table.lock().get(container).is_some_and(|scope| scope.number >= opened)
    }

    /// Drops the processes of a scope, which is then done. What it has opened is its parent's.
    pub fn finish_idle(&self, id: ScopeId) -> Aftermath {
        let (mut table, mut aftermath) = (self.table.lock(), Aftermath::default());
        table.bequeath(id);
        table.kill(id, Term::atom(atom!("done")), &mut aftermath);
        aftermath
    }

    /// The open scopes that could end, and have nothing running inside them.
    pub fn innermost(&self) -> Vec<ScopeId> {
        let table = self.table.lock();
        self.may_have_any.store(!table.rows.is_empty(), Ordering::Relaxed);
        let found = table
            .rows
            .iter()
            .filter(|(_, it)| matches!(it.state, State::Open) && table.is_innermost(it));
        found.map(|(row, _)| ScopeId(row as u32 + 1)).collect()
    }

    /// `None` for the root.
    pub fn parent_and_result(&self, id: ScopeId) -> Option<(ScopeId, Term)> {
        self.table.lock().get(id).map(|scope| (scope.parent, scope.result))
    }

    /// Kills the scope that will bind `result`, unless that has ended and its id has been used again.
    pub fn cancel(&self, id: ScopeId, result: Term) -> Aftermath {
        let (mut table, mut aftermath) = (self.table.lock(), Aftermath::default());
        if table.get(id).is_some_and(|scope| scope.result == result) {
            table.kill(id, Term::atom(atom!("cancelled")), &mut aftermath);
        }
        aftermath
    }

    pub fn is_open(&self, context: Term) -> bool {
        let id = Context::of(context).scope;
        id == ScopeId::ROOT || self.table.lock().is_open(id)
    }

    /// Makes a scope close a timer, an input or an output when it is killed.
    pub fn adopt(&self, id: ScopeId, key: Key) {
        if id != ScopeId::ROOT {
            self.table.lock().adopt(id, key);
        }
    }

    pub fn owner_of(&self, key: Key) -> ScopeId {
        self.table.lock().owners.get(&key).copied().unwrap_or(ScopeId::ROOT)
    }

    /// Gives a resource to the scope that has another. Returns how many scopes have been opened so far.
    pub fn adopt_beside(&self, other: Key, key: Key) -> u64 {
        let mut table = self.table.lock();
        table.owners.get(&other).copied().into_iter().for_each(|id| table.adopt(id, key));
        table.opened
    }

    /// Takes a resource from its scope. With `adds_process`, that then has one more process.
    pub fn release(&self, key: Key, adds_process: bool) -> ScopeId {
        let mut table = self.table.lock();
        let Some(id) = table.owners.remove(&key) else { return ScopeId::ROOT };
        let scope = table.row(id);
        scope.resources.remove(&key);
        if adds_process {
            table.add_process(id);
        }
        id
    }

    #[inline]
    pub fn may_have_any(&self) -> bool {
        self.may_have_any.load(Ordering::Relaxed)
    }

    /// Whether any scope has been killed since the last collection.
    pub fn has_dead(&self) -> bool {
        !self.table.lock().dead.is_empty()
    }

    /// The open scopes.
    pub fn describe(&self) -> FxHashMap<ScopeId, Summary> {
        let table = self.table.lock();
        let open = table.rows.iter().filter(|it| matches!(it.1.state, State::Open));
        let summary =
            |&Scope { parent, purpose, result, .. }: &Scope| Summary { parent, purpose, result };
        open.map(|(row, scope)| (ScopeId(row as u32 + 1), summary(scope))).collect()
    }

    /// The scopes that have been killed since this was last asked.
    pub fn take_dead(&self) -> Vec<ScopeId> {
        std::mem::take(&mut self.table.lock().dead)
    }

    /// Lets the ids of dead scopes be used again. The caller must have dropped their processes.
    pub fn free_rows(&self, dead: impl Iterator<Item = ScopeId>) {
        let mut table = self.table.lock();
        dead.for_each(|id| drop(table.rows.remove(id.0 as usize - 1)));
    }

    pub fn visit(&self, visitor: &mut impl Visitor) {
        let mut table = self.table.lock();
        table.rows.shrink_to_fit();
        table.visit(visitor);
    }

    pub fn words(&self) -> usize {
        self.table.lock().rows.len() * size_of::<Scope>() / 8
    }

    pub fn save(&self) -> Saved {
        Saved(self.table.lock().clone())
    }

    pub fn restore(&self, saved: &Saved) {
        self.table.lock().clone_from(&saved.0);
        self.may_have_any.store(true, Ordering::Relaxed);
    }

    /// The variables that the right sides of `&` wait for.
    pub fn sequence_results(&self) -> Vec<Term> {
        let table = self.table.lock();
        let open = table
            .rows
            .iter()
            .filter(|(_, it)| matches!((it.purpose, it.state), (Purpose::Sequence, State::Open)));
        open.map(|(_, scope)| scope.result).collect()
    }
}
