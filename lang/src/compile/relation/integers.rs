//! `#=` and its kin, when their operands turn out to be integers: they then cost what `is` does.

use super::clause::ClauseCompiler;
use super::{LabelId, Op, Test};
use crate::compile::ir::{Build, Expression, Operand, Operation};
use crate::goal::{Comparison, TypeTest};
use crate::program::Callee;
use crate::{Atom, Node, NodeId};

/// A larger constraint is left to the solver, since a test is made for each of its parts.
const MOST_SUBTERMS: usize = 48;

fn comparison_named(name: &str) -> Option<Comparison> {
    Some(match name {
        "#=" => Comparison::Equal,
        "#\\=" => Comparison::NotEqual,
        "#<" => Comparison::Less,
        "#>" => Comparison::Greater,
        "#=<" => Comparison::LessOrEqual,
        "#>=" => Comparison::GreaterOrEqual,
        _ => return None,
    })
}

impl ClauseCompiler<'_, '_> {
    /// Compiles a comparison of the finite-domain solver, if the goal is one that may be on values.
    pub(super) fn integer_comparison(&mut self, module: Atom, goal: NodeId) -> Option<()> {
        let (name, &[left, right]) = self.tree.callable(goal)? else { return None };
        let comparison = comparison_named(name.as_str())?;
        let Callee::Builtin(id) = self.program.resolve(module, name, 2)? else { return None };
        self.tree.subterms(goal).nth(MOST_SUBTERMS).is_none().then_some(())?;
        let is_variable = |node| matches!(self.tree.node(node), Node::Var(_));
        let is_swapped = is_variable(right)
            && (!is_variable(left) || self.values.knows_all(left) && !self.values.knows_all(right));
        let (result, source) = if is_swapped { (right, left) } else { (left, right) };
        let is_assignment = comparison == Comparison::Equal && is_variable(result);
        let inputs = if is_assignment { vec![source] } else { vec![left, right] };
        inputs.iter().all(|&input| self.is_integer_expression(input)).then_some(())?;

        let (span, general, done) = (self.tree.span(goal), self.label(), self.label());
        self.require_values(&inputs, general);
        let new_variable = self.values.as_new_variable(result).filter(|_| is_assignment);
        let register = self.values.registers.take(1);
        if is_assignment {
            let expression = self.values.expression(source, self.templates);
            self.op(Op::Evaluate(register, expression, span));
            if new_variable.is_none() {
                let target = self.term(result);
                self.unify_integer(target, Operand::Register(register), general);
            }
        } else {
            let [left, right] =
                [left, right].map(|side| self.values.expression(side, self.templates));
            self.op(Op::Test(Test::Compare(comparison, left, right, span), None));
        }
        self.op(Op::Goto(done));
        self.op(Op::Label(general));
        if let Some(variable) = new_variable {
            self.op(Op::Build(register, Build::Variable));
            self.values.define(variable, Operand::Register(register));
        }
        let arguments = self.values.terms(&[left, right], self.templates);
        self.op(Op::Builtin(id, arguments, span));
        self.op(Op::Label(done));
        Some(())
    }

    /// Whether it has only known variables, and functions on which `is` and the solver agree.
    fn is_integer_expression(&self, root: NodeId) -> bool {
        self.tree.subterms(root).all(|term| match self.tree.node(term) {
            Node::Var(variable) => self.values.get(variable).is_some(),
            Node::Int(_) => true,
            Node::Compound(name, [_]) => matches!(name.as_str(), "-" | "abs"),
            Node::Compound(name, [_, _]) => {
                matches!(
                    name.as_str(),
                    "+" | "-" | "*" | "//" | "div" | "mod" | "rem" | "min" | "max" | "^"
                )
            }
            _ => false,
        })
    }

    /// Goes to `otherwise` unless the variables are integers, and every function has a value.
    fn require_values(&mut self, expressions: &[NodeId], otherwise: LabelId) {
        let tree = self.tree;
        let mut variables: Vec<_> = expressions.iter().flat_map(|&it| tree.variables(it)).collect();
        variables.sort_unstable();
        variables.dedup();
        for variable in variables {
            let operand = self.values.variable(variable);
            self.op(Op::Test(Test::Type(TypeTest::Integer, operand), Some(otherwise)));
        }
        let terms: Vec<_> = expressions.iter().flat_map(|&it| tree.subterms(it)).collect();
        // The innermost first, since testing an operand evaluates it.
        for &term in terms.iter().rev() {
            let Some((name, &[_, operand])) = tree.callable(term) else { continue };
            let comparison = match name.as_str() {
                _ if matches!(tree.node(operand), Node::Int(1..)) => continue,
                "//" | "div" | "mod" | "rem" => Comparison::NotEqual,
                "^" => Comparison::GreaterOrEqual,
                _ => continue,
            };
            let (value, zero) = (
                self.values.expression(operand, self.templates),
                Expression(vec![Operation::Push(Operand::Int(0))]),
            );
            self.op(Op::Test(
                Test::Compare(comparison, value, zero, tree.span(term)),
                Some(otherwise),
            ));
        }
    }

    /// Goes to `otherwise` if the target is neither unbound nor an integer.
    fn unify_integer(&mut self, target: Operand, value: Operand, otherwise: LabelId) {
        let (is_bound, unify) = (self.label(), self.label());
        self.op(Op::Test(Test::Unbound(target), Some(is_bound)));
        self.op(Op::Goto(unify));
        self.op(Op::Label(is_bound));
        self.op(Op::Test(Test::Type(TypeTest::Integer, target), Some(otherwise)));
        self.op(Op::Label(unify));
        self.op(Op::Unify(target, value));
    }
}
