//! A head and its guard, to one conjunction of asks for each alternative of its disjunctions.

use rustc_hash::FxHashMap;

use super::arguments::Caller;
use super::ir::*;
use super::process::{Body, ClauseView, Context, Head};
use super::values::{Registers, Values, small_int};
use crate::goal::{GuardGoal, TypeTest};
use crate::program::{Callee, Mode};
use crate::{Atom, Node, NodeId, Span, Tree};

const ALTERNATIVE_LIMIT: usize = 4096;
/// A ground pattern with more subterms is compared whole, to spare registers.
const LARGEST_MATCHED_CONSTANT: usize = 16;

/// Gives a place in the arguments the same register in every clause, so that clauses can share
/// their tests.
pub(super) struct Paths {
    pub registers: Registers,
    first_argument: FxHashMap<(Register, usize), Register>,
}

impl Paths {
    pub fn new(registers: Registers) -> Paths {
        Paths { registers, first_argument: FxHashMap::default() }
    }
}

pub(super) struct Alternative<'t> {
    pub asks: Vec<(Ask, Span)>,
    pub is_otherwise: bool,
    pub values: Values<'t>,
    /// The value that a prioritised part waited for.
    pub priority: Option<Operand>,
}

/// A guard's goal, and the module that it is looked up in.
type Conjunct = (Atom, NodeId);

pub(super) fn compile<'t>(
    context: &mut Context<'_, 't>,
    paths: &mut Paths,
    clause: &ClauseView<'t>,
) -> Result<Vec<Alternative<'t>>, String> {
    let conjunctions =
        disjunctive_form(clause.tree, clause.guard.map(|guard| (clause.module, guard)))?;
    let alternatives = conjunctions.into_iter().map(|conjuncts| {
        let mut values = clause.values();
        values.registers = paths.registers;
        let alternative = Alternative { asks: vec![], is_otherwise: false, values, priority: None };
        let mut compiler = GuardCompiler {
            context,
            paths,
            caller: &clause.caller,
            tree: clause.tree,
            out: alternative,
        };
        compiler.head(clause);
        compiler.conjunction(conjuncts);
        let alternative = compiler.out;
        paths.registers = alternative.values.registers;
        alternative
    });
    Ok(alternatives.collect())
}

fn disjunctive_form(tree: &Tree, guard: Option<Conjunct>) -> Result<Vec<Vec<Conjunct>>, String> {
    let mut finished = Vec::new();
    let mut unfinished = vec![(Vec::new(), Vec::from_iter(guard))];
    while let Some((mut done, mut pending)) = unfinished.pop() {
        while let Some((module, goal)) = pending.pop() {
            match GuardGoal::of(tree, goal) {
                GuardGoal::And(left, right) => pending.extend([(module, right), (module, left)]),
                GuardGoal::InModule(module, goal) => pending.push((module, goal)),
                GuardGoal::Or(left, right) => {
                    unfinished.push((done.clone(), [&pending[..], &[(module, right)]].concat()));
                    pending.push((module, left));
                }
                _ => done.push((module, goal)),
            }
        }
        finished.push(done);
        if finished.len() > ALTERNATIVE_LIMIT {
            return Err(format!("a guard with more than {ALTERNATIVE_LIMIT} alternatives"));
        }
    }
    Ok(finished)
}

struct GuardCompiler<'c, 'p, 't> {
    context: &'c mut Context<'p, 't>,
    paths: &'c mut Paths,
    caller: &'c Caller,
    tree: &'t Tree,
    out: Alternative<'t>,
}

impl<'t> GuardCompiler<'_, '_, 't> {
    fn ask(&mut self, ask: Ask, span: Span) {
        self.flush_builds(span);
        self.out.asks.push((ask, span));
    }

    fn flush_builds(&mut self, span: Span) {
        let builds = self.out.values.take_builds().into_iter();
        self.out.asks.extend(builds.map(|(register, build)| (Ask::Build(register, build), span)));
    }

    fn term(&mut self, node: NodeId) -> Operand {
        self.out.values.term(node, &mut self.context.templates)
    }

    fn expression(&mut self, node: NodeId) -> Expression {
        self.out.values.expression(node, &mut self.context.templates)
    }

    fn evaluate(&mut self, node: NodeId, span: Span) -> Operand {
        let expression = self.expression(node);
        let register = self.out.values.registers.take(1);
        self.ask(Ask::Evaluate(register, expression), span);
        Operand::Register(register)
    }

    fn head(&mut self, clause: &ClauseView<'t>) {
        if let Head::Asked(patterns) = clause.head {
            for (register, &pattern) in patterns.iter().enumerate() {
                self.pattern(Operand::Register(register as Register), pattern);
            }
        }
        if let Body::Prioritised { priority, .. } = clause.body {
            let span = self.tree.span(priority);
            let value = self.evaluate(priority, span);
            self.ask(Ask::Type(TypeTest::Integer, value), span);
            self.out.priority = Some(value);
        }
    }

    /// Asks that `subject` is an instance of `pattern`, whose new variables name its parts.
    fn pattern(&mut self, subject: Operand, pattern: NodeId) {
        let mut pending = vec![(subject, pattern)];
        while let Some((subject, pattern)) = pending.pop() {
            if let Some(variable) = self.out.values.as_new_variable(pattern) {
                self.out.values.define(variable, subject);
                continue;
            }
            let ask = match (subject, self.tree.node(pattern)) {
                (Operand::Register(register), Node::Atom(name)) => {
                    Ask::Match(register, Pattern::Atom(name))
                }
                (Operand::Register(register), Node::Int(value)) if small_int(value).is_some() => {
                    Ask::Match(register, Pattern::Int(value))
                }
                (Operand::Register(register), Node::Compound(name, arguments))
                    if !self.out.values.is_constant_over(pattern, LARGEST_MATCHED_CONSTANT) =>
                {
                    let arity = arguments.len();
                    let first = self.paths.first_argument.entry((register, arity));
                    let first = *first.or_insert_with(|| self.out.values.registers.take(arity));
                    let place = |index| Operand::Register(first.saturating_add(index as u16));
                    let places = arguments.iter().enumerate().rev();
                    pending.extend(places.map(|(index, &argument)| (place(index), argument)));
                    Ask::Match(register, Pattern::Compound { name, arity: arity as u16, first })
                }
                _ => Ask::Equal(subject, self.term(pattern)),
            };
            self.ask(ask, self.tree.span(pattern));
        }
    }

    /// Takes goals in text order, but lets one wait for a later one that names its variables.
    fn conjunction(&mut self, conjuncts: Vec<Conjunct>) {
        let mut pending = std::collections::VecDeque::from(conjuncts);
        while !pending.is_empty() {
            let is_call = |&(_, goal): &Conjunct| {
                matches!(GuardGoal::of(self.tree, goal), GuardGoal::Call(..))
            };
            let next = pending.iter().position(|&(_, goal)| self.is_ready(goal));
            let next = next.or_else(|| pending.iter().position(is_call)).unwrap_or(0);
            if let Some((module, goal)) = pending.remove(next) {
                self.goal(module, goal);
            }
        }
    }

    fn is_ready(&self, goal: NodeId) -> bool {
        let knows_all = |node| self.out.values.knows_all(node);
        match GuardGoal::of(self.tree, goal) {
            GuardGoal::Equal(left, right) => knows_all(left) || knows_all(right),
            GuardGoal::Is(_, expression) => knows_all(expression),
            _ => knows_all(goal),
        }
    }

    fn goal(&mut self, module: Atom, goal: NodeId) {
        let span = self.tree.span(goal);
        let ask = match GuardGoal::of(self.tree, goal) {
            GuardGoal::True => return,
            GuardGoal::Otherwise => return self.out.is_otherwise = true,
            GuardGoal::Equal(left, right) => return self.equal(left, right, span),
            GuardGoal::Is(result, expression) => {
                let value = self.evaluate(expression, span);
                return self.pattern(value, result);
            }
            GuardGoal::Call(Atom::CURLY, 1) => {
                Ask::Entails(self.term(self.tree.arguments(goal)[0]))
            }
            GuardGoal::Call(..) => return self.call(module, goal),
            GuardGoal::Differ(left, right) if self.out.values.knows_all(goal) => {
                Ask::Differ(self.term(left), self.term(right))
            }
            GuardGoal::Differ(left, right) => {
                let (outer, known) =
                    (std::mem::take(&mut self.out.asks), self.out.values.snapshot());
                self.equal(left, right, span);
                self.out.values.restore(known);
                let inner = std::mem::replace(&mut self.out.asks, outer);
                Ask::Not(inner.into_iter().map(|(ask, _)| ask).collect())
            }
            GuardGoal::Compare(comparison, left, right) => {
                Ask::Compare(comparison, self.expression(left), self.expression(right))
            }
            GuardGoal::Order(comparison, left, right) => {
                Ask::Order(comparison, self.term(left), self.term(right))
            }
            GuardGoal::Type(test, subject) => Ask::Type(test, self.term(subject)),
            // The loader refuses what is no goal, and `disjunctive_form` has removed the rest.
            GuardGoal::Fail
            | GuardGoal::Other
            | GuardGoal::And(..)
            | GuardGoal::Or(..)
            | GuardGoal::InModule(..) => Ask::Fail,
        };
        self.ask(ask, span);
    }

    fn equal(&mut self, left: NodeId, right: NodeId, span: Span) {
        let first_ask = self.out.asks.len();
        let mut pending = vec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let values = &self.out.values;
            let (subject, pattern) = match (self.tree.node(left), self.tree.node(right)) {
                (Node::Compound(name, lefts), Node::Compound(other, rights)) => {
                    if name == other && lefts.len() == rights.len() {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                    } else {
                        self.ask(Ask::Fail, span);
                    }
                    continue;
                }
                (Node::Var(variable), _) if values.get(variable).is_some() => (left, right),
                (_, Node::Var(variable)) if values.get(variable).is_some() => (right, left),
                (Node::Var(_), _) => (right, left),
                _ => (left, right),
            };
            let subject = self.term(subject);
            self.pattern(subject, pattern);
        }
        self.flush_builds(span);
        for (_, ask_span) in &mut self.out.asks[first_ask..] {
            *ask_span = span;
        }
    }

    fn call(&mut self, module: Atom, goal: NodeId) {
        let span = self.tree.span(goal);
        let nodes = self.tree.arguments(goal);
        let Some(callee) = self.context.resolve(module, self.tree, goal) else {
            return self.ask(Ask::Fail, span);
        };
        if matches!(callee, Callee::Builtin(id) if self.context.program.builtin(id).is_ask) {
            self.ask_declared(goal);
            return;
        }
        if let Callee::Builtin(id) = callee
            && let Some(lookup) = self.context.program.builtin(id).lookup
            && let [inputs @ .., output] = nodes
        {
            let inputs = [0, 1, 2].map(|place| {
                inputs.get(place).map_or(Operand::Atom(Atom::NIL), |&node| self.term(node))
            });
            let found = self.out.values.build(Build::Variable);
            if let Operand::Register(result) = found {
                self.ask(Ask::LookUp(lookup, inputs, result), span);
            }
            return self.pattern(found, *output);
        }
        let Some(modes) = self.builtin_mode(callee, nodes) else {
            let inputs =
                self.tree.variables(goal).filter_map(|variable| self.out.values.get(variable));
            let needs = inputs.map(|operand| (Mode::Ground, operand)).collect();
            let Context { program, templates, .. } = self.context;
            let arguments = self.caller.arguments(
                program,
                module,
                callee,
                goal,
                &mut self.out.values,
                templates,
            );
            return self.ask(Ask::Call { callee, arguments, needs }, span);
        };
        // Outputs go to new variables and are then asked, so that the call binds nothing shared.
        let (mut arguments, mut needs, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        for (&node, mode) in nodes.iter().zip(modes) {
            if mode.is_input() {
                arguments.push(self.term(node));
                needs.push((mode, arguments[arguments.len() - 1]));
            } else {
                arguments.push(self.out.values.build(Build::Variable));
                outputs.push((arguments[arguments.len() - 1], node));
            }
        }
        self.ask(Ask::Call { callee, arguments, needs }, span);
        for (output, node) in outputs {
            self.pattern(output, node);
        }
    }

    fn ask_declared(&mut self, goal: NodeId) {
        let Some((name, arguments)) = self.tree.callable(goal) else { return };
        let span = self.tree.span(goal);
        match (name.as_str(), arguments) {
            // As with `is`, an equation can name a value.
            ("#=", &[result, expression] | &[expression, result])
                if self.out.values.as_new_variable(result).is_some()
                    && self.out.values.knows_all(expression) =>
            {
                let value = self.evaluate(expression, span);
                self.ask(Ask::Type(TypeTest::Integer, value), span);
                self.pattern(value, result);
            }
            _ => {
                let statement = self.term(goal);
                self.ask(Ask::Declared(statement), span);
            }
        }
    }

    /// A built-in's first mode whose inputs are not local to the guard.
    fn builtin_mode(&self, callee: Callee, arguments: &[NodeId]) -> Option<Vec<Mode>> {
        let Callee::Builtin(id) = callee else { return None };
        let modes = &Some(self.context.program.builtin(id)).filter(|it| !it.is_constraint)?.modes;
        let fits = |modes: &&Vec<Mode>| {
            modes
                .iter()
                .zip(arguments)
                .all(|(mode, &node)| !mode.is_input() || self.out.values.knows_all(node))
        };
        modes.iter().find(fits).or(modes.first()).cloned()
    }
}
