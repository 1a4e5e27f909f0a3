//! A leaf of a hash trie: `'$bucket'(Tags, Key, Value, ...)`, or `[]` if it is empty.
//!
//! `Tags` has the top bits of each key's hash, so a lookup seldom reads a key that it does not want. The
//! keys are in the order of their tags, and then in the standard order.

use entail_heap::{Functor, Heap, Reusable, Term};
use entail_lang::Atom;
use smallvec::SmallVec;

use super::Malformed;
use super::pairs::{self, Pair, is_same};

/// That many tags fit a small integer.
pub const MOST_KEYS: usize = 8;
const TAG_BITS: u32 = 7;
/// The lowest bit of each tag.
const ONES: u64 = ((1 << (TAG_BITS * MOST_KEYS as u32)) - 1) / ((1 << TAG_BITS) - 1);

#[derive(Clone, Copy)]
pub struct Entry {
    tag: u64,
    pub pair: Pair,
}

pub type Entries = SmallVec<[Entry; MOST_KEYS]>;

#[derive(Clone, Copy)]
pub struct Bucket<'h> {
    tags: u64,
    pairs: &'h [Pair],
}

fn tag_of(hash: u64) -> u64 {
    hash >> (u64::BITS - TAG_BITS)
}

impl Entry {
    pub fn new(hash: u64, pair: Pair) -> Entry {
        Entry { tag: tag_of(hash), pair }
    }
}

impl<'h> Bucket<'h> {
    #[inline(always)]
    pub fn of(term: Term) -> Result<Bucket<'h>, Malformed> {
        match term.as_structure() {
            Some((functor, [tags, rest @ ..])) if functor.name() == Atom::BUCKET => {
                let (tags, (pairs, odd)) = (tags.resolved().as_small_int(), rest.as_chunks());
                let tags =
                    tags.filter(|_| odd.is_empty() && (1..=MOST_KEYS).contains(&pairs.len()));
                Ok(Bucket { tags: tags.ok_or(Malformed)? as u64, pairs })
            }
            None if term == Term::NIL => Ok(Bucket { tags: 0, pairs: &[] }),
            _ => Err(Malformed),
        }
    }

    /// There are at most [`MOST_KEYS`] entries, in any order.
    pub fn build(heap: &mut Heap, entries: impl Iterator<Item = Entry>) -> Term {
        let mut sorted = Entries::new();
        for entry in entries {
            let is_earlier = |it: &&Entry| {
                it.tag.cmp(&entry.tag).then_with(|| pairs::order(it.pair[0], entry.pair[0])).is_lt()
            };
            sorted.insert(sorted.iter().take_while(is_earlier).count(), entry);
        }
        if sorted.is_empty() {
            return Term::NIL;
        }
        let tags = sorted.iter().rev().fold(0, |tags, entry| tags << TAG_BITS | entry.tag);
        heap.structure_with(Functor::new(Atom::BUCKET, 1 + 2 * sorted.len()), |index| {
            index.checked_sub(1).map_or(Term::int(tags as i64), |it| sorted[it / 2].pair[it % 2])
        })
    }

    pub fn len(self) -> usize {
        self.pairs.len()
    }

    pub fn entries(self) -> impl Iterator<Item = Entry> + 'h {
        let tag = move |place: u32| self.tags >> (TAG_BITS * place) & ((1 << TAG_BITS) - 1);
        (0..).zip(self.pairs).map(move |(place, &pair)| Entry { tag: tag(place), pair })
    }

    /// The place of a key.
    #[inline(always)]
    pub fn find(self, hash: u64, key: Term) -> Option<usize> {
        // This sets the top bit of each tag that is the key's, and perhaps of some after those.
        let differences = self.tags ^ (tag_of(hash) * ONES);
        let mut candidates = differences.wrapping_sub(ONES) & !differences & ONES << (TAG_BITS - 1);
        while candidates != 0 {
            let place = (candidates.trailing_zeros() / TAG_BITS) as usize;
            if is_same(self.pairs.get(place)?[0], key) {
                return Some(place);
            }
            candidates &= candidates - 1;
        }
        None
    }

    #[inline(always)]
    pub fn value(self, place: usize) -> Term {
        self.pairs[place][1]
    }

    pub fn with_value(self, heap: &mut Heap, place: usize, value: Term) -> Term {
        let parts = self.pairs.as_flattened();
        heap.structure_with(Functor::new(Atom::BUCKET, 1 + parts.len()), |index| match index {
            0 => Term::int(self.tags as i64),
            _ if index == 2 + 2 * place => value,
            _ => parts[index - 1],
        })
    }

    #[inline(always)]
    pub fn overwrite(bucket: Term, place: usize, value: Term, reusable: Reusable) -> bool {
        reusable.overwrite(bucket, 2 + 2 * place, value)
    }
}
