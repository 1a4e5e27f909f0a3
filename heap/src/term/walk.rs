//! Walks that end on cyclic terms, and do not visit a shared subterm once for each path to it.

use std::hash::Hash;

use entail_lang::Atom;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Term, Variable, View};

/// Notices that a walk is covering old ground, at no cost to short walks.
///
/// It remembers one visit in sixteen. Each of those is a new key, so a walk that skips what
/// [`Revisits::is_repeat`] reports makes at most sixteen visits for each distinct key.
pub struct Revisits<Key> {
    visits: usize,
    remembered: FxHashSet<Key>,
}

const FREE_VISITS: usize = 1024;
const VISITS_PER_MEMORY: usize = 16;

impl<Key> Default for Revisits<Key> {
    fn default() -> Self {
        Revisits { visits: 0, remembered: FxHashSet::default() }
    }
}

impl<Key: Hash + Eq> Revisits<Key> {
    #[inline]
    pub fn is_repeat(&mut self, key: Key) -> bool {
        if self.visits >= FREE_VISITS {
            if self.remembered.contains(&key) {
                return true;
            }
            if self.visits.is_multiple_of(VISITS_PER_MEMORY) {
                self.remembered.insert(key);
            }
        }
        self.visits += 1;
        false
    }

    pub fn visits(&self) -> usize {
        self.visits
    }
}

/// The unbound variables of terms, left to right. One may come more than once.
#[derive(Default)]
pub struct Unbounds {
    /// What is still to be visited, the next on top.
    pub pending: SmallVec<[Term; 16]>,
    revisits: Revisits<Term>,
}

impl Unbounds {
    /// How many compound terms have been visited.
    pub fn visits(&self) -> usize {
        self.revisits.visits()
    }

    /// The next variable, unless more than `limit` compound terms in all come before it.
    pub fn next_within(&mut self, limit: usize) -> Option<Variable> {
        while let Some(term) = self.pending.pop() {
            let term = term.resolved();
            match term.view() {
                View::Variable(variable) => return Some(variable),
                View::Compound(_, arguments)
                    if self.visits() < limit && !self.revisits.is_repeat(term) =>
                {
                    self.pending.extend(
                        arguments.iter().rev().copied().filter(|argument| !argument.is_immediate()),
                    );
                }
                _ => {}
            }
        }
        None
    }
}

impl Iterator for Unbounds {
    type Item = Variable;

    fn next(&mut self) -> Option<Variable> {
        self.next_within(usize::MAX)
    }
}

/// What follows the last cell of a list.
#[derive(Clone, Copy)]
pub enum ListEnd {
    Nil,
    Unbound(Variable),
    /// Some other term, or a cycle.
    Other,
}

impl Term {
    pub fn unbounds(self) -> Unbounds {
        Unbounds { pending: smallvec::smallvec![self], ..Unbounds::default() }
    }

    /// Some unbound variable in the term, the leftmost.
    #[inline]
    pub fn first_unbound(self) -> Option<Variable> {
        match self.view() {
            View::Variable(variable) => Some(variable),
            View::Compound(..) => self.unbounds().next(),
            _ => None,
        }
    }

    /// Shows each item of a list to `visit`. A cycle is noticed within a few laps (Brent's method).
    pub fn walk_list(self, mut visit: impl FnMut(Term)) -> ListEnd {
        let mut rest = self.resolved();
        let (mut landmark, mut steps) = (rest, 0usize);
        while let Some([item, tail]) = rest.as_cons() {
            visit(item);
            rest = tail.resolved();
            if rest == landmark {
                return ListEnd::Other;
            }
            steps += 1;
            if steps.is_power_of_two() {
                landmark = rest;
            }
        }
        match rest.as_variable() {
            Some(variable) => ListEnd::Unbound(variable),
            None if rest == Term::NIL => ListEnd::Nil,
            None => ListEnd::Other,
        }
    }
}

impl Term {
    /// The term within any `Module:` prefixes, and the innermost module.
    #[inline]
    pub fn strip_module(self, mut module: Atom) -> (Atom, Term) {
        let (mut term, mut revisits) = (self.resolved(), Revisits::default());
        while let Some([prefix, inner]) = term.arguments_of(Atom::COLON)
            && let Some(name) = prefix.resolved().as_atom()
            && !revisits.is_repeat(term)
        {
            (module, term) = (name, inner.resolved());
        }
        (module, term)
    }
}
