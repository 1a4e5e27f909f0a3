//! From Rust values to terms.

use serde::ser::{self, Serialize, Serializer};

use super::{snake_case, to_term};
use crate::{Error, Term};

pub struct Writer;

/// The arguments of a compound, or else the items of a list.
pub struct Parts {
    name: Option<&'static str>,
    parts: Vec<Term>,
}

fn named(name: &str, parts: Vec<Term>) -> Term {
    if parts.is_empty() {
        Term::Atom(snake_case(name))
    } else {
        Term::Compound(snake_case(name), parts)
    }
}

fn integer<T: TryInto<i64> + ToString + Copy>(value: T) -> Term {
    value.try_into().map_or_else(|_| Term::Exact(value.to_string()), Term::Integer)
}

/// Methods that make a term at once.
macro_rules! whole {
    ($($method:ident($($argument:tt: $type:ty),*) => $term:expr;)*) => {
        $(fn $method(self, $($argument: $type),*) -> Result<Term, Error> {
            Ok($term)
        })*
    };
}

/// Methods that start one with parts.
macro_rules! opening {
    ($($method:ident($($argument:tt: $type:ty),*) => $name:expr;)*) => {
        $(fn $method(self, $($argument: $type),*) -> Result<Parts, Error> {
            Ok(Parts { name: $name, parts: Vec::new() })
        })*
    };
}

type Name = &'static str;

impl Serializer for Writer {
    type Ok = Term;
    type Error = Error;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    whole! {
        serialize_bool(value: bool) => value.into();
        serialize_i8(value: i8) => integer(value);
        serialize_i16(value: i16) => integer(value);
        serialize_i32(value: i32) => integer(value);
        serialize_i64(value: i64) => integer(value);
        serialize_i128(value: i128) => integer(value);
        serialize_u8(value: u8) => integer(value);
        serialize_u16(value: u16) => integer(value);
        serialize_u32(value: u32) => integer(value);
        serialize_u64(value: u64) => integer(value);
        serialize_u128(value: u128) => integer(value);
        serialize_f32(value: f32) => Term::Float(value.into());
        serialize_f64(value: f64) => Term::Float(value);
        serialize_char(value: char) => Term::String(value.into());
        serialize_str(value: &str) => value.into();
        serialize_bytes(bytes: &[u8]) => Term::List(bytes.iter().copied().map(integer).collect());
        serialize_none() => Term::atom("none");
        serialize_unit() => Term::List(Vec::new());
        serialize_unit_struct(name: Name) => named(name, Vec::new());
        serialize_unit_variant(_: Name, _: u32, name: Name) => named(name, Vec::new());
    }

    opening! {
        serialize_seq(_: Option<usize>) => None;
        serialize_map(_: Option<usize>) => None;
        serialize_tuple(_: usize) => None;
        serialize_tuple_struct(name: Name, _: usize) => Some(name);
        serialize_struct(name: Name, _: usize) => Some(name);
        serialize_tuple_variant(_: Name, _: u32, name: Name, _: usize) => Some(name);
        serialize_struct_variant(_: Name, _: u32, name: Name, _: usize) => Some(name);
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Term, Error> {
        Ok(named("some", vec![to_term(value)?]))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        value: &T,
    ) -> Result<Term, Error> {
        to_term(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        name: Name,
        value: &T,
    ) -> Result<Term, Error> {
        Ok(named(name, vec![to_term(value)?]))
    }
}

impl Parts {
    fn add<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        to_term(value).map(|term| self.parts.push(term))
    }

    fn finish(self) -> Result<Term, Error> {
        Ok(match self.name {
            Some(name) => named(name, self.parts),
            None => Term::List(self.parts),
        })
    }
}

macro_rules! adding {
    ($($kind:ident::$method:ident($($field:ty)?);)*) => {
        $(impl ser::$kind for Parts {
            type Ok = Term;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $field,)? value: &T) -> Result<(), Error> {
                self.add(value)
            }

            $(/// Fields are known by their places, so a missing one would shift the others.
            fn skip_field(&mut self, field: $field) -> Result<(), Error> {
                Err(Error::new(format!("the field `{field}` cannot be left out of a term")))
            })?

            fn end(self) -> Result<Term, Error> {
                self.finish()
            }
        })*
    };
}

adding! {
    SerializeSeq::serialize_element();
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(Name);
    SerializeStructVariant::serialize_field(Name);
}

impl ser::SerializeMap for Parts {
    type Ok = Term;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        self.add(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        let key = self.parts.pop().ok_or_else(|| Error::new("a value in a map has no key"))?;
        to_term(value).map(|value| self.parts.push(Term::compound("-", [key, value])))
    }

    fn end(self) -> Result<Term, Error> {
        self.finish()
    }
}
