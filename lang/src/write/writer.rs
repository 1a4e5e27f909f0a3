//! The walk over a term, on a stack of its own.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::cycles::{CycleWatch, Cyclic};
use super::tokens::Tokens;
use super::{Shape, Style, Terms, quote, variable_name};
use crate::operators::{Fixity, Operator};
use crate::{Atom, Dialect, Number, atom};

/// Where a term stands.
#[derive(Clone, Copy)]
enum Place {
    /// Between delimiters, where it may have up to this priority.
    Alone(u16),
    LeftOf(Operator),
    RightOf(Operator),
}

const ARGUMENT: Place = Place::Alone(999);

impl Place {
    fn needs_brackets(self, inner: Operator) -> bool {
        match self {
            Place::Alone(priority) => inner.priority > priority,
            Place::RightOf(outer) => inner.priority > outer.right(),
            // An `fy` or `xfy` operator would take in an outer one of the same priority.
            Place::LeftOf(outer) => {
                inner.priority > outer.left() || inner.right() >= outer.priority
            }
        }
    }
}

/// What is left to write. A depth is that of the term beside it.
enum Task<Term> {
    Term {
        term: Term,
        place: Place,
        depth: usize,
    },
    /// The arguments of `parent` from `index` on.
    Arguments {
        parent: Term,
        index: usize,
        arity: usize,
        depth: usize,
    },
    /// What follows a list item.
    Tail {
        tail: Term,
        depth: usize,
    },
    Infix(Atom),
    Postfix(Atom),
    Close(&'static str),
}

pub struct Writer<'a, T: Terms> {
    tokens: Tokens<'a>,
    terms: &'a T,
    style: Style<'a>,
    name: &'a mut dyn FnMut(T::Term) -> Option<String>,
    tasks: SmallVec<[Task<T::Term>; 16]>,
    watch: Option<CycleWatch>,
}

impl<'a, T: Terms> Writer<'a, T> {
    pub fn new(
        out: &'a mut String,
        terms: &'a T,
        style: Style<'a>,
        name: &'a mut dyn FnMut(T::Term) -> Option<String>,
    ) -> Self {
        Writer { tokens: Tokens::new(out), terms, style, name, tasks: SmallVec::new(), watch: None }
    }

    /// Writes text that the term's first token must not run into.
    pub fn lead_with(&mut self, text: &str) {
        self.tokens.token(text);
    }

    /// Writes a term whose cycles are all cut by names or by the limit on depth.
    pub fn write(mut self, root: T::Term) {
        // Only a watch ends a walk early.
        let _ = self.walk(root);
    }

    /// Leaves the text unfinished if it would never end.
    pub fn write_unless_cyclic(mut self, root: T::Term) -> Result<(), Cyclic> {
        self.watch = self.style.max_depth.is_none().then(CycleWatch::new);
        self.walk(root)
    }

    fn walk(&mut self, root: T::Term) -> Result<(), Cyclic> {
        self.term(root, Place::Alone(self.style.priority), 1)?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Term { term, place, depth } => self.term(term, place, depth)?,
                Task::Arguments { parent, index, arity, depth } => {
                    self.comma();
                    self.arguments(parent, index, arity, depth);
                }
                Task::Tail { tail, depth } => self.tail(tail, depth)?,
                Task::Infix(Atom::COMMA) => self.comma(),
                Task::Infix(Atom::BAR) => self.tokens.punctuation("|"),
                Task::Infix(name) => self.tokens.infix_operator(&self.spelling(name)),
                Task::Postfix(name) => self.tokens.token(&self.spelling(name)),
                Task::Close(bracket) => self.tokens.punctuation(bracket),
            }
        }
        Ok(())
    }

    fn term(&mut self, term: T::Term, place: Place, depth: usize) -> Result<(), Cyclic> {
        if self.style.max_depth.is_some_and(|limit| depth > limit) {
            self.tokens.token("...");
            return Ok(());
        }
        match self.terms.shape(term) {
            Shape::Variable => {
                let name = (self.name)(term);
                self.tokens
                    .token(&name.unwrap_or_else(|| format!("_{}", self.terms.identity(term))));
            }
            Shape::Atom(name) => self.atom(name, place),
            Shape::Number(number) => {
                self.tokens.number(&number, self.style.dialect == Dialect::Textbook)
            }
            Shape::String(text) if self.style.quoted || self.is_kl1() => {
                self.tokens.token(&quote::enclose(text, '"'));
            }
            Shape::String(text) => self.tokens.token(text),
            Shape::Opaque(kind, number) => self.tokens.token(&format!("<{kind}>({number})")),
            Shape::Compound(name, arity) => {
                let given_name = if depth > 1 { (self.name)(term) } else { None };
                match given_name.or_else(|| self.numbered_variable(term, name, arity)) {
                    Some(text) => self.tokens.token(&text),
                    None => {
                        self.enter(term, depth)?;
                        self.compound(term, name, arity, place, depth);
                    }
                }
            }
        }
        Ok(())
    }

    fn enter(&mut self, term: T::Term, depth: usize) -> Result<(), Cyclic> {
        self.watch.as_mut().map_or(Ok(()), |watch| watch.enter(self.terms.identity(term), depth))
    }

    fn is_kl1(&self) -> bool {
        self.style.dialect == Dialect::Kl1
    }

    fn spelling(&self, name: Atom) -> Cow<'static, str> {
        if self.style.quoted { quote::atom(name.as_str()) } else { name.as_str().into() }
    }

    fn comma(&mut self) {
        self.tokens.punctuation(if self.style.spaced { ", " } else { "," });
    }

    fn open(&mut self, opening: &str, closing: &'static str) {
        self.tokens.token(opening);
        self.tasks.push(Task::Close(closing));
    }

    fn atom(&mut self, name: Atom, place: Place) {
        let bracketed = match place {
            Place::Alone(999..) => false,
            Place::Alone(priority) => [Fixity::Prefix, Fixity::Infix, Fixity::Postfix]
                .into_iter()
                .filter_map(|fixity| self.style.operators.get(name, fixity))
                .any(|operator| operator.priority > priority),
            Place::LeftOf(_) | Place::RightOf(_) => self.style.operators.is_operator(name),
        };
        if bracketed {
            self.open("(", ")");
        }
        let name = if name == Atom::VECTOR && self.is_kl1() { Atom::CURLY } else { name };
        self.tokens.token(&self.spelling(name));
    }

    /// The variable that a `'$VAR'/1` term stands for.
    fn numbered_variable(&self, term: T::Term, name: Atom, arity: usize) -> Option<String> {
        if !self.style.number_vars || arity != 1 || name != atom!("$VAR") {
            return None;
        }
        match self.terms.shape(self.terms.argument(term, 0)) {
            Shape::Number(Number::Int(number @ 0..)) => Some(variable_name(number.unsigned_abs())),
            Shape::Number(Number::Int(number)) => Some(format!("S_{}", number.unsigned_abs())),
            Shape::Atom(name) if quote::is_variable_name(name.as_str()) => Some(name.to_string()),
            _ => None,
        }
    }

    fn compound(&mut self, term: T::Term, name: Atom, arity: usize, place: Place, depth: usize) {
        match (name, arity) {
            (Atom::DOT, 2) => {
                self.open("[", "]");
                self.list_cell(term, depth);
            }
            (Atom::VECTOR, _) if self.is_kl1() => {
                self.open("{", "}");
                self.arguments(term, 0, arity, depth);
            }
            (Atom::CURLY, 1) if !self.is_kl1() => {
                self.open("{", "}");
                self.push_argument(term, 0, Place::Alone(1200), depth);
            }
            _ => match self.operator(name, arity) {
                Some(operator) => self.operation(term, name, operator, place, depth),
                None => {
                    let quoted_nil = name == Atom::NIL && self.style.quoted;
                    self.tokens.token(&if quoted_nil {
                        "'[]'".into()
                    } else {
                        self.spelling(name)
                    });
                    self.open("(", ")");
                    self.arguments(term, 0, arity, depth);
                }
            },
        }
    }

    fn operator(&self, name: Atom, arity: usize) -> Option<Operator> {
        let get = |fixity| self.style.operators.get(name, fixity);
        match arity {
            _ if self.style.ignore_ops => None,
            1 => get(Fixity::Prefix).or_else(|| get(Fixity::Postfix)),
            2 => get(Fixity::Infix),
            _ => None,
        }
    }

    fn operation(
        &mut self,
        term: T::Term,
        name: Atom,
        operator: Operator,
        place: Place,
        depth: usize,
    ) {
        if place.needs_brackets(operator) {
            self.open("(", ")");
        }
        match operator.specifier.fixity() {
            Fixity::Prefix => {
                self.tokens.prefix_operator(&self.spelling(name));
                self.push_argument(term, 0, Place::RightOf(operator), depth);
            }
            Fixity::Infix => {
                self.push_argument(term, 1, Place::RightOf(operator), depth);
                self.tasks.push(Task::Infix(name));
                self.push_argument(term, 0, Place::LeftOf(operator), depth);
            }
            Fixity::Postfix => {
                self.tasks.push(Task::Postfix(name));
                self.push_argument(term, 0, Place::LeftOf(operator), depth);
            }
        }
    }

    fn push_argument(&mut self, parent: T::Term, index: usize, place: Place, depth: usize) {
        let term = self.terms.argument(parent, index);
        self.tasks.push(Task::Term { term, place, depth: depth + 1 });
    }

    fn arguments(&mut self, parent: T::Term, index: usize, arity: usize, depth: usize) {
        if index + 1 < arity {
            self.tasks.push(Task::Arguments { parent, index: index + 1, arity, depth });
        }
        if index < arity {
            self.push_argument(parent, index, ARGUMENT, depth);
        }
    }

    fn list_cell(&mut self, cell: T::Term, depth: usize) {
        self.tasks.push(Task::Tail { tail: self.terms.argument(cell, 1), depth: depth + 1 });
        self.push_argument(cell, 0, ARGUMENT, depth);
    }

    fn tail(&mut self, tail: T::Term, depth: usize) -> Result<(), Cyclic> {
        match self.terms.shape(tail) {
            Shape::Atom(Atom::NIL) => {}
            _ if self.style.max_depth.is_some_and(|limit| depth >= limit) => {
                self.tokens.punctuation("|...");
            }
            Shape::Compound(Atom::DOT, 2) => match (self.name)(tail) {
                Some(name) => {
                    self.tokens.punctuation("|");
                    self.tokens.token(&name);
                }
                None => {
                    self.enter(tail, depth)?;
                    self.comma();
                    self.list_cell(tail, depth);
                }
            },
            _ => {
                self.tokens.punctuation("|");
                self.term(tail, ARGUMENT, depth)?;
            }
        }
        Ok(())
    }
}
