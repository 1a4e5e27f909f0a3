//! What long walks have found, so that later ones need not cover the same ground.
//!
//! Structures never change and bindings only add, so what is ground stays so, and what is equal too. A
//! walk that is short learns nothing and costs nothing here. Terms are known by their addresses, so a
//! collection makes the cache forget what it moves. Learning that again costs no more than moving it did.
//! A search must also clear its cache when it backtracks over what has been learned, or assigns to a term.

mod address_set;
mod equal;
mod ground;
mod shapes;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::memory::{Heap, Territory};
use crate::roots::{Roots, Visitor};
use crate::term::{Term, Variable};
pub use address_set::AddressSet;
pub use ground::GroundParts;

/// A walk of fewer steps is not worth remembering.
const SHORT_WALK: usize = 64;

#[derive(Default)]
pub struct WalkCache {
    /// It grows with each thing that is learned.
    pub revision: i64,
    is_in_use: bool,
    ground: AddressSet,
    /// The root of the last short walk that found no variable. Only a store that never backtracks keeps one.
    last_ground: Option<Term>,
    /// All that lies outside this is ground.
    own: Option<Territory>,
    /// A term here is ground just if another's arguments are, from an index on.
    pub(crate) ground_from: FxHashMap<Term, (Term, usize)>,
    /// The proper lists, and the trees that lack nothing.
    shaped: [AddressSet; 2],
    /// A later tail of each of some open lists.
    tails: FxHashMap<Term, Term>,
    /// Two terms are equal just if each of these pairs is.
    differences: FxHashMap<(Term, Term), Vec<(Term, Term)>>,
    summaries: FxHashMap<Variable, ConstraintSummary>,
}

/// What a layer above has found among the constraints of a variable that has many.
#[derive(Default)]
pub struct ConstraintSummary {
    /// The latest that it has seen, and so all before that.
    pub latest: Option<crate::Process>,
    pub keys: FxHashSet<u64>,
    /// Whether some constraint has no key.
    pub has_others: bool,
}

// SAFETY: it forgets or shows every term that may move, and is cleared whenever others are freed.
#[allow(unsafe_code)]
unsafe impl Roots for WalkCache {
    #[inline]
    fn visit(&mut self, visitor: &mut impl Visitor) {
        let fixed = visitor.fixed_addresses();
        if fixed.is_empty() || !self.is_in_use {
            return self.forget();
        }
        (self.last_ground, self.own) = (None, None);
        let sets = self.shaped.iter_mut().chain([&mut self.ground]);
        sets.for_each(|set| set.keep_within(&fixed));
        let is_fixed = |term: &Term| term.lies_in(&fixed);
        self.ground_from.retain(|term, _| is_fixed(term));
        self.ground_from.values_mut().for_each(|place| visitor.term(&mut place.0));
        self.tails.retain(|list, _| is_fixed(list));
        self.tails.values_mut().for_each(|tail| visitor.term(tail));
        self.differences.retain(|pair, _| is_fixed(&pair.0) && is_fixed(&pair.1));
        for (left, right) in self.differences.values_mut().flatten() {
            visitor.term(left);
            visitor.term(right);
        }
        self.summaries.retain(|variable, _| is_fixed(&variable.term()));
        self.summaries.values_mut().for_each(|summary| summary.latest.visit(visitor));
    }
}

impl WalkCache {
    #[inline]
    pub fn clear(&mut self) {
        self.last_ground = None;
        if self.is_in_use {
            self.forget();
        }
    }

    fn forget(&mut self) {
        *self = WalkCache { revision: self.revision, ..WalkCache::default() };
    }

    /// Says whether the terms that are to be walked may have parts outside a heap, which are all ground.
    #[inline]
    pub fn set_borrower(&mut self, heap: Option<&Heap>) {
        self.own = heap.map(|heap| {
            self.own.take().filter(|own| own.is_of(heap)).unwrap_or_else(|| heap.territory())
        });
    }

    #[inline]
    fn knows_to_be_ground(&self, compound: Term) -> bool {
        self.own.as_ref().is_some_and(|own| own.lacks(compound)) || self.ground.contains(compound)
    }

    fn note_learning(&mut self) {
        (self.revision, self.is_in_use) = (self.revision + 1, true);
    }

    pub fn summary_of(&mut self, variable: Variable) -> &mut ConstraintSummary {
        self.note_learning();
        self.summaries.entry(variable).or_default()
    }
}

/// Whether a node is on a path already. A path that goes round a cycle is caught within a few laps
/// (Brent's method).
fn closes_a_cycle(path: &[(Term, usize)], node: Term) -> bool {
    path.len().checked_ilog2().is_some_and(|log| path[(1 << log) - 1].0 == node)
}
