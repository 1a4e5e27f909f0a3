//! Tokens. They point into the text and own nothing, so looking ahead is a copy.

use super::numeral::Numeral;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
}

impl Bracket {
    pub fn opener(self) -> char {
        ['(', '[', '{'][self as usize]
    }

    pub fn closer(self) -> char {
        [')', ']', '}'][self as usize]
    }
}

/// Why a piece of text is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The token reaches to the end of its line.
    UnterminatedQuote,
    UnterminatedComment,
    /// The token is the whole quoted text, and this is where the backslash stands.
    BadEscape(u32),
    StrayCharacter(char),
    MissingCharacter,
    ZeroDenominator,
    FloatOverflow,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// An atom without quotes.
    Name,
    QuotedName,
    Variable,
    Number(Numeral),
    DoubleQuoted,
    BackQuoted,
    Open(Bracket),
    Close(Bracket),
    Comma,
    Bar,
    FullStop,
    EndOfText,
    Invalid(Flaw),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn is_name(self) -> bool {
        matches!(self.kind, Kind::Name | Kind::QuotedName)
    }

    pub fn can_start_term(self) -> bool {
        !matches!(
            self.kind,
            Kind::Close(_) | Kind::Comma | Kind::Bar | Kind::FullStop | Kind::EndOfText
        )
    }
}
