//! After a syntax error: find its likely cause, and the place where the next clause starts.

use super::lexer::Lexer;
use super::parser::{Ending, Parser, Problem};
use super::token::{Flaw, Kind, Token};
use crate::Diagnostic;

/// How many tokens are searched for a missing closer. The bound keeps recovery linear.
const CLOSER_SEARCH: usize = 500;

impl<'text> Parser<'_, 'text> {
    /// Reports a problem in the clause that starts at `clause`, and moves past that clause.
    pub fn recover(&mut self, problem: Problem, clause: Lexer<'text>) -> Diagnostic {
        if let Some(quote) = self.runaway_quote(clause) {
            self.current = self.cut_at_line_end(quote);
        } else if self.starts_next_clause(problem) {
            self.lexer.position = self.current.start;
            return self.unfinished_clause();
        }
        let diagnostic = self.explain(problem);
        self.skip_clause();
        diagnostic
    }

    /// Quoted text may span lines, so a missing quote shows only as trouble further on.
    fn runaway_quote(&self, mut clause: Lexer<'text>) -> Option<Token> {
        let stuck = self.current;
        std::iter::repeat_with(|| clause.next_token())
            .take_while(|token| token.start <= stuck.start && token.kind != Kind::EndOfText)
            .find(|&token| {
                self.first_quoted_line(token).is_some_and(|line| {
                    token.end == stuck.start || token == stuck || ends_like_code(line)
                })
            })
    }

    /// The first line of a quoted token that goes on without a line continuation.
    fn first_quoted_line(&self, token: Token) -> Option<&'text str> {
        let text = self.lexer.text_of(token);
        let (line, _) = text.split_once('\n').filter(|_| text.starts_with(['\'', '"', '`']))?;
        (!line.ends_with('\\') && !line.ends_with("\\c")).then_some(line)
    }

    fn cut_at_line_end(&mut self, quote: Token) -> Token {
        self.lexer.position = self.lexer.line_end(quote.start);
        Token { kind: Kind::Invalid(Flaw::UnterminatedQuote), end: self.lexer.position, ..quote }
    }

    /// Whether the parser is stuck because the clause should have ended on an earlier line.
    fn starts_next_clause(&self, problem: Problem) -> bool {
        let starts_clause = match problem {
            Problem::ExpectedTerm => false,
            Problem::ExpectedOperator => {
                self.current.can_start_term() && !matches!(self.current.kind, Kind::Invalid(_))
            }
            Problem::PriorityClash(_) => self.lexer.text_of(self.current) == ":-",
        };
        starts_clause
            && self.ending == Ending::FullStop
            && self.lexer.starts_line(self.current)
            && (self.stack.groups.is_empty() || !self.group_may_close())
    }

    fn group_may_close(&self) -> bool {
        let mut ahead = Lexer { position: self.current.start, ..self.lexer };
        let mut depth = 0_usize;
        for _ in 0..CLOSER_SEARCH {
            match ahead.next_token().kind {
                Kind::Open(_) => depth += 1,
                Kind::Close(_) if depth == 0 => return true,
                Kind::Close(_) => depth -= 1,
                Kind::FullStop | Kind::EndOfText => return false,
                _ => {}
            }
        }
        true
    }

    fn skip_clause(&mut self) {
        loop {
            if self.first_quoted_line(self.current).is_some_and(ends_like_code) {
                self.current = self.cut_at_line_end(self.current);
            }
            match self.current.kind {
                Kind::FullStop | Kind::EndOfText => return,
                Kind::Invalid(Flaw::UnterminatedQuote) if self.quote_hides_full_stop() => return,
                _ => self.advance(),
            }
        }
    }

    fn quote_hides_full_stop(&self) -> bool {
        without_comment(self.lexer.text_of(self.current)).ends_with('.')
            || self.lexer.starts_line(self.lexer.peek())
    }
}

/// Whether a line ends as a clause or a goal does, and prose seldom does.
fn ends_like_code(line: &str) -> bool {
    [").", "),", "].", "],"].iter().any(|end| without_comment(line).ends_with(end))
}

fn without_comment(line: &str) -> &str {
    line.rsplit_once(" %").map_or(line, |(code, _)| code).trim_end()
}
