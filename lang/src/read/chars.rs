//! Classes of characters.

/// Whether a character starts a variable's name.
pub fn starts_variable(character: char) -> bool {
    character == '_' || character.is_uppercase() && unicode_ident::is_xid_start(character)
}

/// Whether a character starts an unquoted name. Letters without case do.
pub fn starts_name(character: char) -> bool {
    unicode_ident::is_xid_start(character) && !character.is_uppercase() && !is_invisible(character)
}

/// Whether a character may follow the first in a name or a variable.
pub fn continues_name(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric() || character == '_';
    }
    unicode_ident::is_xid_continue(character) && !is_invisible(character)
}

/// Whether a character joins its like into a name such as `=..` or `→`.
pub fn is_symbol(character: char) -> bool {
    if character.is_ascii() {
        return matches!(character, '#' | '$' | '&' | '*' | '+' | '-' | '.' | '/' | ':')
            || matches!(character, '<' | '=' | '>' | '?' | '@' | '\\' | '^' | '~');
    }
    !(unicode_ident::is_xid_start(character)
        || is_invisible(character)
        || is_typographic_quote(character)
        || character == char::REPLACEMENT_CHARACTER)
}

pub(super) fn is_layout(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(super) fn is_typographic_quote(character: char) -> bool {
    matches!(character, '\u{2018}'..='\u{201f}' | '\u{b4}')
}

pub(super) fn is_invisible(character: char) -> bool {
    invisible_name(character).is_some()
}

/// What to call a character that cannot be told from a space, or from nothing, on a screen.
pub(super) fn invisible_name(character: char) -> Option<&'static str> {
    Some(match character {
        ' '..='~' => return None,
        '\0' => "null character",
        '\u{a0}' => "no-break space",
        '\u{ad}' => "soft hyphen",
        '\u{200b}' => "zero-width space",
        '\u{200c}' => "zero-width non-joiner",
        '\u{200d}' => "zero-width joiner",
        '\u{2028}' => "line separator",
        '\u{2029}' => "paragraph separator",
        '\u{202f}' => "narrow no-break space",
        '\u{2060}' => "word joiner",
        '\u{3000}' => "ideographic space",
        '\u{feff}' => "byte order mark",
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            "text direction mark"
        }
        '\u{115f}' | '\u{1160}' | '\u{180e}' | '\u{2061}'..='\u{2064}' | '\u{3164}' => "filler",
        _ if character.is_control() => "control character",
        _ if character.is_whitespace() => "typographic space",
        _ => return None,
    })
}
