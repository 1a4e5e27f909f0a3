//! Reads a term as a value of some type, or gives the ISO error.

use entail_heap::{Functor, ListEnd, Term, Text, View};
use entail_lang::Atom;

use crate::error::Error;

/// Each follows bound variables.
pub trait Expect {
    /// An integer. One that is too large for a word becomes the nearest that is not.
    fn expect_int(self) -> Result<i64, Error>;

    fn expect_count(self) -> Result<usize, Error>;

    fn expect_atom(self) -> Result<Atom, Error>;

    fn expect_compound<'h>(self) -> Result<(Atom, &'h [Term]), Error>;

    /// The items of a proper list, with bound variables followed.
    fn expect_list(self) -> Result<Vec<Term>, Error>;

    /// The items so far of a list that may end in a variable.
    fn expect_partial_list(self) -> Result<Vec<Term>, Error>;

    fn expect_code(self) -> Result<char, Error>;

    fn expect_char(self) -> Result<char, Error>;

    /// The text of an atom, a string or a number.
    fn expect_atomic_text(self) -> Result<Text, Error>;

    /// As [`Term::expect_text`], but `[]` is an atom. Any other term is not of the type `kind`.
    fn expect_word(self, kind: &str) -> Result<Text, Error>;

    /// The text of a list of codes or characters, or of an atomic term. `[]` is the empty list.
    fn expect_text(self) -> Result<Text, Error>;

    fn expect_arity(self) -> Result<usize, Error>;
}

impl Expect for Term {
    fn expect_int(self) -> Result<i64, Error> {
        let term = self.resolved();
        match term.as_number() {
            Some(entail_lang::Number::Int(value)) => Ok(value),
            Some(big @ entail_lang::Number::Big(_)) => {
                Ok(if big.is_negative() { i64::MIN } else { i64::MAX })
            }
            _ => Err(Error::expected("integer", term)),
        }
    }

    fn expect_count(self) -> Result<usize, Error> {
        self.expect_int()?.try_into().map_err(|_| Error::domain("not_less_than_zero", self))
    }

    fn expect_atom(self) -> Result<Atom, Error> {
        self.resolved().as_atom().ok_or_else(|| Error::expected("atom", self))
    }

    fn expect_compound<'h>(self) -> Result<(Atom, &'h [Term]), Error> {
        self.resolved().as_compound().ok_or_else(|| Error::expected("compound", self))
    }

    fn expect_list(self) -> Result<Vec<Term>, Error> {
        let mut items = Vec::new();
        match self.walk_list(|item| items.push(item.resolved())) {
            ListEnd::Nil => Ok(items),
            ListEnd::Unbound(_) => Err(Error::instantiation()),
            ListEnd::Other => Err(Error::expected("list", self)),
        }
    }

    fn expect_partial_list(self) -> Result<Vec<Term>, Error> {
        let mut items = Vec::new();
        match self.walk_list(|item| items.push(item.resolved())) {
            ListEnd::Other => Err(Error::expected("list", self)),
            _ => Ok(items),
        }
    }

    fn expect_code(self) -> Result<char, Error> {
        let code = u32::try_from(self.expect_int()?).ok().and_then(char::from_u32);
        code.ok_or_else(|| Error::representation("character_code"))
    }

    fn expect_char(self) -> Result<char, Error> {
        let mut characters = self.resolved().as_atom().map_or("", Atom::as_str).chars();
        characters
            .next()
            .filter(|_| characters.next().is_none())
            .ok_or_else(|| Error::expected("character", self))
    }

    fn expect_atomic_text(self) -> Result<Text, Error> {
        let term = self.resolved();
        Text::of(term)
            .or_else(|| Some(term.as_number()?.to_string().into()))
            .ok_or_else(|| Error::expected("atomic", term))
    }

    fn expect_word(self, kind: &str) -> Result<Text, Error> {
        let term = self.resolved();
        if term.as_cons().is_some() {
            return term.expect_text();
        }
        term.expect_atomic_text().map_err(|_| Error::expected(kind, term))
    }

    fn expect_text(self) -> Result<Text, Error> {
        match self.view() {
            View::Atom(Atom::NIL) | View::Compound(..) => {
                let items = self.expect_list()?;
                let has_codes = items.first().is_some_and(|first| first.is_integer());
                let character = if has_codes { Term::expect_code } else { Term::expect_char };
                items.into_iter().map(character).collect::<Result<String, _>>().map(Text::from)
            }
            _ => self.expect_atomic_text(),
        }
    }

    fn expect_arity(self) -> Result<usize, Error> {
        Some(self.expect_count()?)
            .filter(|&arity| arity <= Functor::LARGEST_ARITY)
            .ok_or_else(|| Error::representation("max_arity"))
    }
}
