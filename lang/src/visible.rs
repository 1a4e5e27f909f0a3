//! Text that is safe to show on a terminal.

use std::borrow::Cow;

/// Whether a terminal would obey this, and not show it. Tabs and newlines are only layout.
pub fn is_hidden(character: char) -> bool {
    let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders || character.is_control() && !matches!(character, '\n' | '\t')
}

/// The text with each hidden character written as in a quoted atom, such as `\x1b\`.
pub fn visible(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hidden) {
        return text.into();
    }
    let shown = |character| match character {
        '\r' => "\\r".to_string(),
        _ if is_hidden(character) => format!("\\x{:x}\\", u32::from(character)),
        _ => character.to_string(),
    };
    text.chars().map(shown).collect()
}
