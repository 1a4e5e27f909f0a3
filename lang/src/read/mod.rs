//! Text to terms with spans.
//!
//! The syntax is ISO Prolog's with SWI-Prolog's extensions. It is more lenient than either in two
//! ways: an operator is a plain atom wherever it has no operand, and a prefix operator may stand
//! in a context of lower priority, as in `X = \+ a`.

pub mod chars;
mod conversion;
mod encoding;
mod explain;
mod lexer;
mod names;
mod numeral;
mod operand;
mod parser;
mod quoted;
mod recovery;
mod stack;
mod token;
mod words;

pub use conversion::convert_characters;
pub use encoding::decode;
pub use words::{Word, WordKind, words};

use crate::source::FileId;
use crate::{Diagnostic, Dialect, NodeId, Number, Operators, Span, Tree};
use lexer::Lexer;
use parser::{Ending, Parser};
use stack::Stack;
use token::{Flaw, Kind};

/// What `"text"` is read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DoubleQuotes {
    #[default]
    String,
    Codes,
    Chars,
    Atom,
}

/// What decides how text is read. Directives change it between two terms.
#[derive(Clone, Copy)]
pub struct Syntax<'a> {
    pub operators: &'a Operators,
    pub double_quotes: DoubleQuotes,
    pub dialect: Dialect,
}

/// A term, in a tree of its own.
#[derive(Clone, Debug)]
pub struct Parsed {
    pub tree: Tree,
    pub root: NodeId,
}

/// Reads the terms of a text one by one.
pub struct Reader<'text> {
    file: FileId,
    lexer: Lexer<'text>,
    stack: Stack<'text>,
}

impl<'text> Reader<'text> {
    pub fn new(file: FileId, text: &'text str) -> Reader<'text> {
        Reader { file, lexer: Lexer::new(text), stack: Stack::default() }
    }

    /// The next term, or `None` at the end. After an error, reading goes on at the next clause.
    pub fn next_term(&mut self, syntax: Syntax<'_>) -> Option<Result<Parsed, Diagnostic>> {
        self.read(syntax, Ending::FullStop)
    }

    /// How many bytes have been read: just past the last term's full stop.
    pub fn offset(&self) -> usize {
        self.lexer.position
    }

    /// Goes on reading at another place, which must be between two tokens.
    pub(crate) fn seek(&mut self, offset: usize) {
        self.lexer.position = offset;
    }

    fn read(&mut self, syntax: Syntax<'_>, ending: Ending) -> Option<Result<Parsed, Diagnostic>> {
        let mut parser = Parser::new(self.file, syntax, ending, self.lexer, &mut self.stack);
        if parser.current.kind == Kind::EndOfText {
            return None;
        }
        let root = parser.term().map_err(|problem| parser.recover(problem, self.lexer));
        self.lexer = parser.lexer;
        Some(root.map(|root| Parsed { tree: parser.tree, root }))
    }
}

/// Reads a text that holds exactly one term. The full stop is optional.
pub fn read_one(file: FileId, text: &str, syntax: Syntax<'_>) -> Result<Parsed, Diagnostic> {
    // Only a file can start with a `#!` line.
    let mut reader = Reader { file, lexer: Lexer { text, position: 0 }, stack: Stack::default() };
    let parsed = reader.read(syntax, Ending::FullStopOrEndOfText).unwrap_or_else(|| {
        Err(explain::syntax_error("expected a term before the end of the text")
            .label(Span { file, start: 0, end: 0 }, ""))
    })?;
    let extra = reader.lexer.peek();
    if extra.kind != Kind::EndOfText {
        return Err(explain::syntax_error("text after the full stop")
            .label(Span { file, start: extra.start as u32, end: extra.end as u32 }, "")
            .hint("only one term is read here: join goals with `,`"));
    }
    Ok(parsed)
}

/// Reads a number with optional leading layout and sign, as `number_codes/2` does.
pub fn read_number(text: &str) -> Option<Number> {
    let mut lexer = Lexer { text, position: 0 };
    let first = lexer.next_token();
    let sign = lexer.text_of(first);
    let is_signed = matches!(sign, "-" | "+") && lexer.peek().start == first.end;
    let token = if is_signed { lexer.next_token() } else { first };
    match token.kind {
        Kind::Number(numeral) if token.end == text.len() => {
            Some(numeral.value(lexer.text_of(token), sign == "-"))
        }
        _ => None,
    }
}

/// Whether a text holds a full stop that ends a term, outside quotes and comments.
pub fn holds_full_term(text: &str) -> bool {
    let mut lexer = Lexer { text, position: 0 };
    loop {
        match lexer.next_token().kind {
            Kind::FullStop => return true,
            Kind::EndOfText | Kind::Invalid(Flaw::UnterminatedQuote) => return false,
            _ => {}
        }
    }
}
