//! Puts a space between two tokens just where they would otherwise read differently.

use std::fmt::Write;

use crate::Number;
use crate::read::chars::{continues_name, is_symbol};

/// What the last token asks of the next.
#[derive(Clone, Copy, PartialEq)]
enum After {
    Token,
    /// A bracket would turn the operator into a functor.
    PrefixOperator,
    /// So would a bracket, and a digit would turn it into a sign.
    PrefixMinus,
}

pub struct Tokens<'a> {
    out: &'a mut String,
    /// What was in `out` before this is no token of ours.
    start: usize,
    after: After,
}

impl<'a> Tokens<'a> {
    pub fn new(out: &'a mut String) -> Tokens<'a> {
        Tokens { start: out.len(), out, after: After::Token }
    }

    fn needs_space(&self, next: char) -> bool {
        let Some(last) = self.out[self.start..].chars().next_back() else { return false };
        match next {
            '(' | '{' => self.after != After::Token,
            '0'..='9' if self.after == After::PrefixMinus => true,
            '\'' => last == '\'' || last.is_ascii_digit(),
            '"' => last == '"',
            // The reader skips a first line that starts with `#!`.
            '!' => &self.out[self.start..] == "#",
            _ => continues_name(next) && continues_name(last) || is_symbol(next) && is_symbol(last),
        }
    }

    /// Prepares for a token that starts with `next`, and says whether that took a space.
    fn separate(&mut self, next: char) -> bool {
        let spaced = self.needs_space(next);
        self.punctuation(if spaced { " " } else { "" });
        spaced
    }

    /// Appends text that never needs a space before it.
    pub fn punctuation(&mut self, text: &str) {
        self.out.push_str(text);
        self.after = After::Token;
    }

    pub fn token(&mut self, text: &str) {
        if let Some(first) = text.chars().next() {
            self.separate(first);
            self.out.push_str(text);
        }
    }

    /// `prefers_decimal` writes a fraction as a decimal if that is exact.
    pub fn number(&mut self, number: &Number, prefers_decimal: bool) {
        let minus = match number {
            Number::Float(value) => value.is_sign_negative() && !value.is_nan(),
            exact => exact.is_negative(),
        };
        self.separate(if minus { '-' } else { '0' });
        match prefers_decimal.then(|| number.exact_decimal()).flatten() {
            Some(text) => self.out.push_str(&text),
            // Writing to a string cannot fail.
            None => _ = write!(self.out, "{number}"),
        }
    }

    pub fn prefix_operator(&mut self, text: &str) {
        self.token(text);
        self.after = if text == "-" { After::PrefixMinus } else { After::PrefixOperator };
    }

    /// An operator that needs a space on its left gets one on its right too.
    pub fn infix_operator(&mut self, text: &str) {
        let spaced = text.chars().next().is_some_and(|first| self.separate(first));
        self.out.push_str(text);
        if spaced {
            self.out.push(' ');
        }
    }
}
