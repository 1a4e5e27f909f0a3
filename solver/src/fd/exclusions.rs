//! What fixing one variable takes from others. Disequations are the commonest propagators and the
//! smallest, so they run from these lists, with no queue and no call.

use super::store::{Outcome, Store};
use super::{Int, Var};

/// Once the variable is fixed, `other` is not its value plus `offset`.
#[derive(Clone, Copy)]
pub(super) struct Exclusion {
    pub other: Var,
    pub propagator: u32,
    pub offset: i64,
}

/// Several exclusions from one variable: bit `i` stands for the offset `first + i`.
#[derive(Clone)]
struct Pattern {
    other: Var,
    first: i64,
    bits: u64,
}

#[derive(Clone, Default)]
pub(super) struct Exclusions {
    each: Vec<Exclusion>,
    /// The same, made when they first run.
    patterns: Vec<Pattern>,
}

impl Exclusions {
    pub fn all(&self) -> &[Exclusion] {
        &self.each
    }

    pub fn push(&mut self, exclusion: Exclusion) {
        self.each.push(exclusion);
        self.patterns.clear();
    }

    /// Drops the latest, if it is this propagator's.
    pub fn pop(&mut self, propagator: u32) {
        if self.each.pop_if(|last| last.propagator == propagator).is_some() {
            self.patterns.clear();
        }
    }

    #[cold]
    fn make_patterns(&mut self) {
        let mut sorted: Vec<_> = self.each.iter().map(|it| (it.other, it.offset)).collect();
        sorted.sort_unstable();
        for (other, offset) in sorted {
            match self.patterns.last_mut() {
                Some(last) if last.other == other && offset - last.first < 64 => {
                    last.bits |= 1 << (offset - last.first)
                }
                _ => self.patterns.push(Pattern { other, first: offset, bits: 1 }),
            }
        }
    }

    #[inline(always)]
    pub fn run(&mut self, store: &mut Store, var: Var) -> Outcome {
        store.work += 1 + self.each.len() / 8;
        if !store.is_word(var) {
            let value = store.min(var);
            return self
                .each
                .iter()
                .try_for_each(|it| store.remove(it.other, &(&value + &Int::Word(it.offset))));
        }
        if self.patterns.is_empty() {
            self.make_patterns();
        }
        let value = store.low(var);
        store.exclude_each(&self.patterns, |it| (it.other, value + it.first, it.bits))
    }
}
