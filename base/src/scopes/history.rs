//! What has become of the scopes of a run, for someone who looks on. Only named scopes are recorded.

use entail_lang::Atom;
use rustc_hash::FxHashMap;

use super::{Purpose, ScopeId, Scopes, State, Table};

/// The name and arity of the goal that a scope was opened for.
pub type GoalName = (Atom, usize);

/// Of the scopes that one parent has opened for goals of one name.
#[derive(Clone, Copy, Default)]
pub struct Record {
    pub started: u64,
    pub failed: u64,
    /// Those that were started after one had failed, one for each.
    pub restarts: u64,
}

pub(super) type Records = FxHashMap<GoalName, Record>;

/// An open scope, or the root.
pub struct Sighting<'t> {
    pub id: ScopeId,
    pub parent: ScopeId,
    /// `None` for the root.
    pub purpose: Option<Purpose>,
    pub name: Option<GoalName>,
    pub processes: i64,
    pub records: Option<&'t FxHashMap<GoalName, Record>>,
}

impl Table {
    fn record(&mut self, id: ScopeId) -> Option<&mut Record> {
        let (parent, name) = self.get(id).and_then(|scope| Some((scope.parent, scope.name?)))?;
        let records = match parent {
            ScopeId::ROOT => &mut self.records_of_root,
            _ => self.row(parent).records.get_or_insert_default(),
        };
        Some(records.entry(name).or_default())
    }

    pub(super) fn note_failure(&mut self, id: ScopeId) {
        if self.is_open(id) {
            self.record(id).into_iter().for_each(|record| record.failed += 1);
        }
    }
}

impl Scopes {
    /// Names a scope that has just been opened. The atom must be one that is kept.
    pub fn name(&self, id: ScopeId, name: GoalName) {
        let mut table = self.table.lock();
        table.row(id).name = Some(name);
        if let Some(record) = table.record(id) {
            record.started += 1;
            record.restarts += u64::from(record.restarts < record.failed);
        }
    }

    /// Shows the root, and then the open scopes, each after its parent.
    pub fn each_open(&self, mut visit: impl FnMut(Sighting<'_>)) {
        let (table, root) = (self.table.lock(), ScopeId::ROOT);
        let records = Some(&table.records_of_root);
        visit(Sighting {
            id: root,
            parent: root,
            purpose: None,
            name: None,
            processes: 0,
            records,
        });
        let outermost = table.rows.iter().filter(|(_, scope)| scope.parent == root);
        let mut pending = Vec::from_iter(outermost.map(|(row, _)| ScopeId(row as u32 + 1)));
        while let Some(id) = pending.pop() {
            let scope = &table.rows[id.0 as usize - 1];
            if let State::Open = scope.state {
                let (parent, purpose, records) =
                    (scope.parent, Some(scope.purpose), scope.records.as_deref());
                visit(Sighting {
                    id,
                    parent,
                    purpose,
                    name: scope.name,
                    processes: scope.processes,
                    records,
                });
                pending.extend(&scope.children);
            }
        }
    }
}
