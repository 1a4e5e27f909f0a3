//! Terms to text. The writer is generic, so that it serves both [`Tree`](crate::Tree) and the heap.

mod cycles;
mod format;
mod quote;
mod tokens;
mod tree;
mod writer;

use rustc_hash::FxHashMap;

pub use cycles::cycle_heads;
pub use format::{FormatError, directives, format};
pub use quote::{enclose, is_variable_name};
pub use tree::{show, show_in};
use writer::Writer;

use crate::{Atom, Dialect, Number, Operators};

/// A term's outermost part.
pub enum Shape<'a> {
    Variable,
    Atom(Atom),
    Number(Number),
    String(&'a str),
    /// A name and an arity. A list cell is `'.'/2`.
    Compound(Atom, usize),
    /// A value without syntax, such as a port, written `<kind>(number)`.
    Opaque(&'static str, u64),
}

/// A place where terms live.
pub trait Terms {
    type Term: Copy;

    fn shape(&self, term: Self::Term) -> Shape<'_>;

    /// An argument of a compound term, counted from 0.
    fn argument(&self, term: Self::Term, index: usize) -> Self::Term;

    /// Equal just for two occurrences of one variable, or of one stored compound term.
    fn identity(&self, term: Self::Term) -> u64;
}

/// How a term is written.
#[derive(Clone, Copy)]
pub struct Style<'a> {
    pub operators: &'a Operators,
    pub quoted: bool,
    pub ignore_ops: bool,
    /// Writes `'$VAR'(N)` as a variable's name.
    pub number_vars: bool,
    /// Puts a space after the commas between arguments and list items.
    pub spaced: bool,
    /// The priority of the context: a term with a higher one gets brackets.
    pub priority: u16,
    /// Elides with `...` what lies deeper than this. Each list item is one deeper than the last.
    pub max_depth: Option<usize>,
    pub dialect: Dialect,
}

impl<'a> Style<'a> {
    /// As `write/1` writes.
    pub fn plain(operators: &'a Operators) -> Style<'a> {
        Style {
            operators,
            quoted: false,
            ignore_ops: false,
            number_vars: true,
            spaced: false,
            priority: 1200,
            max_depth: None,
            dialect: Dialect::Entail,
        }
    }

    /// As `writeq/1` writes.
    pub fn quoted(operators: &'a Operators) -> Style<'a> {
        Style { quoted: true, ..Style::plain(operators) }
    }
}

/// Appends a term's text. A variable is written `_` and its identity, and a cyclic term as
/// `@(Skeleton,[_S1=...])`.
pub fn write_term<T: Terms>(out: &mut String, terms: &T, term: T::Term, style: Style<'_>) {
    write_with_variables(out, terms, term, style, &mut |_| None);
}

/// Appends a term's text, asking `name` what to call each variable, and each compound term below
/// the root; `None` writes it as usual. `name` or `max_depth` must cut every cycle.
pub fn write_named<T: Terms>(
    out: &mut String,
    terms: &T,
    term: T::Term,
    style: Style<'_>,
    name: &mut dyn FnMut(T::Term) -> Option<String>,
) {
    Writer::new(out, terms, style, name).write(term);
}

/// Appends a term as `write_canonical/1` writes it: quoted, without operators, and with the
/// variables `A`, `B`... or `_` for one that occurs once.
pub fn write_canonical<T: Terms>(out: &mut String, terms: &T, term: T::Term) {
    let operators = Operators::default();
    let style = Style { ignore_ops: true, number_vars: false, ..Style::quoted(&operators) };
    let start = out.len();
    let mut repeated = FxHashMap::default();
    write_with_variables(out, terms, term, style, &mut |variable| {
        repeated.entry(variable).and_modify(|again| *again = true).or_insert(false);
        None
    });
    if repeated.is_empty() {
        return;
    }
    out.truncate(start);
    let mut numbers = FxHashMap::default();
    write_with_variables(out, terms, term, style, &mut |variable| {
        if repeated.get(&variable) == Some(&false) {
            return Some("_".into());
        }
        let next = numbers.len() as u64;
        Some(variable_name(*numbers.entry(variable).or_insert(next)))
    });
}

/// Writes any term, cyclic or not, asking `name` what to call the variable with an identity.
fn write_with_variables<T: Terms>(
    out: &mut String,
    terms: &T,
    term: T::Term,
    style: Style<'_>,
    name: &mut dyn FnMut(u64) -> Option<String>,
) {
    let start = out.len();
    let mut name_variable = |term| match terms.shape(term) {
        Shape::Variable => name(terms.identity(term)),
        _ => None,
    };
    if Writer::new(out, terms, style, &mut name_variable).write_unless_cyclic(term).is_err() {
        out.truncate(start);
        cycles::write_cyclic(out, terms, term, style, &mut name_variable);
    }
}

/// `A` to `Z`, then `A1` to `Z1`, and so on.
pub fn variable_name(number: u64) -> String {
    let letter = char::from(b'A' + (number % 26) as u8);
    if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) }
}

/// An atom as `writeq/1` writes it.
pub fn quoted_atom(name: Atom) -> String {
    quote::atom(name.as_str()).into()
}

/// `name/arity`, with the name quoted if it must be.
pub fn indicator(name: Atom, arity: usize) -> String {
    format!("{}/{arity}", quote::atom(name.as_str()))
}
