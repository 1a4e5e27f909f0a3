//! The scopes of `during/3`. Each call has an *anchor*, a lasting scope with no process, and within that one for
//! each instance that holds.

use entail_heap::Term;

use super::{Aftermath, Purpose, Scope, ScopeId, Scopes, State, Table};
use crate::error::Error;
use crate::serial::Key;

#[derive(Clone, Default)]
pub(super) struct Activity {
    /// How many lasting scopes directly inside it have something running.
    busy_children: usize,
    /// Whether it is one of those.
    is_counted: bool,
    /// Nothing can cancel it any more, so it may end like any other.
    is_released: bool,
}

impl Scope {
    pub(super) fn is_lasting(&self) -> bool {
        matches!(self.purpose, Purpose::Lasting(_))
    }
}

impl Table {
    /// Draws the consequences of a change in what an open scope has running.
    pub(super) fn note_activity(&mut self, mut id: ScopeId, aftermath: &mut Aftermath) {
        while let Some(scope) = self.get(id).filter(|scope| matches!(scope.state, State::Open)) {
            let is_busy =
                scope.processes != 0 || scope.visits > 0 || scope.activity.busy_children > 0;
            let (parent, is_lasting) = (scope.parent, scope.is_lasting());
            let has_changed =
                is_lasting && std::mem::replace(&mut scope.activity.is_counted, is_busy) != is_busy;
            if !is_busy && (!is_lasting || scope.activity.is_released) {
                self.finish(id, aftermath);
            }
            let Some(Scope { activity, .. }) = self.get(parent).filter(|_| has_changed) else {
                return;
            };
            activity.busy_children =
                if is_busy { activity.busy_children + 1 } else { activity.busy_children - 1 };
            id = parent;
        }
    }

    /// The same for one that has just been buried.
    pub(super) fn note_end(&mut self, id: ScopeId, aftermath: &mut Aftermath) {
        let scope = self.row(id);
        let (parent, was_counted) = (scope.parent, std::mem::take(&mut scope.activity.is_counted));
        if let Some(Scope { activity, .. }) = self.get(parent).filter(|_| was_counted) {
            activity.busy_children -= 1;
            self.note_activity(parent, aftermath);
        }
    }

    pub(super) fn add_process(&mut self, id: ScopeId) {
        self.row(id).processes += 1;
        // A scope that has gained a process ends nothing.
        self.note_activity(id, &mut Aftermath::default());
    }

    pub(super) fn is_innermost(&self, scope: &Scope) -> bool {
        !scope.is_lasting()
            && scope.activity.busy_children == 0
            && scope.children.iter().all(|child| self.rows[child.0 as usize - 1].is_lasting())
    }
}

impl Scopes {
    /// It is called in a visit to the parent. If the anchor is killed, `key` is among what that closes.
    pub fn open_anchor(&self, parent: ScopeId, space: Key, key: Key) -> Result<ScopeId, Error> {
        let mut table = self.table.lock();
        self.may_have_any.store(true, std::sync::atomic::Ordering::Relaxed);
        let id = table.add(parent, Purpose::Lasting(space), Term::NIL, 0)?;
        table.adopt(id, key);
        Ok(id)
    }

    /// A scope with one process, unless the anchor has been killed.
    pub fn open_instance(&self, anchor: ScopeId) -> Result<Option<ScopeId>, Error> {
        let mut table = self.table.lock();
        if !table.is_open(anchor) {
            return Ok(None);
        }
        let purpose = table.row(anchor).purpose;
        let id = table.add(anchor, purpose, Term::NIL, 0)?;
        table.add_process(id);
        Ok(Some(id))
    }

    /// Lets an anchor and its instances end as their processes do, and leave what they have to their parent.
    pub fn release_anchor(&self, anchor: ScopeId) {
        let mut table = self.table.lock();
        for id in
            Vec::from_iter(table.row(anchor).children.iter().copied()).into_iter().chain([anchor])
        {
            table.row(id).activity.is_released = true;
            // One that ends here was not running, so nothing waits for it.
            table.note_activity(id, &mut Aftermath::default());
        }
    }

    /// The scope that owns a resource, and those around it. Each that only a change to a space can end comes
    /// with that space.
    pub fn lineage_of(&self, key: Key) -> Vec<(ScopeId, Option<Key>)> {
        let (mut table, mut lineage) = (self.table.lock(), Vec::new());
        let mut id = table.owners.get(&key).copied().unwrap_or(ScopeId::ROOT);
        while let Some(scope) = table.get(id) {
            lineage.push(match scope.purpose {
                Purpose::Lasting(space) if !scope.activity.is_counted => (id, Some(space)),
                _ => (id, None),
            });
            id = scope.parent;
        }
        lineage
    }
}
