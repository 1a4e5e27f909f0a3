//! Walks over the clauses of the database, each of which belongs to a choice point.

use std::sync::Arc;

use entail_base::database::{Table, Walk};
use entail_heap::Term;

use super::Search;
use crate::code::Code;

/// What is done with each clause that matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Call,
    Read,
    /// Reads `[Body|Birth]` in place of the body.
    Refer,
    Retract,
}

pub struct Scan {
    pub(crate) table: Arc<Table>,
    pub(crate) walk: Walk,
    pub(crate) action: Action,
}

impl Search {
    /// Makes a choice point for the clauses that may match, which the caller backtracks into.
    /// Each match proceeds, so this must be the last thing that a clause does.
    pub fn scan(&mut self, code: &Code, table: Arc<Table>, head: Term, body: Term, action: Action) {
        let Some(walk) = table.walk(head) else { return };
        let index = self.level();
        self.forget_scans_from(index);
        self.scans.push((index, Scan { table, walk, action }));
        self.push_choice(code.system().next_clause, [head, body].into_iter());
    }

    /// A cut leaves scans behind; they go when their choice point's place is next used.
    pub(crate) fn forget_scans_from(&mut self, index: usize) {
        while self.scans.pop_if(|scan| scan.0 >= index).is_some() {}
    }
}
