//! Telling arithmetic from trees, and taking it out of them.

use dashu::rational::RBig;

use crate::goal::BodyGoal;
use crate::lower::build::{fresh_variable, rewrite};
use crate::{Atom, Node, NodeId, Number, Tree, atom};

/// What a term is to arithmetic.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Variable,
    Number,
    /// `+ - * /` of numeric terms, which is arithmetic wherever it stands.
    Operation,
    /// A function of numeric terms, such as `max(X, Y)`, which is a tree where it stands alone.
    Function,
    Tree,
}

/// A new variable, and the expression that it has replaced.
pub type Extracted = (NodeId, NodeId);

/// The shape of each term of a clause as it was read.
pub struct Shapes(Vec<Shape>);

impl Shapes {
    pub fn new(tree: &Tree) -> Shapes {
        let mut shapes = Shapes(Vec::with_capacity(tree.node_count()));
        // A term's arguments come before it.
        for term in (0..tree.node_count() as u32).map(NodeId) {
            let shape = match tree.node(term) {
                Node::Var(_) => Shape::Variable,
                Node::Int(_) | Node::Number(_) => Shape::Number,
                Node::Compound(name, operands)
                    if operands.iter().all(|&operand| shapes.of(operand) != Shape::Tree) =>
                {
                    shape_of_functor(name, operands.len())
                }
                _ => Shape::Tree,
            };
            shapes.0.push(shape);
        }
        shapes
    }

    pub fn of(&self, term: NodeId) -> Shape {
        self.0.get(term.0 as usize).copied().unwrap_or(Shape::Tree)
    }

    /// Whether `left = right` is an equation of arithmetic.
    pub fn is_equation(&self, left: NodeId, right: NodeId) -> bool {
        !matches!(
            (self.of(left), self.of(right)),
            (Shape::Tree, _)
                | (_, Shape::Tree)
                | (Shape::Function, Shape::Function)
                | (Shape::Variable | Shape::Number, Shape::Variable | Shape::Number)
        )
    }

    /// Whether `left != right` compares numbers.
    pub fn is_disequation(&self, left: NodeId, right: NodeId) -> bool {
        let shapes = [self.of(left), self.of(right)];
        self.is_equation(left, right)
            || shapes.contains(&Shape::Number) && !shapes.contains(&Shape::Tree)
    }

    /// Replaces each operation in a term by its value, or else by a new variable.
    pub fn flatten(&self, tree: &mut Tree, term: NodeId, extracted: &mut Vec<Extracted>) -> NodeId {
        let mut pending = vec![(term, false)];
        let mut finished: Vec<NodeId> = Vec::new();
        while let Some((mut term, has_arguments_finished)) = pending.pop() {
            if self.of(term) == Shape::Operation {
                term = expression(tree, term);
                if let Node::Compound(..) = tree.node(term) {
                    let variable = fresh_variable(tree, tree.span(term));
                    extracted.push((variable, term));
                    term = variable;
                }
            } else if let Node::Compound(name, arguments) = tree.node(term)
                && !is_code(tree, term)
            {
                if !has_arguments_finished {
                    pending.push((term, true));
                    pending.extend(arguments.iter().rev().map(|&argument| (argument, false)));
                    continue;
                }
                let flat = finished.split_off(finished.len() - arguments.len());
                if flat != arguments {
                    term = tree.add_compound(name, &flat, tree.span(term));
                }
            }
            finished.push(term);
        }
        finished[0]
    }

    /// The same for an argument of a call, where a function of an operation, such as `max(X, Y + 1)`, is one too.
    pub fn flatten_argument(
        &self,
        tree: &mut Tree,
        term: NodeId,
        extracted: &mut Vec<Extracted>,
    ) -> NodeId {
        let is_operation = |&it: &NodeId| self.of(it) == Shape::Operation;
        if self.of(term) != Shape::Function || !tree.arguments(term).iter().any(is_operation) {
            return self.flatten(tree, term, extracted);
        }
        let variable = fresh_variable(tree, tree.span(term));
        extracted.push((variable, expression(tree, term)));
        variable
    }
}

fn shape_of_functor(name: Atom, arity: usize) -> Shape {
    match (name.as_str(), arity) {
        ("+" | "-", 1 | 2) | ("*" | "/", 2) => Shape::Operation,
        ("min" | "max" | "pow" | "^" | "**", 2)
        | ("abs" | "sqrt" | "exp" | "log", 1)
        | ("sin" | "cos" | "tan" | "asin" | "acos" | "atan", 1)
        | ("arcsin" | "arccos" | "arctan", 1) => Shape::Function,
        _ => Shape::Tree,
    }
}

/// Whether a term is a clause or a constraint, whose arithmetic is for whoever runs it.
fn is_code(tree: &Tree, term: NodeId) -> bool {
    match tree.callable(term) {
        Some((Atom::NECK, [_, _]) | (Atom::CURLY, [_])) => true,
        Some((Atom::SEMICOLON | Atom::ARROW, _)) => false,
        _ => matches!(BodyGoal::of(tree, term), BodyGoal::Compare(..) | BodyGoal::Is(..)),
    }
}

/// An expression as the core writes it. Constants are folded, so that `1/3` is exact.
pub fn expression(tree: &mut Tree, term: NodeId) -> NodeId {
    rewrite(tree, term, |tree, term| {
        let span = tree.span(term);
        if let Some(operands) = tree.as_compound::<2>(term, atom!("pow")) {
            return tree.add_compound(atom!("^"), &operands, span);
        }
        if let Some((name, &[operand])) = tree.callable(term)
            && let Some(inverse @ ("sin" | "cos" | "tan")) = name.as_str().strip_prefix("arc")
        {
            return tree.add_compound(Atom::new(&format!("a{inverse}")), &[operand], span);
        }
        folded(tree, term).map_or(term, |value| tree.add_number(value.into(), span))
    })
}

fn folded(tree: &Tree, term: NodeId) -> Option<RBig> {
    let value = |operand| match tree.node(operand) {
        Node::Int(value) => Number::Int(value).to_ratio(),
        Node::Number(number) => number.to_ratio(),
        _ => None,
    };
    let (name, operands) = tree.callable(term)?;
    Some(match (name.as_str(), operands) {
        ("+", &[operand]) => value(operand)?,
        ("-", &[operand]) => -value(operand)?,
        ("+", &[left, right]) => value(left)? + value(right)?,
        ("-", &[left, right]) => value(left)? - value(right)?,
        ("*", &[left, right]) => value(left)? * value(right)?,
        ("/", &[left, right]) => value(left)? / value(right).filter(|it| *it != RBig::ZERO)?,
        _ => return None,
    })
}
