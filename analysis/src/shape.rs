//! The outermost part of a term, as far as it is known, and how surely something is done to it.

use entail_lang::arith::{self, Binary, Unary};
use entail_lang::{Atom, Node, atom};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// An atom is one without arguments.
    Functor(Atom, usize),
    Int(i64),
    /// A string, by a hash of its text.
    Text(u64),
    Integer,
    Number,
    Atom,
    String,
    /// Its one part is any message that is sent to it.
    Port,
    /// What arithmetic takes: a number, or an expression whose parts it takes too.
    Expression,
    /// Something bound. Whoever tells or asks it may do anything to its parts.
    Any,
    /// Something bound, whose parts do not matter.
    Bound,
    Ground,
}

/// Ordered from the least sure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Surety {
    /// The program may get by without it.
    Perhaps,
    /// For some inputs.
    Sometimes,
    #[default]
    Always,
}

impl Shape {
    pub const CELL: Shape = Shape::Functor(Atom::DOT, 2);
    pub const END: Shape = Shape::Functor(Atom::NIL, 0);
    /// Its one part is any of its values.
    pub const MAP: Shape = Shape::Functor(Atom::MAP, 1);
    pub const EMPTY_MAP: Shape = Shape::Functor(Atom::MAP, 0);

    /// A variable has none.
    pub fn of(node: Node<'_>) -> Option<Shape> {
        use std::hash::BuildHasher;
        Some(match node {
            Node::Var(_) => return None,
            Node::Atom(name) => Shape::Functor(name, 0),
            Node::Compound(name, arguments) => Shape::Functor(name, arguments.len()),
            Node::Int(value) => Shape::Int(value),
            Node::Number(_) => Shape::Number,
            // Arithmetic takes a string of one character, which is left open.
            Node::String(text) if text.chars().count() == 1 => Shape::Any,
            Node::String(text) => Shape::Text(rustc_hash::FxBuildHasher.hash_one(text)),
        })
    }

    /// Whether a term can have both.
    pub fn overlaps(self, other: Shape) -> bool {
        self.includes(other) || other.includes(self)
    }

    fn includes(self, other: Shape) -> bool {
        match self {
            _ if self.is_open() => true,
            Shape::Integer => matches!(other, Shape::Integer | Shape::Int(_)),
            Shape::Number => other.is_number(),
            Shape::Atom => matches!(other, Shape::Atom | Shape::Functor(_, 0)),
            Shape::String => matches!(other, Shape::String | Shape::Text(_)),
            Shape::Expression => {
                other.is_number()
                    || other.is_function()
                    || matches!(other, Shape::Expression | Shape::Atom)
            }
            _ => self == other,
        }
    }

    /// Whether every term has it.
    pub fn is_open(self) -> bool {
        matches!(self, Shape::Any | Shape::Bound | Shape::Ground)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Shape::Int(_) | Shape::Integer | Shape::Number)
    }

    pub fn is_list(self) -> bool {
        self == Shape::CELL || self == Shape::END
    }

    /// Whether just one term has it.
    pub fn is_constant(self) -> bool {
        matches!(self, Shape::Functor(_, 0) | Shape::Int(_) | Shape::Text(_))
    }

    /// Whether arithmetic can evaluate it.
    pub fn is_function(self) -> bool {
        match self {
            Shape::Functor(name, 0) => arith::is_evaluable_atom(name),
            Shape::Functor(name, 1) => name == atom!("random") || Unary::named(name).is_some(),
            Shape::Functor(name, 2) => Binary::named(name).is_some(),
            _ => false,
        }
    }

    /// As a message names it.
    pub fn describe(self) -> String {
        match self {
            Shape::CELL => "a list".into(),
            Shape::END => "`[]`".into(),
            Shape::MAP | Shape::EMPTY_MAP => "a map".into(),
            Shape::Functor(name, 0) => format!("`{}`", entail_lang::write::quoted_atom(name)),
            Shape::Functor(name, arity) => {
                format!("`{}`", entail_lang::write::indicator(name, arity))
            }
            Shape::Int(value) => format!("`{value}`"),
            Shape::Integer => "an integer".into(),
            Shape::Number | Shape::Expression => "a number".into(),
            Shape::Atom => "an atom".into(),
            Shape::Text(_) | Shape::String => "a string".into(),
            Shape::Port => "a port".into(),
            Shape::Any | Shape::Bound | Shape::Ground => "a value".into(),
        }
    }
}
