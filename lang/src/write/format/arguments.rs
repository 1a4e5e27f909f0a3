//! Taking the arguments of `format/2` one by one, as the types that directives want.

use dashu::integer::IBig;

use super::{FormatError, Outcome};
use crate::write::cycles::CycleWatch;
use crate::write::{Shape, Style, Terms};
use crate::{Atom, Number, Operators};

pub struct Arguments<'a, T: Terms> {
    pub terms: &'a T,
    pub remaining: &'a [T::Term],
    pub evaluate: &'a mut dyn FnMut(T::Term) -> Option<Number>,
}

impl<T: Terms> Arguments<'_, T> {
    pub fn term(&mut self) -> Outcome<T::Term, T> {
        let next = self.remaining.split_off_first().copied();
        next.ok_or_else(|| FormatError::Template("too few arguments".into()))
    }

    fn mismatch(&self, expected: &'static str, term: T::Term) -> FormatError<T::Term> {
        match self.terms.shape(term) {
            Shape::Variable => FormatError::Unbound,
            _ => FormatError::Type(expected, term),
        }
    }

    fn value(&mut self, term: T::Term) -> Option<Number> {
        match self.terms.shape(term) {
            Shape::Number(number) => Some(number),
            Shape::Atom(_) | Shape::Compound(..) => (self.evaluate)(term),
            _ => None,
        }
    }

    pub fn number(&mut self) -> Outcome<Number, T> {
        let term = self.term()?;
        self.value(term).ok_or_else(|| self.mismatch("number", term))
    }

    pub fn integer(&mut self) -> Outcome<IBig, T> {
        let term = self.term()?;
        match self.value(term) {
            Some(Number::Int(value)) => Ok(value.into()),
            Some(Number::Big(value)) => Ok(value),
            _ => Err(self.mismatch("integer", term)),
        }
    }

    pub fn atomic(&mut self) -> Outcome<T::Term, T> {
        let term = self.term()?;
        match self.terms.shape(term) {
            Shape::Variable | Shape::Compound(..) => Err(self.mismatch("atomic", term)),
            _ => Ok(term),
        }
    }

    fn small<N: TryFrom<i64>>(&self, term: T::Term) -> Option<N> {
        match self.terms.shape(term) {
            Shape::Number(Number::Int(value)) => N::try_from(value).ok(),
            _ => None,
        }
    }

    /// The argument that `~*` stands for.
    pub fn count(&mut self) -> Outcome<usize, T> {
        let term = self.term()?;
        self.small(term).ok_or_else(|| self.mismatch("nonneg", term))
    }

    fn code(&self, term: T::Term) -> Outcome<char, T> {
        let character = self.small(term).and_then(char::from_u32);
        character.ok_or_else(|| self.mismatch("character_code", term))
    }

    pub fn character(&mut self) -> Outcome<char, T> {
        let term = self.term()?;
        self.code(term)
    }

    fn items(&self, list: T::Term, expected: &'static str) -> Outcome<Vec<T::Term>, T> {
        let (mut items, mut rest, mut watch) = (Vec::new(), list, CycleWatch::new());
        loop {
            match self.terms.shape(rest) {
                Shape::Atom(Atom::NIL) => return Ok(items),
                Shape::Variable => return Err(FormatError::Unbound),
                Shape::Compound(Atom::DOT, 2)
                    if watch.enter(self.terms.identity(rest), items.len() + 1).is_ok() =>
                {
                    items.push(self.terms.argument(rest, 0));
                    rest = self.terms.argument(rest, 1);
                }
                _ => return Err(FormatError::Type(expected, list)),
            }
        }
    }

    /// A string, an atom, or a list of codes or characters.
    pub fn text(&mut self) -> Outcome<String, T> {
        let term = self.term()?;
        let character = |item| match self.terms.shape(item) {
            Shape::Atom(name) => {
                name.as_str().parse().or(Err(FormatError::Type("character", item)))
            }
            _ => self.code(item),
        };
        match self.terms.shape(term) {
            Shape::String(text) => Ok(text.into()),
            Shape::Atom(name) if name != Atom::NIL => Ok(name.to_string()),
            _ => self.items(term, "text")?.into_iter().map(character).collect(),
        }
    }

    /// A list of options for `write_term/2`. Those that are unknown are ignored.
    pub fn style<'o>(&mut self, operators: &'o Operators) -> Outcome<Style<'o>, T> {
        let list = self.term()?;
        let mut style = Style { number_vars: false, ..Style::plain(operators) };
        for option in self.items(list, "list")? {
            let Shape::Compound(name, 1) = self.terms.shape(option) else {
                return Err(self.mismatch("write_option", option));
            };
            let value = self.terms.argument(option, 0);
            let choice = |no: &str, yes: &str| match self.terms.shape(value) {
                Shape::Atom(word) if [no, yes].contains(&word.as_str()) => Ok(word.as_str() == yes),
                _ => Err(self.mismatch("write_option", option)),
            };
            let no_count = || self.mismatch("nonneg", value);
            match name.as_str() {
                "quoted" => style.quoted = choice("false", "true")?,
                "ignore_ops" => style.ignore_ops = choice("false", "true")?,
                "numbervars" => style.number_vars = choice("false", "true")?,
                "spacing" => style.spaced = choice("standard", "next_argument")?,
                "priority" => style.priority = self.small(value).ok_or_else(no_count)?,
                "max_depth" => {
                    let limit: usize = self.small(value).ok_or_else(no_count)?;
                    style.max_depth = (limit > 0).then_some(limit);
                }
                _ => {}
            }
        }
        Ok(style)
    }
}
