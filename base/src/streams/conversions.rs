//! The table of `char_conversion/2`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use entail_lang::read::convert_characters;

#[derive(Clone, Default)]
pub struct Conversions {
    /// The flag `char_conversion`.
    pub is_on: bool,
    pub table: BTreeMap<char, char>,
}

impl Conversions {
    /// The text as the reader is to see it. It has as many characters.
    pub fn apply<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if !self.is_on {
            return text.into();
        }
        convert_characters(text, |from| self.table.get(&from).copied().unwrap_or(from)).into()
    }
}
