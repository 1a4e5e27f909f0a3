//! The table of atoms, and the counts that free the fleeting ones.
//!
//! 1. A name is looked up, added and removed only under the lock of its shard.
//! 2. A count goes from zero or to zero only under that lock, so a name is never found while it is freed.
//! 3. Whoever has an atom in a live term has a hold on it, at once or through a heap.

#![allow(unsafe_code)]

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Atom, CONSTANT_NAMES};

const SHARDS: usize = 16;
/// In a count: the atom has been kept, so the count never falls to zero.
const KEPT: u64 = 1 << 63;

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let table = Table::default();
    for name in CONSTANT_NAMES {
        table.lasting(name);
    }
    table
});

#[derive(Default)]
pub(super) struct Table {
    lasting: boxcar::Vec<&'static str>,
    fleeting: boxcar::Vec<Slot>,
    shards: [Mutex<Shard>; SHARDS],
    hasher: RandomState,
    private: DashMap<&'static str, Atom, FxBuildHasher>,
}

#[derive(Default)]
struct Shard {
    /// Each has its hash, so that growing does not read every name again.
    atoms: HashTable<(u64, Atom)>,
    /// The fleeting atoms of this shard that have been freed.
    free: Vec<Atom>,
}

/// The place of a fleeting atom. Its name is a `Box<str>`, or null while it is free.
#[derive(Default)]
struct Slot {
    name: AtomicPtr<u8>,
    length: AtomicUsize,
    hash: AtomicU64,
    holds: AtomicU64,
}

impl Table {
    fn shard(&self, hash: u64) -> MutexGuard<'_, Shard> {
        // A shard's own table uses the highest bits and the lowest.
        self.shards[(hash >> 40) as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn slot(&self, atom: Atom) -> &Slot {
        &self.fleeting[(atom.0 & !Atom::FLEETING) as usize]
    }

    fn find(&self, shard: &Shard, hash: u64, name: &str) -> Option<Atom> {
        shard.atoms.find(hash, |it| it.0 == hash && self.name(it.1) == name).map(|it| it.1)
    }

    #[inline]
    pub fn name(&self, atom: Atom) -> &'static str {
        if !atom.may_be_fleeting() {
            return self.lasting[atom.0 as usize];
        }
        let slot = self.slot(atom);
        let name = slot.name.load(Acquire);
        if name.is_null() {
            return "";
        }
        // SAFETY: these are the parts of a `Box<str>`, which is not freed while the atom is held (rule 3).
        unsafe {
            std::str::from_utf8_unchecked(std::slice::from_raw_parts(
                name,
                slot.length.load(Relaxed),
            ))
        }
    }

    pub fn lasting(&self, name: &str) -> Atom {
        let hash = self.hasher.hash_one(name);
        let mut shard = self.shard(hash);
        if let Some(known) = self.find(&shard, hash, name) {
            self.keep(known);
            return known;
        }
        let atom = Atom(self.lasting.push(Box::leak(name.into())) as u32);
        shard.atoms.insert_unique(hash, (hash, atom), |it| it.0);
        atom
    }

    pub fn private(&self, name: &str) -> Atom {
        self.private.get(name).map(|known| *known).unwrap_or_else(|| {
            let name: &'static str = Box::leak(name.into());
            *self.private.entry(name).or_insert_with(|| Atom(self.lasting.push(name) as u32))
        })
    }

    pub fn is_private(&self, atom: Atom) -> bool {
        self.private.get(self.name(atom)).is_some_and(|known| *known == atom)
    }

    /// The atom with a name. If it is fleeting, the caller has a hold on it.
    pub fn hold_named(&self, name: &str) -> Atom {
        let hash = self.hasher.hash_one(name);
        let mut shard = self.shard(hash);
        let atom = self.find(&shard, hash, name).unwrap_or_else(|| {
            let new = || Atom(self.fleeting.push(Slot::default()) as u32 | Atom::FLEETING);
            let atom = shard.free.pop().unwrap_or_else(new);
            let slot = self.slot(atom);
            slot.hash.store(hash, Relaxed);
            slot.length.store(name.len(), Relaxed);
            slot.name.store(Box::into_raw(Box::<str>::from(name)).cast(), Release);
            shard.atoms.insert_unique(hash, (hash, atom), |it| it.0);
            atom
        });
        self.hold(atom);
        atom
    }

    #[inline]
    pub fn hold(&self, atom: Atom) {
        if atom.may_be_fleeting() {
            self.slot(atom).holds.fetch_add(1, Relaxed);
        }
    }

    #[inline]
    pub fn keep(&self, atom: Atom) {
        if atom.may_be_fleeting() {
            self.slot(atom).holds.fetch_or(KEPT, Relaxed);
        }
    }

    /// Gives up one hold on a fleeting atom.
    pub fn release(&self, atom: Atom) {
        let slot = self.slot(atom);
        if slot.holds.fetch_update(Release, Relaxed, |holds| (holds > 1).then(|| holds - 1)).is_ok()
        {
            return;
        }
        let hash = slot.hash.load(Relaxed);
        let mut shard = self.shard(hash);
        if slot.holds.fetch_sub(1, AcqRel) != 1 {
            return;
        }
        if let Ok(entry) = shard.atoms.find_entry(hash, |it| it.1 == atom) {
            entry.remove();
        }
        shard.free.push(atom);
        let name = slot.name.swap(std::ptr::null_mut(), Relaxed);
        if !name.is_null() {
            let name = std::ptr::slice_from_raw_parts_mut(name, slot.length.load(Relaxed));
            // SAFETY: it came from `Box::into_raw`, and the last hold on it has gone.
            drop(unsafe { Box::from_raw(name) });
        }
    }
}
