//! JSON to and from values. An object is `json([Key=Value, ...])` with atoms as keys, an array is a
//! list, and `true`, `false` and `null` are atoms.

use std::fmt;

use entail_base::value::{DEEPEST_VALUE, Value};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// An object takes three levels of a value.
pub(super) const DEEPEST: usize = DEEPEST_VALUE / 3;

/// An object's members, in order and with any repeats.
pub struct Members<'t>(pub Vec<(String, &'t RawValue)>);

impl<'t> Deserialize<'t> for Members<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'t> Visitor<'t> for Members<'t> {
    type Value = Members<'t>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

pub fn read<'t, T: Deserialize<'t>>(text: &'t str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| format!("invalid JSON: {error}"))
}

pub fn parse(text: &str) -> Result<Value, String> {
    convert(read(text)?, 0)
}

/// It goes through raw text because that keeps every digit of a large integer.
fn convert(raw: &RawValue, depth: usize) -> Result<Value, String> {
    let (text, inner) = (raw.get(), |raw| convert(raw, depth + 1));
    Ok(match text.as_bytes().first() {
        _ if depth >= DEEPEST => return Err(format!("JSON is nested more than {DEEPEST} deep")),
        Some(b'{') => {
            let member = |(key, raw)| Ok(Value::compound("=", [Value::Atom(key), inner(raw)?]));
            let members: Result<_, String> =
                read::<Members<'_>>(text)?.0.into_iter().map(member).collect();
            Value::compound("json", [Value::List(members?)])
        }
        Some(b'[') => Value::List(
            read::<Vec<&RawValue>>(text)?.into_iter().map(inner).collect::<Result<_, _>>()?,
        ),
        Some(b'"') => Value::String(read(text)?),
        Some(b't' | b'f' | b'n') => Value::atom(text),
        _ if text.contains(['.', 'e', 'E']) => Value::Float(
            text.parse()
                .ok()
                .filter(|value: &f64| value.is_finite())
                .ok_or("a number in the JSON is too large")?,
        ),
        _ => text.parse().map_or_else(|_| Value::Exact(text.into()), Value::Integer),
    })
}

/// Any other atom is written as a string. The error is the part that has no JSON form.
pub fn write<'v>(value: &'v Value, text: &mut String) -> Result<(), &'v Value> {
    match value {
        Value::Integer(number) => *text += &number.to_string(),
        Value::Exact(digits) if !digits.contains('r') => *text += digits,
        Value::Float(number) if number.is_finite() => {
            *text += &serde_json::Value::from(*number).to_string()
        }
        Value::Atom(name) if matches!(&**name, "true" | "false" | "null") => *text += name,
        Value::Atom(content) | Value::String(content) if value.vector_items().is_none() => {
            write_string(content, text)
        }
        Value::List(items) => write_each(items, ['[', ']'], text, write)?,
        Value::Compound(name, arguments)
            if let ("json", [Value::List(members)]) = (&**name, &arguments[..]) =>
        {
            write_each(members, ['{', '}'], text, write_member)?
        }
        _ if let Some(pairs) = value.map_pairs() => {
            write_each(pairs, ['{', '}'], text, write_pair)?
        }
        _ if let Some(items) = value.vector_items() => write_each(items, ['[', ']'], text, write)?,
        _ => return Err(value),
    }
    Ok(())
}

pub fn write_string(content: &str, text: &mut String) {
    *text += &serde_json::Value::from(content).to_string();
}

fn write_member<'v>(member: &'v Value, text: &mut String) -> Result<(), &'v Value> {
    let Value::Compound(name, sides) = member else { return Err(member) };
    let (key, value) = match (&**name, &sides[..]) {
        ("=" | "-", [Value::Atom(key) | Value::String(key), value]) => (&**key, value),
        // The atom `[]` is the empty list everywhere but here.
        ("=" | "-", [Value::List(items), value]) if items.is_empty() => ("[]", value),
        _ => return Err(member),
    };
    write_string(key, text);
    text.push(':');
    write(value, text)
}

/// A map's key may also be an integer, which is written as a string.
fn write_pair<'v>(pair: &'v Value, text: &mut String) -> Result<(), &'v Value> {
    match pair {
        Value::Compound(_, sides) if let [Value::Integer(key), value] = &sides[..] => {
            *text += &format!("\"{key}\":");
            write(value, text)
        }
        _ => write_member(pair, text),
    }
}

type Write = for<'v> fn(&'v Value, &mut String) -> Result<(), &'v Value>;

fn write_each<'v>(
    items: &'v [Value],
    [open, close]: [char; 2],
    text: &mut String,
    write: Write,
) -> Result<(), &'v Value> {
    text.push(open);
    for (place, item) in items.iter().enumerate() {
        text.extend((place > 0).then_some(','));
        write(item, text)?;
    }
    text.push(close);
    Ok(())
}
