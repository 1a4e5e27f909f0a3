//! JSON straight onto a tape, in one pass.

use std::fmt;

use entail_lang::{Atom, atom};
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::json::{self, DEEPEST};
use super::tape::Tape;

/// Adds the term that [`json::parse`] gives. That also takes over for the rare numbers whose digits
/// this cannot see, and to say what is wrong with bad text.
pub fn parse_onto(tape: &mut Tape, text: &str) -> Result<(), String> {
    let mut reader = serde_json::Deserializer::from_str(text);
    if (Writer { tape, depth: 0 }).deserialize(&mut reader).and_then(|()| reader.end()).is_err() {
        tape.abandon_term();
        tape.value(json::parse(text)?);
    }
    tape.end_term();
    Ok(())
}

struct Writer<'t> {
    tape: &'t mut Tape,
    depth: usize,
}

struct Key<'t>(&'t mut Tape);

impl Writer<'_> {
    fn inner(&mut self) -> Writer<'_> {
        Writer { tape: self.tape, depth: self.depth + 1 }
    }
}

fn give_up<E: Error>() -> E {
    E::custom("left to the exact reader")
}

impl<'de> DeserializeSeed<'de> for Writer<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.depth < DEEPEST { deserializer.deserialize_any(self) } else { Err(give_up()) }
    }
}

impl<'de> Visitor<'de> for Writer<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.tape.atom(atom!("null"));
        Ok(())
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.tape.atom(if value { Atom::TRUE } else { Atom::FALSE });
        Ok(())
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.tape.integer(value);
        Ok(())
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_i64(value.try_into().map_err(|_| give_up())?)
    }

    /// A large integer arrives as a float, and so does `-0`.
    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        if value.abs() >= i64::MAX as f64 || value == 0.0 && value.is_sign_negative() {
            return Err(give_up());
        }
        self.tape.float(value);
        Ok(())
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.tape.string(text);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        let mut count = 0;
        while items.next_element_seed(self.inner())?.is_some() {
            count += 1;
        }
        self.tape.list(count);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        let mut count = 0;
        while let Some(key) = members.next_key_seed(Key(self.tape))? {
            self.tape.atom(key);
            members.next_value_seed(self.inner())?;
            self.tape.compound(Atom::EQUALS, 2);
            count += 1;
        }
        self.tape.list(count);
        self.tape.compound(atom!("json"), 1);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = Atom;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Atom, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = Atom;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E>(self, text: &str) -> Result<Atom, E> {
        Ok(self.0.name(text))
    }
}

#[cfg(test)]
mod tests {
    use entail_base::value::Value;
    use entail_heap::Heap;

    use super::*;

    #[test]
    fn it_agrees_with_the_exact_reader() {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        let texts = r#"{"a":[1,-2.5e-3,"é\n",null,true,{}],"a":{"[]":[]}} -0 -0.0 1e400 1E2 0.1
            9223372036854775807 9223372036854775808 -9223372036854775809 [1,1e19] 2.2250738585072011e-308
            [1,] 1x "\ud800" {"a""#;
        let texts =
            texts.split_whitespace().map(String::from).chain([DEEPEST, DEEPEST + 1].map(nested));
        for text in texts {
            let (mut tape, mut heap, mut terms) = (Tape::default(), Heap::small(), Vec::new());
            let found = parse_onto(&mut tape, &text).map(|()| {
                tape.play(&mut heap, &mut terms).unwrap();
                Vec::from_iter(terms.iter().map(|&term| Value::of_term(term).unwrap()))
            });
            let as_term = |value: Value| Value::of_term(value.to_term(&mut heap).unwrap()).unwrap();
            let expected = json::parse(&text).map(as_term).map(|value| vec![value]);
            assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{text}");
        }
    }
}
