//! A table's clauses, by what they have in one argument.

use std::hash::Hasher;
use std::sync::Arc;

use entail_heap::Term;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::chain::Chain;
use super::clause::Clause;

/// A clause with a variable in an indexed place is listed under every key, so an argument with
/// more of them than this is not indexed.
const MOST_UNKEYED_CLAUSES: usize = 32;
const MOST_PLACES: usize = 16;

/// Places inside an argument, outermost first. Each is a parent and which of its arguments. The
/// parent is 0 for the argument itself, and then counts these places from 1.
pub type Places = SmallVec<[(u8, u8); MOST_PLACES]>;

/// The places inside a call's argument that are bound.
pub fn bound_places(argument: Term) -> (Places, SmallVec<[Term; MOST_PLACES + 1]>) {
    let (mut places, mut terms) = (Places::new(), SmallVec::from_elem(argument.resolved(), 1));
    for parent in 0..=MOST_PLACES as u8 {
        let Some(&term) = terms.get(usize::from(parent)) else { break };
        let inner = Term::as_compound(term).map_or(&[][..], |compound| compound.1);
        for (index, inner) in (0..=u8::MAX).zip(inner) {
            if places.len() < MOST_PLACES && !inner.resolved().is_variable() {
                places.push((parent, index));
                terms.push(inner.resolved());
            }
        }
    }
    (places, terms)
}

/// One key for those of an argument and of places in it. `None` if one of them is a variable.
pub fn joint_key(mut keys: impl Iterator<Item = Option<u64>>) -> Option<u64> {
    let mut hasher = FxHasher::default();
    keys.try_for_each(|key| key.map(|key| hasher.write_u64(key ^ key >> 32)))?;
    Some(hasher.finish())
}

pub struct Index {
    pub argument: usize,
    pub places: Places,
    /// `None` once too many clauses have had no key.
    chains: Option<Chains>,
}

#[derive(Default)]
struct Chains {
    by_key: FxHashMap<u64, Chain>,
    unkeyed: Chain,
}

impl Index {
    pub fn new(argument: usize, places: Places, all: &Chain) -> Index {
        let mut index = Index { argument, places, chains: Some(Chains::default()) };
        all.for_each(|clause| index.add(clause, false));
        index
    }

    fn key(&self, clause: &Clause) -> Option<u64> {
        if self.places.is_empty() {
            clause.key(self.argument)
        } else {
            joint_key(clause.keys_inside(self.argument, &self.places))
        }
    }

    /// The clauses that a call with this key could match. `None` if the index is of no use.
    pub fn chain(&self, key: u64) -> Option<&Chain> {
        self.chains.as_ref().map(|chains| chains.by_key.get(&key).unwrap_or(&chains.unkeyed))
    }

    pub fn add(&mut self, clause: &Arc<Clause>, at_front: bool) {
        let key = self.key(clause);
        let Some(Chains { by_key, unkeyed }) = &mut self.chains else { return };
        match key {
            Some(key) => by_key.entry(key).or_insert_with(|| unkeyed.copy()).add(clause, at_front),
            None if unkeyed.len() >= MOST_UNKEYED_CLAUSES => self.chains = None,
            None => {
                by_key.values_mut().chain([unkeyed]).for_each(|chain| chain.add(clause, at_front))
            }
        }
    }

    pub fn note_erased(&mut self, clause: &Clause) {
        let key = self.key(clause);
        let Some(Chains { by_key, unkeyed }) = &mut self.chains else { return };
        let Some(key) = key else {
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
