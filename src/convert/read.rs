//! From terms to Rust values.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::snake_case;
use crate::{Error, Term};

#[derive(Clone, Copy)]
pub struct Reader<'t>(pub &'t Term);

/// A variant, by its name in Rust, and its arguments.
struct Variant<'t>(&'static str, &'t [Term]);

fn sequence(terms: &[Term]) -> SeqDeserializer<impl Iterator<Item = Reader<'_>>, Error> {
    SeqDeserializer::new(terms.iter().map(Reader))
}

impl<'t> Reader<'t> {
    fn expected(self, what: &str) -> Error {
        const LONGEST: usize = 60;
        let text = self.0.to_string();
        let cut = text.char_indices().nth(LONGEST).map(|(end, _)| format!("{}...", &text[..end]));
        Error::new(format!("expected {what}, found `{}`", cut.unwrap_or(text)))
    }

    /// Its arguments, if it has the name that the Rust name `name` stands for.
    fn arguments_of(self, name: &str) -> Option<&'t [Term]> {
        match self.0 {
            Term::Atom(own) if *own == snake_case(name) => Some(&[]),
            Term::Compound(own, arguments) if *own == snake_case(name) => Some(arguments),
            _ => None,
        }
    }

    fn fields(self, name: &str, count: usize) -> Result<&'t [Term], Error> {
        let fields = self.arguments_of(name).filter(|fields| fields.len() == count);
        fields.ok_or_else(|| self.expected(&format!("{}/{count}", snake_case(name))))
    }
}

impl<'t> IntoDeserializer<'t, Error> for Reader<'t> {
    type Deserializer = Reader<'t>;

    fn into_deserializer(self) -> Reader<'t> {
        self
    }
}

type Names = &'static [&'static str];

impl<'t> Deserializer<'t> for Reader<'t> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Term::Integer(value) => visitor.visit_i64(*value),
            Term::Exact(text) if let Ok(value) = text.parse() => visitor.visit_u64(value),
            Term::Exact(text) if let Ok(value) = text.parse() => visitor.visit_i128(value),
            Term::Exact(text) if let Ok(value) = text.parse() => visitor.visit_u128(value),
            Term::Exact(_) | Term::Float(_) => self.deserialize_f64(visitor),
            Term::Atom(name) if let Ok(value) = name.parse() => visitor.visit_bool(value),
            Term::Atom(text) | Term::String(text) if self.0.vector_items().is_none() => {
                visitor.visit_borrowed_str(text)
            }
            Term::List(items) => sequence(items).deserialize_any(visitor),
            term if term.map_pairs().is_some() => self.deserialize_map(visitor),
            term if let Some(items) = term.vector_items() => {
                sequence(items).deserialize_any(visitor)
            }
            Term::Compound(name, arguments) => {
                MapDeserializer::new([(name.as_str(), sequence(arguments))].into_iter())
                    .deserialize_any(visitor)
            }
            _ => Err(self.expected("a value")),
        }
    }

    fn deserialize_f64<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_f64(self.0.to_f64().ok_or_else(|| self.expected("a number"))?)
    }

    fn deserialize_f32<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_str<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Term::Atom(text) | Term::String(text) => visitor.visit_borrowed_str(text),
            _ => Err(self.expected("a string or an atom")),
        }
    }

    fn deserialize_string<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        match (self.arguments_of("none"), self.arguments_of("some")) {
            (Some([]), _) => visitor.visit_none(),
            (_, Some([value])) => visitor.visit_some(Reader(value)),
            _ => Err(self.expected("none or some/1")),
        }
    }

    fn deserialize_unit<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Term::List(items) if items.is_empty() => visitor.visit_unit(),
            _ => Err(self.expected("[]")),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'t>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.fields(name, 0).and_then(|_| visitor.visit_unit())
    }

    fn deserialize_newtype_struct<V: Visitor<'t>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple_struct<V: Visitor<'t>>(
        self,
        name: &'static str,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        sequence(self.fields(name, count)?).deserialize_any(visitor)
    }

    /// `fields` has aliases too, so it does not say how many there are.
    fn deserialize_struct<V: Visitor<'t>>(
        self,
        name: &'static str,
        _: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let fields = self
            .arguments_of(name)
            .ok_or_else(|| self.expected(&format!("{}(...)", snake_case(name))))?;
        sequence(fields).deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        let items = match self.0 {
            Term::List(items) => items,
            other => other.map_pairs().ok_or_else(|| self.expected("a list of pairs"))?,
        };
        let pair = |item: &'t Term| match item {
            Term::Compound(name, parts)
                if let ("-", [key, value]) = (name.as_str(), &parts[..]) =>
            {
                Ok((Reader(key), Reader(value)))
            }
            _ => Err(Reader(item).expected("Key-Value")),
        };
        let pairs = items.iter().map(pair).collect::<Result<Vec<_>, _>>()?;
        MapDeserializer::new(pairs.into_iter()).deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'t>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let variant =
            variants.iter().find_map(|name| Some(Variant(name, self.arguments_of(name)?)));
        let choices = || Vec::from_iter(variants.iter().map(|name| snake_case(name))).join(", ");
        visitor.visit_enum(variant.ok_or_else(|| self.expected(&format!("one of {}", choices())))?)
    }

    fn deserialize_ignored_any<V: Visitor<'t>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'t>> bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char bytes byte_buf seq tuple identifier
    }
}

impl<'t> de::EnumAccess<'t> for Variant<'t> {
    type Error = Error;
    type Variant = Variant<'t>;

    fn variant_seed<S: DeserializeSeed<'t>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Variant<'t>), Error> {
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(self.0))?, self))
    }
}

impl<'t> Variant<'t> {
    fn exactly<const N: usize>(self) -> Result<&'t [Term; N], Error> {
        let (name, count) = (snake_case(self.0), self.1.len());
        self.1
            .try_into()
            .map_err(|_| Error::new(format!("expected {name}/{N}, found {name}/{count}")))
    }
}

impl<'t> de::VariantAccess<'t> for Variant<'t> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.exactly::<0>().map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'t>>(self, seed: S) -> Result<S::Value, Error> {
        self.exactly().and_then(|[value]| seed.deserialize(Reader(value)))
    }

    fn tuple_variant<V: Visitor<'t>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        sequence(self.1).deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'t>>(self, _: Names, visitor: V) -> Result<V::Value, Error> {
        sequence(self.1).deserialize_any(visitor)
    }
}
