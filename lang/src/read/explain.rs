//! The words of syntax errors.

use super::chars::{invisible_name, is_typographic_quote};
use super::parser::{Parser, Problem};
use super::quoted;
use super::stack::{Construct, Group};
use super::token::{Bracket, Flaw, Kind, Token};
use crate::{Diagnostic, Span};

const LONGEST_QUOTATION: usize = 30;

pub fn syntax_error(message: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("syntax error: {message}"))
}

impl Parser<'_, '_> {
    pub fn explain(&self, problem: Problem) -> Diagnostic {
        match (self.current.kind, problem) {
            (Kind::Invalid(flaw), _) => self.explain_flaw(flaw),
            (_, Problem::PriorityClash(other)) => self.priority_clash(other),
            (_, Problem::ExpectedTerm) => self.missing_term(),
            (Kind::FullStop | Kind::EndOfText, _) => self.unfinished_clause(),
            (Kind::Close(bracket), _) => self.wrong_closer(bracket),
            (Kind::Comma | Kind::Bar, _) => syntax_error("a list goes on after its tail")
                .label(self.here(), "expected `]`")
                .hint("exactly one term follows the `|`, as in `[A, B | Rest]`"),
            _ => self.missing_operator(),
        }
    }

    pub fn unfinished_clause(&self) -> Diagnostic {
        let Some(group) = self.stack.groups.last() else {
            return syntax_error("missing full stop")
                .label(self.after_previous(), "expected `.`")
                .hint("end each clause with `.`, and separate the goals in it with `,`");
        };
        let bracket = group.construct.bracket();
        syntax_error(format!("unclosed `{}`", bracket.opener()))
            .label(self.after_previous(), format!("expected `{}`", bracket.closer()))
            .label(group.opener, "opened here")
            .hint(format!("add the missing `{}` before the clause ends", bracket.closer()))
    }

    fn wrong_closer(&self, found: Bracket) -> Diagnostic {
        let Some(&Group { construct, opener, .. }) = self.stack.groups.last() else {
            return syntax_error(format!("unmatched `{}`", found.closer()))
                .label(self.here(), "nothing is open here")
                .hint(format!("remove it, or add the `{}` that it closes", found.opener()));
        };
        let open = construct.bracket();
        syntax_error(format!("`{}` is closed by `{}`", open.opener(), found.closer()))
            .label(self.here(), format!("expected `{}`", open.closer()))
            .label(opener, "opened here")
            .hint("brackets close in the opposite order to that in which they open")
    }

    fn missing_term(&self) -> Diagnostic {
        let (found, place) = match self.current.kind {
            Kind::EndOfText => ("the end of the text".into(), self.after_previous()),
            Kind::FullStop => ("the full stop".into(), self.here()),
            _ => (self.quotation(self.current), self.here()),
        };
        let error = syntax_error(format!("expected a term before {found}")).label(place, "");
        match (self.previous.kind, self.current.kind, self.stack.construct()) {
            (Kind::Open(_), Kind::Close(Bracket::Round), Some(Construct::Arguments(..))) => {
                error.hint("a name without arguments takes no parentheses")
            }
            (Kind::Open(_), Kind::FullStop | Kind::EndOfText, _) => self.unfinished_clause(),
            (Kind::Comma, ..) => error.hint("remove the extra `,`, or add a term after it"),
            (_, Kind::Bar, None) if self.lexer.text_of(self.previous) == ":-" => {
                error.hint("write an empty guard as `true`")
            }
            (Kind::Name | Kind::Bar, ..) => {
                error.hint(format!("{} needs a term on its right", self.quotation(self.previous)))
            }
            (_, Kind::Comma | Kind::Bar, _) => {
                error.hint(format!("as an atom it is `'{}'`", self.lexer.text_of(self.current)))
            }
            _ => error,
        }
    }

    fn missing_operator(&self) -> Diagnostic {
        let (before, found) = (self.quotation(self.previous), self.quotation(self.current));
        let touching = self.previous.end == self.current.start;
        if self.current.kind == Kind::Open(Bracket::Round) {
            if self.previous.is_name() {
                return syntax_error(format!("space between {before} and its arguments"))
                    .label(Span { end: self.here().start, ..self.after_previous() }, "")
                    .hint("the `(` must follow the name directly");
            }
            if self.previous.kind == Kind::Variable && touching {
                return syntax_error(format!("the variable {before} cannot take arguments"))
                    .label(self.span(self.previous), "")
                    .hint("start a name with a small letter, or use `call/N` to call a variable");
            }
        }
        let in_items = self.stack.construct().is_some_and(Construct::has_items);
        let hint = match self.lexer.text_of(self.current) {
            "." => "a full stop must be followed by a space or a new line",
            "<=" => "less than or equal is written `=<`",
            "!" if self.lexer.byte(self.current.end) == Some(b'=') => {
                "not equal is written `\\=` for terms and `=\\=` for numbers"
            }
            "\u{2013}" | "\u{2014}" | "\u{2212}" => "this is a typographic dash: write `-`",
            _ if touching && self.previous.kind == Kind::QuotedName => {
                "write a quote inside quotes as `\\'`"
            }
            text if self.current.kind == Kind::Name && !text.starts_with(char::is_alphabetic) => {
                "it is no infix operator: put a space between two operators, or declare it by `op/3`"
            }
            _ if in_items => "separate arguments and items with `,`",
            _ => "separate goals with `,`, and end each clause with `.`",
        };
        syntax_error(format!("missing comma or operator between {before} and {found}"))
            .label(self.here(), "")
            .hint(hint)
    }

    fn priority_clash(&self, other: Span) -> Diagnostic {
        let other_name = &self.lexer.text[other.start as usize..other.end as usize];
        let hint = match (other_name, self.lexer.text_of(self.current)) {
            (":-", ":-") | ("-->", "-->") => "the clause before this one may lack its full stop",
            _ => "add parentheses to say which applies first, or join two comparisons with `,`",
        };
        syntax_error("operator priority clash")
            .label(self.here(), format!("cannot follow `{other_name}` without parentheses"))
            .label(other, "")
            .hint(hint)
    }

    fn explain_flaw(&self, flaw: Flaw) -> Diagnostic {
        let here = self.here();
        match flaw {
            Flaw::UnterminatedQuote => {
                let quote = &self.lexer.text_of(self.current)[..1];
                syntax_error("unterminated quote")
                    .label(Span { end: here.start + 1, ..here }, "opened here")
                    .hint(format!("close it with {quote}, and write \\{quote} for one inside"))
            }
            Flaw::UnterminatedComment => syntax_error("unterminated comment")
                .label(Span { end: here.start + 2, ..here }, "opened here")
                .hint("close it with `*/`"),
            Flaw::BadEscape(start) => {
                let (_, length) = quoted::escape(&self.lexer.text[start as usize..]);
                syntax_error("invalid escape sequence")
                    .label(Span { start, end: start + length as u32, ..here }, "")
                    .hint("write a backslash as `\\\\`, and a code as `\\xE9\\` or `\\u00E9`")
            }
            Flaw::StrayCharacter(character) => stray_character(character, here),
            Flaw::MissingCharacter => syntax_error("expected a character after `0'`")
                .label(here, "")
                .hint("the code of a new line is `0'\\n`"),
            Flaw::ZeroDenominator => syntax_error("a rational's denominator is 0").label(here, ""),
            Flaw::FloatOverflow => syntax_error("the number is too large for a float")
                .label(here, "")
                .hint("integers have no limit, and infinity is `1.0Inf`"),
        }
    }

    fn here(&self) -> Span {
        self.span(self.current)
    }

    fn after_previous(&self) -> Span {
        self.span(Token { start: self.previous.end, ..self.previous })
    }

    /// A token's text, short enough for a message.
    fn quotation(&self, token: Token) -> String {
        let text = self.lexer.text_of(token);
        let shown: String =
            text.chars().take(LONGEST_QUOTATION).take_while(|&next| next != '\n').collect();
        format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
    }
}

fn stray_character(character: char, place: Span) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(character));
    let (message, hint) = if is_typographic_quote(character) {
        (format!("typographic quote {character} ({code})"), "write a straight quote: ' or \"")
    } else if let Some(name) = invisible_name(character) {
        (format!("invisible {name} ({code})"), "delete it, or replace it with an ordinary space")
    } else {
        (format!("unexpected character {character} ({code})"), "it may only stand inside quotes")
    };
    syntax_error(message).label(place, "").hint(hint)
}
