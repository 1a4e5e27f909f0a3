//! Clauses that are kept as terms: those of dynamic predicates, and large tables of facts.
//!
//! A table counts its changes, and each clause knows at which count it came and went. A walk sees
//! the clauses of the count at which it began, which is the logical update view.

mod chain;
mod clause;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::Term;
use entail_lang::Atom;
use rustc_hash::FxHashMap;

use chain::Chain;

pub use chain::Walk;
pub use clause::Clause;

/// With no more clauses than this to look at, a better index is not worth finding.
const FEW_CLAUSES: usize = 8;
/// A clause with a variable in an indexed place is listed under every key, so an argument with
/// more of them than this is not indexed.
const MOST_UNKEYED_CLAUSES: usize = 32;

pub struct Table {
    /// Where the goals of its bodies are looked up.
    pub module: Atom,
    /// Whether a call keeps the first clause that matches, as `--mode commit` has it.
    pub commits: bool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    generation: u64,
    all: Chain,
    /// By argument. Each is made when a call first could use it.
    indexes: Vec<Index>,
}

#[derive(Default)]
enum Index {
    #[default]
    Unbuilt,
    Useless,
    Built {
        by_key: FxHashMap<u64, Chain>,
        unkeyed: Chain,
    },
}

impl Index {
    fn add(&mut self, argument: usize, clause: &Arc<Clause>, at_front: bool) {
        let Index::Built { by_key, unkeyed } = self else { return };
        match clause.key(argument) {
            Some(key) => by_key.entry(key).or_insert_with(|| unkeyed.copy()).add(clause, at_front),
            None if unkeyed.len() >= MOST_UNKEYED_CLAUSES => *self = Index::Useless,
            None => {
                by_key.values_mut().chain([unkeyed]).for_each(|chain| chain.add(clause, at_front))
            }
        }
    }

    fn note_erased(&mut self, argument: usize, clause: &Clause) {
        let Index::Built { by_key, unkeyed } = self else { return };
        let Some(key) = clause.key(argument) else {
            return by_key.values_mut().chain([unkeyed]).for_each(Chain::note_erased);
        };
        if let Some(chain) = by_key.get_mut(&key) {
            chain.note_erased();
            if chain.len() == 0 {
                by_key.remove(&key);
            }
        }
    }
}

impl Table {
    pub fn new(module: Atom, arity: usize, commits: bool) -> Table {
        let indexes = (0..arity).map(|_| Index::Unbuilt).collect();
        Table { module, commits, contents: Mutex::new(Contents { indexes, ..Contents::default() }) }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn clause_count(&self) -> usize {
        self.contents().all.len()
    }

    /// How often it has changed.
    pub fn generation(&self) -> u64 {
        self.contents().generation
    }

    pub fn add(&self, mut clause: Clause, at_front: bool) {
        let contents = &mut *self.contents();
        contents.generation += 1;
        clause.born = contents.generation;
        let clause = Arc::new(clause);
        contents.all.add(&clause, at_front);
        contents
            .indexes
            .iter_mut()
            .enumerate()
            .for_each(|(argument, index)| index.add(argument, &clause, at_front));
    }

    pub fn erase(&self, clause: &Clause) {
        let contents = &mut *self.contents();
        if clause.erase(contents.generation + 1) {
            contents.generation += 1;
            contents.all.note_erased();
            contents
                .indexes
                .iter_mut()
                .enumerate()
                .for_each(|(argument, index)| index.note_erased(argument, clause));
        }
    }

    /// The clauses whose heads could match. `None` if there are none.
    pub fn walk(&self, head: Term) -> Option<Walk> {
        let Contents { generation, all, indexes } = &mut *self.contents();
        let arguments = head.as_compound().map_or(&[][..], |head| head.1);
        let mut shortest = &*all;
        for (argument, (index, term)) in indexes.iter_mut().zip(arguments).enumerate() {
            let Some(key) = term.resolved().index_key().filter(|_| shortest.len() > FEW_CLAUSES)
            else {
                continue;
            };
            if matches!(index, Index::Unbuilt) {
                *index = Index::Built { by_key: FxHashMap::default(), unkeyed: Chain::default() };
                all.for_each(|clause| index.add(argument, clause, false));
            }
            if let Index::Built { by_key, unkeyed } = &*index {
                shortest =
                    std::cmp::min_by_key(shortest, by_key.get(&key).unwrap_or(unkeyed), |chain| {
                        chain.len()
                    });
            }
        }
        shortest.walk(*generation, head)
    }
}
