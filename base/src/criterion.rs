//! What a list is to be sorted by.

use entail_heap::Term;
use entail_lang::Atom;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Criterion {
    pub key: Key,
    pub is_descending: bool,
    pub keeps_duplicates: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    Whole,
    /// The left of `Key-Value`.
    OfPair,
    /// An argument of an argument, and so on. They count from 1, and 0 is the term itself.
    Along(Vec<usize>),
}

impl Key {
    /// An item's key, or else the term that lacks the part which is wanted.
    #[inline(always)]
    pub fn of(&self, item: Term) -> Result<Term, Term> {
        let argument = |term: Term, &index: &usize| match index.checked_sub(1) {
            None => Ok(term),
            Some(index) => {
                term.resolved().as_compound().and_then(|it| it.1.get(index).copied()).ok_or(term)
            }
        };
        match self {
            Key::Whole => Ok(item),
            Key::OfPair => item.arguments_of(Atom::MINUS).map(|[key, _]| key).ok_or(item),
            Key::Along(path) => path.iter().try_fold(item, argument),
        }
        .map(Term::resolved)
    }
}
