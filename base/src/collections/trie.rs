//! A hash trie. Each level takes four bits of a key's hash.
//!
//! A subtree is a `Key-Value` if it has one key. Otherwise it is `'$slots'(Bitmap, Subtree, ...)`,
//! with a subtree for each bit that is set, or a sorted list once the hash has run out.

use entail_heap::{Functor, Heap, Term};
use entail_lang::Atom;
use smallvec::SmallVec;

use super::Malformed;
use super::hash::hash_of;
use super::pairs::{self, Pair, as_pair, is_same};

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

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

    fn has_run_out(self) -> bool {
        self.taken == u64::BITS
    }

    fn bit(self) -> u16 {
        1 << ((self.hash >> self.taken) % WIDTH as u64)
    }

    fn below(self) -> Path {
        Path { taken: self.taken + BITS, ..self }
    }
}

#[derive(Clone, Copy)]
struct Slots<'h> {
    bitmap: u16,
    subtrees: &'h [Term],
}

enum Node<'h> {
    One(Pair),
    Slots(Slots<'h>),
    List,
}

#[inline(always)]
fn node<'h>(subtree: Term, path: Path) -> Result<Node<'h>, Malformed> {
    match subtree.resolved().as_structure().map(|(functor, parts)| (functor.name(), parts)) {
        Some((Atom::MINUS, &[key, value])) => Ok(Node::One([key, value])),
        _ if path.has_run_out() => Ok(Node::List),
        Some((Atom::SLOTS, [bitmap, subtrees @ ..])) => {
            let bitmap = bitmap.resolved().as_small_int().and_then(|it| u16::try_from(it).ok());
            let bitmap = bitmap.filter(|&it| it > 0 && it.count_ones() as usize == subtrees.len());
            Ok(Node::Slots(Slots { bitmap: bitmap.ok_or(Malformed)?, subtrees }))
        }
        _ => Err(Malformed),
    }
}

impl Slots<'_> {
    fn place(self, bit: u16) -> usize {
        (self.bitmap & (bit - 1)).count_ones() as usize
    }

    #[inline]
    fn get(self, bit: u16) -> Option<Term> {
        (self.bitmap & bit != 0).then(|| self.subtrees[self.place(bit)])
    }

    /// The subtree that is left when one slot is filled, changed or emptied.
    fn with(self, heap: &mut Heap, bit: u16, subtree: Option<Term>) -> Term {
        let (before, rest) = self.subtrees.split_at(self.place(bit));
        let after = &rest[usize::from(self.bitmap & bit != 0)..];
        let bitmap = if subtree.is_some() { self.bitmap | bit } else { self.bitmap & !bit };
        let mut parts = [Term::int(bitmap.into()); 1 + WIDTH];
        let mut count = 1;
        for run in [before, subtree.as_slice(), after] {
            parts[count..][..run.len()].copy_from_slice(run);
            count += run.len();
        }
        match parts[1..count] {
            [only] if as_pair(only).is_some() => only,
            _ => heap.structure_with(Functor::new(Atom::SLOTS, count), |index| parts[index]),
        }
    }
}

#[inline]
pub fn get(mut subtree: Term, mut path: Path, key: Term) -> Result<Option<Term>, Malformed> {
    loop {
        match node(subtree, path)? {
            Node::One([own, value]) => return Ok(is_same(own, key).then_some(value)),
            Node::List => return pairs::get(subtree, key),
            Node::Slots(slots) => match slots.get(path.bit()) {
                Some(below) => (subtree, path) = (below, path.below()),
                None => return Ok(None),
            },
        }
    }
}

/// The subtree of one pair or more, whose keys differ.
pub fn build(heap: &mut Heap, taken: u32, entries: &mut [(u64, Pair)]) -> Term {
    if let [(_, only)] = entries {
        return heap.compound(Atom::MINUS, only);
    }
    if taken == u64::BITS {
        entries.sort_by(|left, right| pairs::order(left.1[0], right.1[0]));
        return pairs::write(heap, &Vec::from_iter(entries.iter().map(|entry| entry.1)));
    }
    let bit = |&(hash, _): &(u64, Pair)| Path { hash, taken }.bit();
    entries.sort_unstable_by_key(bit);
    let bitmap = entries.iter().fold(0, |bitmap, entry| bitmap | bit(entry));
    let mut parts = SmallVec::<[Term; 1 + WIDTH]>::from_elem(Term::int(bitmap.into()), 1);
    for run in entries.chunk_by_mut(|left, right| bit(left) == bit(right)) {
        parts.push(build(heap, taken + BITS, run));
    }
    heap.compound(Atom::SLOTS, &parts)
}

/// The new subtree, and whether the key is new.
pub fn put(
    heap: &mut Heap,
    subtree: Term,
    path: Path,
    pair: Pair,
) -> Result<(Term, bool), Malformed> {
    Ok(match node(subtree, path)? {
        Node::One([own, _]) if is_same(own, pair[0]) => (heap.compound(Atom::MINUS, &pair), false),
        Node::One(own) => {
            (build(heap, path.taken, &mut [(hash_of(own[0]), own), (path.hash, pair)]), true)
        }
        Node::List => {
            let mut all = pairs::read(subtree)?;
            let is_new = pairs::put(&mut all, pair);
            (pairs::write(heap, &all), is_new)
        }
        Node::Slots(slots) => {
            let (below, is_new) = match slots.get(path.bit()) {
                Some(below) => put(heap, below, path.below(), pair)?,
                None => (heap.compound(Atom::MINUS, &pair), true),
            };
            (slots.with(heap, path.bit(), Some(below)), is_new)
        }
    })
}

/// What is left, if anything, of a subtree that has the key.
pub fn delete(
    heap: &mut Heap,
    subtree: Term,
    path: Path,
    key: Term,
) -> Result<Option<Term>, Malformed> {
    Ok(match node(subtree, path)? {
        Node::One(_) => None,
        Node::List => {
            let mut all = pairs::read(subtree)?;
            pairs::delete(&mut all, key);
            Some(match &all[..] {
                [only] => heap.compound(Atom::MINUS, only),
                all => pairs::write(heap, all),
            })
        }
        Node::Slots(slots) => {
            let below = delete(heap, slots.get(path.bit()).ok_or(Malformed)?, path.below(), key)?;
            Some(slots.with(heap, path.bit(), below))
        }
    })
}

/// The pairs, in no order, of a trie that should have `size` of them.
pub fn all(root: Term, size: usize) -> Result<Vec<Pair>, Malformed> {
    let (mut all, mut pending) = (Vec::new(), vec![(root, Path::of_hash(0))]);
    while let Some((subtree, path)) = pending.pop().filter(|_| all.len() <= size) {
        match node(subtree, path)? {
            Node::One(pair) => all.push(pair),
            Node::List if subtree.resolved() == Term::NIL => return Err(Malformed),
            Node::List => all.extend(pairs::read(subtree)?),
            Node::Slots(slots) => {
                pending.extend(slots.subtrees.iter().map(|&it| (it, path.below())))
            }
        }
    }
    if all.len() == size { Ok(all) } else { Err(Malformed) }
}
