//! What the database and the global variables held before any run changed them, for an owner that makes many runs.

use std::sync::Arc;

use entail_heap::{Frozen, Heap, Term};
use entail_lang::atom::HeldAtom;

use super::{Clause, Table};

/// Entries are only ever added, so each keeps its place.
#[derive(Default)]
pub struct Journal {
    tables: Vec<(Arc<Table>, Vec<Arc<Clause>>)>,
    pub(crate) globals: Vec<(HeldAtom, Option<Arc<Frozen>>)>,
}

impl Table {
    fn clauses(&self) -> Vec<Arc<Clause>> {
        let mut clauses = Vec::new();
        self.contents()
            .all
            .for_each(|clause| clauses.extend(clause.is_alive().then(|| clause.clone())));
        clauses
    }
}

fn are_alike(some: &[Arc<Clause>], others: &[Arc<Clause>]) -> bool {
    some.len() == others.len() && some.iter().zip(others).all(|(one, other)| one.is_like(other))
}

impl Journal {
    /// Comes before a table is changed.
    pub(crate) fn note_table(&mut self, table: &Arc<Table>) {
        if !self.tables.iter().any(|known| Arc::ptr_eq(&known.0, table)) {
            self.tables.push((table.clone(), table.clauses()));
        }
    }

    pub(crate) fn restore_tables(&self) {
        for (table, original) in &self.tables {
            let clauses = table.clauses();
            if !are_alike(&clauses, original) {
                clauses.iter().for_each(|clause| table.erase(clause));
                original.iter().for_each(|clause| _ = table.add(clause.copy(), false));
            }
        }
    }

    /// The number and the clauses of each table that is not as it was.
    pub(crate) fn describe_tables(&self, heap: &mut Heap) -> Vec<Term> {
        let mut terms = Vec::new();
        for (number, (table, original)) in (0..).zip(&self.tables) {
            let clauses = table.clauses();
            if !are_alike(&clauses, original) {
                let parts =
                    Vec::from_iter(clauses.iter().flat_map(|it| <[Term; 2]>::from(it.thaw(heap))));
                terms.extend([Term::int(number), heap.list(&parts)]);
            }
        }
        terms
    }
}
