//! Source terms and arithmetic to operands, for guards and bodies alike.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::*;
use crate::arith::{self, Binary, Unary};
use crate::{Node, NodeId, Number, Tree, VarId};

/// Larger terms are copied from a template. This also bounds the recursion in this file.
const LARGEST_STEPWISE_TERM: usize = 32;
const LARGEST_STEPWISE_CONSTANT: usize = 5;

/// Hands out registers. It counts past the limit, which the caller checks once at the end.
#[derive(Clone, Copy)]
pub struct Registers(pub usize);

impl Registers {
    pub fn take(&mut self, count: usize) -> Register {
        let first = self.0.min(REGISTER_LIMIT);
        self.0 += count;
        first as Register
    }
}

/// What one clause has computed so far.
#[derive(Clone)]
pub struct Values<'t> {
    pub tree: &'t Tree,
    pub registers: Registers,
    known: FxHashMap<VarId, Operand>,
    /// The variables that were made here, and that nothing can have bound yet.
    untold: FxHashSet<VarId>,
    occurrences: FxHashMap<VarId, usize>,
    builds: Vec<(Register, Build)>,
}

pub fn small_int(value: i64) -> Option<Operand> {
    let spare_bits = 64 - SMALL_INT_BITS;
    ((value << spare_bits) >> spare_bits == value).then_some(Operand::Int(value))
}

impl<'t> Values<'t> {
    /// `occurrences` yields each occurrence of a variable in the clause.
    pub fn new(tree: &'t Tree, occurrences: impl Iterator<Item = VarId>) -> Values<'t> {
        Values {
            tree,
            registers: Registers(0),
            known: FxHashMap::default(),
            untold: FxHashSet::default(),
            occurrences: count(occurrences),
            builds: Vec::new(),
        }
    }

    pub fn get(&self, variable: VarId) -> Option<Operand> {
        self.known.get(&variable).copied()
    }

    pub fn define(&mut self, variable: VarId, operand: Operand) {
        self.known.insert(variable, operand);
    }

    /// The variables defined so far, for [`Values::restore`] to forget later ones.
    pub fn snapshot(&self) -> FxHashMap<VarId, Operand> {
        self.known.clone()
    }

    pub fn restore(&mut self, snapshot: FxHashMap<VarId, Operand>) {
        self.known = snapshot;
    }

    /// The variable that `node` is, if it has no value yet.
    pub fn as_new_variable(&self, node: NodeId) -> Option<VarId> {
        match self.tree.node(node) {
            Node::Var(variable) if self.get(variable).is_none() => Some(variable),
            _ => None,
        }
    }

    pub fn knows_all(&self, node: NodeId) -> bool {
        self.tree.variables(node).all(|variable| self.get(variable).is_some())
    }

    /// Whether a variable is certain to be unbound at this point.
    pub fn is_untold(&self, variable: VarId) -> bool {
        self.get(variable).is_none() || self.untold.contains(&variable)
    }

    pub fn mark_told(&mut self, node: NodeId) {
        if let Node::Var(variable) = self.tree.node(node) {
            self.untold.remove(&variable);
        }
    }

    /// The variables of `part` that the rest of the clause has too, in text order.
    pub fn shared_with_rest(&self, part: NodeId) -> Vec<VarId> {
        let mut inside = count(self.tree.variables(part));
        let total = |variable| self.occurrences.get(&variable).copied().unwrap_or(0);
        let is_shared =
            |&variable: &VarId| inside.remove(&variable).is_some_and(|n| n < total(variable));
        self.tree.variables(part).filter(is_shared).collect()
    }

    /// The terms that must be built before the operands handed out so far are used.
    pub fn take_builds(&mut self) -> Vec<(Register, Build)> {
        std::mem::take(&mut self.builds)
    }

    pub fn build(&mut self, build: Build) -> Operand {
        let register = self.registers.take(1);
        self.builds.push((register, build));
        Operand::Register(register)
    }

    pub fn variable(&mut self, variable: VarId) -> Operand {
        self.get(variable).unwrap_or_else(|| {
            let operand = self.build(Build::Variable);
            self.define(variable, operand);
            self.untold.insert(variable);
            operand
        })
    }

    pub fn terms(&mut self, nodes: &[NodeId], templates: &mut Vec<Template<'t>>) -> Vec<Operand> {
        nodes.iter().map(|&node| self.term(node, templates)).collect()
    }

    pub fn term(&mut self, node: NodeId, templates: &mut Vec<Template<'t>>) -> Operand {
        match self.tree.node(node) {
            Node::Var(variable) => self.variable(variable),
            Node::Atom(name) => Operand::Atom(name),
            Node::Int(value) => self.int(value),
            Node::Number(&Number::Float(value)) => self.build(Build::Float(value.to_bits())),
            Node::Compound(name, arguments) if self.is_small(node) => {
                let arguments = self.terms(arguments, templates);
                self.build(Build::Compound(name, arguments))
            }
            _ => self.template(node, templates),
        }
    }

    /// Whether a term is ground and has more than `size` subterms.
    pub fn is_constant_over(&self, node: NodeId, size: usize) -> bool {
        self.tree.subterms(node).nth(size).is_some() && self.tree.variables(node).next().is_none()
    }

    fn is_small(&self, node: NodeId) -> bool {
        match self.tree.subterms(node).take(LARGEST_STEPWISE_TERM + 1).count() {
            ..=LARGEST_STEPWISE_CONSTANT => true,
            size => size <= LARGEST_STEPWISE_TERM && self.tree.variables(node).next().is_some(),
        }
    }

    fn template(&mut self, root: NodeId, templates: &mut Vec<Template<'t>>) -> Operand {
        let holes = self.shared_with_rest(root);
        let fillings = holes.iter().map(|&variable| self.variable(variable)).collect();
        templates.push(Template { tree: self.tree, root, holes });
        self.build(Build::Template(templates.len() - 1, fillings))
    }

    /// Anything that is not a known function becomes an operand, to be judged when it is run.
    pub fn expression(&mut self, root: NodeId, templates: &mut Vec<Template<'t>>) -> Expression {
        enum Task {
            Visit(NodeId),
            Apply(Operation),
        }
        let mut operations = Vec::new();
        let mut tasks = vec![Task::Visit(root)];
        while let Some(task) = tasks.pop() {
            let node = match task {
                Task::Visit(node) => node,
                Task::Apply(operation) => {
                    operations.push(operation);
                    continue;
                }
            };
            match self.tree.node(node) {
                Node::Compound(name, &[operand]) if let Some(function) = Unary::named(name) => {
                    tasks.extend([Task::Apply(Operation::Unary(function)), Task::Visit(operand)]);
                }
                Node::Compound(name, &[left, right])
                    if let Some(function) = Binary::named(name) =>
                {
                    let apply = Task::Apply(Operation::Binary(function));
                    tasks.extend([apply, Task::Visit(right), Task::Visit(left)]);
                }
                Node::Atom(name) if let Some(Number::Int(value)) = arith::constant(name) => {
                    operations.push(Operation::Push(self.int(value)));
                }
                Node::Atom(name) if let Some(Number::Float(value)) = arith::constant(name) => {
                    operations.push(Operation::Push(self.build(Build::Float(value.to_bits()))));
                }
                _ => operations.push(Operation::Push(self.term(node, templates))),
            }
        }
        Expression(operations)
    }

    fn int(&mut self, value: i64) -> Operand {
        small_int(value).unwrap_or_else(|| self.build(Build::Int(value)))
    }
}

pub fn count(variables: impl Iterator<Item = VarId>) -> FxHashMap<VarId, usize> {
    let mut counts = FxHashMap::default();
    for variable in variables {
        *counts.entry(variable).or_default() += 1;
    }
    counts
}
