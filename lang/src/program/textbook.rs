//! Lowering the textbook dialect. It waits until every file is read, since it must know which
//! predicates are processes and which arguments are goals.

use std::ops::Range;
use std::sync::Arc;

use super::Program;
use super::model::Kind;
use crate::lower::textbook;
use crate::{Dialect, atom};

impl Program {
    /// Lowers the textbook clauses of the predicates with these indices.
    pub(super) fn lower_textbook_clauses(&mut self, indices: Range<usize>) {
        for index in indices {
            let predicate = &mut self.predicates[index];
            if predicate.clauses.iter().all(|clause| clause.dialect != Dialect::Textbook) {
                continue;
            }
            let is_process = predicate.kind == Kind::Process;
            let mut clauses = Arc::unwrap_or_clone(std::mem::take(&mut predicate.clauses));
            self.note_written(&clauses);
            for clause in clauses.iter_mut().filter(|it| it.dialect == Dialect::Textbook) {
                let has_dump =
                    [0, 1].map(|arity| self.is_from_prelude(clause.module, (atom!("dump"), arity)));
                textbook::lower_clause(clause, is_process, has_dump, &mut |module, called| {
                    let callee = self.look_up(module, called);
                    self.meta_of(callee, called)
                });
            }
            self.predicates[index].clauses = Arc::new(clauses);
        }
    }
}
