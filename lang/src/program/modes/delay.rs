//! Goals that may have to wait. Each becomes `( Ready -> Goal ; Process )`, so that only a goal
//! that is not ready pays for a coroutine.

use rustc_hash::FxHashMap;

use super::generate::{Case, asker};
use super::search::{Rewriter, Variables, qualify};
use crate::goal::TypeTest;
use crate::lower::build::{fresh_variable, parts, rewrite};
use crate::program::{Callee, Mode};
use crate::{Atom, Dialect, Node, NodeId, Span, atom};

impl Rewriter<'_> {
    /// An arithmetic comparison, which is told unless its operands are numbers already.
    pub fn comparison(&mut self, goal: NodeId) -> NodeId {
        let told = |this: &mut Self| {
            let call = this.tree.add_compound(atom!("$compare"), &[goal], this.tree.span(goal));
            this.qualified(Atom::SYSTEM, call)
        };
        self.arithmetic(goal, goal, told)
    }

    pub fn evaluation(&mut self, result: NodeId, expression: NodeId, span: Span) -> NodeId {
        let goal = self.tree.add_compound(Atom::IS, &[result, expression], span);
        let ready = self.test_variables(atom!("number"), &[expression]);
        self.now_or_later(&ready, goal, |this| this.delayed(goal))
    }

    /// `is` in a guard: the expression is asked, and the result is told.
    pub fn asked_evaluation(&mut self, result: NodeId, expression: NodeId, span: Span) -> NodeId {
        let goal = self.tree.add_compound(Atom::IS, &[result, expression], span);
        let inputs: Variables = self.tree.variables(expression).collect();
        let outputs = self.tree.variables(result).filter(|it| !inputs.contains(it)).collect();
        self.arithmetic(goal, expression, |this| this.asked(this.module, goal, &outputs, true))
    }

    /// Runs `goal` in place if all of `input` is numbers. What is not a number must fail, and
    /// in place it would raise an error.
    fn arithmetic(
        &mut self,
        goal: NodeId,
        input: NodeId,
        otherwise: impl FnOnce(&mut Self) -> NodeId,
    ) -> NodeId {
        let is_text = |term| matches!(self.tree.node(term), Node::Atom(_) | Node::String(_));
        if self.tree.subterms(input).any(is_text) {
            return otherwise(self);
        }
        let ready = self.test_variables(atom!("number"), &[input]);
        self.now_or_later(&ready, goal, otherwise)
    }

    pub fn order_test(&mut self, goal: NodeId) -> NodeId {
        let ready = self.test_variables(atom!("atomic"), &[goal]);
        let now = self.as_test(goal);
        self.now_or_later(&ready, now, |this| this.asked_as_it_is(goal))
    }

    pub fn type_test(&mut self, test: TypeTest, subject: NodeId, goal: NodeId) -> NodeId {
        let span = self.tree.span(goal);
        let (ready, now) = match test {
            TypeTest::Bound => (atom!("nonvar"), self.tree.add_atom(Atom::TRUE, span)),
            TypeTest::Ground => (atom!("ground"), self.tree.add_atom(Atom::TRUE, span)),
            TypeTest::List => (atom!("is_list"), self.tree.add_atom(Atom::TRUE, span)),
            _ => (atom!("nonvar"), self.as_test(goal)),
        };
        let ready = self.test(ready, &[subject], span);
        self.now_or_later(&[ready], now, |this| this.asked_as_it_is(goal))
    }

    /// A call of a built-in that has modes, which waits until one of them fits.
    pub fn moded_builtin(&mut self, module: Atom, goal: NodeId) -> Option<NodeId> {
        let ((name, arguments), span) = (parts(&self.tree, goal)?, self.tree.span(goal));
        let callee = self.program.resolve(module, name, arguments.len());
        let Some(Callee::Builtin(id)) = callee else { return None };
        let builtin = self.program.builtin(id).clone();
        if builtin.modes.is_empty() {
            return None;
        }
        let now = self.qualified(module, goal);
        let mut fits = Vec::new();
        for modes in &builtin.modes {
            let mut tests = Vec::new();
            for (&mode, &argument) in modes.iter().zip(&arguments) {
                tests.extend(self.input_tests(mode, argument));
            }
            if tests.is_empty() {
                return Some(now);
            }
            fits.push(self.all(&tests, span));
        }
        let ready = self.any(&fits, span);
        // A delayed goal is looked up in `user`, and reads better without a module.
        let is_same_in_user = builtin.meta.is_empty()
            && self.program.resolve(Atom::USER, name, arguments.len()) == callee;
        let home = if is_same_in_user { Atom::USER } else { module };
        let later = qualify(&mut self.tree, home, Atom::USER, goal);
        Some(self.now_or_later(&[ready], now, |this| this.delayed(later)))
    }

    fn input_tests(&mut self, mode: Mode, argument: NodeId) -> Vec<NodeId> {
        let span = self.tree.span(argument);
        match (mode, self.tree.node(argument)) {
            (Mode::Bound, Node::Var(_)) => vec![self.test(atom!("nonvar"), &[argument], span)],
            (Mode::Ground, _) => self.test_variables(atom!("ground"), &[argument]),
            (Mode::Spine, _) => vec![self.test(atom!("is_list"), &[argument], span)],
            _ => Vec::new(),
        }
    }

    /// A call of a new process whose guard is `goal`. Its one argument is that goal, so that an
    /// answer can show what still waits. `locals` are local to the guard, and if `are_outputs`
    /// their values are then told.
    pub fn asked(
        &mut self,
        module: Atom,
        goal: NodeId,
        locals: &Variables,
        are_outputs: bool,
    ) -> NodeId {
        let span = self.tree.span(goal);
        let (mut stand_ins, mut tells) = (FxHashMap::default(), Vec::new());
        let pattern = rewrite(&mut self.tree, goal, |tree, term| match tree.node(term) {
            Node::Var(local) if locals.contains(&local) => {
                *stand_ins.entry(local).or_insert_with(|| {
                    let stand_in = fresh_variable(tree, span);
                    if are_outputs {
                        tells.push(tree.add_compound(Atom::EQUALS, &[stand_in, term], span));
                    }
                    stand_in
                })
            }
            _ => term,
        });
        let (guard, body) = (Some(self.qualified(module, goal)), self.all(&tells, span));
        let (tree, module, dialect) = (&self.tree, self.module, self.dialect);
        let case = Case { tree, patterns: &[pattern], guard, module, dialect };
        let name = asker(self.program, case, body, span);
        self.tree.add_compound(name, &[goal], span)
    }

    fn asked_as_it_is(&mut self, goal: NodeId) -> NodeId {
        self.asked(self.module, goal, &Variables::default(), false)
    }

    /// A call of the library's process that runs a built-in once its inputs are there.
    fn delayed(&mut self, goal: NodeId) -> NodeId {
        let call = self.tree.add_compound(atom!("$delayed"), &[goal], self.tree.span(goal));
        self.qualified(Atom::SYSTEM, call)
    }

    fn now_or_later(
        &mut self,
        ready: &[NodeId],
        now: NodeId,
        later: impl FnOnce(&mut Self) -> NodeId,
    ) -> NodeId {
        if ready.is_empty() {
            return now;
        }
        let span = self.tree.span(now);
        let ready = self.all(ready, span);
        let branches = [self.tree.add_compound(Atom::ARROW, &[ready, now], span), later(self)];
        self.any(&branches, span)
    }

    fn test_variables(&mut self, name: Atom, terms: &[NodeId]) -> Vec<NodeId> {
        let variables = self.distinct_variables(terms).into_iter();
        variables.map(|(_, node)| self.test(name, &[node], self.tree.span(node))).collect()
    }

    pub fn test(&mut self, name: Atom, arguments: &[NodeId], span: Span) -> NodeId {
        let goal = self.tree.add_compound(name, arguments, span);
        self.as_test(goal)
    }

    /// In KL1 a module's own predicate may have the name of a test.
    fn as_test(&mut self, goal: NodeId) -> NodeId {
        if self.dialect == Dialect::Kl1 { self.qualified(Atom::SYSTEM, goal) } else { goal }
    }
}
