//! Text to tokens.

use super::chars::{continues_name, is_layout, is_symbol, starts_name, starts_variable};
use super::token::{Bracket, Flaw, Kind, Token};
use super::{numeral, quoted};

#[derive(Clone, Copy)]
pub struct Lexer<'text> {
    pub text: &'text str,
    pub position: usize,
}

impl<'text> Lexer<'text> {
    /// A lexer at the start of a text, past its byte order mark and its `#!` line.
    pub fn new(text: &'text str) -> Lexer<'text> {
        let rest = text.strip_prefix('\u{feff}').unwrap_or(text);
        let mut lexer = Lexer { text, position: text.len() - rest.len() };
        if rest.starts_with("#!") {
            lexer.position = lexer.line_end(lexer.position);
        }
        lexer
    }

    pub fn next_token(&mut self) -> Token {
        self.skip_layout();
        let start = self.position;
        let (kind, end) = self.scan(start);
        self.position = end;
        Token { kind, start, end }
    }

    pub fn peek(mut self) -> Token {
        self.next_token()
    }

    pub fn text_of(&self, token: Token) -> &'text str {
        &self.text[token.start..token.end]
    }

    /// Whether `(` follows a token directly, which makes a name the name of a compound term.
    pub fn has_arguments(&self, token: Token) -> bool {
        self.byte(token.end) == Some(b'(')
    }

    pub fn starts_line(&self, token: Token) -> bool {
        self.text[..token.start].ends_with('\n')
    }

    pub fn line_end(&self, from: usize) -> usize {
        self.text[from..].find('\n').map_or(self.text.len(), |length| from + length)
    }

    pub fn byte(&self, position: usize) -> Option<u8> {
        self.text.as_bytes().get(position).copied()
    }

    /// Stops at a comment that has no end, which `scan` then reports.
    fn skip_layout(&mut self) {
        loop {
            self.position = match self.byte(self.position) {
                Some(byte) if is_layout(byte) => self.position + 1,
                Some(b'%') => self.line_end(self.position),
                Some(b'/') if self.byte(self.position + 1) == Some(b'*') => {
                    let Some(length) = self.text[self.position + 2..].find("*/") else { return };
                    self.position + length + 4
                }
                _ => return,
            }
        }
    }

    fn scan(&self, start: usize) -> (Kind, usize) {
        let Some(first) = self.text[start..].chars().next() else {
            return (Kind::EndOfText, start);
        };
        let next = start + first.len_utf8();
        let kind = match first {
            '(' => Kind::Open(Bracket::Round),
            '[' => Kind::Open(Bracket::Square),
            '{' => Kind::Open(Bracket::Curly),
            ')' => Kind::Close(Bracket::Round),
            ']' => Kind::Close(Bracket::Square),
            '}' => Kind::Close(Bracket::Curly),
            ',' => Kind::Comma,
            '|' => Kind::Bar,
            '!' | ';' => Kind::Name,
            '.' if self.byte(next).is_none_or(|byte| is_layout(byte) || byte == b'%') => {
                Kind::FullStop
            }
            '/' if self.byte(next) == Some(b'*') => {
                return (Kind::Invalid(Flaw::UnterminatedComment), self.text.len());
            }
            '0'..='9' => {
                let (numeral, end) = numeral::scan(self.text, start);
                return (numeral.map_or_else(Kind::Invalid, Kind::Number), end);
            }
            '\'' => return self.scan_quoted(start, Kind::QuotedName),
            '"' => return self.scan_quoted(start, Kind::DoubleQuoted),
            '`' => return self.scan_quoted(start, Kind::BackQuoted),
            'a'..='z' => return (Kind::Name, self.run_end(next, continues_name)),
            _ if starts_variable(first) => {
                return (Kind::Variable, self.run_end(next, continues_name));
            }
            _ if is_symbol(first) => return (Kind::Name, self.run_end(next, is_symbol)),
            _ if starts_name(first) => return (Kind::Name, self.run_end(next, continues_name)),
            _ => Kind::Invalid(Flaw::StrayCharacter(first)),
        };
        (kind, next)
    }

    fn scan_quoted(&self, start: usize, kind: Kind) -> (Kind, usize) {
        match quoted::scan(self.text, start) {
            Some((end, None)) => (kind, end),
            Some((end, Some(backslash))) => (Kind::Invalid(Flaw::BadEscape(backslash as u32)), end),
            None => (Kind::Invalid(Flaw::UnterminatedQuote), self.line_end(start)),
        }
    }

    fn run_end(&self, from: usize, belongs: impl Fn(char) -> bool) -> usize {
        let length = self.text[from..].find(|character| !belongs(character));
        length.map_or(self.text.len(), |length| from + length)
    }
}
