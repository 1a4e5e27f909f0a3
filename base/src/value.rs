//! Terms as plain Rust values, for what lies outside the heap.

use std::fmt;

use dashu::integer::IBig;
use dashu::rational::RBig;
use entail_heap::{Functor, Heap, ListEnd, Term, View};
use entail_lang::write::{Style, write_named};
use entail_lang::{Atom, Number, Operators};
use rustc_hash::FxHashMap;

use crate::collections::{Map, Vector};
use crate::error::Error;

/// Dropping and comparing a value recurse on its depth. A list counts as one level.
pub const DEEPEST_VALUE: usize = 256;
/// Shared subterms are written out, so a small term can make a huge value.
const MOST_PARTS: usize = 1 << 24;

/// A term, outside any store.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    Integer(i64),
    /// A larger integer or a fraction, as the language writes it: `1r3`.
    Exact(String),
    Float(f64),
    Atom(String),
    String(String),
    /// A proper list, which may be `[]`.
    List(Vec<Value>),
    Compound(String, Vec<Value>),
    /// Within one term, equal numbers are one variable.
    Variable(usize),
}

impl Value {
    pub fn atom(name: impl Into<String>) -> Value {
        Value::Atom(name.into())
    }

    pub fn compound(name: impl Into<String>, arguments: impl IntoIterator<Item = Value>) -> Value {
        Value::Compound(name.into(), arguments.into_iter().collect())
    }

    /// A map, which is `'$map'([Key-Value, ...])` here whatever its size. Its keys must be ground.
    pub fn map(pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let pairs = pairs.into_iter().map(|(key, value)| Value::compound("-", [key, value]));
        Value::compound(Atom::MAP.as_str(), [Value::List(pairs.collect())])
    }

    /// Each `Key-Value`, if it is a map.
    pub fn map_pairs(&self) -> Option<&[Value]> {
        self.contents(Atom::MAP)
    }

    /// The items, if it is a vector. One of over 32 is `'$long_vector'([Item, ...])` here.
    pub fn vector_items(&self) -> Option<&[Value]> {
        match self {
            Value::Atom(name) if name == Atom::VECTOR.as_str() => Some(&[]),
            Value::Compound(name, items) if name == Atom::VECTOR.as_str() => Some(items),
            _ => self.contents(Atom::LONG_VECTOR),
        }
    }

    fn contents(&self, kind: Atom) -> Option<&[Value]> {
        match self {
            Value::Compound(name, parts)
                if let [Value::List(items)] = &parts[..]
                    && name == kind.as_str() =>
            {
                Some(items)
            }
            _ => None,
        }
    }

    /// The nearest float, if it is a number.
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Value::Integer(value) => Some(*value as f64),
            Value::Exact(text) => exact(text).map(|number| number.to_f64()),
            Value::Float(value) => Some(*value),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn of_term(term: Term) -> Result<Value, Error> {
        Export::default().value(term, 0)
    }

    #[doc(hidden)]
    pub fn to_term(&self, heap: &mut Heap) -> Result<Term, Error> {
        self.import(heap, &mut FxHashMap::default(), 0)
    }

    /// A term for each value, and a new variable where there is none.
    #[doc(hidden)]
    pub fn terms_or_variables(
        values: &[Option<&Value>],
        heap: &mut Heap,
    ) -> Result<Vec<Term>, Error> {
        values
            .iter()
            .map(
                |value| {
                    if let Some(value) = value { value.to_term(heap) } else { Ok(heap.variable()) }
                },
            )
            .collect()
    }

    fn import(
        &self,
        heap: &mut Heap,
        variables: &mut FxHashMap<usize, Term>,
        depth: usize,
    ) -> Result<Term, Error> {
        let mut each = |heap: &mut Heap, parts: &[Value]| -> Result<Vec<Term>, Error> {
            parts.iter().map(|part| part.import(heap, variables, depth + 1)).collect()
        };
        Ok(match self {
            _ if depth > DEEPEST_VALUE => return Err(Error::representation("term_depth")),
            Value::Integer(value) => heap.integer(*value),
            Value::Exact(text) => heap.number(
                &exact(text)
                    .ok_or_else(|| Error::with_message("syntax_error", "illegal_number"))?,
            ),
            Value::Float(value) => heap.float(*value),
            Value::Atom(name) => heap.atom(name),
            Value::String(text) => heap.string(text),
            Value::List(items) => each(heap, items).map(|items| heap.list(&items))?,
            Value::Compound(_, arguments) if arguments.len() > Functor::LARGEST_ARITY => {
                return Err(Error::representation("max_arity"));
            }
            _ if let Some(items) = self.contents(Atom::LONG_VECTOR) => {
                each(heap, items).map(|items| Vector::build(heap, &items))?
            }
            _ if let Some(pairs) = self.map_pairs() => {
                each(heap, pairs).map(|it| map_of(heap, &it))?
            }
            Value::Compound(name, arguments) => {
                let (name, arguments) = (heap.name(name), each(heap, arguments)?);
                heap.compound(name, &arguments)
            }
            Value::Variable(number) => *variables.entry(*number).or_insert_with(|| heap.variable()),
        })
    }

    /// About how many bytes it takes.
    #[doc(hidden)]
    pub fn size(&self) -> usize {
        size_of::<Value>()
            + match self {
                Value::Exact(text) | Value::Atom(text) | Value::String(text) => text.len(),
                Value::List(parts) | Value::Compound(_, parts) => {
                    parts.iter().map(Value::size).sum()
                }
                _ => 0,
            }
    }
}

/// With anything but pairs whose keys are ground, it stays the plain term that it was.
fn map_of(heap: &mut Heap, items: &[Term]) -> Term {
    let pair = |item: &Term| {
        item.arguments_of(Atom::MINUS).filter(|[key, _]| key.first_unbound().is_none())
    };
    match items.iter().map(pair).collect() {
        Some(pairs) => Map::build(heap, pairs),
        None => {
            let list = heap.list(items);
            heap.compound(Atom::MAP, &[list])
        }
    }
}

pub fn exact(text: &str) -> Option<Number> {
    let (numerator, denominator) = text.split_once('r').unwrap_or((text, "1"));
    let denominator = denominator.parse::<IBig>().ok().filter(|it| *it > IBig::ZERO)?;
    Some(RBig::from_parts_signed(numerator.parse().ok()?, denominator).into())
}

#[derive(Default)]
struct Export {
    variables: FxHashMap<Term, usize>,
    parts: usize,
}

impl Export {
    fn value(&mut self, term: Term, depth: usize) -> Result<Value, Error> {
        self.parts += 1;
        if depth > DEEPEST_VALUE || self.parts > MOST_PARTS {
            return Err(Error::representation(if depth > DEEPEST_VALUE {
                "term_depth"
            } else {
                "term_size"
            }));
        }
        let (term, count, mut items) = (term.resolved(), self.variables.len(), Vec::new());
        let mut each = |parts: &[Term]| {
            parts.iter().map(|&part| self.value(part, depth + 1)).collect::<Result<_, _>>()
        };
        Ok(match term.view() {
            _ if matches!(term.walk_list(|item| items.push(item)), ListEnd::Nil) => {
                Value::List(each(&items)?)
            }
            // The layout of a trie is kept from other programs, and from stored logs.
            View::Compound(Atom::MAP, [_, _])
                if let Ok(map) = Map::of(term)
                    && map.size() <= MOST_PARTS
                    && let Ok(pairs) = map.pairs() =>
            {
                let pairs = pairs.iter().map(|pair| Ok(Value::Compound("-".into(), each(pair)?)));
                Value::compound(
                    Atom::MAP.as_str(),
                    [Value::List(pairs.collect::<Result<_, Error>>()?)],
                )
            }
            View::Compound(Atom::LONG_VECTOR, _)
                if let Ok(vector) = Vector::of(term)
                    && vector.size() <= MOST_PARTS
                    && let Ok(items) = vector.items() =>
            {
                Value::compound(Atom::LONG_VECTOR.as_str(), [Value::List(each(&items)?)])
            }
            View::Compound(name, arguments) => Value::Compound(name.to_string(), each(arguments)?),
            View::Variable(_) => Value::Variable(*self.variables.entry(term).or_insert(count)),
            View::Atom(name) => Value::atom(name.as_str()),
            _ if let Some(text) = term.as_string() => Value::String(text.into()),
            _ => match term.as_number().ok_or_else(|| Error::expected("data", term))? {
                Number::Int(value) => Value::Integer(value),
                Number::Float(value) => Value::Float(value),
                other => Value::Exact(other.to_string()),
            },
        })
    }
}

/// As `writeq/1` writes it, with the standard operators.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut heap, mut text, mut variables) =
            (Heap::small(), String::new(), FxHashMap::default());
        let Ok(term) = self.import(&mut heap, &mut variables, 0) else {
            return formatter.write_str("<not a term>");
        };
        let mut name =
            |term: Term| variables.iter().find(|it| *it.1 == term).map(|it| format!("_{}", it.0));
        write_named(
            &mut text,
            &entail_heap::HeapTerms,
            term,
            Style::quoted(&Operators::standard()),
            &mut name,
        );
        formatter.write_str(&text)
    }
}

macro_rules! conversions {
    ($($source:ty => |$value:ident| $conversion:expr),* $(,)?) => {
        $(impl From<$source> for Value {
            fn from($value: $source) -> Value {
                $conversion
            }
        })*
    };
}

conversions! {
    i32 => |value| Value::Integer(value.into()),
    i64 => |value| Value::Integer(value),
    f64 => |value| Value::Float(value),
    bool => |value| Value::atom(if value { "true" } else { "false" }),
    &str => |value| Value::String(value.into()),
    String => |value| Value::String(value),
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::List(items.into_iter().map(T::into).collect())
    }
}
