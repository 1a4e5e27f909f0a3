//! Quoted text and its escape sequences.

use std::borrow::Cow;

use super::chars::is_layout;

pub enum Escape {
    Character(char),
    /// A line continuation, which stands for nothing.
    Skip,
    Invalid,
}

/// The escape sequence whose backslash starts `text`, and its length.
pub fn escape(text: &str) -> (Escape, usize) {
    let Some(letter) = text[1..].chars().next() else { return (Escape::Invalid, 1) };
    let character = match letter {
        'a' => '\x07',
        'b' => '\x08',
        'e' => '\x1b',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        's' => ' ',
        't' => '\t',
        'v' => '\x0b',
        '\\' | '\'' | '"' | '`' => letter,
        '\n' => return (Escape::Skip, 2),
        '\r' if text[2..].starts_with('\n') => return (Escape::Skip, 3),
        'c' => return (Escape::Skip, 2 + text[2..].bytes().take_while(|&b| is_layout(b)).count()),
        '0'..='7' => return delimited_code(text, 1, 8),
        'x' => return delimited_code(text, 2, 16),
        'u' => return fixed_code(text, 4),
        'U' => return fixed_code(text, 8),
        _ => return (Escape::Invalid, 1 + letter.len_utf8()),
    };
    (Escape::Character(character), 2)
}

/// `\x41\` and `\101\`. The closing backslash is optional, as in SWI-Prolog.
fn delimited_code(text: &str, start: usize, radix: u32) -> (Escape, usize) {
    let end = start + text[start..].chars().take_while(|digit| digit.is_digit(radix)).count();
    let closed = end > start && text[end..].starts_with('\\');
    (code(&text[start..end], radix), end + usize::from(closed))
}

fn fixed_code(text: &str, width: usize) -> (Escape, usize) {
    let digits = text[2..].bytes().take(width).take_while(u8::is_ascii_hexdigit).count();
    (if digits == width { code(&text[2..2 + width], 16) } else { Escape::Invalid }, 2 + digits)
}

fn code(digits: &str, radix: u32) -> Escape {
    let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
    character.map_or(Escape::Invalid, Escape::Character)
}

/// The end of the quoted text that opens at `start`, and the place of its first bad escape.
/// `None` if it is never closed.
pub fn scan(text: &str, start: usize) -> Option<(usize, Option<usize>)> {
    let bytes = text.as_bytes();
    let quote = bytes[start];
    // In a file whose quotes are all escaped by mistake, each would be followed to the file's end.
    let may_span_lines = !text[..start].ends_with('\\');
    let (mut position, mut bad_escape) = (start + 1, None);
    loop {
        position += match *bytes.get(position)? {
            b'\\' => {
                let (escape, length) = escape(&text[position..]);
                if matches!(escape, Escape::Invalid) {
                    bad_escape.get_or_insert(position);
                }
                length
            }
            b'\n' if !may_span_lines => return None,
            byte if byte != quote => 1,
            _ if bytes.get(position + 1) == Some(&quote) => 2,
            _ => return Some((position + 1, bad_escape)),
        }
    }
}

/// What a valid quoted token stands for.
pub fn contents(token: &str) -> Cow<'_, str> {
    let special = [char::from(token.as_bytes()[0]), '\\'];
    let mut rest = &token[1..token.len() - 1];
    if !rest.contains(special) {
        return Cow::Borrowed(rest);
    }
    let mut contents = String::with_capacity(rest.len());
    while let Some(position) = rest.find(special) {
        contents.push_str(&rest[..position]);
        rest = &rest[position..];
        let doubled_quote = (Escape::Character(special[0]), 2);
        let (escape, length) = if rest.starts_with('\\') { escape(rest) } else { doubled_quote };
        if let Escape::Character(character) = escape {
            contents.push(character);
        }
        rest = &rest[length..];
    }
    Cow::Owned(contents + rest)
}
