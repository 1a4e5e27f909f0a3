//! A set of objects, as one bit for each word of the pages that have any.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::term::Term;

const PAGE_BYTES: u64 = 4096;

/// It is no root, and means nothing once its objects have moved.
#[derive(Default)]
pub struct AddressSet(FxHashMap<u64, [u64; PAGE_BYTES as usize / 8 / 64]>);

#[inline(always)]
fn place(object: Term) -> (u64, usize, u64) {
    let word = object.bits() % PAGE_BYTES / 8;
    (object.bits() / PAGE_BYTES, word as usize / 64, 1 << (word % 64))
}

impl AddressSet {
    #[inline]
    pub fn contains(&self, object: Term) -> bool {
        let (page, index, bit) = place(object);
        !self.0.is_empty() && self.0.get(&page).is_some_and(|bits| bits[index] & bit != 0)
    }

    /// False if it was there.
    #[inline]
    pub fn insert(&mut self, object: Term) -> bool {
        let (page, index, bit) = place(object);
        let bits = &mut self.0.entry(page).or_default()[index];
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    pub fn remove(&mut self, object: Term) {
        let (page, index, bit) = place(object);
        self.0.entry(page).and_modify(|bits| bits[index] &= !bit);
    }

    pub(super) fn keep_within(&mut self, addresses: &Range<usize>) {
        let pages =
            (addresses.start as u64).div_ceil(PAGE_BYTES)..addresses.end as u64 / PAGE_BYTES;
        if pages.is_empty() {
            *self = AddressSet::default();
        }
        self.0.retain(|page, _| pages.contains(page));
    }
}
