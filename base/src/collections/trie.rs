//! A hash trie. Each level takes five bits of a key's hash.
//!
//! A subtree is `[]` if it has no key, and a [`Bucket`] if it has few. Otherwise it is `'$slots'(Subtree, ...)`,
//! or a sorted list of pairs once the hash has run out. A lookup costs what it misses in the processor's
//! caches, so a node has a place for every digit, and keys and values lie side by side.

use entail_heap::{Functor, Heap, Reusable, Term};
use entail_lang::Atom;

use super::Malformed;
use super::bucket::{Bucket, Entries, Entry, MOST_KEYS};
use super::hash::hash_of;
use super::pairs::{self, Pair};

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;
/// The nodes of so many levels below the root are few enough to stay in the caches.
const CACHED_LEVELS: u32 = 2;
/// A usual one takes so many lines of a cache, with the keys that the collector puts behind it.
const LINES_OF_A_BUCKET: usize = 3;

/// A key's hash, and how much of it the levels above have taken.
#[derive(Clone, Copy)]
pub struct Path {
    hash: u64,
    taken: u32,
}

impl Path {
    #[inline]
    pub fn to(key: Term) -> Path {
        Path::of_hash(hash_of(key))
    }

    pub fn of_hash(hash: u64) -> Path {
        Path { hash, taken: 0 }
    }

    #[inline(always)]
    fn has_run_out(self) -> bool {
        self.taken + BITS > u64::BITS
    }

    #[inline(always)]
    fn digit(self) -> usize {
        (self.hash >> self.taken) as usize % WIDTH
    }

    #[inline(always)]
    fn below(self) -> Path {
        Path { taken: self.taken + BITS, ..self }
    }
}

enum Node<'h> {
    Slots(&'h [Term; WIDTH]),
    Bucket(Bucket<'h>),
    List,
}

#[inline(always)]
fn node<'h>(subtree: Term, path: Path) -> Result<Node<'h>, Malformed> {
    match subtree.as_structure() {
        Some((functor, parts))
            if functor == Functor::new(Atom::SLOTS, WIDTH) && !path.has_run_out() =>
        {
            parts.try_into().map(Node::Slots).map_err(|_| Malformed)
        }
        None if path.has_run_out() && subtree != Term::NIL => Ok(Node::List),
        _ => Bucket::of(subtree).map(Node::Bucket),
    }
}

fn slots_with(heap: &mut Heap, slots: &[Term; WIDTH], place: usize, subtree: Term) -> Term {
    let (before, after) = (&slots[..place], &slots[place + 1..]);
    heap.structure_of_runs(Functor::new(Atom::SLOTS, WIDTH), [before, &[subtree], after])
}

/// Where the search for a key ends, with the bucket there unless it is a list.
#[inline(always)]
fn leaf<'h>(mut subtree: Term, mut path: Path) -> Result<(Term, Option<Bucket<'h>>), Malformed> {
    loop {
        subtree = subtree.resolved();
        match node(subtree, path)? {
            Node::Slots(slots) => (subtree, path) = (slots[path.digit()], path.below()),
            Node::Bucket(bucket) => return Ok((subtree, Some(bucket))),
            Node::List => return Ok((subtree, None)),
        }
        if path.taken > CACHED_LEVELS * BITS {
            subtree.prefetch(LINES_OF_A_BUCKET);
        }
    }
}

#[inline(always)]
pub fn get(root: Term, path: Path, key: Term) -> Result<Option<Term>, Malformed> {
    match leaf(root, path)? {
        (_, Some(bucket)) => Ok(bucket.find(path.hash, key).map(|place| bucket.value(place))),
        (list, None) => pairs::get(list, key),
    }
}

/// Gives a key that it has a new value, if that takes no new node.
#[inline(always)]
pub fn overwrite(root: Term, path: Path, [key, value]: Pair, reusable: Reusable) -> bool {
    let Ok((term, Some(bucket))) = leaf(root, path) else { return false };
    bucket.find(path.hash, key).is_some_and(|it| Bucket::overwrite(term, it, value, reusable))
}

/// The subtree of some pairs whose keys differ, each with its hash.
pub fn build(heap: &mut Heap, taken: u32, entries: &mut [(u64, Pair)]) -> Term {
    if entries.len() <= MOST_KEYS {
        return Bucket::build(heap, entries.iter().map(|&(hash, pair)| Entry::new(hash, pair)));
    }
    if (Path { hash: 0, taken }).has_run_out() {
        entries.sort_by(|left, right| pairs::order(left.1[0], right.1[0]));
        return pairs::write(heap, &Vec::from_iter(entries.iter().map(|entry| entry.1)));
    }
    let digit = |&(hash, _): &(u64, Pair)| Path { hash, taken }.digit();
    entries.sort_unstable_by_key(digit);
    let mut slots = [Term::NIL; WIDTH];
    for run in entries.chunk_by_mut(|left, right| digit(left) == digit(right)) {
        let place = digit(&run[0]);
        slots[place] = build(heap, taken + BITS, run);
    }
    heap.compound(Atom::SLOTS, &slots)
}

fn rebuild(heap: &mut Heap, path: Path, pairs: impl IntoIterator<Item = Pair>) -> Term {
    build(heap, path.taken, &mut Vec::from_iter(pairs.into_iter().map(|it| (hash_of(it[0]), it))))
}

/// The new subtree, and whether the key is new.
pub fn put(
    heap: &mut Heap,
    subtree: Term,
    path: Path,
    pair: Pair,
    reusable: Reusable,
) -> Result<(Term, bool), Malformed> {
    let subtree = subtree.resolved();
    Ok(match node(subtree, path)? {
        Node::Slots(slots) => {
            let place = path.digit();
            let (below, is_new) = put(heap, slots[place], path.below(), pair, reusable)?;
            let is_reused = reusable.overwrite(subtree, place, below);
            (if is_reused { subtree } else { slots_with(heap, slots, place, below) }, is_new)
        }
        Node::Bucket(bucket) => match bucket.find(path.hash, pair[0]) {
            Some(place) if Bucket::overwrite(subtree, place, pair[1], reusable) => (subtree, false),
            Some(place) => (bucket.with_value(heap, place, pair[1]), false),
            None if bucket.len() < MOST_KEYS => {
                (Bucket::build(heap, bucket.entries().chain([Entry::new(path.hash, pair)])), true)
            }
            None => (rebuild(heap, path, bucket.entries().map(|it| it.pair).chain([pair])), true),
        },
        Node::List => {
            let mut all = pairs::read(subtree)?;
            let is_new = pairs::put(&mut all, pair);
            (pairs::write(heap, &all), is_new)
        }
    })
}

/// What is left of a subtree that has the key.
pub fn delete(heap: &mut Heap, subtree: Term, path: Path, key: Term) -> Result<Term, Malformed> {
    let subtree = subtree.resolved();
    Ok(match node(subtree, path)? {
        Node::Slots(slots) => {
            let mut slots = *slots;
            slots[path.digit()] = delete(heap, slots[path.digit()], path.below(), key)?;
            match few_entries(&slots) {
                Some(entries) => Bucket::build(heap, entries.into_iter()),
                None => heap.compound(Atom::SLOTS, &slots),
            }
        }
        Node::Bucket(bucket) => {
            let place = bucket.find(path.hash, key).ok_or(Malformed)?;
            let others = bucket.entries().enumerate().filter(|it| it.0 != place);
            Bucket::build(heap, others.map(|it| it.1))
        }
        Node::List => {
            let mut all = pairs::read(subtree)?;
            pairs::delete(&mut all, key);
            rebuild(heap, path, all)
        }
    })
}

/// All that some subtrees have, if that fits one bucket.
fn few_entries(subtrees: &[Term]) -> Option<Entries> {
    let mut entries = Entries::new();
    for subtree in subtrees {
        let bucket = Bucket::of(subtree.resolved()).ok()?;
        (entries.len() + bucket.len() <= MOST_KEYS).then(|| entries.extend(bucket.entries()))?;
    }
    Some(entries)
}

/// The pairs, in no order, of a trie that should have `size` of them.
pub fn all(root: Term, size: usize) -> Result<Vec<Pair>, Malformed> {
    let (mut all, mut pending) = (Vec::new(), vec![(root, Path::of_hash(0))]);
    while let Some((subtree, path)) = pending.pop().filter(|_| all.len() <= size) {
        match node(subtree.resolved(), path)? {
            Node::Bucket(bucket) => all.extend(bucket.entries().map(|it| it.pair)),
            Node::List => all.extend(pairs::read(subtree)?),
            // A forged trie could have any number of paths that lead to no key.
            Node::Slots(slots) if slots.iter().all(|it| it.resolved() == Term::NIL) => {
                return Err(Malformed);
            }
            Node::Slots(slots) => pending.extend(slots.iter().map(|&it| (it, path.below()))),
        }
    }
    if all.len() == size { Ok(all) } else { Err(Malformed) }
}
