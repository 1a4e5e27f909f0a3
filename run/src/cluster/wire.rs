//! Terms as JSON, in the form that `docs/machines.md` defines. It is stored in logs, so every later
//! release must read it.

use std::fmt::Write;

use entail_base::value::{Value, exact};
use serde_json::value::RawValue;

use crate::outside::json::{Members, read, write_string};

/// Of publications, goals and answers. The entries of logs have their own.
pub const VERSION: u32 = 1;
/// A server's default limit is 1 MiB, headers included.
pub const LARGEST_MESSAGE: usize = 1_000_000;
/// An entry of a log may be larger by its own members.
const LARGEST_ENTRY: usize = LARGEST_MESSAGE + 4096;
/// A list counts as one level.
pub const DEEPEST_TERM: isize = 200;
/// Where a change starts, so that the list or term that holds its parts does not count.
const DEPTH_OF_CHANGE: isize = -1;
/// Beyond this, a reader that keeps numbers as floats would round an integer.
const LARGEST_PLAIN_INTEGER: u64 = (1 << 53) - 1;

/// Why a message cannot be read or written.
pub type Flaw = String;

fn too_deep() -> Flaw {
    format!("a term is nested more than {DEEPEST_TERM} deep")
}

fn check_size(bytes: usize) -> Result<(), Flaw> {
    if bytes > LARGEST_MESSAGE {
        Err(format!("the message has more than {LARGEST_MESSAGE} bytes"))
    } else {
        Ok(())
    }
}

/// An object with the version, and then these members.
pub fn encode(members: &[(&str, &Value)]) -> Result<String, Flaw> {
    let mut text = format!("{{\"entail\":{VERSION}");
    for (name, value) in members {
        _ = write!(text, ",\"{name}\":");
        write_term(value, &mut text, 0)?;
    }
    text.push('}');
    check_size(text.len()).map(|()| text)
}

/// One of the `changes` of a log's entry.
pub fn encode_change(change: &Value) -> Result<String, Flaw> {
    let mut text = String::new();
    write_term(change, &mut text, DEPTH_OF_CHANGE)?;
    check_size(text.len()).map(|()| text)
}

fn write_term(value: &Value, text: &mut String, depth: isize) -> Result<(), Flaw> {
    check_size(text.len())?;
    let tagged = |text: &mut String, tag: &str, content: &str| {
        _ = write!(text, "{{\"{tag}\":");
        write_string(content, text);
        text.push('}');
    };
    match value {
        _ if depth > DEEPEST_TERM => return Err(too_deep()),
        Value::Integer(number) if number.unsigned_abs() <= LARGEST_PLAIN_INTEGER => {
            _ = write!(text, "{number}")
        }
        Value::Integer(number) => tagged(text, "exact", &number.to_string()),
        Value::Exact(digits) => tagged(text, "exact", digits),
        Value::Float(number) if number.is_finite() => _ = write!(text, "{number:?}"),
        Value::Float(number) => tagged(text, "float", &number.to_string().to_lowercase()),
        Value::Atom(name) => tagged(text, "atom", name),
        Value::String(content) => write_string(content, text),
        Value::Variable(number) => _ = write!(text, "{{\"var\":{number}}}"),
        Value::List(items) => write_list(items, text, depth)?,
        Value::Compound(name, arguments) => {
            text.push_str("{\"functor\":");
            write_string(name, text);
            text.push_str(",\"args\":");
            write_list(arguments, text, depth)?;
            text.push('}');
        }
        _ => return Err("a term has no form in a message".into()),
    }
    Ok(())
}

fn write_list(items: &[Value], text: &mut String, depth: isize) -> Result<(), Flaw> {
    text.push('[');
    for (place, item) in items.iter().enumerate() {
        text.extend((place > 0).then_some(','));
        write_term(item, text, depth + 1)?;
    }
    text.push(']');
    Ok(())
}

/// A message whose version is known. Members that nobody asks for are ignored.
pub struct Envelope<'t>(Vec<(String, &'t RawValue)>);

impl<'t> Envelope<'t> {
    pub fn open(message: &'t [u8]) -> Result<Envelope<'t>, Flaw> {
        check_size(message.len())?;
        Envelope::open_version(message, VERSION)
    }

    pub fn open_version(message: &'t [u8], version: u32) -> Result<Envelope<'t>, Flaw> {
        if message.len() > LARGEST_ENTRY {
            check_size(message.len())?;
        }
        let text = str::from_utf8(message).map_err(|_| "it is not UTF-8")?;
        let envelope = Envelope(read::<Members<'_>>(text)?.0);
        match envelope.term("entail")? {
            Value::Integer(found) if found == i64::from(version) => Ok(envelope),
            _ => Err(format!("its version is not {version}")),
        }
    }

    fn member(&self, name: &str) -> Result<&'t RawValue, Flaw> {
        let member = self.0.iter().find(|member| member.0 == name);
        Ok(member.ok_or_else(|| format!("it has no member `{name}`"))?.1)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|member| member.0 == name)
    }

    pub fn term(&self, name: &str) -> Result<Value, Flaw> {
        read_term(self.member(name)?, 0)
    }

    /// A member that is plain JSON, and not a term.
    pub fn plain<T: serde::Deserialize<'t>>(&self, name: &str) -> Result<T, Flaw> {
        read(self.member(name)?.get()).map_err(|flaw| format!("its `{name}` is wrong: {flaw}"))
    }

    pub fn changes(&self) -> Result<Vec<Value>, Flaw> {
        let items = self.plain::<Vec<&RawValue>>("changes")?;
        items.into_iter().map(|item| read_term(item, DEPTH_OF_CHANGE)).collect()
    }

    pub fn text(&self, name: &str) -> Result<String, Flaw> {
        match self.term(name)? {
            Value::String(text) => Ok(text),
            _ => Err(format!("its `{name}` is not a string")),
        }
    }

    pub fn list(&self, name: &str) -> Result<Vec<Value>, Flaw> {
        match self.term(name)? {
            Value::List(items) => Ok(items),
            _ => Err(format!("its `{name}` is not an array")),
        }
    }
}

/// It goes through raw text because that keeps every digit of a large integer.
fn read_term(raw: &RawValue, depth: isize) -> Result<Value, Flaw> {
    let text = raw.get();
    let each = |list: &str| -> Result<Vec<Value>, Flaw> {
        read::<Vec<&RawValue>>(list)?.into_iter().map(|item| read_term(item, depth + 1)).collect()
    };
    Ok(match text.as_bytes().first() {
        _ if depth > DEEPEST_TERM => return Err(too_deep()),
        Some(b'[') => Value::List(each(text)?),
        Some(b'{') => {
            let mut members = read::<Members<'_>>(text)?.0;
            members.sort_by(|left, right| left.0.cmp(&right.0));
            match Vec::from_iter(members.iter().map(|(name, raw)| (&**name, raw.get())))[..] {
                [("atom", name)] => Value::Atom(read(name)?),
                [("var", number)] => Value::Variable(read::<u32>(number)? as usize),
                [("exact", digits)] => {
                    let digits: String = read(digits)?;
                    exact(&digits)
                        .map(|_| Value::Exact(digits))
                        .ok_or("`exact` has no integer or fraction")?
                }
                [("float", number)] => Value::Float(
                    read::<String>(number)?.parse().map_err(|_| "`float` has no float")?,
                ),
                [("args", arguments), ("functor", name)] => match each(arguments)? {
                    arguments if arguments.is_empty() => {
                        return Err("a compound term has no arguments".into());
                    }
                    arguments => Value::Compound(read(name)?, arguments),
                },
                _ => return Err("an object is not a term".into()),
            }
        }
        // Strings, numbers, and `true`, `false` and `null` as atoms.
        _ => crate::outside::json::parse(text)?,
    })
}
