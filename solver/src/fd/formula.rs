//! Arithmetic and logical statements, in postfix order, so that nothing recurses on their depth.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Domain, Function, Int, Operand};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn holds(self, left: &Int, right: &Int) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
            Comparison::Less => left < right,
            Comparison::AtMost => left <= right,
            Comparison::Greater => left > right,
            Comparison::AtLeast => left >= right,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Xor,
    Implies,
    ImpliedBy,
    Equivalent,
}

/// The rows of a table, all of one length.
pub type Rows = Arc<[Box<[Int]>]>;

/// Each takes its operands from the nodes before it.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// An expression.
    Operand(Operand),
    /// An expression, of one or two others.
    Apply(Function),
    /// A statement about two expressions. It is false if either has no value.
    Compare(Comparison),
    /// A statement about one operand.
    In(Domain),
    /// A statement that one operand, which must be 0 or 1, is 1.
    IsTrue,
    /// A statement that so many operands are a row.
    Row(usize, Rows),
    Not,
    Connect(Connective),
    /// The expression before it, which is also kept. Those are numbered from 0.
    KeepExpression,
    /// An expression that was kept within the same comparison.
    KeptExpression(usize),
    /// The statement before it, which is also kept. Those have numbers of their own.
    KeepStatement,
    KeptStatement(usize),
}

/// One statement, once it is complete.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formula(SmallVec<[Node; 6]>);

impl Formula {
    /// A function of constants is replaced by its value, if it has one.
    pub fn push(&mut self, node: Node) {
        use {Node::Operand as Leaf, Operand::Constant};
        let value = match (&node, &self.0[..]) {
            (Node::Apply(function), [.., Leaf(Constant(x))]) if function.is_unary() => {
                function.apply(x, &Int::ZERO).ok().map(|value| (1, value))
            }
            (Node::Apply(function), [.., Leaf(Constant(x)), Leaf(Constant(y))]) => {
                function.apply(x, y).ok().map(|value| (2, value))
            }
            _ => None,
        };
        let Some((operands, value)) = value else { return self.0.push(node) };
        self.0.truncate(self.0.len() - operands);
        self.0.push(Leaf(Constant(value)));
    }

    pub fn nodes(&self) -> &[Node] {
        &self.0
    }
}

impl FromIterator<Node> for Formula {
    fn from_iter<I: IntoIterator<Item = Node>>(nodes: I) -> Formula {
        let mut formula = Formula::default();
        nodes.into_iter().for_each(|node| formula.push(node));
        formula
    }
}
