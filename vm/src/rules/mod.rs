//! The store of constraint handling rules. `lang/src/program/rules` compiles the rules themselves.
//!
//! 1. All of it is terms on the search's heap, assigned through the trail. So backtracking and the
//!    collector need to know nothing of it.
//! 2. A stored constraint is in one bucket for each index of its kind. A key is a hash, so whoever
//!    reads a bucket still matches what is in it.
//! 3. A bucket's list never changes, and so a loop may keep it. What has left stays listed until
//!    that is half of the list.
//! 4. A variable in a key counts by the serial number of its watcher, which gives the constraints
//!    new keys when it is bound (`watching`).

pub mod guards;
mod keys;
mod trie;
pub mod watching;

use entail_base::error::Error;
use entail_heap::{Site, Term};
use entail_lang::atom;
use entail_lang::program::rules::suspension::*;
use entail_lang::program::rules::{ConstraintKind, PartnerIndex};

use crate::search::{Search, Slot};
use crate::state::Vm;
use trie::Field;

/// A check of an argument that is declared ground looks at this many of its compound terms.
const MOST_CHECKED: usize = 64;

/// The fields of the term in [`Slot::Rules`].
const COUNTER: usize = 0;

/// The first of the tries, one for each index.
const BUCKETS: usize = 1;

/// The fields of a bucket, after its key.
const LIVE: usize = 1;
const GONE: usize = 2;
const ITEMS: usize = 3;

/// A constraint, as `lang` lays it out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Suspension(Term);

impl Suspension {
    /// A program could call the built-ins with anything.
    pub fn of(vm: &Vm, term: Term) -> Result<Suspension, Error> {
        let fields = term.resolved().arguments_of::<ARITY>(atom!("$chr"));
        let is_well_formed = fields.is_some_and(|fields| {
            let kind = fields[KIND]
                .as_small_int()
                .and_then(|it| vm.code.constraint_kinds.get(it as usize));
            let arity = fields[CONSTRAINT].as_callable().map(|it| it.1.len());
            kind.is_some_and(|kind| arity == Some(kind.arity))
        });
        if is_well_formed {
            Ok(Suspension(term.resolved()))
        } else {
            Err(Error::expected("constraint", term))
        }
    }

    fn field(self, index: usize) -> Field {
        Field(self.0, index)
    }

    fn is_stored(self) -> bool {
        self.field(STATE).int() == STORED as i64
    }

    fn id(self) -> i64 {
        self.field(ID).int()
    }

    fn constraint(self) -> Term {
        self.field(CONSTRAINT).get()
    }

    fn arguments<'h>(self) -> &'h [Term] {
        self.constraint().as_callable().map_or(&[], |it| it.1)
    }

    fn kind(self, vm: &Vm) -> &ConstraintKind {
        &vm.code.constraint_kinds[self.field(KIND).int() as usize]
    }

    fn keys<'h>(self) -> &'h [Term] {
        self.field(KEYS).get().as_structure().map_or(&[], |it| it.1)
    }
}

fn root(search: &Search, index: usize) -> Field {
    Field(search.slot(Slot::Rules), index)
}

/// Must come before anything else here that changes the store.
#[inline]
pub fn prepare(vm: &Vm, search: &mut Search) {
    if search.slot(Slot::Rules) == Term::NIL {
        let mut fields = vec![Term::ZERO; BUCKETS];
        fields.extend(
            vm.code.constraint_kinds.iter().flat_map(|kind| &kind.indexes).map(|_| Term::NIL),
        );
        let root = search.heap.compound(atom!("$rules"), &fields);
        search.set_slot(Slot::Rules, root);
    }
}

/// Numbers need only differ and grow, so backtracking does not take one back.
fn next_number(search: &mut Search) -> Term {
    let counter = root(search, COUNTER);
    let number = Term::int(counter.int() + 1);
    search.trail.set_argument(&search.heap, counter.0, COUNTER, number, false);
    number
}

fn add_to_bucket(search: &mut Search, trie: Field, key: Term, item: Term) {
    match trie::find(trie, key) {
        Some(bucket) => {
            let items = search.heap.cons(item, Field(bucket, ITEMS).get());
            Field(bucket, ITEMS).set(search, items);
            Field(bucket, LIVE).add(search, 1);
        }
        None => {
            let items = search.heap.cons(item, Term::NIL);
            let bucket =
                search.heap.compound(atom!("$bucket"), &[key, Term::int(1), Term::ZERO, items]);
            trie::insert(search, trie, bucket);
        }
    }
}

fn bucket_items(trie: Field, key: Term) -> Term {
    trie::find(trie, key).map_or(Term::NIL, |bucket| Field(bucket, ITEMS).get())
}

/// The suspension no longer has this key.
fn leave_bucket(search: &mut Search, index: &PartnerIndex, key: Term, suspension: Suspension) {
    let buckets = root(search, BUCKETS + index.number);
    let Some(bucket) = trie::find(buckets, key) else { return };
    let [live, gone, items] = [LIVE, GONE, ITEMS].map(|index| Field(bucket, index));
    if live.int() == 1 {
        return trie::remove(search, buckets, key);
    }
    live.add(search, -1);
    match items.get().as_cons() {
        Some([first, rest]) if first == suspension.0 => items.set(search, rest),
        _ if gone.int() < live.int() => gone.add(search, 1),
        _ => {
            let mut kept = stored_in(items.get());
            kept.retain(|it| it.keys().contains(&key));
            let kept = list_of(search, &kept);
            items.set(search, kept);
            gone.set(search, Term::ZERO);
        }
    }
}

fn stored_in(list: Term) -> Vec<Suspension> {
    let mut stored = Vec::new();
    list.walk_list(|item| stored.extend(Some(Suspension(item)).filter(|it| it.is_stored())));
    stored
}

fn list_of(search: &mut Search, suspensions: &[Suspension]) -> Term {
    search.heap.fuel.pay(suspensions.len() / 4);
    suspensions.iter().rev().fold(Term::NIL, |rest, it| search.heap.cons(it.0, rest))
}

/// Puts a stored constraint in the buckets that its arguments now call for.
fn index(vm: &Vm, search: &mut Search, suspension: Suspension) {
    let (old, new) = (
        suspension.keys(),
        keys::of_constraint(search, suspension.kind(vm), suspension.constraint()),
    );
    if old == &new[..] {
        return;
    }
    let keys = search.heap.compound(atom!("$keys"), &new);
    suspension.field(KEYS).set(search, keys);
    for (position, (&key, index)) in new.iter().zip(&suspension.kind(vm).indexes).enumerate() {
        let before = old.get(position).copied().unwrap_or(Term::NIL);
        if before != key && before != Term::NIL {
            leave_bucket(search, index, before, suspension);
        }
        if before != key && key != Term::NIL {
            add_to_bucket(search, root(search, BUCKETS + index.number), key, suspension.0);
        }
    }
}

/// Does nothing to one that has been stored before.
pub fn store(
    vm: &Vm,
    search: &mut Search,
    suspension: Suspension,
    site: Site,
) -> Result<(), Error> {
    if suspension.field(STATE).int() != NEW as i64 {
        return Ok(());
    }
    let (kind, arguments) = (suspension.kind(vm), suspension.arguments());
    let is_open = |&position: &usize| {
        let argument = arguments[position];
        !argument.is_immediate() && argument.unbounds().next_within(MOST_CHECKED).is_some()
    };
    if kind.ground.iter().any(is_open) {
        return Err(Error::with_culprit("mode_error", suspension.constraint()));
    }
    let id = next_number(search);
    suspension.field(ID).set(search, id);
    suspension.field(STATE).set(search, Term::int(STORED as i64));
    for &position in &kind.watched {
        watching::watch_all(search, arguments[position], &[suspension], site);
    }
    index(vm, search, suspension);
    Ok(())
}

pub fn remove(vm: &Vm, search: &mut Search, suspension: Suspension) {
    if suspension.is_stored() {
        suspension.field(STATE).set(search, Term::int(REMOVED as i64));
        for (&key, index) in suspension.keys().iter().zip(&suspension.kind(vm).indexes) {
            if key != Term::NIL {
                leave_bucket(search, index, key, suspension);
            }
        }
    }
}

/// The list of the suspensions that may have these parts in an index, the latest first.
pub fn partners(search: &Search, index: usize, parts: &[Term]) -> Term {
    let buckets = root(search, BUCKETS.saturating_add(index));
    let key = (buckets.get() != Term::NIL).then(|| keys::of_parts(parts)).flatten();
    key.map_or(Term::NIL, |key| bucket_items(buckets, key))
}

/// Notes that a rule fires for some stored constraints. False if it has before.
pub fn fire_once(search: &mut Search, rule: Term, suspensions: &[Suspension]) -> bool {
    let Some(youngest) = suspensions.iter().max_by_key(|it| it.id()) else { return true };
    let ids = suspensions.iter().map(|it| Term::int(it.id()));
    let firing: smallvec::SmallVec<[Term; 8]> = [rule].into_iter().chain(ids).collect();
    let (key, history, mut is_new) = (keys::of_firing(&firing), youngest.field(HISTORY), true);
    bucket_items(history, key)
        .walk_list(|it| is_new &= it.as_structure().is_none_or(|it| *it.1 != *firing));
    if is_new {
        let firing = search.heap.compound(atom!("$fired"), &firing);
        add_to_bucket(search, history, key, firing);
    }
    is_new
}

/// The constraints of some kinds that may unify with `pattern`, the latest of each kind first.
pub fn candidates(
    vm: &Vm,
    search: &mut Search,
    pattern: Term,
    is_wanted: impl Fn(&ConstraintKind) -> bool,
) -> Vec<Term> {
    let shape = pattern.resolved().as_callable().map(|it| (it.0, it.1.len()));
    let fits = |kind: &&ConstraintKind| {
        is_wanted(kind)
            && (pattern.resolved().is_variable() || shape == Some((kind.name, kind.arity)))
    };
    let mut found = Vec::new();
    for kind in vm.code.constraint_kinds.iter().filter(fits) {
        let list = |(index, key)| bucket_items(root(search, BUCKETS + index), key);
        let stored = stored_in(keys::narrowest(kind, pattern).map_or(Term::NIL, list));
        found.extend(stored.into_iter().map(Suspension::constraint));
    }
    search.heap.fuel.pay(found.len() / 4);
    found
}

/// Every stored constraint, the earliest first.
pub fn all_constraints(vm: &Vm, search: &Search) -> Vec<Term> {
    let lists =
        vm.code.constraint_kinds.iter().map(|kind| partners(search, kind.indexes[0].number, &[]));
    let mut stored = Vec::from_iter(lists.flat_map(stored_in));
    stored.sort_unstable_by_key(|it| it.id());
    stored.into_iter().map(Suspension::constraint).collect()
}
