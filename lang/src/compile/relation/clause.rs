//! A clause's head and its simple goals.

use super::control::Task;
use super::{LabelId, Op, Part, Test};
use crate::compile::arguments::{Caller, goal_module};
use crate::compile::ir::*;
use crate::compile::values::{Registers, Values};
use crate::goal::{BodyGoal, GuardGoal, TypeTest};
use crate::program::{Callee, Clause, Predicate, Program};
use crate::{Atom, Node, NodeId, Tree};

/// A ground term with more subterms is unified whole.
const LARGEST_UNFOLDED_CONSTANT: usize = 16;

pub(super) struct ClauseCompiler<'c, 't> {
    pub program: &'c mut Program,
    pub templates: &'c mut Vec<Template<'t>>,
    pub caller: Caller,
    pub tree: &'t Tree,
    pub values: Values<'t>,
    pub tasks: Vec<Task>,
    pub out: Compiled,
    /// Whether something may have been bound since coroutines last ran.
    pub may_have_woken: bool,
    /// Whether the goal that is being compiled has yet to bind or test anything.
    pub is_at_goal_start: bool,
    /// Holds the number of choice points on entry.
    pub entry_level: Operand,
    widest_call: usize,
}

#[derive(Default)]
pub(super) struct Compiled {
    pub ops: Vec<Op>,
    pub label_count: usize,
    pub uses_cut: bool,
    pub tells_comparisons: bool,
}

pub(super) fn compile<'t>(
    program: &mut Program,
    predicate: &Predicate,
    clause: &'t Clause,
    templates: &mut Vec<Template<'t>>,
) -> Result<Compiled, String> {
    let tree = &clause.tree;
    let mut values = Values::new(
        tree,
        [clause.head].into_iter().chain(clause.body).flat_map(|term| tree.variables(term)),
    );
    values.registers = Registers(predicate.arity + 1);
    let patterns = tree.arguments(clause.head);
    let mut compiler = ClauseCompiler {
        program,
        templates,
        caller: Caller::new(predicate, tree, patterns),
        tree,
        values,
        tasks: Vec::new(),
        out: Compiled {
            tells_comparisons: !predicate.in_library && clause.dialect != crate::Dialect::Prolog,
            ..Compiled::default()
        },
        may_have_woken: false,
        is_at_goal_start: false,
        entry_level: Operand::Register(predicate.arity as Register),
        widest_call: predicate.arity,
    };
    // Plain variables first, so that the other arguments find them known.
    let (names, structured): (Vec<_>, Vec<_>) =
        (0..).zip(patterns).partition(|&(_, &pattern)| matches!(tree.node(pattern), Node::Var(_)));
    for (register, &pattern) in names.into_iter().chain(structured) {
        compiler.get(Operand::Register(register), pattern);
    }
    compiler.body(clause.module, clause.body);
    if compiler.widest_call > ARITY_LIMIT {
        return Err(format!("a goal with more than {ARITY_LIMIT} arguments"));
    }
    if compiler.values.registers.0 > REGISTER_LIMIT {
        return Err(format!("more than {REGISTER_LIMIT} variables and intermediate values"));
    }
    Ok(compiler.out)
}

impl ClauseCompiler<'_, '_> {
    pub fn op(&mut self, op: Op) {
        let must_follow_coroutines = match &op {
            // One goal may take several of these, and wakes nothing unless they all succeed.
            Op::Get(..) | Op::Unify(..) | Op::Test(Test::Compare(..), _) => {
                std::mem::take(&mut self.is_at_goal_start)
            }
            Op::Test(..) | Op::Builtin(..) | Op::Fail => true,
            Op::Either(_) | Op::Soften(_) | Op::Level(_) => true,
            _ => false,
        };
        if must_follow_coroutines && std::mem::take(&mut self.may_have_woken) {
            self.out.ops.push(Op::Checkpoint);
        }
        match op {
            Op::Get(..) | Op::Unify(..) | Op::Builtin(..) | Op::Label(_) => {
                self.may_have_woken = true
            }
            Op::Test(Test::Compare(..), _) => self.may_have_woken |= self.out.tells_comparisons,
            Op::Call(_) | Op::Cut(_) | Op::Otherwise(_) => self.may_have_woken = false,
            _ => {}
        }
        self.flush_builds();
        self.out.ops.push(op);
    }

    pub fn flush_builds(&mut self) {
        self.out.ops.extend(
            self.values
                .take_builds()
                .into_iter()
                .map(|(register, build)| Op::Build(register, build)),
        );
    }

    pub fn label(&mut self) -> LabelId {
        self.out.label_count += 1;
        self.out.label_count - 1
    }

    pub fn term(&mut self, node: NodeId) -> Operand {
        self.values.term(node, self.templates)
    }

    /// Unifies a term that exists with one in the source, which is built only as far as needed.
    pub fn get(&mut self, subject: Operand, pattern: NodeId) {
        let mut pending = vec![(subject, pattern)];
        while let Some((subject, pattern)) = pending.pop() {
            match (subject, self.tree.node(pattern)) {
                (_, Node::Var(variable)) if self.values.get(variable).is_none() => {
                    self.values.define(variable, subject)
                }
                (Operand::Register(register), Node::Compound(name, arguments))
                    if !self.values.is_constant_over(pattern, LARGEST_UNFOLDED_CONSTANT) =>
                {
                    let first_nested = pending.len();
                    let parts = arguments
                        .iter()
                        .map(|&argument| self.part(argument, &mut pending))
                        .collect();
                    pending[first_nested..].reverse();
                    self.op(Op::Get(register, name, parts));
                }
                _ => {
                    let value = self.term(pattern);
                    self.op(Op::Unify(subject, value));
                }
            }
        }
    }

    fn part(&mut self, argument: NodeId, nested: &mut Vec<(Operand, NodeId)>) -> Part {
        let new_variable = self.values.as_new_variable(argument);
        if new_variable.is_none() && !matches!(self.tree.node(argument), Node::Compound(..)) {
            return Part::Known(self.term(argument));
        }
        let register = self.values.registers.take(1);
        match new_variable {
            Some(variable) => self.values.define(variable, Operand::Register(register)),
            None => nested.push((Operand::Register(register), argument)),
        }
        Part::New(register)
    }

    pub fn unify(&mut self, left: NodeId, right: NodeId) {
        let is_known_variable = |node| matches!(self.tree.node(node), Node::Var(variable) if self.values.get(variable).is_some());
        let is_swapped = !is_known_variable(left)
            && (is_known_variable(right) || self.values.as_new_variable(left).is_some());
        let (subject, pattern) = if is_swapped { (right, left) } else { (left, right) };
        let subject = self.term(subject);
        self.get(subject, pattern);
    }

    pub fn evaluate(&mut self, goal: NodeId, result: NodeId, expression: NodeId) {
        let expression = self.values.expression(expression, self.templates);
        let register = self.values.registers.take(1);
        self.op(Op::Evaluate(register, expression, self.tree.span(goal)));
        self.get(Operand::Register(register), result);
    }

    /// Whether [`ClauseCompiler::test`] can compile a goal. A user may redefine a type test.
    pub fn is_test(&mut self, module: Atom, goal: NodeId) -> bool {
        let Some((name, arguments)) = self.tree.callable(goal) else { return false };
        let is_plain_test = match GuardGoal::of(self.tree, goal) {
            GuardGoal::Compare(..) => return true,
            GuardGoal::Type(test, _) => !matches!(test, TypeTest::Ground | TypeTest::List),
            _ => matches!((name.as_str(), arguments.len()), ("var", 1) | ("==" | "\\==", 2)),
        };
        is_plain_test
            && matches!(
                self.program.resolve(module, name, arguments.len()),
                Some(Callee::Builtin(_))
            )
    }

    pub fn test(&mut self, goal: NodeId, otherwise: Option<LabelId>) {
        let test = match (
            BodyGoal::of(self.tree, goal),
            GuardGoal::of(self.tree, goal),
            self.tree.arguments(goal),
        ) {
            (BodyGoal::Compare(comparison, left, right), ..) => {
                let [left, right] =
                    [left, right].map(|side| self.values.expression(side, self.templates));
                Test::Compare(comparison, left, right, self.tree.span(goal))
            }
            (_, GuardGoal::Type(test, subject), _) => Test::Type(test, self.term(subject)),
            (_, guard, &[left, right]) => Test::Identical(
                matches!(guard, GuardGoal::Equal(..)),
                self.term(left),
                self.term(right),
            ),
            (.., arguments) => Test::Unbound(self.term(arguments[0])),
        };
        self.op(Op::Test(test, otherwise));
    }

    /// Compiles a call, and says whether control comes back to the next operation.
    pub fn call(&mut self, module: Atom, goal: NodeId, is_last: bool) -> bool {
        let span = self.tree.span(goal);
        let callee = self
            .tree
            .callable(goal)
            .and_then(|(name, arguments)| self.program.resolve(module, name, arguments.len()));
        let (target, arguments) = match (self.tree.callable(goal), callee) {
            (Some((Atom::CALL, parts @ [closure, ..])), _)
                if parts.len() <= 1 + MOST_EXTRA_ARGUMENTS =>
            {
                let module = Operand::Atom(goal_module(&self.caller, module, self.tree, *closure));
                (Target::Goal, [vec![module], self.values.terms(parts, self.templates)].concat())
            }
            (_, Some(callee)) => {
                let arguments = self.caller.arguments(
                    self.program,
                    module,
                    callee,
                    goal,
                    &mut self.values,
                    self.templates,
                );
                match callee {
                    Callee::Predicate(id) => (Target::Predicate(id), arguments),
                    Callee::Builtin(id) => {
                        self.op(Op::Builtin(id, arguments, span));
                        return true;
                    }
                }
            }
            // It may be defined by the time that it is called.
            (_, None) => (
                Target::Goal,
                vec![
                    Operand::Atom(goal_module(&self.caller, module, self.tree, goal)),
                    self.term(goal),
                ],
            ),
        };
        self.widest_call = self.widest_call.max(arguments.len());
        let call = Call { target, arguments, span };
        self.op(if is_last { Op::Jump(call) } else { Op::Call(call) });
        !is_last
    }
}
