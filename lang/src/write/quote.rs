//! Which names need quotes, and what goes between quotes.

use std::borrow::Cow;

use crate::read::chars::{continues_name, is_symbol, starts_name, starts_variable};

pub fn is_variable_name(name: &str) -> bool {
    name.starts_with(starts_variable) && name.chars().all(continues_name)
}

fn reads_without_quotes(name: &str) -> bool {
    match name.chars().next() {
        Some(first) if starts_name(first) => name.chars().all(continues_name),
        Some(first) if is_symbol(first) => {
            name.chars().all(|next| is_symbol(next) && !continues_name(next) && is_visible(next))
                && name != "."
                && !name.starts_with("/*")
        }
        _ => matches!(name, "[]" | "{}" | "!" | ";"),
    }
}

/// An atom's name, in quotes if it needs them.
pub fn atom(name: &str) -> Cow<'_, str> {
    if reads_without_quotes(name) { name.into() } else { enclose(name, '\'').into() }
}

fn is_visible(character: char) -> bool {
    // Rust's own escaping knows which code points are unassigned or have no glyph.
    character.is_ascii_graphic() || continues_name(character) || character.escape_debug().len() == 1
}

/// The text between two `quote`s, with escapes.
pub fn enclose(text: &str, quote: char) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push(quote);
    for character in text.chars() {
        match character {
            '\x07'..='\r' => out.extend(['\\', b"abtnvfr"[character as usize - 7].into()]),
            _ if character == quote || character == '\\' => out.extend(['\\', character]),
            _ if is_visible(character) => out.push(character),
            _ => out.push_str(&format!("\\x{:X}\\", u32::from(character))),
        }
    }
    out.push(quote);
    out
}
