//! The tokens of a text that need not parse, for an editor.

use std::ops::Range;

use super::lexer::Lexer;
use super::quoted;
use super::token::{Flaw, Kind};
use crate::{Atom, Dialect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordKind {
    Name(Atom),
    Variable,
    /// A quote or a comment that is never closed.
    Unclosed,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub kind: WordKind,
    pub start: usize,
    pub end: usize,
    /// How many arguments follow it in brackets, whether or not those are closed.
    pub arguments: usize,
}

/// The tokens that start within a range, which must itself start between two tokens.
pub fn words(text: &str, range: Range<usize>, dialect: Dialect) -> Vec<Word> {
    let text = &text[..range.end];
    let mut lexer =
        if range.start == 0 { Lexer::new(text) } else { Lexer { text, position: range.start } };
    let mut words: Vec<Word> = Vec::new();
    // For each open bracket, the word whose arguments it holds.
    let mut owners: Vec<Option<usize>> = Vec::new();
    loop {
        let token = lexer.next_token();
        let written = lexer.text_of(token);
        let is_capitalised_name =
            dialect == Dialect::Textbook && lexer.has_arguments(token) && !written.starts_with('_');
        let kind = match token.kind {
            Kind::EndOfText => return words,
            Kind::Variable if !is_capitalised_name => WordKind::Variable,
            Kind::Name | Kind::Variable => WordKind::Name(Atom::new(written)),
            Kind::QuotedName => WordKind::Name(Atom::new(&quoted::contents(written))),
            Kind::Invalid(Flaw::UnterminatedQuote | Flaw::UnterminatedComment) => {
                WordKind::Unclosed
            }
            _ => WordKind::Other,
        };
        match token.kind {
            Kind::Open(_) => {
                let follows =
                    written == "(" && words.last().is_some_and(|it| it.end == token.start);
                owners.push(follows.then(|| words.len() - 1));
            }
            Kind::Close(_) => _ = owners.pop(),
            _ => {}
        }
        if let (Kind::Open(_) | Kind::Comma, Some(&Some(owner))) = (token.kind, owners.last()) {
            words[owner].arguments += 1;
        }
        words.push(Word { kind, start: token.start, end: token.end, arguments: 0 });
    }
}
