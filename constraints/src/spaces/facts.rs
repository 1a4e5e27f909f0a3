//! The facts of a space and the patterns that are watched there, indexed so that each finds only those of the
//! other kind that it may match.
//!
//! A pattern's *shape* is where it is ground. Facts with one name and arity have an index for each shape that has
//! been asked about, by the hash of what they have in those places.

use std::collections::{BTreeMap, BTreeSet};

use entail_base::collections::hash_of;
use entail_base::serial::Key;
use entail_heap::Term;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Ground parts that lie deeper than this are left to matching.
const DEEPEST: usize = 4;
const MOST_PATHS: usize = 16;

/// The places of arguments, from the outside in.
type Path = SmallVec<[usize; DEEPEST]>;

#[derive(Default)]
struct Bucket {
    /// By when each began to hold.
    facts: BTreeMap<u64, usize>,
    watchers: BTreeSet<Key>,
}

struct Index {
    shape: Vec<Path>,
    buckets: FxHashMap<u64, Bucket>,
}

/// It has no terms. A fact is known by a number, and a pattern by the key of its watcher.
#[derive(Default)]
pub struct FactIndex {
    /// The first index of each has no paths, and so has all the facts in one bucket.
    by_functor: FxHashMap<u64, Vec<Index>>,
    births: FxHashMap<usize, u64>,
    birth_count: u64,
}

fn shape_of(pattern: Term) -> Vec<Path> {
    let (mut shape, mut pending) = (Vec::new(), vec![(pattern, Path::new())]);
    while let Some((term, path)) = pending.pop().filter(|_| shape.len() < MOST_PATHS) {
        if term.first_unbound().is_none() {
            shape.push(path);
        } else if let Some((_, arguments)) =
            term.resolved().as_compound().filter(|_| path.len() < DEEPEST)
        {
            let inner = arguments.iter().enumerate().take(MOST_PATHS).rev();
            pending.extend(
                inner.map(|(place, &it)| (it, path.iter().copied().chain([place]).collect())),
            );
        }
    }
    shape
}

fn functor_of(term: Term) -> u64 {
    term.resolved().index_key().unwrap_or_default()
}

impl Index {
    fn new(shape: Vec<Path>) -> Index {
        Index { shape, buckets: FxHashMap::default() }
    }

    /// `None` if the term lacks one of the places.
    fn hash(&self, term: Term) -> Option<u64> {
        self.shape.iter().try_fold(0u64, |hash, path| {
            let part = path.iter().try_fold(term, |term, &place| {
                term.resolved().as_compound()?.1.get(place).copied()
            })?;
            Some(hash.rotate_left(21) ^ hash_of(part))
        })
    }

    fn bucket(&mut self, term: Term) -> Option<&mut Bucket> {
        Some(self.buckets.entry(self.hash(term)?).or_default())
    }

    /// Changes a term's bucket, and drops it if that leaves it empty.
    fn take_from(&mut self, term: Term, take: impl FnOnce(&mut Bucket)) {
        let Some(hash) = self.hash(term) else { return };
        if let Some(bucket) = self.buckets.get_mut(&hash) {
            take(bucket);
            if bucket.facts.is_empty() && bucket.watchers.is_empty() {
                self.buckets.remove(&hash);
            }
        }
    }
}

impl FactIndex {
    fn indexes(&mut self, term: Term) -> &mut Vec<Index> {
        self.by_functor.entry(functor_of(term)).or_insert_with(|| vec![Index::new(Vec::new())])
    }

    fn drop_if_empty(&mut self, term: Term) {
        if self.indexes(term).iter().all(|index| index.buckets.is_empty()) {
            self.by_functor.remove(&functor_of(term));
        }
    }

    /// Returns the watchers whose patterns it may match.
    pub fn add(&mut self, number: usize, fact: Term) -> SmallVec<[Key; 4]> {
        self.birth_count += 1;
        self.births.insert(number, self.birth_count);
        let (birth, mut watchers) = (self.birth_count, SmallVec::new());
        for bucket in self.indexes(fact).iter_mut().filter_map(|index| index.bucket(fact)) {
            bucket.facts.insert(birth, number);
            watchers.extend(bucket.watchers.iter().copied());
        }
        watchers
    }

    /// Returns the watchers whose patterns it may match.
    pub fn remove(&mut self, number: usize, fact: Term) -> SmallVec<[Key; 4]> {
        let (birth, mut watchers) =
            (self.births.remove(&number).unwrap_or_default(), SmallVec::new());
        for index in self.indexes(fact) {
            index.take_from(fact, |bucket| {
                bucket.facts.remove(&birth);
                watchers.extend(bucket.watchers.iter().copied());
            });
        }
        self.drop_if_empty(fact);
        watchers
    }

    /// Returns the facts that the pattern may match, the oldest first.
    pub fn watch(
        &mut self,
        key: Key,
        pattern: Term,
        term_of: impl Fn(usize) -> Term,
    ) -> Vec<usize> {
        let (shape, indexes) = (shape_of(pattern), self.indexes(pattern));
        let place = indexes.iter().position(|index| index.shape == shape).unwrap_or_else(|| {
            let mut index = Index::new(shape);
            for (&birth, &number) in indexes[0].buckets.values().flat_map(|all| &all.facts) {
                index.bucket(term_of(number)).map(|bucket| bucket.facts.insert(birth, number));
            }
            indexes.push(index);
            indexes.len() - 1
        });
        indexes[place].bucket(pattern).map_or(Vec::new(), |bucket| {
            bucket.watchers.insert(key);
            bucket.facts.values().copied().collect()
        })
    }

    pub fn unwatch(&mut self, key: Key, pattern: Term) {
        let shape = shape_of(pattern);
        if let Some(index) = self.indexes(pattern).iter_mut().find(|index| index.shape == shape) {
            index.take_from(pattern, |bucket| _ = bucket.watchers.remove(&key));
        }
        self.drop_if_empty(pattern);
    }
}
