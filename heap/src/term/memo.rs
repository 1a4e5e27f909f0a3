//! Keeps a fold over an expression from visiting a shared subterm once for each path to it.

use rustc_hash::FxHashMap;

use super::Term;

/// A fold this short remembers nothing, and so pays nothing.
const FREE_VISITS: usize = 1 << 12;

/// Only a subterm that is met a second time has its value kept, since a value may be large.
pub struct Memo<T> {
    visits: usize,
    met: FxHashMap<Term, Option<T>>,
}

pub enum Recall<T> {
    Known(T),
    /// The caller should pass its value to [`Memo::keep`].
    Wanted,
    Unknown,
}

impl<T> Default for Memo<T> {
    fn default() -> Memo<T> {
        Memo { visits: 0, met: FxHashMap::default() }
    }
}

impl<T: Clone> Memo<T> {
    #[inline]
    pub fn recall(&mut self, term: Term) -> Recall<T> {
        self.visits += 1;
        if self.visits < FREE_VISITS {
            return Recall::Unknown;
        }
        let mut recall = Recall::Unknown;
        let on_repeat =
            |value: &mut Option<T>| recall = value.clone().map_or(Recall::Wanted, Recall::Known);
        self.met.entry(term.resolved()).and_modify(on_repeat).or_default();
        recall
    }

    pub fn keep(&mut self, term: Term, value: T) {
        self.met.insert(term.resolved(), Some(value));
    }
}
