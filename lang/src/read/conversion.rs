//! What `char_conversion/2` does to a text before it is read.

use super::quoted;

/// The text with `convert` applied to each character that is not between quotes. The result has
/// as many characters, so that a place in one can be found in the other.
pub fn convert_characters(text: &str, convert: impl Fn(char) -> char) -> String {
    let mut converted = String::with_capacity(text.len());
    // What ends the comment, or the quotes made by conversion, that the position is in.
    let mut closer: Option<(&str, usize)> = None;
    let mut position = 0;
    while let Some(original) = text[position..].chars().next() {
        let start = position;
        position += original.len_utf8();
        if closer.is_none() && matches!(original, '\'' | '"' | '`') {
            position = quoted_end(text, start, &converted);
            converted.push_str(&text[start..position]);
            continue;
        }
        converted.push(convert(original));
        closer = match closer {
            Some((end, from)) => closer.filter(|_| !converted[from..].ends_with(end)),
            None => [("%", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\""), ("`", "`")]
                .into_iter()
                .find(|(opener, _)| converted.ends_with(opener))
                .map(|(_, end)| (end, converted.len())),
        };
    }
    converted
}

/// The end of what the quote at `start` protects. After a digit, it is part of a number.
fn quoted_end(text: &str, start: usize, before: &str) -> usize {
    let rest = &text[start + 1..];
    let word = before.rsplit(|character: char| !character.is_alphanumeric()).next().unwrap_or("");
    let length = match word.parse::<u8>() {
        Ok(radix) if text[start..].starts_with('\'') => match rest.chars().next() {
            _ if radix > 0 => 0,
            Some('\\') => quoted::escape(rest).1,
            Some('\'') if rest.starts_with("''") => 2,
            next => next.map_or(0, char::len_utf8),
        },
        _ => return quoted::scan(text, start).map_or(text.len(), |(end, _)| end),
    };
    start + 1 + length
}
