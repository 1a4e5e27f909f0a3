//! Text that may lie on a heap.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use entail_lang::Atom;

use super::Term;

/// Like a term, it is not `Send`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text(Cow<'static, str>, PhantomData<Term>);

impl Text {
    /// That of an atom or a string.
    pub fn of(term: Term) -> Option<Text> {
        let text = term.as_atom().map(Atom::as_str).or(term.string_on_heap())?;
        Some(Text(text.into(), PhantomData))
    }

    pub fn into_owned(self) -> String {
        self.0.into_owned()
    }
}

impl From<String> for Text {
    fn from(text: String) -> Text {
        Text(text.into(), PhantomData)
    }
}

impl From<Text> for String {
    fn from(text: Text) -> String {
        text.into_owned()
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Text {
    fn borrow(&self) -> &str {
        self
    }
}

impl fmt::Display for Text {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
