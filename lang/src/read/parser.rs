//! Tokens to a term, by operator precedence.
//!
//! The parser alternates between two states: it wants an operand (`operand.rs`), or it has one
//! and looks at what follows (this file).

use super::lexer::Lexer;
use super::stack::{Construct, Operand, Stack};
use super::token::{Kind, Token};
use super::{Syntax, quoted};
use crate::operators::{Fixity, Operator, Specifier};
use crate::source::FileId;
use crate::{Atom, Dialect, NodeId, Span, Tree, atom};

const COMMA: Operator = Operator { priority: 1000, specifier: Specifier::Xfy };
/// Guards need the bar, so it is an operator even in a table that lacks it.
const BAR: Operator = Operator { priority: 1100, specifier: Specifier::Xfy };
const COMPARISON: Operator = Operator { priority: 700, specifier: Specifier::Xfx };

/// Why the current token cannot stand where it does.
#[derive(Clone, Copy)]
pub enum Problem {
    ExpectedTerm,
    ExpectedOperator,
    /// With the operator at this place, to the left.
    PriorityClash(Span),
}

/// What must come after the term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    FullStop,
    FullStopOrEndOfText,
}

pub struct Parser<'a, 'text> {
    pub file: FileId,
    pub syntax: Syntax<'a>,
    pub ending: Ending,
    pub lexer: Lexer<'text>,
    pub stack: &'a mut Stack<'text>,
    pub tree: Tree,
    /// The token that was taken last, and the one before it.
    pub current: Token,
    pub previous: Token,
}

impl<'a, 'text> Parser<'a, 'text> {
    pub fn new(
        file: FileId,
        syntax: Syntax<'a>,
        ending: Ending,
        mut lexer: Lexer<'text>,
        stack: &'a mut Stack<'text>,
    ) -> Parser<'a, 'text> {
        stack.clear();
        let previous = Token { kind: Kind::FullStop, start: lexer.position, end: lexer.position };
        let current = lexer.next_token();
        Parser { file, syntax, ending, lexer, stack, tree: Tree::default(), current, previous }
    }

    /// Reads the term that starts with the current token.
    pub fn term(&mut self) -> Result<NodeId, Problem> {
        loop {
            let mut finished = self.operand()?;
            while let Some(operand) = finished {
                self.advance();
                if self.is_at_end() {
                    return Ok(self.stack.reduce_all(&mut self.tree, operand).node);
                }
                finished = self.after_operand(operand)?;
            }
            self.advance();
        }
    }

    pub fn advance(&mut self) {
        self.previous = self.current;
        self.current = self.lexer.next_token();
    }

    pub fn span(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start as u32, end: token.end as u32 }
    }

    /// The atom that the current token, a name, stands for.
    pub fn name(&mut self) -> Atom {
        let text = self.lexer.text_of(self.current);
        match self.current.kind {
            Kind::QuotedName => Atom::new(&quoted::contents(text)),
            _ => self.stack.names.intern(text),
        }
    }

    pub fn operator(&self, name: Atom, fixity: Fixity) -> Option<Operator> {
        self.syntax.operators.get(name, fixity)
    }

    fn is_at_end(&self) -> bool {
        self.stack.groups.is_empty()
            && match self.current.kind {
                Kind::FullStop => true,
                Kind::EndOfText => self.ending == Ending::FullStopOrEndOfText,
                _ => false,
            }
    }

    /// Gives a larger operand, or `None` if another is wanted.
    fn after_operand(&mut self, operand: Operand) -> Result<Option<Operand>, Problem> {
        match (self.current.kind, self.stack.construct()) {
            (Kind::Comma | Kind::Bar, Some(Construct::ListTail)) => {
                return Err(Problem::ExpectedOperator);
            }
            (Kind::Comma, Some(construct)) if construct.has_items() => self.finish_item(operand),
            (Kind::Comma, _) => self.infix(operand, Atom::COMMA, COMMA)?,
            (Kind::Bar, Some(Construct::List)) => {
                self.finish_item(operand);
                if let Some(list) = self.stack.groups.last_mut() {
                    list.construct = Construct::ListTail;
                }
            }
            (Kind::Bar, _) => {
                let operator = self.operator(Atom::BAR, Fixity::Infix).unwrap_or(BAR);
                self.infix(operand, Atom::BAR, operator)?;
            }
            (Kind::Close(bracket), Some(construct)) if construct.bracket() == bracket => {
                return Ok(Some(self.close_group(operand)));
            }
            (Kind::Name | Kind::QuotedName, _) => return self.infix_or_postfix(operand),
            _ => return Err(Problem::ExpectedOperator),
        }
        Ok(None)
    }

    /// The textbook dialect's `<=` or `!=`, if one starts at the current token.
    fn textbook_comparison(&mut self, name: Atom) -> Option<Atom> {
        if self.syntax.dialect != Dialect::Textbook || self.current.kind != Kind::Name {
            return None;
        }
        if name == Atom::CUT && self.lexer.byte(self.current.end) == Some(b'=') {
            self.current.end += 1;
            self.lexer.position = self.current.end;
            return Some(atom!("!="));
        }
        // A program may declare `<=` as an operator of its own.
        (name == atom!("<=") && self.operator(name, Fixity::Infix).is_none()).then(|| atom!("=<"))
    }

    fn infix_or_postfix(&mut self, operand: Operand) -> Result<Option<Operand>, Problem> {
        let name = self.name();
        if let Some(name) = self.textbook_comparison(name) {
            return self.infix(operand, name, COMPARISON).map(|()| None);
        }
        let infix = self.operator(name, Fixity::Infix);
        let infix = infix.filter(|_| name != Atom::COMMA && name != Atom::BAR);
        match (infix, self.operator(name, Fixity::Postfix)) {
            (Some(infix), postfix) if postfix.is_none() || self.operand_follows() => {
                self.infix(operand, name, infix).map(|()| None)
            }
            (_, Some(postfix)) => {
                let left = self.left_operand(operand, postfix)?;
                let operator = self.span(self.current);
                let extent = left.extent.to(operator);
                let node = self.tree.add_compound(name, &[left.node], extent);
                Ok(Some(Operand { node, extent, priority: postfix.priority, operator }))
            }
            _ => Err(Problem::ExpectedOperator),
        }
    }

    fn operand_follows(&self) -> bool {
        let next = self.lexer.peek();
        next.can_start_term() && self.only_infix(next).is_none()
    }

    fn infix(&mut self, operand: Operand, name: Atom, operator: Operator) -> Result<(), Problem> {
        let left = self.left_operand(operand, operator)?;
        self.stack.push_infix(left, name, self.span(self.current), operator);
        Ok(())
    }

    fn left_operand(&mut self, operand: Operand, operator: Operator) -> Result<Operand, Problem> {
        let left = self.stack.reduce(&mut self.tree, operand, operator.priority);
        if left.priority > operator.left() {
            return Err(Problem::PriorityClash(left.operator));
        }
        Ok(left)
    }

    fn finish_item(&mut self, operand: Operand) {
        let item = self.stack.reduce_all(&mut self.tree, operand);
        self.stack.items.push(item.node);
    }

    fn close_group(&mut self, operand: Operand) -> Operand {
        self.finish_item(operand);
        let group = self.stack.groups.pop().expect("the closer matches an open group");
        let closer = self.span(self.current);
        let mut extent = group.opener.to(closer);
        let (tree, items) = (&mut self.tree, &self.stack.items[group.first_item..]);
        let last = items.len() - 1;
        let node = match group.construct {
            Construct::Parentheses => items[last],
            Construct::Arguments(name, start) => {
                extent.start = start;
                tree.add_compound(name, items, extent)
            }
            Construct::List => {
                let nil = tree.add_atom(Atom::NIL, closer);
                tree.add_list(items, nil, extent)
            }
            Construct::ListTail => tree.add_list(&items[..last], items[last], extent),
            Construct::Braces => tree.add_compound(Atom::CURLY, items, extent),
            Construct::Vector => tree.add_compound(Atom::VECTOR, items, extent),
        };
        self.stack.items.truncate(group.first_item);
        Operand::primary(node, extent)
    }
}
