//! Run modes, as rewrites of the user's predicates once their kinds are known and checked.

mod commit;
mod delay;
mod generate;
mod guard;
mod search;

pub use commit::leading_constraints;

use std::ops::Range;

use super::query::is_query;
use super::{Kind, Origin, PredicateId, Program, RunMode};
use crate::Diagnostic;

impl Program {
    /// Rewrites the user's predicates with these indices.
    pub(super) fn apply_run_mode(&mut self, indices: Range<usize>) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for id in indices.map(|index| PredicateId(index as u32)) {
            if self.run_mode != RunMode::Auto {
                self.note_written(&self.predicate(id).clauses.clone());
            }
            let predicate = self.predicate(id);
            match (self.run_mode, predicate.kind) {
                (RunMode::Commit, Kind::Relation)
                    if !predicate.is_dynamic
                        && predicate.origin == Origin::Written
                        && !is_query(predicate) =>
                {
                    commit::rewrite(self.predicate_mut(id));
                }
                (RunMode::Search, kind @ (Kind::Process | Kind::Wiring)) => {
                    self.written_kinds.insert(id, kind);
                    errors.extend(search::rewrite(self, id).err());
                }
                _ => {}
            }
        }
        errors
    }

    /// A predicate's kind before any rewrite, by which later queries are judged.
    pub(super) fn written_kind(&self, id: PredicateId) -> Kind {
        self.written_kinds.get(&id).copied().unwrap_or(self.predicate(id).kind)
    }
}
