//! The parser where it wants an operand.

use super::numeral::{Numeral, exact_decimal};
use super::parser::{Parser, Problem};
use super::stack::{Construct, Operand};
use super::token::{Bracket, Kind, Token};
use super::{DoubleQuotes, quoted};
use crate::operators::{Fixity, Operator, Specifier};
use crate::{Atom, Dialect, NodeId, Number, Span};

/// Prefix operators only at the start of a directive, so that programs may use the names freely.
const DECLARATIONS: [&str; 4] = ["process", "mode", "passive", "relay"];
const DECLARATION: Operator = Operator { priority: 1150, specifier: Specifier::Fx };
const SIGIL: Operator = Operator { priority: 1, specifier: Specifier::Fx };

impl Parser<'_, '_> {
    /// The operand at the current token, or `None` if that only opens one.
    pub fn operand(&mut self) -> Result<Option<Operand>, Problem> {
        let (text, span) = (self.lexer.text_of(self.current), self.span(self.current));
        let node = match self.current.kind {
            Kind::Name | Kind::QuotedName => return Ok(self.named_operand()),
            Kind::Open(bracket) => return Ok(self.open_bracket(bracket)),
            Kind::Variable if self.is_capitalised_name() => return Ok(self.named_operand()),
            Kind::Variable => self.variable(),
            Kind::Number(numeral) => self.tree.add_number(self.number(numeral, false), span),
            Kind::DoubleQuoted => self.text(&quoted::contents(text), self.syntax.double_quotes),
            Kind::BackQuoted => self.text(&quoted::contents(text), DoubleQuotes::Codes),
            _ => return Err(Problem::ExpectedTerm),
        };
        Ok(Some(Operand::primary(node, span)))
    }

    /// Whether the current token, which looks like a variable, is the `A` of a textbook's `A(X)`.
    fn is_capitalised_name(&self) -> bool {
        self.syntax.dialect == Dialect::Textbook
            && self.lexer.has_arguments(self.current)
            && !self.lexer.text_of(self.current).starts_with('_')
    }

    /// The value of the current token.
    fn number(&self, numeral: Numeral, negative: bool) -> Number {
        let text = self.lexer.text_of(self.current);
        if self.syntax.dialect == Dialect::Textbook
            && let Numeral::Float(_) = numeral
            && let Some(exact) = exact_decimal(text)
        {
            return Number::from(if negative { -exact } else { exact });
        }
        numeral.value(text, negative)
    }

    fn variable(&mut self) -> NodeId {
        let variable = match self.lexer.text_of(self.current) {
            "_" => self.tree.new_variable(Atom::UNDERSCORE),
            name => {
                let entry = self.stack.variables.entry(name);
                *entry.or_insert_with(|| self.tree.new_variable(self.stack.names.intern(name)))
            }
        };
        self.tree.add_variable(variable, self.span(self.current))
    }

    fn text(&mut self, text: &str, form: DoubleQuotes) -> NodeId {
        let span = self.span(self.current);
        let tree = &mut self.tree;
        let items: Vec<NodeId> = match form {
            DoubleQuotes::String => return tree.add_string(text, span),
            DoubleQuotes::Atom => return tree.add_atom(Atom::new(text), span),
            DoubleQuotes::Codes => {
                let codes = text.chars().map(|character| Number::Int(u32::from(character).into()));
                codes.map(|code| tree.add_number(code, span)).collect()
            }
            DoubleQuotes::Chars => {
                let characters = text.matches(|_| true).map(Atom::new);
                characters.map(|character| tree.add_atom(character, span)).collect()
            }
        };
        let nil = tree.add_atom(Atom::NIL, span);
        tree.add_list(&items, nil, span)
    }

    fn open_bracket(&mut self, bracket: Bracket) -> Option<Operand> {
        let opener = self.span(self.current);
        let (construct, empty) = match bracket {
            Bracket::Round => (Construct::Parentheses, None),
            Bracket::Square => (Construct::List, Some(Atom::NIL)),
            Bracket::Curly if self.syntax.dialect == Dialect::Kl1 => {
                (Construct::Vector, Some(Atom::VECTOR))
            }
            Bracket::Curly => (Construct::Braces, Some(Atom::CURLY)),
        };
        if let Some(name) = empty
            && self.lexer.peek().kind == Kind::Close(bracket)
        {
            self.advance();
            return self.atom_or_compound(name, opener.to(self.span(self.current)));
        }
        self.stack.open(construct, opener);
        None
    }

    fn named_operand(&mut self) -> Option<Operand> {
        let (name, span) = (self.name(), self.span(self.current));
        if name == Atom::MINUS
            && self.current.kind == Kind::Name
            && self.lexer.byte(self.current.end).is_some_and(|byte| byte.is_ascii_digit())
            && let Kind::Number(numeral) = self.lexer.peek().kind
        {
            self.advance();
            let number = self.number(numeral, true);
            let span = span.to(self.span(self.current));
            return Some(Operand::primary(self.tree.add_number(number, span), span));
        }
        if !self.lexer.has_arguments(self.current)
            && let Some(operator) = self.prefix_operator(name)
            && self.has_operand(operator)
        {
            self.stack.push_prefix(name, span, operator);
            return None;
        }
        self.atom_or_compound(name, span)
    }

    fn atom_or_compound(&mut self, name: Atom, span: Span) -> Option<Operand> {
        if self.lexer.has_arguments(self.current) {
            self.advance();
            // SWI-Prolog calls `name()` as it does `name`.
            if self.syntax.dialect == Dialect::Prolog
                && self.lexer.peek().kind == Kind::Close(Bracket::Round)
            {
                self.advance();
                let span = span.to(self.span(self.current));
                return Some(Operand::primary(self.tree.add_atom(name, span), span));
            }
            self.stack.open(Construct::Arguments(name, span.start), self.span(self.current));
            return None;
        }
        Some(Operand::primary(self.tree.add_atom(name, span), span))
    }

    fn prefix_operator(&self, name: Atom) -> Option<Operator> {
        if self.stack.is_at_directive() && DECLARATIONS.contains(&name.as_str()) {
            return Some(DECLARATION);
        }
        self.operator(name, Fixity::Prefix).or_else(|| self.is_sigil(name).then_some(SIGIL))
    }

    /// Whether the current token is the mark of `$goal`, or of CLP(R)'s `#constant`. As operators they would
    /// change how other text is read.
    fn is_sigil(&self, name: Atom) -> bool {
        let mark = match self.syntax.dialect {
            Dialect::Prolog => "$",
            Dialect::Textbook => "#",
            Dialect::Entail | Dialect::Kl1 => return false,
        };
        name.as_str() == mark
            && self.lexer.byte(self.current.end).is_some_and(|byte| byte.is_ascii_lowercase())
            && self.infix_operator(self.lexer.peek()).is_none()
    }

    /// Whether the current token, a prefix operator, applies to what follows or is a plain atom.
    fn has_operand(&self, prefix: Operator) -> bool {
        let mut ahead = self.lexer;
        let next = ahead.next_token();
        if !next.can_start_term() {
            return false;
        }
        if self.current.kind == Kind::QuotedName {
            return self.infix_operator(next).is_none();
        }
        let Some(infix) = self.only_infix(next) else { return true };
        // The infix operator is itself the operand in `\+ *` and `dynamic mod/2`, not in `- = a`.
        let after = ahead.next_token();
        !after.can_start_term()
            || prefix.priority > infix.left() && self.infix_operator(after).is_some()
    }

    fn infix_operator(&self, token: Token) -> Option<Operator> {
        let name = (token.kind == Kind::Name).then(|| Atom::new(self.lexer.text_of(token)))?;
        self.operator(name, Fixity::Infix)
    }

    /// The infix operator that a token names, unless it could also open an operand.
    pub fn only_infix(&self, token: Token) -> Option<Operator> {
        self.infix_operator(token).filter(|_| {
            !self.lexer.has_arguments(token)
                && self.operator(Atom::new(self.lexer.text_of(token)), Fixity::Prefix).is_none()
        })
    }
}
