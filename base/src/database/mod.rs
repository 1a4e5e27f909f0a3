//! Clauses that are kept as terms: those of dynamic predicates, and large tables of facts.
//!
//! A table counts its changes, and each clause knows at which count it came and went. A walk sees
//! the clauses of the count at which it began, which is the logical update view.

mod chain;
mod clause;
mod index;
mod journal;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::Term;
use entail_lang::Atom;
use rustc_hash::FxHashMap;

use chain::Chain;
use index::{Index, Places, bound_places, joint_key};

pub use chain::Walk;
pub use clause::Clause;
pub use journal::Journal;

/// With no more clauses than this to look at, a better index is not worth finding.
const FEW_CLAUSES: usize = 8;
/// Every change pays for each index, so a table has only so many on places inside arguments.
const MOST_INNER_INDEXES: usize = 24;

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
    /// Each is made when a call first could use it.
    indexes: Vec<Index>,
    /// Made when a reference to a clause is first followed.
    by_birth: Option<FxHashMap<u64, Arc<Clause>>>,
}

impl Table {
    pub fn new(module: Atom, commits: bool) -> Table {
        Table { module, commits, contents: Mutex::default() }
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

    /// Gives the clause's [`Clause::birth`].
    pub fn add(&self, mut clause: Clause, at_front: bool) -> u64 {
        let contents = &mut *self.contents();
        contents.generation += 1;
        clause.born = contents.generation;
        let clause = Arc::new(clause);
        contents.all.add(&clause, at_front);
        contents.indexes.iter_mut().for_each(|index| index.add(&clause, at_front));
        if let Some(by_birth) = &mut contents.by_birth {
            by_birth.insert(clause.born, clause);
        }
        contents.generation
    }

    /// `None` if it has been erased.
    pub fn born_at(&self, birth: u64) -> Option<Arc<Clause>> {
        let Contents { all, by_birth, .. } = &mut *self.contents();
        let by_birth = by_birth.get_or_insert_with(|| {
            let mut by_birth = FxHashMap::default();
            all.for_each(|clause| _ = by_birth.insert(clause.born, clause.clone()));
            by_birth
        });
        by_birth.get(&birth).cloned()
    }

    pub fn erase(&self, clause: &Clause) {
        let contents = &mut *self.contents();
        if clause.erase(contents.generation + 1) {
            contents.generation += 1;
            contents.all.note_erased();
            contents.indexes.iter_mut().for_each(|index| index.note_erased(clause));
            if let Some(by_birth) = &mut contents.by_birth {
                by_birth.remove(&clause.born);
            }
        }
    }

    /// The clauses whose heads could match. `None` if there are none.
    pub fn walk(&self, head: Term) -> Option<Walk> {
        let contents = &mut *self.contents();
        let best = contents.best_index(head.as_compound().map_or(&[][..], |head| head.1));
        contents.chain(best).walk(contents.generation, head)
    }
}

/// An index, and the key that a call has in it.
type Choice = Option<(usize, u64)>;

impl Contents {
    fn chain(&self, choice: Choice) -> &Chain {
        choice.and_then(|(index, key)| self.indexes[index].chain(key)).unwrap_or(&self.all)
    }

    /// The outermost parts of the arguments are tried first, and then what is inside them.
    fn best_index(&mut self, arguments: &[Term]) -> Choice {
        let mut best = None;
        for is_inner in [false, true] {
            for (argument, &term) in arguments.iter().enumerate() {
                let length = self.chain(best).len();
                if length <= FEW_CLAUSES {
                    return best;
                }
                let choice = if is_inner {
                    self.by_inside(argument, term)
                } else {
                    term.resolved()
                        .index_key()
                        .and_then(|key| Some((self.index(argument, &[])?, key)))
                };
                if self.chain(choice).len() < length {
                    best = choice;
                }
            }
        }
        best
    }

    /// It uses as many bound places as it can: the clauses may have variables in the innermost.
    fn by_inside(&mut self, argument: usize, term: Term) -> Choice {
        let (places, terms) = bound_places(term);
        (1..=places.len()).rev().find_map(|count| {
            let index = self.index(argument, &places[..count])?;
            let key = joint_key(terms[..=count].iter().map(|term| term.index_key()))?;
            self.indexes[index].chain(key).map(|_| (index, key))
        })
    }

    fn index(&mut self, argument: usize, places: &[(u8, u8)]) -> Option<usize> {
        let known =
            self.indexes.iter().position(|it| it.argument == argument && it.places[..] == *places);
        known.or_else(|| {
            let inner = self.indexes.iter().filter(|it| !it.places.is_empty()).count();
            (places.is_empty() || inner < MOST_INNER_INDEXES).then(|| {
                self.indexes.push(Index::new(argument, Places::from(places), &self.all));
                self.indexes.len() - 1
            })
        })
    }
}
