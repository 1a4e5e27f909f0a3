//! Terms to and from the types of serde.

mod read;
mod write;

use serde::{Deserialize, Serialize};

use crate::{Error, Term};

/// A value as a term.
///
/// | Rust | Term |
/// |---|---|
/// | numbers, `bool` | numbers, `true` and `false` |
/// | `String`, `char` | a string |
/// | sequences, tuples, bytes, `()` | a list |
/// | maps | a list of `Key-Value` |
/// | `None`, `Some(1)` | `none`, `some(1)` |
/// | a struct or a variant | its name in snake case, with its fields in order as arguments |
/// | a newtype struct | what it wraps |
///
/// ```
/// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
/// struct PaintJob { room: String, hours: Option<u32> }
///
/// let job = PaintJob { room: "hall".into(), hours: Some(3) };
/// let term = entail::to_term(&job)?;
/// assert_eq!(term.to_string(), r#"paint_job("hall",some(3))"#);
/// assert_eq!(entail::from_term::<PaintJob>(&term)?, job);
/// # Ok::<(), entail::Error>(())
/// ```
pub fn to_term<T: Serialize + ?Sized>(value: &T) -> Result<Term, Error> {
    value.serialize(write::Writer)
}

/// The reverse of [`to_term`]. An atom will also do for a string, and any number for a float.
pub fn from_term<'t, T: Deserialize<'t>>(term: &'t Term) -> Result<T, Error> {
    T::deserialize(read::Reader(term))
}

/// `PaintJob` is `paint_job`, and `HTTPError` is `http_error`.
fn snake_case(name: &str) -> String {
    heck::ToSnakeCase::to_snake_case(name)
}
