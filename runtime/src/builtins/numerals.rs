//! Between numbers and their digits, which for huge ones is done aside.

use entail_base::arithmetic::effort_of_loading;
use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::store::{Store, aside};
use entail_heap::{Revisits, Term, Text};
use entail_lang::Number;
use entail_lang::arith::{effort_of_reading, effort_of_writing};
use entail_lang::read::read_number;
use smallvec::SmallVec;

fn effort_of_digits(atomic: Term) -> usize {
    match atomic.boxed_words() {
        Some(words) if atomic.is_rational() => {
            effort_of_writing(words.len()).saturating_add(effort_of_loading(atomic))
        }
        _ => 0,
    }
}

fn effort_of_digits_within(term: Term) -> usize {
    let (mut pending, mut revisits) =
        (SmallVec::<[Term; 16]>::from_elem(term, 1), Revisits::default());
    let mut effort: usize = 0;
    while let Some(term) = pending.pop().map(Term::resolved) {
        match term.as_compound() {
            Some(_) if revisits.is_repeat(term) => {}
            Some((_, arguments)) => {
                pending.extend(arguments.iter().rev().copied().filter(|it| !it.is_immediate()))
            }
            None => effort = effort.saturating_add(effort_of_digits(term)),
        }
    }
    effort
}

/// Whether a term is to be written aside. A variable's name depends on where it lies, so a copy must have none.
#[inline]
pub fn is_long_to_write(store: &mut (impl Store + ?Sized), term: Term) -> bool {
    !term.is_immediate()
        && store.aside().may_pause
        && aside::is_long(store, effort_of_digits_within(term))
        && term.first_unbound().is_none()
}

/// The text that `read` finds in a term, which for a number is its digits.
#[inline]
pub fn text_of(
    store: &mut (impl Store + ?Sized),
    term: Term,
    read: impl FnOnce(Term) -> Result<Text, Error>,
) -> Result<Text, Error> {
    let term = term.resolved();
    if term.is_immediate() || !aside::is_long(store, effort_of_digits(term)) {
        return read(term);
    }
    aside::computed(store, term, |_, number| number.as_number().map(|it| it.to_string()))
        .map(|digits| digits.unwrap_or_default().into())
}

/// As [`Expect::expect_atomic_text`].
#[inline]
pub fn atomic_text(store: &mut (impl Store + ?Sized), term: Term) -> Result<Text, Error> {
    text_of(store, term, Term::expect_atomic_text)
}

/// The number that some text spells, if it does.
pub fn number_in(store: &mut (impl Store + ?Sized), text: &str) -> Result<Option<Number>, Error> {
    if !aside::is_long(store, effort_of_reading(text.len())) {
        return Ok(read_number(text));
    }
    let text = store.heap().string(text);
    aside::computed(store, text, |_, text| text.as_string().and_then(read_number))
}
